// A strip for each source, and the master's. They are built from the table of controls that rtsep sends.

import { button, find, make, setAttributes, setStyles, setText } from "./dom.js";
import { meter } from "./meters.js";
import { capitalised, colourOf } from "./scales.js";
import { bar, fader } from "./sliders.js";

const IN_THE_SOUNDCHECK = ["add_takes", "undo"];
const SHORTCUTS = { m: "mute", s: "solo", b: "bypass", f: "freeze" };
// The desk's height at which a fader has room below its strip's other controls. With less, it stands beside them.
const [STACKED_PIXELS, SETTING_PIXELS] = [410, 40];

export function buildDesk(session) {
  const sources = session.parts.names.map((_, index) => strip(session, index));
  const [desk, row, unfold] = ["#desk", "#strips", "#unfold"].map(find);
  const settings = sources[0].querySelector(".settings").children.length;
  row.append(...sources);
  find("#master").append(strip(session, "main"));
  setStyles(document.body, { strips: sources.length, settings });
  buildBridge(session, row, sources);
  desk.addEventListener("keydown", useShortcut);
  const arrange = () => {
    const isFolded = unfold.offsetParent && !desk.matches(".unfolded");
    desk.classList.toggle("low", !isFolded && desk.clientHeight < STACKED_PIXELS + SETTING_PIXELS * settings);
    const scrolls = row.scrollWidth > row.clientWidth + 1;
    row.classList.toggle("scrolls", scrolls);
    find("#bridge").classList.toggle("needed", scrolls);
  };
  new ResizeObserver(arrange).observe(desk);
  unfold.addEventListener("click", () => {
    setAttributes(unfold, { "aria-expanded": desk.classList.toggle("unfolded") });
    arrange();
  });
}

function strip(session, id) {
  const isMain = id === "main";
  const specs = session.parts.layout.controls.filter(
    ({ name, scope }) => scope === (isMain ? "main" : "source") && !IN_THE_SOUNDCHECK.includes(name),
  );
  const level = meter(session, isMain ? session.parts.names.length : id);
  const controls = specs.map((spec) => {
    const key = `${id}/${spec.name}`;
    const element = { fader, linear: bar, switch: toggle, choice }[spec.curve](session, key, spec, level);
    setAttributes(element, { "data-control": spec.name, title: spec.help });
    return { element, field: element.querySelector("select") ?? element, ...spec };
  });
  const those = (...curves) => curves.flatMap((curve) => controls.filter((control) => control.curve === curve));
  const group = (kind, members) => make(kind, {}, ...members.map((control) => control.element));
  const title = make("h2", {}, make("span"));
  const element = make(
    "div.strip",
    { role: "group" },
    title,
    group("div.settings", those("choice", "linear")),
    group("div.switches", those("switch")),
    group("div.faders", those("fader")),
  );
  if (!isMain) setStyles(element, { colour: colourOf(id) });

  session.watch(["names"], ({ names }) => {
    const name = isMain ? "Master" : names[id];
    setText(title.firstChild, name);
    setAttributes(title, { title: name });
    setStyles(title, { letters: name.length });
    setAttributes(element, { "aria-label": name });
    const prefix = isMain ? "" : `${name} `;
    for (const each of controls) setAttributes(each.field, { "aria-label": prefix + each.name });
  });
  session.watch(["self_taught"], (parts) => {
    setAttributes(element, { "aria-description": parts.self_taught[id] ? "self-taught" : "" });
  });
  session.watch(["heard", "values"], ({ heard }) => {
    element.classList.toggle("unheard", heard[id] === false);
    element.classList.toggle("off", session.value(`${id}/instrument`) === "off");
  });
  return element;
}

function toggle(session, key, spec) {
  const element = button("button.switch", capitalised(spec.name), () => session.move(key, !session.value(key)));
  session.watch(["values"], () => setAttributes(element, { "aria-pressed": Boolean(session.value(key)) }));
  return element;
}

function choice(session, key, { name, choices }) {
  const element = make("select", {}, ...choices.map(([, label]) => make("option", {}, label)));
  const shown = make("span.chosen", { "aria-hidden": true });
  element.addEventListener("change", () => session.move(key, choices[element.selectedIndex][0]));
  session.watch(["values"], () => {
    const index = choices.findIndex(([value]) => value === session.value(key));
    if (element.selectedIndex !== index) element.selectedIndex = index;
    setText(shown, choices[index]?.[1] ?? "");
  });
  return make("label.choice", {}, make("span.label", {}, capitalised(name)), element, shown);
}

/** The terminal's keys: for the strip that has the focus, or else for the master. */
function useShortcut({ key, target, repeat, altKey, ctrlKey, metaKey }) {
  if (!SHORTCUTS[key] || repeat || altKey || ctrlKey || metaKey || target.matches("select")) return;
  const selector = `[data-control="${SHORTCUTS[key]}"]`;
  (target.closest(".strip")?.querySelector(selector) ?? find(`#master ${selector}`))?.click();
}

/** Where the strips do not all fit, a row of small meters shows every source, and a tap brings its strip into view. */
function buildBridge(session, row, sources) {
  const seen = new IntersectionObserver(
    (changes) => {
      for (const { target, intersectionRatio } of changes) {
        tiles[sources.indexOf(target)].classList.toggle("in-view", intersectionRatio > 0.6);
      }
    },
    { root: row, threshold: 0.6 },
  );
  const tiles = sources.map((source, index) => {
    const name = make("span");
    const tile = button("button", meter(session, index), () =>
      source.scrollIntoView({ inline: "center", block: "nearest" }),
    );
    tile.append(name);
    setStyles(tile, { colour: colourOf(index) });
    session.watch(["names", "heard"], ({ names, heard }) => {
      setText(name, names[index]);
      tile.classList.toggle("unheard", !heard[index]);
    });
    seen.observe(source);
    return tile;
  });
  find("#bridge").append(...tiles);
}
