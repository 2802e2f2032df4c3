// Dynamic transfers with their four signals, and the desk's controls on them.

import { bodies, get } from "../core/api.js";
import { desk, isProvider, may } from "../core/desk.js";
import { whole } from "../core/figures.js";
import { paging } from "../core/route.js";
import { h } from "../core/view.js";
import { actionButton, choiceField, numberField } from "../parts/action.js";
import { customerChoice, heading, pager, panel, searchBox, table } from "../parts/layout.js";
import { link } from "../parts/marks.js";
import { channelsOf, linkState, setpointState, signal, transferControls } from "../parts/transfer-parts.js";

const MOST_SINGLED_OUT = 100;

const signalsTable = (channels) =>
  table(channels, {
    Transfer: (one) => [link(["transfers", one.transfer.id]), h("div.quiet", one.pair ?? `${one.transfer.por} → ${one.transfer.pod}`)],
    Link: linkState,
    ">Request MW": (one) => signal(one, "request_mw"),
    ">Return MW": (one) => h("b", signal(one, "return_mw")),
    ">Limit MW": (one) => signal(one, "limit_mw"),
    ">Ramp MW/min": (one) => signal(one, "ramp_limit_mw_per_minute"),
    "~Set-point": setpointState,
    Controls: may("transfer.limit") && transferControls,
  }, { key: (one) => one.name, empty: "No dynamic transfer matches." });

const standingsTable = (standings) =>
  table(standings, {
    Transfer: (one) => [link(["transfers", one.transfer_id]), one.pair && ` ${one.pair}`],
    Link: (standing) => linkState({ standing }),
    Controls: (standing) => setpointState({ standing }),
    "~Last set by": (one) => one.operator && `${one.operator}: ${one.reason}`,
  }, { key: (one) => `${one.transfer_id} ${one.pair}` });

const porTable = (limits) =>
  table(limits, {
    Point: (one) => one.por,
    ">Limit MW": (one) => whole(one.limit_mw),
    "~Set by": (one) => `${one.operator}: ${one.reason}`,
    Controls: may("por.release") && (({ por }) => actionButton("Release", { type: "por.release", title: `Release ${por}`, body: { por } })),
  }, { key: (one) => one.por });

const limitPor = () =>
  actionButton("Limit a point", {
    type: "por.limit",
    title: "Limit a point of receipt",
    about: "All dynamic transfers from it are held at or under this together, until it is released.",
    verb: "Limit",
    fields: [choiceField("por", "Point of receipt", desk.site.points.map(({ id }) => [id, id])), numberField("limit_mw", "Limit in whole MW")],
  });

export const transfersPage = {
  watches: ["transfer-standings", "por-limits"],
  everyMs: 1000,

  async load({ query }) {
    const few = { customer: query.customer, limit: MOST_SINGLED_OUT };
    const [page, failed, controlled, porLimits] = await Promise.all([
      get("transfers", { search: query.search, customer: query.customer, ...paging(query) }),
      bodies("transfer-standings", { ...few, state: "failed" }),
      bodies("transfer-standings", { ...few, open: true }),
      isProvider() ? bodies("por-limits", { open: true }) : [],
    ]);
    return { page, porLimits, singledOut: [...controlled, ...failed.filter((one) => !controlled.some((other) => other.transfer_id === one.transfer_id && other.pair === one.pair))] };
  },

  view: ({ page, porLimits, singledOut }, { query }) => [
    heading("Dynamic transfers", null, searchBox("Find a transfer"), customerChoice(), limitPor()),
    panel("Signals", signalsTable(page.items.flatMap(channelsOf)), pager(page, query)),
    singledOut.length > 0 && panel("Held by the desk, or failed", h("div.scrolls", standingsTable(singledOut))),
    porLimits.length > 0 && panel("Limited points of receipt", porTable(porLimits)),
  ],
};
