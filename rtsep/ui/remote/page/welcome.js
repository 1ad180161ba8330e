// What a visitor is told first, and the mix in the browser, for a computer with no audio device.

import { find, make, setAttributes } from "./dom.js";

const FRAME_BYTES = 8; // a left and a right float32
const LEAD_SECONDS = 0.2;
const MOST_LEAD_SECONDS = 0.6; // after a stall, what arrives beyond this is dropped

export function buildWelcome(session) {
  const { introduction, liveRate } = session.parts;
  const toggle = find("#sound");
  let context = null;
  const setSound = (isOn) => {
    context?.close();
    context = isOn ? new AudioContext({ sampleRate: liveRate }) : null;
    setAttributes(toggle, { "aria-pressed": isOn });
    const own = context;
    const stop = () => own === context && setSound(false);
    if (isOn) play(own).then(stop, stop);
  };
  toggle.addEventListener("click", () => setSound(!context));
  toggle.hidden = find("#no-device").hidden = find("#hear").hidden = !liveRate;
  find("#hear").addEventListener("click", () => setSound(true));
  find("#start").classList.toggle("primary", !liveRate);
  find("#no-device").before(...introduction.map((paragraph) => make("p", {}, paragraph)));
  if (introduction.length) find("#welcome").showModal();
}

/** Until the context is closed, or rtsep stops sending. */
async function play(context) {
  const [reader, rate] = [(await fetch("live-mix")).body.getReader(), context.sampleRate];
  let [due, rest] = [0, []]; // the frame at which the next piece starts, and the bytes of a frame that was cut in two
  for (let read = await reader.read(); !read.done && context.state !== "closed"; read = await reader.read()) {
    const bytes = new Uint8Array(rest.length + read.value.length);
    bytes.set(rest);
    bytes.set(read.value, rest.length);
    const [frames, now] = [Math.floor(bytes.length / FRAME_BYTES), context.currentTime];
    rest = bytes.subarray(FRAME_BYTES * frames);
    if (due <= rate * now) due = Math.round(rate * (now + LEAD_SECONDS));
    if (!frames || due > rate * (now + MOST_LEAD_SECONDS)) continue;
    const [samples, buffer] = [new Float32Array(bytes.buffer, 0, 2 * frames), context.createBuffer(2, frames, rate)];
    for (const side of [0, 1]) buffer.getChannelData(side).set(samples.filter((_, index) => index % 2 === side));
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(context.destination);
    source.start(due / rate);
    due += frames;
  }
  await reader.cancel();
}
