// The page's copy of the session. Each frame from rtsep replaces some of its parts; page_state.py lists them.

import { Link } from "./link.js";
import { tell } from "./messages.js";

const GATHER_MS = 15; // the moves of all fingers leave together, about sixty times a second
const STALE_SECONDS = 2; // by then rtsep has obeyed a command, or would drop it

export class Session {
  parts = { connection: "Connecting to rtsep…" };
  #watchers = [];
  #moves = new Map(); // by key: this page's own, shown until rtsep has confirmed them
  #asked = new Map(); // by number: the other commands, until it is known what became of them
  #gathering = null;
  #link = new Link(
    (frame, isFirst) => this.#receive(frame, isFirst),
    (connection) => this.#lose(connection),
  );

  get isUp() {
    return this.#link.isUp;
  }

  /** Call `draw` with all the parts, whenever one of those named arrives. */
  watch(names, draw) {
    this.#watchers.push({ names, draw });
  }

  /** `key` is a strip's index or "main", a slash, and a control's name. */
  value(key) {
    const value = this.#moves.get(key)?.value ?? this.parts.values[key];
    return value === "-inf" ? -Infinity : value;
  }

  isAutomatic(key) {
    const move = this.#moves.get(key);
    return move ? move.value === null : this.parts.automatic.includes(key);
  }

  /** Null gives an automatic control back to the mixer. */
  move(key, value) {
    if (!this.isUp) return;
    this.#moves.set(key, { value: value === -Infinity ? "-inf" : value, id: Infinity });
    if (this.#gathering === null) this.#gather();
    this.#announce(["values"]);
  }

  /** `label` is the user's name for it. Resolves to whether it was done, and tells the user if it was not. */
  ask(label, ...command) {
    this.#sendMoves();
    const [id, clock, isInDoubt] = [this.#link.send(command), this.parts.clock, !this.isUp];
    return new Promise((resolve) => this.#asked.set(id, { label, clock, isInDoubt, resolve }));
  }

  get unanswered() {
    return [...new Set([...this.#asked.values()].map(({ label }) => label))];
  }

  #gather() {
    this.#gathering = this.#sendMoves() ? setTimeout(() => this.#gather(), GATHER_MS) : null;
  }

  #sendMoves() {
    const unsent = [...this.#moves].filter(([, move]) => move.id === Infinity);
    if (!unsent.length) return false;
    const id = this.#link.send(["set", Object.fromEntries(unsent.map(([key, move]) => [key, move.value]))]);
    for (const [, move] of unsent) move.id = id;
    return true;
  }

  #receive(frame, isFirst) {
    const news = { ...frame, ...(isFirst && { connection: "" }) };
    Object.assign(this.parts, news);
    for (const [key, move] of this.#moves) {
      if (move.id <= frame.done) this.#moves.delete(key);
    }
    this.#announce([...Object.keys(news), ...("done" in frame ? ["values"] : [])]);
    for (const [id] of frame.obeyed ?? []) this.#settle(id, null);
    for (const [id, refusal] of frame.refusals ?? []) {
      if (!this.#settle(id, refusal)) tell(refusal, true);
    }
    for (const [id, { clock, isInDoubt }] of this.#asked) {
      if (isInDoubt && frame.clock > clock + STALE_SECONDS) this.#settle(id, "The connection was lost. Try again.");
    }
  }

  /** Returns whether that was one of the commands in `ask`. */
  #settle(id, refusal) {
    const asked = this.#asked.get(id);
    if (!this.#asked.delete(id)) return false;
    if (refusal) tell(`“${asked.label}” was not done. ${refusal}`, true);
    else if (asked.isInDoubt) tell(`“${asked.label}” was done.`);
    asked.resolve(!refusal);
    return true;
  }

  #lose(connection) {
    this.#moves.clear();
    for (const asked of this.#asked.values()) asked.isInDoubt = true;
    this.parts.connection = connection;
    this.#announce(this.parts.values ? ["connection", "values"] : ["connection"]);
  }

  /** A watcher that another adds meanwhile is called too, so what the first frame builds is drawn at once. */
  #announce(news) {
    for (const { names, draw } of this.#watchers) {
      if (names.some((name) => news.includes(name))) draw(this.parts);
    }
  }
}
