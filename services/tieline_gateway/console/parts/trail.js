// Accounts of how something came to be.

import { exactly } from "../core/clock.js";
import { words } from "../core/figures.js";
import { h } from "../core/view.js";
import { link, providersLink } from "./marks.js";

const DEEPEST = 6;
const DEEDS = {
  "alarm.acknowledge": "Acknowledged",
  "billing.close_month": "Asked to close the month",
  "billing.waive_penalty": "Waived a penalty",
  "congestion_event.change": "Changed the level",
  "congestion_event.declare": "Declared an event",
  "congestion_event.end": "Ended the event",
  "dead_letter.handled": "Handled a dead letter",
  "dispatch.set_mode": "Set dispatch",
  "flowgate.clear_limits": "Cleared the desk's limits",
  "flowgate.set_limits": "Set limits",
  "plan.approve": "Approved",
  "plan.reject": "Rejected",
  "por.limit": "Limited a point",
  "por.release": "Released a point",
  "redispatch_costs.review": "Reviewed costs",
  "request.decline": "Declined",
  "tag.curtail_manually": "Asked to curtail",
  "tag.reload_manually": "Asked to reload",
  "transfer.freeze": "Froze",
  "transfer.limit": "Limited",
  "transfer.release": "Released",
  "transfer.request_tag_update": "Asked for a tag update",
  "transfer.slow": "Slowed",
};
const UNSAID = ["operator", "reason"];

/** An operator's action with its settings, leaving out whom it is about. */
export function actionText({ type, body, subject }) {
  const settings = Object.entries(body)
    .filter(([name, value]) => ![null, false, subject].includes(value) && !UNSAID.includes(name))
    .map(([name, value]) => {
      const [what, per] = name.replaceAll("_", " ").split(" mw");
      return `${what} ${settingText(name, value)}${per === undefined ? "" : ` MW${per}`}`;
    });
  return (DEEDS[type] ?? words(type)) + (settings.length ? ` (${settings.join(", ")})` : "");
}

function settingText(name, value) {
  if (["start", "stop", "hour"].includes(name)) return exactly(value);
  return typeof value === "object" ? JSON.stringify(value) : value;
}

function pageOf({ type, body }) {
  if (type === "tag.changed") return link(["tags", body.record.tag.tag_id], "Tag");
  if (type === "plan.changed") return link(["plans", body.plan_id], "Plan");
  if (type === "congestion_event.changed") return providersLink(["events", body.event_id], "Event");
  if (type === "billing.record_posted") return link(["records", body.record_id], "Record");
  return null;
}

/** The answer of /explain. Each step is a reason for the nearest one above it that is further left. */
export function trail({ steps, complete }) {
  const line = ({ depth, time, text, message }) =>
    h(
      "li",
      { class: `depth-${Math.min(depth, DEEPEST)}` },
      h("time.quiet", exactly(time)),
      h("span", text, " ", pageOf(message)),
    );
  return [h("ol.trail", steps.map(line)), !complete && h("p.note", "The trail is longer than can be shown.")];
}
