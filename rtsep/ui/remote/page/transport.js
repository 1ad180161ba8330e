// The transport of a file: play, pause, seek on its waveform, loop, and write the mix.

import { find, setAttributes, setText } from "./dom.js";
import { clamp, timeText } from "./scales.js";
import { buildWaveform } from "./waveform.js";

const ICONS = { Play: "M6 3.5v13L17 10z", Pause: "M5 4h3.5v12H5zM11.5 4H15v12h-3.5z" };
const FIRST_LOOP_SECONDS = 4;

export function buildTransport(session) {
  if (!session.parts.transport) return;
  const ask = (...words) => session.ask("transport", ...words);
  const now = () => session.parts.transport;
  let lastLoop = null;
  const firstLoop = () => {
    const start = clamp(now().duration - FIRST_LOOP_SECONDS, 0, session.parts.position);
    return [start, start + FIRST_LOOP_SECONDS];
  };
  const actions = {
    rewind: () => ask("seek", now().loop?.[0] ?? 0),
    play: () => ask("pause", !now().paused),
    loop: () => ask("loop", now().loop ? null : (lastLoop ?? firstLoop())),
    write: () => ask("write"),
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
  session.watch(["transport", "position"], ({ transport, position }) => {
    setText(find("#time"), `${timeText(position, 1)} / ${timeText(transport.duration)}`);
  });
}
