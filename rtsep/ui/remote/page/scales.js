// How values become places, words and colours.

const COLOURS = ["#5aa9ff", "#ff9a52", "#45d6a4", "#ef7fc8", "#e8d25a", "#a58cff", "#4fd3e8", "#b2d95c"];
const NOTE_NAMES = ["C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];

/** A fader's marks, from the bottom: each is a gain in dB, and its share of the travel. It is straight between them. */
export const MARKS = [
  [-90, 0],
  [-60, 0.055],
  [-40, 0.15],
  [-30, 0.24],
  [-20, 0.36],
  [-12, 0.5],
  [-6, 0.635],
  [0, 0.77],
  [6, 0.885],
  [12, 1],
];
const PLACES = MARKS.map(([gain, place]) => [place, gain]);

export const clamp = (value, low = 0, high = 1) => Math.min(Math.max(value, low), high);
export const rounded = (value, digits) => Number(value.toFixed(digits)) + 0;

export const placeOfGain = (gain) => interpolated(MARKS, gain);
export const gainAtPlace = (place) => (place > 0 ? rounded(interpolated(PLACES, place), 1) : -Infinity);

function interpolated(points, x) {
  const above = points.findIndex(([pointX]) => pointX >= x);
  if (above <= 0) return points.at(above)[1];
  const [[x0, y0], [x1, y1]] = points.slice(above - 1);
  return y0 + ((y1 - y0) * (x - x0)) / (x1 - x0);
}

export function gainText(gain, digits = 1) {
  if (gain === -Infinity) return "−∞";
  const sign = Math.sign(rounded(gain, digits));
  return ["−", "", "+"][sign + 1] + Math.abs(gain).toFixed(digits);
}

export function panText(pan, [left, centre, right] = ["L", "C", "R"]) {
  const percent = Math.round(100 * pan);
  return percent ? `${percent < 0 ? left : right}${Math.abs(percent)}` : centre;
}

export const spokenPan = (pan) => panText(pan, ["left ", "centre", "right "]);

export function timeText(seconds, digits = 0) {
  const whole = rounded(seconds, digits);
  return `${Math.floor(whole / 60)}:${(whole % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0")}`;
}

export const colourOf = (strip) => COLOURS[strip % COLOURS.length];
export const noteName = (pitch) => `${NOTE_NAMES[pitch % 12]}${Math.floor(pitch / 12) - 1}`;
export const isBlackKey = (pitch) => NOTE_NAMES[pitch % 12].length > 1;
export const capitalised = (word) => word[0].toUpperCase() + word.slice(1).replaceAll("_", " ");
