// Making and changing elements. Text only ever goes in as text, so no name can become markup.

export const find = (selector) => document.querySelector(selector);

/** `kind` is a tag and its classes, as in "span.name". */
export function make(kind, attributes = {}, ...children) {
  const [tag, ...classes] = kind.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  setAttributes(element, attributes);
  element.append(...children);
  return element;
}

export function button(kind, label, onPress, attributes = {}) {
  const element = make(kind, { type: "button", ...attributes }, label);
  element.addEventListener("click", onPress);
  return element;
}

// Most is drawn thirty times a second, and a screen reader speaks again at each write. So only changes are written.

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
  }
}

/** Set the custom properties that the style sheets draw from. */
export function setStyles(element, properties) {
  for (const [name, value] of Object.entries(properties)) element.style.setProperty(`--${name}`, value);
}

/** A blank context in CSS pixels, with the canvas's size. It is null while the canvas is hidden. */
export function blankCanvas(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  if (!width || !height) return null;
  const [across, down] = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const pen = canvas.getContext("2d");
  pen.setTransform(across / width, 0, 0, down / height, 0, 0);
  pen.clearRect(0, 0, width, height);
  return { pen, width, height };
}
