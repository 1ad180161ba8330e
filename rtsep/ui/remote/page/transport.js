// The transport of a file: play, pause, seek on its waveform, loop, and write the mix.

import { find, setAttributes, setText } from "./dom.js";
import { clamp, timeText } from "./scales.js";
import { buildWaveform } from "./waveform.js";

const ICONS = { Play: "M6 3.5v13L17 10z", Pause: "M5 4h3.5v12H5zM11.5 4H15v12h-3.5z" };
const FIRST_LOOP_SECONDS = 4;

export function buildTransport(session) {
  if (!session.parts.transport) return;
  const ask = (label, ...words) => session.ask(label, "transport", ...words);
  const now = () => session.parts.transport;
  let lastLoop = null;
  const firstLoop = () => {
    const start = clamp(now().duration - FIRST_LOOP_SECONDS, 0, session.parts.position);
    return [start, start + FIRST_LOOP_SECONDS];
  };
  const actions = {
    rewind: () => ask("Seek", "seek", now().loop?.[0] ?? 0),
    play: () => ask(now().paused ? "Play" : "Pause", "pause", !now().paused),
    loop: () => ask("Loop", "loop", now().loop ? null : (lastLoop ?? firstLoop())),
    write: () => ask("Write mix", "write"),
  };
  for (const [id, action] of Object.entries(actions)) find(`#${id}`).addEventListener("click", action);
  document.addEventListener("keydown", (event) => {
    if (event.key !== " " || event.repeat || event.target.matches("button, input, select")) return;
    event.preventDefault();
    actions.play();
  });

  find("#transport").hidden = false;
  buildWaveform(session, ask);
  session.watch(["transport"], ({ transport: { name, paused, loop, writing } }) => {
    const verb = paused ? "Play" : "Pause";
    lastLoop = loop ?? lastLoop;
    setText(find("#file"), name);
    setAttributes(find("#play"), { "aria-label": verb });
    setAttributes(find("#play path"), { d: ICONS[verb] });
    setAttributes(find("#loop"), { "aria-pressed": Boolean(loop) });
    setText(find("#write"), writing === null ? "Write mix" : `Writing ${Math.round(100 * writing)}%`);
  });
  session.watch(["written"], ({ written }) => {
    find("#download").hidden = !written;
    setAttributes(find("#download"), { "aria-label": `Download ${written}`, title: `Download ${written}` });
  });
  session.watch(["transport", "position"], ({ transport, position }) => {
    setText(find("#time"), `${timeText(position, 1)} /\u00a0${timeText(transport.duration)}`);
  });
}
