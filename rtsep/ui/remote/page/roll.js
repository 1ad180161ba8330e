// A piano roll of what rtsep hears. Notes enter at the keys on the right, and drums have lanes of their own below.

import { blankCanvas, find } from "./dom.js";
import { colourOf, isBlackKey, noteName } from "./scales.js";

const KEPT_SECONDS = 12;
const PIXELS_A_SECOND = 70; // or more, where that would show more than is kept
const FEWEST_PITCHES = 30;
const EASING_MS = 200; // toward a new range of pitch
const KEYS_WIDTH = 26;
const DRUM_LANE = 9;
const DRUM_HIT = 4;
const INK = { black: "#0b0e13", line: "#232a35", label: "#8590a1", whiteKey: "#aeb6c3", blackKey: "#1a1f28" };

export function buildRoll(session) {
  const canvas = find("#roll canvas");
  let notes = [];
  let range = [48, 48 + FEWEST_PITCHES];
  let [isDue, drawnAt] = [false, -Infinity];

  session.watch(["connection"], () => {
    notes = []; // rtsep sends the recent ones again
  });
  session.watch(["notes"], (parts) => {
    for (const [time, strip, pitch, velocity, isDrum] of parts.notes) {
      const sounding = notes.findLast((note) => note.strip === strip && note.pitch === pitch);
      if (sounding) sounding.end = Math.min(sounding.end, time);
      if (velocity) notes.push({ start: time, end: isDrum ? time : Infinity, strip, pitch, velocity, isDrum });
    }
  });
  session.watch(["now"], ({ now }) => {
    notes = notes.filter((note) => note.end > now - KEPT_SECONDS && note.start <= now);
    if (isDue) return;
    isDue = true;
    requestAnimationFrame((time) => {
      isDue = false;
      const sheet = blankCanvas(canvas);
      [range, drawnAt] = [eased(range, notes, 1 - Math.exp((drawnAt - time) / EASING_MS)), time];
      if (sheet) draw(sheet, range, notes, session.parts);
    });
  });
}

function eased([low, high], notes, share) {
  const pitches = notes.filter((note) => !note.isDrum).map((note) => note.pitch);
  if (!pitches.length) return [low, high];
  const [lowest, highest] = [Math.min(...pitches) - 2, Math.max(...pitches) + 3];
  const room = Math.max(FEWEST_PITCHES - (highest - lowest), 0) / 2;
  const [bottom, top] = [6 * Math.floor((lowest - room) / 6), 6 * Math.ceil((highest + room) / 6)];
  return [low + share * (Math.max(bottom, 0) - low), high + share * (top - high)];
}

function draw({ pen, width, height }, [low, high], notes, { now, heard }) {
  const drums = [...new Set(notes.filter((note) => note.isDrum).map((note) => note.pitch))].sort((a, b) => a - b);
  const [edge, floor] = [width - KEYS_WIDTH, height - (drums.length ? DRUM_LANE * (drums.length + 1) : 0)];
  const [row, speed] = [floor / (high - low), Math.max(PIXELS_A_SECOND, edge / KEPT_SECONDS)];
  const x = (time) => edge - speed * Math.max(now - time, 0);
  const y = (pitch) => floor - row * (pitch + 1 - low);
  const box = (colour, ...sides) => {
    pen.fillStyle = colour;
    pen.fillRect(...sides);
  };

  box(INK.whiteKey, edge, 0, KEYS_WIDTH, floor);
  pen.font = `10px ${getComputedStyle(pen.canvas).fontFamily}`;
  for (let pitch = Math.floor(low); pitch < high; pitch++) {
    if (isBlackKey(pitch)) {
      box(INK.black, 0, y(pitch), edge, row);
      box(INK.blackKey, edge, y(pitch), 0.62 * KEYS_WIDTH, row);
      box(INK.blackKey, edge, y(pitch) + row / 2, KEYS_WIDTH, 0.5);
    } else if (!isBlackKey(pitch + 11)) box(INK.blackKey, edge, y(pitch) + row, KEYS_WIDTH, 0.5);
    if (pitch % 12 === 0) box(INK.line, 0, y(pitch) + row, edge, 1);
  }
  box(INK.black, 0, floor, width, height - floor);
  box(INK.line, 0, floor, width, 1);

  for (const { start, end, strip, pitch, velocity, isDrum } of notes) {
    pen.globalAlpha = heard[strip] ? 0.55 + (0.45 * velocity) / 127 : 0.22;
    const [colour, lane] = [colourOf(strip), height - DRUM_LANE * (drums.indexOf(pitch) + 1.4)];
    if (isDrum) box(colour, x(start) - DRUM_HIT, lane, DRUM_HIT, DRUM_LANE - 2);
    else box(colour, x(start), y(pitch), Math.max(x(end) - x(start) - 1, 2), Math.max(row - 0.5, 2.5));
    pen.globalAlpha = 1;
    if (end > now) box(colour, edge, y(pitch), KEYS_WIDTH, row);
  }
  pen.fillStyle = INK.label;
  for (let pitch = 12 * Math.ceil(low / 12); pitch < high - 1; pitch += 12)
    pen.fillText(noteName(pitch), 6, y(pitch) + row - 3);
}
