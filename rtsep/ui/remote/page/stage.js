// Where each source sits between left and right. Its light is as wide as its spread, and as bright as its sound.

import { find, make, setAttributes, setStyles, setText } from "./dom.js";
import { clamp, colourOf, spokenPan } from "./scales.js";

const DARK_DB = -55;
const BRIGHT_DB = -15;

export function buildStage(session) {
  session.watch(["places"], ({ places }) => {
    find("#stage").hidden = !places;
  });
  find("#stage ul").append(...session.parts.names.map((_, index) => seat(session, index)));
}

function seat(session, index) {
  const [name, light] = [make("span.name"), make("i")];
  const floor = make("span.floor", { role: "img" }, light);
  const element = make("li", {}, name, floor);
  setStyles(element, { colour: colourOf(index) });
  session.watch(["names", "places", "meters", "heard", "values"], ({ names, places, meters, heard }) => {
    const [place, spread] = places?.[index] ?? [0, 0];
    const glow = heard[index] ? clamp((meters[index] - DARK_DB) / (BRIGHT_DB - DARK_DB)) : 0;
    element.hidden = session.value(`${index}/instrument`) === "off";
    setText(name, names[index]);
    setAttributes(floor, { "aria-label": spokenPan(place) });
    setStyles(floor, {
      place,
      left: Math.max(place - spread, -1),
      right: Math.min(place + spread, 1),
      glow: glow.toFixed(2),
    });
  });
  return element;
}
