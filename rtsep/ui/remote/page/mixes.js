// Named mixes: store, recall, replace, rename and delete.

import { button, find, make, setAttributes, setText } from "./dom.js";

const DOUBT_MS = 3000;

export function buildMixes(session) {
  const [form, field, list] = ["form", "form input", "ul"].map((part) => find(`#mixes ${part}`));
  const rows = new Map(); // by number. They are kept, so that the focus stays where it is.
  field.maxLength = session.parts.layout.longestMixName;
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    session.ask("mix", "add", field.value);
    form.reset();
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
}

function row(session, number) {
  const ask = (verb, ...more) => session.ask("mix", verb, number, ...more);
  const [title, field] = [make("span"), make("input", { maxlength: session.parts.layout.longestMixName, hidden: "" })];
  const recall = button("button.recall", make("b", {}, number), () => ask("recall"));
  recall.append(title);
  const edit = (isEditing) => {
    [field.hidden, recall.hidden] = [!isEditing, isEditing];
    if (isEditing) field.select();
  };
  field.addEventListener("change", () => ask("rename", field.value));
  field.addEventListener("blur", () => edit(false));
  field.addEventListener("keydown", (event) => {
    if (event.key === "Escape") field.value = field.defaultValue;
    if (event.key !== "Escape" && event.key !== "Enter") return;
    event.preventDefault();
    actions.Rename.focus();
  });
  const actions = {
    Rename: button("button", "Rename", () => edit(true)),
    Replace: doubting("Replace", () => ask("store")),
    Delete: doubting("Delete", () => ask("remove")),
  };
  const element = make("li", {}, recall, field, ...Object.values(actions));
  const show = (name, isCurrent) => {
    const called = name || `Mix ${number}`;
    setText(title, called);
    if (field.hidden) field.value = field.defaultValue = name;
    setAttributes(recall, { "aria-label": `Recall ${called}`, "aria-current": isCurrent });
    setAttributes(field, { "aria-label": `A new name for ${called}` });
    for (const action of Object.values(actions)) setAttributes(action, { "aria-description": called });
  };
  return { element, show };
}

/** A button that loses a stored mix asks for a second press. */
function doubting(label, act) {
  let timer;
  const doubt = (isInDoubt) => {
    clearTimeout(timer);
    element.classList.toggle("doubting", isInDoubt);
    setText(element, isInDoubt ? "Sure?" : label);
    if (isInDoubt) timer = setTimeout(doubt, DOUBT_MS, false);
  };
  const element = button("button", label, () => {
    const isSure = element.classList.contains("doubting");
    doubt(!isSure);
    if (isSure) act();
  });
  return element;
}
