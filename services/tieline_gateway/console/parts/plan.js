// A plan: what it does, why, and what it passed over.

import { exactly, when } from "../core/clock.js";
import { seesCosts, waitingPlans } from "../core/desk.js";
import { counted, dollars, factor, mw, whole } from "../core/figures.js";
import { h } from "../core/view.js";
import { actionButton } from "./action.js";
import { facts, joined, panel, table, tiles } from "./layout.js";
import { badge, countdown, link, state } from "./marks.js";

function decision(plan) {
  const about = () => {
    const isWaiting = waitingPlans.data?.some((one) => one.plan_id === plan.plan_id);
    return [
      h("p", plan.account.summary),
      isWaiting ? countdown(plan.expires_at) : badge("It is no longer waiting", "warning"),
    ];
  };
  const shared = { about, body: { plan_id: plan.plan_id } };
  return [
    countdown(plan.expires_at),
    actionButton("Reject", { ...shared, type: "plan.reject", title: `Reject ${plan.plan_id}`, key: "r" }),
    actionButton("Approve", {
      ...shared,
      type: "plan.approve",
      title: `Approve ${plan.plan_id}`,
      key: "a",
      tone: "primary",
    }),
  ];
}

function result({ unrelieved_mw, after_mw, limit_mw, direction }) {
  if (unrelieved_mw > 0) return badge(`${mw(unrelieved_mw)} MW unrelieved`, "critical");
  const isOver = limit_mw !== null && (direction === "reverse" ? -after_mw : after_mw) > limit_mw;
  return isOver ? badge("Over its limit", "critical") : badge("Within its limit", "good");
}

const flowsTable = (flows) =>
  table(
    flows,
    {
      Flowgate: (flow) => [link(["flowgates", flow.flowgate_id]), flow.direction === "reverse" && " (reverse)"],
      ">Measured MW": (flow) => mw(flow.measured_mw),
      ">Before": (flow) => mw(flow.before_mw),
      ">After": (flow) => h("b", mw(flow.after_mw)),
      ">Limit": (flow) => mw(flow.limit_mw),
      ">Needed": (flow) => mw(flow.needed_mw),
      Result: result,
    },
    { empty: "No flowgate is affected." },
  );

function cutsPanel({ kind, account }) {
  const isRelease = kind === "release";
  const cuts = table(
    account.cuts,
    {
      Tag: (cut) => link(["tags", cut.tag_id]),
      Priority: (cut) => cut.priority,
      ">Factor": (cut) => factor(cut.factor),
      [isRelease ? ">Reload MW" : ">Cut MW"]: (cut) => whole(cut.mw),
      ">New limit": (cut) => (cut.limit_mw === null ? "none" : whole(cut.limit_mw)),
      [isRelease ? ">Flow added" : ">Relief MW"]: (cut) => mw(cut.relief_mw),
    },
    { empty: isRelease ? "No tag is reloaded." : "No tag is cut." },
  );
  const rest =
    account.tag_count > account.cuts.length &&
    h("p.note", `These are ${account.cuts.length} of ${counted(account.tag_count, "tag")}.`);
  const byPriority = Object.entries(account.mw_by_priority).map(
    ([priority, total]) => `${priority} ${whole(total)} MW`,
  );
  return panel(isRelease ? "Reloads" : "Curtailments", [cuts, rest], h("span.quiet", byPriority.join(" · ")));
}

const movesTable = (moves) =>
  table(
    moves,
    {
      Resource: (move) => move.resource_id,
      Way: (move) => (move.direction === "INC" ? "↑ INC" : "↓ DEC"),
      ">MW": (move) => whole(move.mw),
      ">Forecast $/MWh": seesCosts() && ((move) => dollars(move.price)),
      "Emergency e-Tag":
        moves.some((move) => move.tag_ids.length) && ((move) => joined(move.tag_ids.map((id) => link(["tags", id])))),
    },
    { empty: "No resource is moved." },
  );

const pairsTable = (pairs) =>
  table(pairs, {
    "↑ INC": (pair) => pair.inc,
    "↓ DEC": (pair) => pair.dec,
    ">MW": (pair) => whole(pair.mw),
    ">Factor": (pair) => factor(pair.factor),
    ">Relief MW": (pair) => mw(pair.relief_mw),
    ">$/MWh of relief": seesCosts() && ((pair) => dollars(pair.cost_per_mwh)),
    ">$ an hour": seesCosts() && ((pair) => dollars(pair.cost_per_hour)),
  });

export function planView(plan) {
  const { account } = plan;
  const isWaiting = plan.state === "proposed";
  const passedOver = { Subject: (one) => one.subject, "~Why": (one) => one.reason };
  return [
    h(
      "section.panel.plan",
      { class: isWaiting && "tone-warning", "aria-label": "Plan" },
      h(
        "header",
        h("h2", `${plan.plan_id}, ${plan.kind}`),
        state(plan.state),
        h("div.tools", isWaiting && decision(plan)),
      ),
      h("p.lead", account.summary),
      plan.kind === "relief" &&
        tiles(
          ["Tags cut", whole(account.tag_count)],
          ["Redispatch", whole(account.redispatch_total_mw), "MW"],
          seesCosts() && ["Cost", dollars(account.cost_per_hour), "an hour"],
          ["Network service spared", whole(account.network_spared_mw), "MW"],
        ),
      flowsTable(account.flows),
      facts(
        ["Standing", [plan.operator, plan.reason].filter(Boolean).join(": ")],
        [
          "Times",
          `Made ${exactly(plan.made_at)}, starts ${when(plan.starts)}${plan.redispatch_starts ? `, redispatch from ${when(plan.redispatch_starts)}` : ""}`,
        ],
        account.method && ["Method", [h("b", account.method), ". ", account.method_reason]],
        account.method && [
          "Considered",
          `${counted(account.tags_considered, "tag")} and ${counted(account.resources_considered, "resource")}`,
        ],
      ),
    ),
    h("div.columns.wide", cutsPanel(plan), account.moves.length > 0 && panel("Redispatch", movesTable(account.moves))),
    account.pairs.length > 0 && panel("Pairs chosen", pairsTable(account.pairs)),
    account.stack_top.length > 0 && panel("Top of the stack, cheapest relief first", pairsTable(account.stack_top)),
    account.passed_over.length > 0 && panel("Passed over", table(account.passed_over, passedOver)),
    !seesCosts() && h("p.quiet", "Prices, the stack and what was passed over are not shown to your role."),
  ];
}
