// The header's indicators, the state of the connection, and rtsep's messages. The words are the terminal's.

import { find, make, setAttributes, setText } from "./dom.js";
import { releaseAll } from "./touch.js";

const TOAST_MS = 7000;
const KEPT_MESSAGES = 100;

export function showStatus(session) {
  session.watch(["connection"], showConnection);
  session.watch(["indicators"], showIndicators);
  session.watch(["refusal"], ({ refusal }) => toast(refusal, true));
  let count = 0; // a page that comes back is sent the latest notices again
  session.watch(["notices"], ({ notices }) => {
    for (const [number, text, isWarning, toldAt] of notices.filter(([each]) => each > count)) {
      count = number;
      const age = 1000 * (session.parts.clock - toldAt);
      log(text, isWarning, new Date(Date.now() - age));
      if (age < TOAST_MS || (isWarning && number === notices.at(-1)[0])) toast(text, isWarning);
    }
  });
  find("#save").addEventListener("click", () => session.ask("save"));
}

let focusedAtLoss = null;

function showConnection({ connection }) {
  const [main, isLost] = [find("main"), Boolean(connection)];
  setText(find("#connection"), connection);
  if (isLost && !main.inert) focusedAtLoss = document.activeElement;
  if (isLost) releaseAll();
  main.inert = find("#save").disabled = isLost;
  document.body.classList.toggle("lost", isLost);
  if (!isLost) focusedAtLoss?.focus();
}

function showIndicators({ indicators }) {
  const list = find("#indicators");
  for (const [index, item] of fitted(list, indicators.length, "li").entries()) {
    for (const [place, word] of fitted(item, indicators[index].length, "span").entries()) {
      const [text, tone] = indicators[index][place];
      setText(word, text);
      setAttributes(word, { class: tone });
    }
  }
}

/** The children of `parent`, once it has just `count` of them. */
function fitted(parent, count, tag) {
  while (parent.children.length > count) parent.lastChild.remove();
  while (parent.children.length < count) parent.append(make(tag));
  return [...parent.children];
}

function log(text, isWarning, when) {
  const list = find("#log ul");
  const time = make("time", {}, when.toLocaleTimeString([], { hourCycle: "h23" }));
  list.prepend(make(isWarning ? "li.warning" : "li", {}, time, make("span", {}, text)));
  list.children[KEPT_MESSAGES]?.remove();
  if (isWarning && !list.offsetParent) find('[aria-controls="log"]').classList.add("unread");
}

function toast(text, isWarning) {
  const message = make(isWarning ? "p.warning" : "p", {}, text);
  find("#toast").replaceChildren(message);
  message.addEventListener("click", () => message.remove());
  setTimeout(() => message.remove(), TOAST_MS);
}
