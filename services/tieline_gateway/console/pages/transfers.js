// Dynamic transfers with their four signals, and the desk's controls on them.

import { bodies, get } from "../core/api.js";
import { now } from "../core/clock.js";
import { desk, isProvider, may } from "../core/desk.js";
import { whole } from "../core/figures.js";
import { paging } from "../core/route.js";
import { h } from "../core/view.js";
import { actionButton, choiceField, numberField } from "../parts/action.js";
import { customerChoice, heading, pager, panel, searchBox, table, tabs } from "../parts/layout.js";
import { link } from "../parts/marks.js";
import { channelsOf, linkState, setpointState, signal, transferControls } from "../parts/transfer-parts.js";

const MOST_SINGLED_OUT = 100;

const nameOf = (standing) => `${standing.transfer_id} ${standing.pair}`;

const signalsTable = (channels) =>
  table(
    channels,
    {
      Transfer: (one) => [
        link(["transfers", one.transfer.id]),
        h("div.quiet", one.pair ?? `${one.transfer.por} → ${one.transfer.pod}`),
      ],
      Link: linkState,
      ">Request MW": (one) => signal(one, "request_mw"),
      ">Return MW": (one) => h("b", signal(one, "return_mw")),
      ">Limit MW": (one) => signal(one, "limit_mw"),
      ">Ramp MW/min": (one) => signal(one, "ramp_limit_mw_per_minute"),
      "~Set-point": setpointState,
      Controls: may("transfer.limit") && transferControls,
    },
    { key: (one) => one.name, empty: "No dynamic transfer matches." },
  );

const standingsTable = (standings) =>
  table(
    standings,
    {
      Transfer: (one) => [link(["transfers", one.transfer_id]), one.pair && ` ${one.pair}`],
      Link: (standing) => linkState({ standing }),
      Controls: (standing) => setpointState({ standing }),
      "~Last set by": (one) => one.operator && `${one.operator}: ${one.reason}`,
    },
    { key: nameOf, empty: "None." },
  );

const porTable = (limits) =>
  table(
    limits,
    {
      Point: (one) => one.por,
      ">Limit MW": (one) => whole(one.limit_mw),
      "~Set by": (one) => `${one.operator}: ${one.reason}`,
      Controls:
        may("por.release") &&
        (({ por }) => actionButton("Release", { type: "por.release", title: `Release ${por}`, body: { por } })),
    },
    { key: (one) => one.por, empty: "None." },
  );

const limitPor = () =>
  actionButton("Limit a point", {
    type: "por.limit",
    title: "Limit a point of receipt",
    about: "All dynamic transfers from it are held at or under this together, until it is released.",
    verb: "Limit",
    fields: [
      choiceField(
        "por",
        "Point of receipt",
        desk.site.points.map(({ id }) => [id, id]),
      ),
      numberField("limit_mw", "Limit in whole MW"),
    ],
  });

export const transfersPage = {
  watches: ["transfer-standings", "por-limits"],
  everyMs: 1000,

  async load({ query }) {
    const askedAt = now();
    const few = { search: query.search, customer: query.customer, limit: MOST_SINGLED_OUT };
    const [page, failed, controlled, porLimits] = await Promise.all([
      get("transfers", { search: query.search, customer: query.customer, ...paging(query) }),
      bodies("transfer-standings", { ...few, state: "failed" }),
      bodies("transfer-standings", { ...few, open: true }),
      isProvider() ? bodies("por-limits", { open: true }) : [],
    ]);
    const singledOut = new Map([...controlled, ...failed].map((one) => [nameOf(one), one]));
    return { page, askedAt, porLimits, singledOut: [...singledOut.values()] };
  },

  view({ page, askedAt, porLimits, singledOut }, { query }) {
    const count = singledOut.length + porLimits.length;
    const views = tabs("show", [
      ["signals", "Signals"],
      ["held", `Held or failed (${count}${singledOut.length >= MOST_SINGLED_OUT ? "+" : ""})`],
    ]);
    const channels = page.items.flatMap((transfer) => channelsOf(transfer, askedAt));
    return [
      heading("Dynamic transfers", views, searchBox("Find a transfer"), customerChoice(), limitPor()),
      query.show === "held"
        ? [
            panel("Held by the desk, or failed", standingsTable(singledOut)),
            isProvider() && panel("Limited points of receipt", porTable(porLimits)),
          ]
        : panel("Signals", signalsTable(channels), pager(page, query)),
    ];
  },
};
