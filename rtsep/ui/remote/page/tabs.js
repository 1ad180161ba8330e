// Which panel is shown. Only a phone has a tab for the faders: elsewhere they are always there.

import { find, setAttributes } from "./dom.js";

export function buildTabs() {
  const tabs = [...find("#tabs").children];
  const [faders, hearing] = tabs;
  let chosen = faders;
  const show = () => {
    const shown = chosen === faders && !faders.offsetParent ? hearing : chosen;
    for (const tab of tabs) {
      setAttributes(tab, { "aria-pressed": tab === shown });
      find(`#${tab.getAttribute("aria-controls")}`).classList.toggle("shown", tab === shown);
    }
    shown.classList.remove("unread");
  };
  for (const tab of tabs) {
    tab.addEventListener("click", () => {
      chosen = tab;
      show();
    });
  }
  addEventListener("resize", show);
  show();
}
