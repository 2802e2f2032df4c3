// Outcomes of actions. Good news fades; bad news stays until it is dismissed.

import { h, redraw } from "../core/view.js";
import { badge } from "./marks.js";

const GOOD_NEWS_MS = 6000;
const TONES = { Done: "good", Waiting: "warning" };
const shown = new Set();
let count = 0;

/** Returns the function that takes the notice away. */
export function notify(verdict, text) {
  const dismiss = () => {
    shown.delete(notice);
    redraw();
  };
  const notice = { key: ++count, verdict, text, dismiss };
  shown.add(notice);
  if (verdict === "Done") setTimeout(dismiss, GOOD_NEWS_MS);
  redraw();
  return dismiss;
}

export function notices() {
  const card = ({ key, verdict, text, dismiss }) =>
    h(
      "div.notice",
      { key },
      badge(verdict, TONES[verdict] ?? "critical"),
      h("span", text),
      h("button", { onclick: dismiss }, "Dismiss"),
    );
  return h("div.notices", { role: "status" }, [...shown].map(card));
}
