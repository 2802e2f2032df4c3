// One event: the plan that waits or the chosen one, and all that followed from it.

import { bodies, get, items } from "../core/api.js";
import { exactly, HOUR_MS, ms, now, when } from "../core/clock.js";
import { seesCosts } from "../core/desk.js";
import { mw, whole, words } from "../core/figures.js";
import { h } from "../core/view.js";
import { chart } from "../parts/chart.js";
import { eventControls } from "../parts/event-controls.js";
import { flowHistory, marksTable } from "../parts/flow-history.js";
import { heading, panel, table } from "../parts/layout.js";
import { level, link, state } from "../parts/marks.js";
import { planView } from "../parts/plan.js";
import { recordsTable } from "../parts/records.js";
import { emergencyTable } from "../parts/tag-parts.js";

const MOST_ROWS = 100;
const MARGIN_MS = HOUR_MS / 2;
const LONGEST_CHART_MS = 48 * HOUR_MS;

function chartPeriod({ open, time, body }) {
  const end = ms(time) + MARGIN_MS;
  const until = open || end > now() ? null : end;
  return [Math.max(ms(body.opened) - MARGIN_MS, (until ?? now()) - LONGEST_CHART_MS), until];
}

const plansTable = (plans, shown) =>
  table(plans, {
    Plan: (plan) => link(["events", plan.event_id], plan.plan_id, { plan: plan.plan_id }),
    Made: (plan) => exactly(plan.made_at),
    State: (plan) => state(plan.state),
    "~What": (plan) => [plan.account.summary, h("div.quiet", [plan.operator, plan.reason].filter(Boolean).join(": "))],
  }, { key: (plan) => plan.plan_id, tone: (plan) => plan.plan_id === shown.plan_id && "chosen" });

const obligationsTable = (obligations) =>
  table(obligations, {
    Authority: (one) => one.balancing_authority,
    Instruction: (one) => words(one.instruction),
    ">MW": (one) => whole(one.mw),
    ">Credit MW": (one) => mw(one.credit_mw),
    "Deliver by": (one) => when(one.deliver_by),
    "~Text": (one) => one.text,
  }, { key: (one) => one.obligation_id });

const newestOnly = (rows) => rows.length >= MOST_ROWS && h("span.quiet", `The newest ${MOST_ROWS}`);

export const eventPage = {
  watches: ["events", "plans", "tags", "records", "obligations", "assessments"],

  async load({ id, query }, last) {
    const event = await get(["events", id]);
    const its = { event_id: id, limit: MOST_ROWS };
    const [plans, tags, obligations, records, history, flowgate, asked] = await Promise.all([
      bodies("plans", its),
      items("tags", { ...its, category: "EMERGENCY" }),
      bodies("obligations", its),
      seesCosts() ? bodies("records", its) : null,
      flowHistory(event.body.flowgate_id, ...chartPeriod(event), last?.history),
      event.open ? get(["flowgates", event.body.flowgate_id]) : null,
      query.plan ? get(["plans", query.plan]) : null,
    ]);
    const plan = asked?.body ?? plans.find((one) => one.state === "proposed") ?? plans.find((one) => one.state === "issued") ?? plans[0];
    return { event, plans, plan, tags, obligations, records, history, flowgate };
  },

  view({ event: { open, body: event }, plans, plan, tags, obligations, records, history, flowgate }) {
    const present = flowgate && h("span.quiet", `${mw(flowgate.flow_mw)} MW at ${exactly(flowgate.assessment?.at)}${flowgate.stale ? ", stale" : ""}`);
    return [
      heading(event.event_id, level(event.level), open && eventControls(event)),
      h("p.quiet", link(["flowgates", event.flowgate_id]), `, ${event.direction}, opened ${when(event.opened)}. `, event.operator && `${event.operator}: `, event.reason),
      h("div.stack", plan ? planView(plan) : panel("Plan", h("p.empty", "No plan has been made for this event."))),
      panel("Flow", chart({ ...history, projection: flowgate?.loading?.projection }), present),
      tags.length > 0 && panel("Emergency e-Tags", emergencyTable(tags, null, { withEvent: false }), newestOnly(tags)),
      obligations.length > 0 && panel("Relief obligations", obligationsTable(obligations), newestOnly(obligations)),
      plans.length > 1 && panel("Every plan", h("div.scrolls", plansTable(plans, plan)), newestOnly(plans)),
      records && panel("Billing records", recordsTable(records, "There is no record yet."), newestOnly(records)),
      panel("What was done", h("div.scrolls", marksTable(history.marks))),
    ];
  },
};
