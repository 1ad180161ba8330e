// Fingers and the mouse. Each element follows a pointer of its own, so several can be moved at once.

const SLOP_PIXELS = { touch: 8, pen: 4, mouse: 1 }; // a press that moves less is a tap
const REPEAT_MS = 500;
const REPEAT_PIXELS = 30;
const PLAYED_IN_RHYTHM = '[data-control="mute"], [data-control="solo"]';

const drags = new Map(); // by element

const distance = (one, other) => Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY);

/**
 * `start` gets the event of a press, and returns what to call: `up` or `right` with the pixels moved that way, and
 * `lift` after those, or `tap` in their place. A drag keeps the direction in which it sets off. A finger that sets off
 * sideways on strips that do not all fit scrolls them instead, and calls `swipe`.
 */
export function onDrag(element, start) {
  const dragOf = (event) => (drags.get(element)?.first.pointerId === event.pointerId ? drags.get(element) : null);
  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || drags.has(element)) return;
    element.setPointerCapture(event.pointerId);
    element.classList.add("held");
    drags.set(element, { first: event, last: event, calls: start(event), way: null });
  });
  element.addEventListener("pointermove", (event) => dragOf(event) && follow(element, dragOf(event), event));
  element.addEventListener("pointerup", (event) => {
    const drag = dragOf(event);
    if (drag?.way) drag.calls.lift?.();
    else if (drag && distance(event, drag.first) <= SLOP_PIXELS.touch) drag.calls.tap?.(event);
  });
  for (const ending of ["pointerup", "pointercancel", "lostpointercapture"]) {
    element.addEventListener(ending, (event) => dragOf(event) && release(element));
  }
}

function follow(element, drag, event) {
  const since = ({ clientX, clientY }) => ({ right: event.clientX - clientX, up: clientY - event.clientY });
  const [whole, step] = [since(drag.first), since(drag.last)];
  drag.last = event;
  if (!drag.way) {
    const way = Math.abs(whole.right) > Math.abs(whole.up) ? "right" : "up";
    const excess = Math.abs(whole[way]) - (SLOP_PIXELS[event.pointerType] ?? 0);
    const row = element.closest(".scrolls");
    if (excess <= 0) return;
    if (way === "right" && row && event.pointerType !== "mouse") {
      const start = row.scrollLeft + drag.first.clientX;
      drag.calls.swipe?.();
      drag.calls = { right: (_, { clientX }) => row.scrollTo(start - clientX, 0) };
      element.classList.remove("held");
    }
    if (!drag.calls[way]) return;
    drag.way = way;
    step[way] = Math.sign(whole[way]) * Math.min(excess, Math.abs(step[way]));
  }
  if (step[drag.way]) drag.calls[drag.way](step[drag.way], event);
}

/** End every drag, so that a finger which stayed down moves nothing when the connection returns. */
export function releaseAll() {
  for (const element of drags.keys()) release(element);
}

function release(element) {
  drags.delete(element);
  element.classList.remove("held");
}

/** Browsers seldom make a click while another finger is down, but a mute must work while a fader is ridden. */
export function allowTapsBesideFaders() {
  const presses = new Map(); // by pointer
  let clicked = null; // by this function, so that a browser's own click would be a second
  const onDown = (event) => {
    if (event.isPrimary) presses.clear();
    presses.set(event.pointerId, { first: event, isCrowded: false });
    for (const press of presses.values()) press.isCrowded ||= presses.size > 1;
    clicked = null;
  };
  const onUp = (event) => {
    const { first, isCrowded } = presses.get(event.pointerId) ?? {};
    presses.delete(event.pointerId);
    if (!isCrowded || distance(event, first) > 2 * SLOP_PIXELS.touch) return;
    clicked = first.target.closest("button:enabled");
    const { clientX, clientY } = event;
    clicked?.dispatchEvent(new MouseEvent("click", { bubbles: true, cancelable: true, detail: 1, clientX, clientY }));
  };
  const onClick = (event) => event.isTrusted && event.detail && clicked?.contains(event.target) && swallow(event);
  addEventListener("pointerdown", onDown);
  addEventListener("pointerup", onUp);
  addEventListener("pointercancel", ({ pointerId }) => presses.delete(pointerId));
  addEventListener("click", onClick, { capture: true });
}

/** A double tap is one press, even if the first has put another button under the finger. */
export function ignoreRepeatedPresses() {
  let last = null;
  const onClick = (event) => {
    const pressed = event.target.closest("button, a");
    if (!pressed || pressed.matches(PLAYED_IN_RHYTHM)) return;
    const isNear = pressed === last?.pressed || (event.detail && last && distance(event, last.event) < REPEAT_PIXELS);
    if (isNear && event.timeStamp - last.event.timeStamp < REPEAT_MS) swallow(event);
    else last = { pressed, event };
  };
  addEventListener("click", onClick, { capture: true });
}

function swallow(event) {
  event.preventDefault();
  event.stopImmediatePropagation();
}
