// The header's indicators, in the terminal's words, and the state of the connection.

import { find, make, setAttributes, setText } from "./dom.js";
import { releaseAll } from "./touch.js";

export function showStatus(session) {
  session.watch(["connection"], ({ connection }) => showConnection(connection, session.unanswered));
  session.watch(["indicators"], showIndicators);
  find("#save").addEventListener("click", () => session.ask("Save show", "save"));
}

let focusedAtLoss = null;

function showConnection(connection, unanswered) {
  const [main, isLost] = [find("main"), Boolean(connection)];
  find("#connection").hidden = !isLost;
  setText(find("#connection h2"), connection);
  setText(find("#unanswered"), unanswered.map((label) => `“${label}” may not have been done.`).join(" "));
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
