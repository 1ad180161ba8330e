// A file's waveform. A tap seeks. A drag draws a loop or, if there is one, moves its nearer end.

import { blankCanvas, find, make, setAttributes, setStyles, setText } from "./dom.js";
import { clamp, timeText } from "./scales.js";
import { describeSlider, keyedSlider } from "./sliders.js";
import { onDrag } from "./touch.js";

const SHORTEST_LOOP_SECONDS = 0.2;
const LOOP_PIXELS = 80; // a narrower loop is zoomed in on, and its ends move no faster than if it were this wide
const HANDLE_PIXELS = 14; // to each side: a tap there is a slip, which might otherwise end the loop
const ZOOMED_SECONDS = 20; // with no loop

export function buildWaveform(session, ask) {
  const [element, zoom, { parts }] = [find("#waveform"), find("#zoom"), session];
  const playhead = make("div.playhead", { "aria-label": "Position" });
  const ends = ["Loop start", "Loop end"].map((label) => make("div.handle", { "aria-label": label }));
  element.append(playhead);
  find("#looped").append(...ends);
  let view = [0, 0]; // the seconds at its left and right edges
  let width = element.clientWidth; // kept, since to read it would lay the page out again for every frame from rtsep
  let wantsZoom = null; // until the user says
  let draft = null; // the loop under a finger, until rtsep has answered
  let isAsking = false;
  const inFile = (seconds) => clamp(seconds, 0, parts.transport.duration);
  const length = (pixels) => ((view[1] - view[0]) * pixels) / width;
  const timeAt = ({ clientX }) => inFile(view[0] + length(clientX - element.getBoundingClientRect().left));
  const withEndMoved = ([start, end], side, seconds) => {
    if (side) return [start, inFile(Math.max(end + seconds, start + SHORTEST_LOOP_SECONDS))];
    return [inFile(Math.min(start + seconds, end - SHORTEST_LOOP_SECONDS)), end];
  };

  keyedSlider(playhead, (steps) => ask("Seek", "seek", inFile(parts.position + steps)));
  for (const [side, handle] of ends.entries()) {
    keyedSlider(handle, (steps) => ask("Loop", "loop", withEndMoved(parts.transport.loop, side, steps)));
  }
  onDrag(element, (first) => {
    const [{ loop }, time] = [parts.transport, timeAt(first)];
    const side = loop && time > (loop[0] + loop[1]) / 2 ? 1 : 0;
    let moved = 0;
    return {
      right(pixels, event) {
        moved += pixels;
        if (loop) draft = withEndMoved(loop, side, moved * Math.min(length(1), (loop[1] - loop[0]) / LOOP_PIXELS));
        else draft = [time, timeAt(event)].sort((a, b) => a - b);
      },
      async lift() {
        if (!draft || !(loop || draft[1] - draft[0] >= SHORTEST_LOOP_SECONDS)) return;
        isAsking = true;
        await ask("Loop", "loop", draft);
        isAsking = false;
      },
      tap: () => (loop && Math.abs(time - loop[side]) < length(HANDLE_PIXELS)) || ask("Seek", "seek", time),
    };
  });
  zoom.addEventListener("click", () => {
    wantsZoom = zoom.getAttribute("aria-pressed") !== "true";
  });

  const redraw = () => drawPeaks(element.querySelector("canvas"), parts.waveform, parts.transport.duration, view);
  const frame = ({ duration, loop }, position) => {
    const isZoomed = wantsZoom ?? Boolean(loop && width * (loop[1] - loop[0]) < LOOP_PIXELS * duration);
    const before = view;
    view = isZoomed ? zoomed(duration, loop, position) : [0, duration];
    setAttributes(zoom, { "aria-pressed": isZoomed });
    if (view.some((edge, side) => edge !== before[side])) redraw();
  };
  session.watch(["clock"], ({ transport, position }) => {
    if (!element.matches(".held") && !isAsking) {
      draft = null;
      frame(transport, position);
    }
    const [loop, range] = [draft ?? transport.loop, [0, transport.duration]];
    const [start, end] = loop ?? [0, 0];
    const share = (seconds) => clamp((seconds - view[0]) / (view[1] - view[0]));
    find("#looped").hidden = !loop;
    setText(find("#loop-times"), loop ? `${timeText(start, 1)} – ${timeText(end, 1)}` : "");
    setStyles(element, { position: share(position), start: share(start), end: share(end) });
    describeSlider(playhead, range, Math.floor(position), timeText(Math.floor(position)));
    for (const [side, time] of [start, end].entries()) describeSlider(ends[side], range, time, timeText(time, 1));
  });
  session.watch(["waveform"], redraw);
  new ResizeObserver(() => {
    width = element.clientWidth;
    redraw();
  }).observe(element);
}

/** The loop in the middle, with room to widen it; or else the stretch of the file that is playing. */
function zoomed(duration, loop, position) {
  const span = loop ? Math.min(2 * (loop[1] - loop[0]), duration) : Math.min(ZOOMED_SECONDS, duration / 4);
  const start = clamp(loop ? loop[0] - span / 4 : position - (position % span), 0, duration - span);
  return [start, start + span];
}

function drawPeaks(canvas, peaks, duration, [start, end]) {
  const sheet = blankCanvas(canvas);
  if (!sheet) return;
  const { pen, width, height } = sheet;
  const [loudest, pitch] = [Math.max(...peaks, 0.01), 3];
  const peakAt = (x) => Math.floor((peaks.length * (start + ((end - start) * x) / width)) / duration);
  pen.fillStyle = getComputedStyle(canvas).color;
  for (let x = 0; x < width; x += pitch) {
    const peak = Math.max(...peaks.slice(peakAt(x), peakAt(x + pitch) + 1));
    const length = Math.max((0.86 * height * peak) / loudest, 1);
    pen.fillRect(x, (height - length) / 2, pitch - 1, length);
  }
}
