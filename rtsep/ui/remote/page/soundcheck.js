// The guided soundcheck: one player at a time, with the level, the time played and the notes covered.

import { button, find, make, setAttributes, setStyles, setText } from "./dom.js";
import { clamp, colourOf, gainText, isBlackKey, noteName } from "./scales.js";

const ENOUGH_SECONDS = 10;
const QUIET_DB = -40;
const HOT_DB = -3;
const GAUGE_DB = -60;
const PITCHES = Array.from({ length: 88 }, (_, key) => 21 + key);

const INVITATION =
  "Everyone else stays quiet. Press Listen, and have this player go through their range for about 10 s.";
const LISTENING = "Listening. Play alone, low notes and high, soft and loud.";
const ENOUGH = "That is enough, unless some notes are missing. Press Done.";

export function buildSoundcheck(session) {
  const strips = [...session.parts.names.keys()];
  const [field, adding] = [find("#player-name"), find("#add-takes")];
  const keys = PITCHES.map((pitch) => make(isBlackKey(pitch) ? "i.black" : "i"));
  const listener = () => strips.find((strip) => session.value(`${strip}/learn`));
  let player = 0;
  let followed; // the listener, when the panel last looked

  /** To turn to another player is to end the take. */
  const choose = (strip) => {
    field.blur(); // which sends a name that was being typed, while its player is still shown
    if (strip !== player && listener() === player) session.move(`${player}/learn`, false);
    player = strip;
    draw(session.parts);
  };
  const chips = strips.map((strip) => button("button", "", () => choose(strip)));
  for (const strip of strips) setStyles(chips[strip], { colour: colourOf(strip) });
  find("#players").append(...chips);
  find("#covered .keys").append(...keys);
  find("#listen").addEventListener("click", ({ target }) => {
    if (!target.matches('[aria-disabled="true"]')) session.move(`${player}/learn`, listener() !== player);
  });
  find("#next-player").addEventListener("click", () => choose((player + 1) % strips.length));
  find("#undo").addEventListener("click", () => session.move(`${player}/undo`, true));
  adding.addEventListener("change", () => session.move(`${player}/add_takes`, adding.checked));
  field.addEventListener("change", () =>
    session.ask(`Rename ${session.parts.names[player]}`, "rename", player, field.value),
  );
  field.addEventListener("keydown", ({ key }) => key === "Enter" && field.blur());

  function draw({ names, takes }) {
    // It turns to a take that was started on a strip, or from elsewhere, but never while a name is being typed.
    if (listener() !== followed && document.activeElement !== field) player = listener() ?? player;
    followed = listener();
    const [take, isListening] = [takes[player], listener() === player];
    for (const strip of strips) {
      const mark = markOf(takes[strip]);
      setText(chips[strip], names[strip]);
      setAttributes(chips[strip], { "aria-pressed": strip === player, class: mark, "aria-description": mark });
    }
    if (document.activeElement !== field) field.value = names[player];
    setStyles(find("#take"), { colour: colourOf(player) });
    setText(find("#guidance"), guidance(take));
    find("#guidance").classList.toggle("warning", take.is_fault);
    showGauge("#played", take.seconds / ENOUGH_SECONDS, take.seconds ? `${Math.floor(take.seconds)} s` : "–");
    for (const [index, key] of keys.entries()) key.classList.toggle("covered", take.notes.includes(PITCHES[index]));
    setText(find("#covered > :last-child"), rangeText(take.notes));
    const isLearning = !isListening && take.state === "studying";
    setText(find("#listen"), isListening ? "Done" : isLearning ? "Learning…" : take.is_taught ? "Again" : "Listen");
    find("#listen").classList.toggle("listening", isListening);
    setAttributes(find("#listen"), { "aria-disabled": isLearning });
    setText(find("#undo"), take.state === "undone" ? "Redo" : "Undo");
    find("#undo").disabled = !take.can_undo;
    adding.checked = Boolean(session.value(`${player}/add_takes`));
  }
  session.watch(["names", "takes", "values"], draw);
  session.watch(["input"], ({ input }) => {
    const verdict = input > HOT_DB ? "too hot" : input < QUIET_DB ? "quiet" : `${gainText(input, 0)} dB`;
    showGauge("#input-level", 1 - input / GAUGE_DB, verdict);
    find("#input-level").classList.toggle("hot", input > HOT_DB);
  });
}

function markOf({ state, is_fault: isFault, is_taught: isTaught }) {
  if (state === "listening") return "listening";
  return [isTaught && "taught", isFault && "fault"].filter(Boolean).join(" ");
}

function guidance({ state, seconds, message }) {
  if (state === "listening") return seconds < ENOUGH_SECONDS ? LISTENING : ENOUGH;
  return message || INVITATION;
}

function showGauge(selector, share, text) {
  const [gauge, figures] = find(selector).children;
  setStyles(gauge, { share: clamp(share).toFixed(3) });
  setText(figures, text);
}

function rangeText(notes) {
  return [...new Set(notes.length ? [Math.min(...notes), Math.max(...notes)] : [])].map(noteName).join("–") || "none";
}
