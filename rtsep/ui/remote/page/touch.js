// Fingers and the mouse. Each element follows a pointer of its own, so several can be moved at once.

const drags = new Map(); // by element

/** `start` gets the event that begins a drag, and returns what to call as it goes: `move`, and perhaps `lift`. */
export function onDrag(element, start) {
  const dragOf = (event) => (drags.get(element)?.id === event.pointerId ? drags.get(element) : null);
  element.addEventListener("pointerdown", (event) => {
    event.stopPropagation();
    if (event.button !== 0 || drags.has(element)) return;
    element.setPointerCapture(event.pointerId);
    element.classList.add("held");
    drags.set(element, { id: event.pointerId, ...start(event) });
  });
  element.addEventListener("pointermove", (event) => dragOf(event)?.move(event));
  element.addEventListener("pointerup", (event) => dragOf(event)?.lift?.(event));
  for (const ending of ["pointerup", "pointercancel", "lostpointercapture"]) {
    element.addEventListener(ending, (event) => dragOf(event) && release(element));
  }
}

/** End every drag, so that a finger which stayed down moves nothing when the connection returns. */
export function releaseAll() {
  for (const element of drags.keys()) release(element);
}

function release(element) {
  drags.delete(element);
  element.classList.remove("held");
}

/** Browsers make no click while another finger is down, but a mute must work while a fader is held. */
export function allowTapsBesideFaders() {
  const crowded = new Set(); // the touches that have shared the screen
  const onStart = ({ touches }) => {
    if (touches.length > 1) for (const touch of touches) crowded.add(touch.identifier);
  };
  const onEnd = (event) => {
    for (const { identifier, target, clientX, clientY } of event.changedTouches) {
      const pressed = crowded.delete(identifier) && target.closest("button");
      if (!pressed || !event.cancelable || !pressed.contains(document.elementFromPoint(clientX, clientY))) continue;
      event.preventDefault();
      pressed.click();
    }
  };
  document.addEventListener("touchstart", onStart);
  document.addEventListener("touchend", onEnd, { passive: false });
}
