// A file's waveform. A tap seeks, a drag draws a loop, and the loop's ends can be moved.

import { blankCanvas, find, make, setStyles } from "./dom.js";
import { clamp, timeText } from "./scales.js";
import { describeSlider, keyedSlider } from "./sliders.js";
import { onDrag } from "./touch.js";

const SHORTEST_LOOP_SECONDS = 0.2;
const TAP_PIXELS = 8; // a longer drag draws a loop

export function buildWaveform(session, ask) {
  const [element, { parts }] = [find("#waveform"), session];
  const playhead = make("div.playhead", { "aria-label": "Position" });
  const ends = ["Loop start", "Loop end"].map((label) => make("div.handle", { "aria-label": label }));
  element.append(playhead);
  find("#looped").append(...ends);
  const inFile = (seconds) => clamp(seconds, 0, parts.transport.duration);
  const length = (pixels) => (parts.transport.duration * pixels) / element.clientWidth;
  const timeAt = ({ clientX }) => inFile(length(clientX - element.getBoundingClientRect().left));
  let draft = null; // the loop under a finger
  const commit = () => {
    if (draft && draft[1] - draft[0] >= SHORTEST_LOOP_SECONDS) ask("loop", draft);
  };

  keyedSlider(playhead, (steps) => ask("seek", inFile(parts.position + steps)));
  onDrag(element, (first) => {
    draft = null;
    return {
      move(event) {
        if (!draft && Math.abs(event.clientX - first.clientX) < TAP_PIXELS) return;
        draft = [timeAt(first), timeAt(event)].sort((a, b) => a - b);
      },
      lift: (event) => (draft ? commit() : ask("seek", timeAt(event))),
    };
  });
  for (const [side, handle] of ends.entries()) {
    const movedBy = (seconds) => {
      const [start, end] = parts.transport.loop ?? [0, parts.transport.duration];
      if (side) return [start, inFile(Math.max(end + seconds, start + SHORTEST_LOOP_SECONDS))];
      return [inFile(Math.min(start + seconds, end - SHORTEST_LOOP_SECONDS)), end];
    };
    keyedSlider(handle, (steps) => ask("loop", movedBy(steps)));
    onDrag(handle, (first) => {
      draft = null;
      return {
        move(event) {
          draft = movedBy(length(event.clientX - first.clientX));
        },
        lift: () => draft && ask("loop", draft),
      };
    });
  }

  session.watch(["clock"], ({ transport: { duration, loop }, position }) => {
    const shown = [element, ...ends].some((each) => each.matches(".held")) ? (draft ?? loop) : loop;
    const [start, end] = shown ?? [0, 0];
    find("#looped").hidden = !shown;
    setStyles(element, { position: position / duration, start: start / duration, end: end / duration });
    describeSlider(playhead, [0, duration], Math.floor(position), timeText(Math.floor(position)));
    for (const [side, time] of [start, end].entries())
      describeSlider(ends[side], [0, duration], time, timeText(time, 1));
  });
  const redraw = () => drawPeaks(element.querySelector("canvas"), parts.waveform);
  session.watch(["waveform"], redraw);
  new ResizeObserver(redraw).observe(element);
}

function drawPeaks(canvas, peaks) {
  const sheet = blankCanvas(canvas);
  if (!sheet) return;
  const { pen, width, height } = sheet;
  const [loudest, pitch] = [Math.max(...peaks, 0.01), 3];
  const peakAt = (x) => Math.floor((peaks.length * x) / width);
  pen.fillStyle = getComputedStyle(canvas).color;
  for (let x = 0; x < width; x += pitch) {
    const peak = Math.max(...peaks.slice(peakAt(x), peakAt(x + pitch) + 1));
    const length = Math.max((0.86 * height * peak) / loudest, 1);
    pen.fillRect(x, (height - length) / 2, pitch - 1, length);
  }
}
