// Transmission service requests, and what each one's evaluation found.

import { get } from "../core/api.js";
import { span, when } from "../core/clock.js";
import { isProvider } from "../core/desk.js";
import { factor, mw, whole, words } from "../core/figures.js";
import { paging } from "../core/route.js";
import { actionButton } from "../parts/action.js";
import { choice, customerChoice, facts, heading, pager, panel, searchBox, table } from "../parts/layout.js";
import { badge, countdown, link, providersLink, state } from "../parts/marks.js";

const OFFERS = ["ACCEPTED", "COUNTEROFFER"];
const PENDING = ["STUDY", ...OFFERS];
const STATUSES = [...PENDING, "CONFIRMED", "REFUSED", "INVALID", "WITHDRAWN", "DECLINED", "RETRACTED"];

const standing = ({ status, confirm_by }) => [
  state(status),
  " ",
  OFFERS.includes(status) && confirm_by && countdown(confirm_by),
];

const requestsTable = (requests) =>
  table(
    requests,
    {
      Request: (one) => link(["requests", one.request_id]),
      Status: standing,
      Customer: isProvider() && ((one) => one.customer),
      Service: ({ request }) => `${request.priority} ${words(request.type).toLowerCase()}`,
      "~Path": ({ request }) => `${request.por} → ${request.pod}`,
      ">Asked MW": ({ request }) => whole(request.mw),
      ">Granted MW": (one) => whole(one.granted_mw),
      "~Runs": ({ request }) => span(request.start, request.stop),
    },
    { key: (one) => one.request_id, empty: "No service request matches." },
  );

const pathsTable = (paths) =>
  table(
    paths,
    {
      Path: (path) => [providersLink(["flowgates", path.flowgate_id]), path.direction === "reverse" && " (reverse)"],
      Result: (path) => (path.passed ? badge("Passed", "good") : badge("Failed", "critical")),
      "~Test": (path) => words(path.test).replace(/^(Atc|Tlr)/, (acronym) => acronym.toUpperCase()),
      ">Factor": (path) => factor(path.factor),
      ">Impact MW": (path) => mw(path.impact_mw),
      ">Credit MW": (path) => mw(path.credit_mw),
      ">Needed MW": (path) => mw(path.needed_mw),
      ">ATC MW": (path) => mw(path.atc_mw),
      ">Short by MW": ({ shortfall }) =>
        shortfall ? mw(shortfall.mw) + (shortfall.hour ? ` at ${when(shortfall.hour)}` : "") : "–",
    },
    { empty: "No path was tested." },
  );

function controls({ request_id, status, granted_mw }) {
  const control = (label, type, rest) =>
    actionButton(label, { type, title: `${label} request ${request_id}`, body: { request_id }, ...rest });
  if (!PENDING.includes(status)) return null;
  if (isProvider())
    return control("Decline", "request.decline", { about: "It leaves the queue, and gives up what it holds." });
  return [
    control("Withdraw", "request.withdraw", { reasonAs: null }),
    OFFERS.includes(status) &&
      control("Confirm", "request.confirm", {
        reasonAs: null,
        tone: "primary",
        about: `You take ${whole(granted_mw)} MW.`,
      }),
  ];
}

export const requestsPage = {
  watches: ["requests"],
  load: ({ query }) =>
    get("requests", { search: query.search, state: query.status, customer: query.customer, ...paging(query) }),

  view: (page, { query }) => [
    heading(
      "Service requests",
      null,
      searchBox("Find a request"),
      choice(
        "status",
        "Status",
        "Any status",
        STATUSES.map((name) => [name, words(name)]),
      ),
      customerChoice(),
    ),
    panel("Newest first", requestsTable(page.items.map((item) => item.body)), pager(page, query)),
  ],
};

export const requestPage = {
  watches: ["requests"],
  load: ({ id }) => get(["requests", id]),

  view({ body: changed }) {
    const { request } = changed;
    return [
      heading(`Request ${changed.request_id}`, standing(changed), controls(changed)),
      panel(
        "Request",
        facts(
          ["Customer", changed.customer],
          ["Service", `${request.priority}, ${request.term}-term, ${words(request.type).toLowerCase()}`],
          ["Path", `${request.por} → ${request.pod}`],
          ["Runs", span(request.start, request.stop)],
          ["MW", `${whole(request.mw)} asked, ${whole(changed.granted_mw)} granted`],
          ["Related to", request.related_id],
          ["Place in the queue", whole(changed.queue_position)],
          ["Seller's comments", changed.seller_comments],
        ),
      ),
      panel("Paths, as last evaluated", pathsTable(changed.paths)),
    ];
  },
};
