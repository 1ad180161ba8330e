// Named mixes: store, recall, replace, rename, delete and bring back.

import { button, find, make, setAttributes, setText } from "./dom.js";
import { tell } from "./messages.js";

const titleOf = (number, name) => name || `Mix ${number}`;

export function buildMixes(session) {
  const [form, field, list] = ["form", "form input", "ul"].map((part) => find(`#mixes ${part}`));
  const rows = new Map(); // by number. They are kept, so that the focus stays where it is.
  field.maxLength = session.parts.layout.longestMixName;
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const name = field.value;
    if ((await session.ask(`Store ${name}`.trim(), "mix", "add", name)) && field.value === name) form.reset();
  });
  session.watch(["mixes"], ({ mixes }) => {
    for (const [number, { element }] of rows) {
      if (!mixes.some(([each]) => each === number) && rows.delete(number)) element.remove();
    }
    for (const [index, [number, name, isCurrent]] of mixes.entries()) {
      if (!rows.has(number)) {
        rows.set(number, row(session, number));
        list.insertBefore(rows.get(number).element, list.children[index]);
      }
      rows.get(number).show(name, isCurrent);
    }
  });
  session.watch(["discarded"], ({ discarded }) => {
    find("#discarded").hidden = !discarded.length;
    find("#discarded ul").replaceChildren(...discarded.map((each) => discardedRow(session, ...each)));
  });
}

function row(session, number) {
  const [title, field] = [make("span"), make("input", { maxlength: session.parts.layout.longestMixName, hidden: "" })];
  const ask = (label, verb, ...more) => session.ask(`${label} ${title.textContent}`, "mix", verb, number, ...more);
  const discard = async (label, verb) => {
    if (await ask(label, verb)) tell(`${label}d ${title.textContent}. To undo that, press Bring back, below the list.`);
  };
  const recall = button("button.recall", make("b", {}, number), () => ask("Recall", "recall"));
  recall.append(title);
  const edit = (isEditing) => {
    [field.hidden, recall.hidden] = [!isEditing, isEditing];
    if (isEditing) field.select();
  };
  field.addEventListener("change", () => ask("Rename", "rename", field.value));
  field.addEventListener("blur", () => edit(false));
  field.addEventListener("keydown", (event) => {
    if (event.key === "Escape") field.value = field.defaultValue;
    if (event.key !== "Escape" && event.key !== "Enter") return;
    event.preventDefault();
    actions.Rename.focus();
  });
  const actions = {
    Rename: button("button", "Rename", () => edit(true)),
    Replace: button("button", "Replace", () => discard("Replace", "store")),
    Delete: button("button", "Delete", () => discard("Delete", "remove")),
  };
  const element = make("li", {}, recall, field, make("span.actions", {}, ...Object.values(actions)));
  const show = (name, isCurrent) => {
    const called = titleOf(number, name);
    setText(title, called);
    if (field.hidden) field.value = field.defaultValue = name;
    setAttributes(recall, { "aria-label": `Recall ${called}`, "aria-current": isCurrent });
    setAttributes(field, { "aria-label": `A new name for ${called}` });
    for (const [label, action] of Object.entries(actions))
      setAttributes(action, { "aria-label": `${label} ${called}` });
  };
  return { element, show };
}

function discardedRow(session, serial, number, name) {
  const label = `Bring back ${titleOf(number, name)}`;
  const back = button("button", "Bring back", () => session.ask(label, "mix", "bring back", serial));
  setAttributes(back, { "aria-label": label });
  return make("li", {}, make("span", {}, make("b", {}, number), titleOf(number, name)), back);
}
