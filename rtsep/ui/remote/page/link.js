// The connection to rtsep. Nothing is kept to be sent later: a command leaves at once, or never.

const SILENCE_MS = 1500; // rtsep sends thirty frames a second, so by then the network is gone
const OPENING_MS = 4000;
const RETRY_MS = 500;
const GOING_AWAY = 1001;
const FORBIDDEN = 403;

const LOST = "The connection is lost, so nothing can be moved.";
const STOPPED = "rtsep has stopped.";
const RESTARTED = "rtsep has started again, with a new key.";

export class Link {
  #socket = null;
  #clock = null; // of the last frame: rtsep drops a command that quotes an old one
  #count = Math.floor(Math.random() * 2 ** 48); // so that no other page has the same numbers
  #deadline;
  #excuse = LOST;

  /** `onFrame` gets each frame, and whether it is a connection's first. `onLoss` gets a sentence. */
  constructor(onFrame, onLoss) {
    Object.assign(this, { onFrame, onLoss });
    this.#connect();
  }

  get isUp() {
    return this.#clock !== null;
  }

  /** Returns the command's number, which a later frame quotes as done. */
  send(command) {
    const id = ++this.#count;
    if (this.isUp) this.#socket.send(JSON.stringify({ id, clock: this.#clock, command }));
    return id;
  }

  #connect() {
    this.#socket = new WebSocket(new URL("socket", location.href).href.replace("http", "ws"));
    this.#socket.onmessage = ({ data }) => this.#receive(JSON.parse(data));
    this.#socket.onclose = ({ code, reason }) => this.#lose(code === GOING_AWAY ? STOPPED : reason);
    this.#allow(OPENING_MS);
  }

  #receive(frame) {
    const isFirst = !this.isUp;
    this.#clock = frame.clock;
    this.#excuse = LOST;
    this.#allow(SILENCE_MS);
    this.onFrame(frame, isFirst);
  }

  #allow(milliseconds) {
    clearTimeout(this.#deadline);
    this.#deadline = setTimeout(() => this.#lose(), milliseconds);
  }

  async #lose(excuse) {
    clearTimeout(this.#deadline);
    Object.assign(this.#socket, { onmessage: null, onclose: null }).close();
    this.#clock = null;
    this.#excuse = excuse || this.#excuse;
    this.onLoss(this.#excuse);
    await this.#waitForServer();
    this.#connect();
  }

  /** A WebSocket does not say why it was refused, and browsers hold back one that keeps failing. So ask by HTTP. */
  async #waitForServer() {
    for (;;) {
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      const patience = new AbortController(); // iOS 15 has no AbortSignal.timeout
      setTimeout(() => patience.abort(), OPENING_MS);
      const answer = await fetch("icon.svg", { signal: patience.signal }).catch(() => null);
      if (answer?.ok) return;
      if (answer?.status === FORBIDDEN) this.onLoss(RESTARTED);
    }
  }
}
