// Peak meters, on the faders' scale.

import { make, setStyles } from "./dom.js";
import { placeOfGain } from "./scales.js";

const HOLD_MS = 1500;
const FULL_SCALE_DB = -0.1;

const share = (level) => Math.min(placeOfGain(level) / placeOfGain(0), 1).toFixed(3);

/** `index` is a strip's, or the one after the last for the output. */
export function meter(session, index) {
  const element = make("span.meter", { "aria-hidden": true }, make("i.shade"), make("i.peak"));
  let [held, heldUntil] = [-Infinity, 0];
  session.watch(["clock"], ({ meters }) => {
    const [level, now] = [meters[index], performance.now()];
    if (level >= held || now > heldUntil) [held, heldUntil] = [level, now + HOLD_MS];
    setStyles(element, { level: share(level), peak: share(held) });
    element.classList.toggle("over", held >= FULL_SCALE_DB);
  });
  return element;
}
