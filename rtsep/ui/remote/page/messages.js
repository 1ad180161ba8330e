// Each message goes into the log at once, and takes its turn in the header, where it covers no control.

import { find, make, setText } from "./dom.js";

const TURN_MS = 4000; // for as much as fits in the header
const FRESH_MS = 7000;
const KEPT_MESSAGES = 100;

const waiting = []; // the first is being shown
let latest = null; // the log's top entry
let timer;

export function showMessages(session) {
  let count = 0; // a page that comes back is sent the latest notices again
  session.watch(["notices"], ({ notices, clock }) => {
    for (const [number, text, isWarning, toldAt] of notices.filter(([each]) => each > count)) {
      count = number;
      const age = 1000 * (clock - toldAt);
      log(text, isWarning, new Date(Date.now() - age));
      if (age < FRESH_MS || (isWarning && number === notices.at(-1)[0])) enqueue(text, isWarning);
    }
  });
  find("#message").addEventListener("click", () => {
    waiting.length = 0;
    showFirst();
    find('[aria-controls="log"]').click();
  });
}

export function tell(text, isWarning = false) {
  log(text, isWarning, new Date());
  enqueue(text, isWarning);
}

function log(text, isWarning, when) {
  const list = find("#log ul");
  if (latest?.text !== text) {
    latest = { text, times: 0 };
    list.prepend(make(isWarning ? "li.warning" : "li", {}, make("time"), make("span")));
    list.children[KEPT_MESSAGES]?.remove();
  }
  const [time, words] = list.firstChild.children;
  setText(time, when.toLocaleTimeString([], { hourCycle: "h23" }));
  setText(words, ++latest.times > 1 ? `${text} (${latest.times} times)` : text);
  if (isWarning && !list.offsetParent) find('[aria-controls="log"]').classList.add("unread");
}

function enqueue(text, isWarning) {
  if (!waiting.some((each) => each.text === text) && waiting.push({ text, isWarning }) === 1) showFirst();
}

function showFirst() {
  const [box, [first]] = [find("#message"), waiting];
  clearTimeout(timer);
  box.replaceChildren(...(first ? [make("p", {}, first.text)] : []));
  box.classList.toggle("warning", Boolean(first?.isWarning));
  box.scrollTop = 0;
  const goOn = () => {
    if (box.scrollTop + box.clientHeight < box.scrollHeight - 1) {
      box.scrollTop += box.clientHeight;
      timer = setTimeout(goOn, TURN_MS);
    } else {
      waiting.shift();
      showFirst();
    }
  };
  if (first) timer = setTimeout(goOn, TURN_MS);
}
