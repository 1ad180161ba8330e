// Faders and bars. A drag moves one from where it stands, so a touch never makes it jump.

import { make, setAttributes, setStyles, setText } from "./dom.js";
import { tell } from "./messages.js";
import * as scales from "./scales.js";
import { onDrag } from "./touch.js";

const { clamp, gainText, rounded } = scales;

const FLOOR_DB = -60; // a key goes from here to silence
const FINE = 0.1; // of a move, with Shift held
const DETENT_PIXELS = 3; // to each side of the resting place
const FADER_TRAVEL_PIXELS = 280; // on a shorter fader the cap lags the finger, so that a small drag is a small move
const BAR_TRAVEL_PIXELS = 200; // a bar is too short for a finger to set it within its own length
const WHEEL_PIXELS = 50; // for a step
const DOUBLE_TAP_MS = 350;

const STEPS = { ArrowUp: 1, ArrowRight: 1, ArrowDown: -1, ArrowLeft: -1, PageUp: 6, PageDown: -6 };
const ENDS = { Home: -Infinity, End: Infinity };
const RESETS = ["0", "Delete", "Backspace"];

let hasExplainedSwipes = false;

/** Make `element` a slider for keys, the wheel and screen readers. `step` may get an infinite number of steps. */
export function keyedSlider(element, step, reset = () => {}) {
  setAttributes(element, { role: "slider", tabindex: 0 });
  element.addEventListener("keydown", (event) => {
    const steps = STEPS[event.key] ?? ENDS[event.key];
    if (event.altKey || event.ctrlKey || event.metaKey || !(steps || RESETS.includes(event.key))) return;
    event.preventDefault();
    if (steps) step(event.shiftKey ? FINE * steps : steps);
    else reset();
  });
  const onWheel = (event) => {
    if (document.activeElement !== element || event.ctrlKey || !event.deltaY) return; // no stray scroll may mix
    event.preventDefault();
    step(clamp(-event.deltaY / WHEEL_PIXELS, -1, 1));
  };
  element.addEventListener("wheel", onWheel, { passive: false });
  return element;
}

export function describeSlider(element, [low, high], now, text) {
  const value = clamp(now, low, high);
  setAttributes(element, {
    "aria-valuemin": low,
    "aria-valuemax": high,
    "aria-valuenow": value,
    "aria-valuetext": text,
  });
}

/** `meter` stands beside the track, on the same scale. */
export function fader(session, key, spec, meter) {
  const [top, bottom] = [spec.bounds[1], scales.MARKS[0][0]];
  const figures = make("span.figures");
  const travel = make("span.travel", {}, ...scales.MARKS.map(mark), meter, make("span.cap"));
  const element = make("div.fader", { "aria-orientation": "vertical" }, figures, travel);
  const step = (steps) => {
    const gain = session.value(key) < FLOOR_DB && steps > 0 ? FLOOR_DB - Math.min(steps, 1) : session.value(key);
    session.move(key, gain + steps < FLOOR_DB ? -Infinity : Math.min(rounded(gain + steps, 1), top));
  };
  keyedSlider(element, step, () => session.move(key, spec.default));
  const scale = { placeOf: scales.placeOfGain, valueAt: scales.gainAtPlace, rest: spec.default };
  onDrag(element, () => ({ up: mover(session, key, scale, Math.max(travel.clientHeight, FADER_TRAVEL_PIXELS)) }));
  session.watch(["values"], () => {
    const gain = session.value(key);
    setStyles(travel, { place: scales.placeOfGain(gain) });
    setText(figures, gainText(gain));
    describeSlider(element, [bottom, top], gain, gain === -Infinity ? "off" : `${gainText(gain)} dB`);
  });
  return element;
}

function mark([gain, place]) {
  const element = make(gain ? "span.mark" : "span.mark.unity", {}, gainText(place ? gain : -Infinity, 0));
  setStyles(element, { at: place });
  return element;
}

export function bar(session, key, spec) {
  const [low, high] = spec.bounds;
  const rest = spec.default ?? clamp(0, low, high);
  const placeOf = (value) => (value - low) / (high - low);
  const valueAt = (place) => rounded(low + (high - low) * clamp(place), 3);
  const figures = make("span.figures");
  const element = make("div.bar", {}, make("span.label", {}, scales.capitalised(spec.name)), figures);
  const reset = () => session.move(key, spec.default);
  keyedSlider(element, (steps) => session.move(key, valueAt(placeOf(session.value(key)) + steps / 40)), reset);
  let tappedAt = -Infinity;
  const tap = ({ timeStamp }) => {
    if (timeStamp - tappedAt < DOUBLE_TAP_MS) reset();
    tappedAt = timeStamp;
  };
  const swipe = () => {
    if (!hasExplainedSwipes) tell(`Sideways scrolls the strips. To move a ${spec.name}, drag it up or down.`);
    hasExplainedSwipes = true;
  };
  onDrag(element, () => {
    const move = mover(session, key, { placeOf, valueAt, rest }, Math.max(element.clientWidth, BAR_TRAVEL_PIXELS));
    return { up: move, right: move, tap, swipe };
  });
  session.watch(["values", "automatic"], () => {
    const [value, isAutomatic] = [session.value(key), session.isAutomatic(key)];
    const [text, spoken = text] = wordsFor(session, key, spec);
    setStyles(element, { place: placeOf(value), rest: placeOf(rest) });
    setText(figures, isAutomatic ? `(${text})` : text);
    element.classList.toggle("automatic", isAutomatic);
    describeSlider(element, spec.bounds, value, isAutomatic ? `${spoken}, automatic` : spoken);
  });
  return element;
}

/** A bar's value as it is shown, and then as it is spoken, if that differs. */
function wordsFor(session, key, { name, unit }) {
  const value = session.value(key);
  if (name !== "pan") return [`${Math.round(unit ? value : 100 * value)}${unit}`.replace("-", "−")];
  const keepsItsPlace = session.parts.layout.inputs > 1 && session.value(key.replace("pan", "spread")) > 0;
  return keepsItsPlace && !value ? ["as is"] : [scales.panText(value), scales.spokenPan(value)];
}

/** What moves a control by so many pixels, during one drag. `length` is its whole travel. */
function mover(session, key, { placeOf, valueAt, rest }, length) {
  let [place, given] = [null, null];
  return (pixels, { shiftKey }) => {
    if (session.value(key) !== given) place = placeOf(session.value(key)); // another hand has moved it
    place = clamp(place + (pixels * (shiftKey ? FINE : 1)) / length);
    const isAtRest = !shiftKey && Math.abs(place - placeOf(rest)) * length < DETENT_PIXELS;
    given = isAtRest ? rest : valueAt(place);
    session.move(key, given);
  };
}
