// The one way in which the console changes anything: a dialog that asks why, sends, and reports the outcome.
// An action is { type, title, body } and optionally: about (text, or a function for what changes while it is open),
// verb, fields, key, tone, reasonAs (the field that takes the reason; null for none) and path (if it is no input).

import { post } from "../core/api.js";
import { iso, MINUTE_MS, now } from "../core/clock.js";
import { may, sharedQueries } from "../core/desk.js";
import { sentence } from "../core/figures.js";
import { refusalOf } from "../core/outcome.js";
import { h, redraw } from "../core/view.js";
import { options } from "./layout.js";
import { notify } from "./notices.js";

const MOST_REASONS = 8;
const recentReasons = new Map();
let open = null;

export const numberField = (name, label, limits = {}) => ({
  name,
  label,
  control: h("input", { name, type: "number", min: 0, required: true, ...limits }),
  read: Number,
});

export const choiceField = (name, label, pairs, read = String) => ({
  name,
  label,
  control: h("select", { name }, options(pairs)),
  read,
});

export const stopField = (otherwise) => ({
  ...numberField("stop", `For how many minutes (empty: ${otherwise})`, { min: 1, max: 10_080, required: false }),
  read: (minutes) => iso(now() + minutes * MINUTE_MS),
});

export function actionButton(label, action) {
  const onclick = () => {
    open = { verb: label, fields: [], reasonAs: "reason", ...action };
    redraw();
  };
  const attributes = { key: label, class: action.tone, title: action.title, "data-key": action.key, onclick };
  return (action.path || may(action.type)) && h("button", attributes, label);
}

function bodyOf(action, form) {
  const given = action.fields.filter(({ name }) => form.get(name) !== "");
  const values = Object.fromEntries(given.map(({ name, read }) => [name, read(form.get(name))]));
  return { ...action.body, ...values, ...(action.reasonAs && { [action.reasonAs]: form.get("reason").trim() }) };
}

/** An attempt whose answer was lost is repeated under the same key, so that it cannot take effect twice. */
function attemptOf(action, form) {
  const typed = JSON.stringify([...form]);
  if (action.attempt?.typed === typed) return action.attempt;
  return { typed, body: bodyOf(action, form), key: `console-${crypto.getRandomValues(new Uint32Array(4)).join("-")}` };
}

async function send(action, form, dialog) {
  Object.assign(action, { attempt: attemptOf(action, form), isSending: true, failure: null });
  redraw();
  const { body, key } = action.attempt;
  try {
    const queued = await post(action.path ?? ["inputs", action.type], body, key);
    const refusal = action.path ? null : await refusalOf(queued.id);
    action.attempt = null;
    if (refusal) action.failure = ["Refused", sentence(refusal)];
  } catch (problem) {
    const isUnknown = problem.isOutage;
    const advice = isUnknown ? " It may or may not have arrived; sending it again from this dialog is safe." : "";
    action.failure = [isUnknown ? "Not confirmed" : "Refused", `${sentence(problem.message)}.${advice}`];
  }
  action.isSending = false;
  action.stopWaiting?.();
  if (!action.failure) finish(action, form, dialog);
  else if (open !== action) notify(action.failure[0], `${action.title}: ${action.failure[1]}`);
  redraw();
}

function finish(action, form, dialog) {
  const reasons = new Set([form.get("reason"), ...(recentReasons.get(action.type) ?? [])]);
  recentReasons.set(action.type, [...reasons].slice(0, MOST_REASONS));
  notify("Done", action.title);
  for (const query of sharedQueries()) query.expire();
  if (open === action) dialog.close();
}

function reasonBox(action) {
  const box = {
    name: "reason",
    required: true,
    maxlength: 500,
    pattern: ".*\\S.*",
    list: "reasons",
    autocomplete: "off",
  };
  return [
    h("label", "Reason (kept with your name)", h("input", box)),
    h(
      "datalist",
      { id: "reasons" },
      recentReasons.get(action.type)?.map((value) => h("option", { value })),
    ),
  ];
}

export function actionDialog(stale) {
  const action = open;
  if (!action) return null;
  const onsubmit = (submit) => {
    submit.preventDefault();
    if (!action.isSending) send(action, new FormData(submit.target), submit.target.closest("dialog"));
  };
  const onclose = () => {
    if (action.isSending) action.stopWaiting = notify("Waiting", `${action.title}: sent, and not yet answered.`);
    if (open === action) open = null;
    redraw();
  };
  const close = (click) => click.target.closest("dialog").close();
  return h(
    "dialog.action",
    { key: action.title, onclose, "aria-label": action.title },
    h(
      "form",
      { onsubmit },
      h("h2", action.title),
      stale && h("p.failure.stale", `The screen is stale. ${stale}`),
      h("div.about", typeof action.about === "function" ? action.about() : action.about),
      action.fields.map(({ label, control }) => h("label", label, control)),
      action.reasonAs && reasonBox(action),
      action.failure && h("p.failure", { role: "alert" }, h("b", `${action.failure[0]}. `), action.failure[1]),
      h(
        "div.buttons",
        action.isSending && h("span.quiet", { role: "status" }, "Sent. Waiting for the answer…"),
        h("button", { key: "close", type: "button", onclick: close }, action.isSending ? "Close" : "Cancel"),
        h("button.primary", { "aria-disabled": action.isSending && "true" }, action.verb),
      ),
    ),
  );
}
