// Billing records, statements, customers' cost filings and the monthly cost reports.

import { get } from "../core/api.js";
import { when } from "../core/clock.js";
import { isProvider, may, seesBills } from "../core/desk.js";
import { dollars, whole, words } from "../core/figures.js";
import { paging } from "../core/route.js";
import { h } from "../core/view.js";
import { actionButton, choiceField } from "../parts/action.js";
import { choice, customerChoice, facts, heading, pager, panel, searchBox, table, tabs } from "../parts/layout.js";
import { link, providersLink, state } from "../parts/marks.js";
import { recordsTable, SIGNS } from "../parts/records.js";

const KINDS = ["power", "resource_support", "redispatch", "failure_to_comply", "unauthorized_increase"];

const statementsTable = (statements) =>
  table(
    statements,
    {
      Statement: (one) => link(["statements", one.statement_id]),
      "~Customer": (one) => one.customer_name,
      Month: (one) => one.month,
      ">Lines": (one) => whole(one.lines.length),
      ">Total due": (one) => dollars(one.total_due),
    },
    { key: (one) => one.statement_id, empty: "There is no statement. They are issued when a month is closed." },
  );

const reportsTable = (reports) =>
  table(
    reports,
    {
      Month: (one) => link(["cost-reports", one.month]),
      ">Flowgates": (one) => whole(one.flowgates.length),
      ">Net cost": (one) => dollars(one.net_cost),
    },
    { key: (one) => one.month, empty: "There is no cost report. One is issued when a month is closed." },
  );

/** A filing's figures, however they are nested, leaving out those that are not given. */
const figuresOf = (part) =>
  Object.entries(part ?? {}).flatMap(([name, value]) => {
    if (value && typeof value === "object") return figuresOf(value);
    return value && value !== "0" ? [[words(name), String(value)]] : [];
  });

function review({ filing_id, customer, event_id, resource_id, direction, revision, documented }) {
  return actionButton("Review", {
    type: "redispatch_costs.review",
    title: `Review ${filing_id}`,
    verb: "Record the decision",
    about: documented ? facts(...figuresOf(documented)) : "It documents no costs.",
    body: { customer, event_id, resource_id, direction, revision },
    fields: [
      choiceField("decision", "Decision", [
        ["accepted", "Accept"],
        ["rejected", "Reject"],
      ]),
    ],
  });
}

const filingsTable = (filings) =>
  table(
    filings,
    {
      Customer: (one) => one.customer,
      Event: (one) => providersLink(["events", one.event_id]),
      Resource: (one) => `${one.direction} ${one.resource_id}`,
      "~Standing": (one) => [state(one.standing), " ", one.faults.join(" ")],
      Received: (one) => when(one.received_at),
      Deadline: (one) => when(one.deadline),
      Decision: may("redispatch_costs.review") && review,
    },
    { key: (one) => one.filing_id, empty: "No costs have been filed." },
  );

const LISTS = {
  records: ["Records", (records) => recordsTable(records, "No billing record matches.")],
  statements: ["Statements", statementsTable],
  filings: ["Cost filings", filingsTable],
  "cost-reports": ["Cost reports", reportsTable],
};

const listNames = () => Object.keys(LISTS).filter((name) => (name === "cost-reports" ? isProvider() : seesBills()));
const listOf = (query) => listNames().find((name) => name === query.show) ?? listNames()[0];

const closeMonth = () =>
  actionButton("Close a month", {
    type: "billing.close_month",
    title: "Close a month",
    verb: "Close the month",
    about: "Its statements and cost report are issued. This cannot be undone.",
    fields: [
      {
        name: "month",
        label: "Month (YYYY-MM)",
        control: h("input", { name: "month", required: true, pattern: "\\d{4}-\\d\\d" }),
        read: String,
      },
      choiceField(
        "with_open_items",
        "If records are still provisional",
        [
          ["", "Leave it open"],
          ["yes", "Close it; later bills make it up"],
        ],
        Boolean,
      ),
    ],
  });

export const billingPage = {
  watches: Object.keys(LISTS),

  load({ query }) {
    const list = listOf(query);
    const ofRecords = list === "records" && { category: query.kind, state: query.status };
    return get(list, {
      search: query.search,
      customer: list === "cost-reports" ? null : query.customer,
      ...ofRecords,
      ...paging(query),
    });
  },

  view(page, { query }) {
    const list = listOf(query);
    const [title, tableOf] = LISTS[list];
    const filters = [
      searchBox("Find by id"),
      list !== "cost-reports" && customerChoice(),
      list === "records" &&
        choice(
          "kind",
          "Kind",
          "Any kind",
          KINDS.map((kind) => [kind, words(kind)]),
        ),
      list === "records" &&
        choice("status", "Status", "Any status", [
          ["provisional", "Provisional"],
          ["final", "Final"],
        ]),
    ];
    const note = ["records", "statements"].includes(list) && page.items.length > 0 && h("p.note", SIGNS);
    return [
      heading(
        "Billing",
        tabs(
          "show",
          listNames().map((name) => [name, LISTS[name][0]]),
        ),
        closeMonth(),
      ),
      panel(title, [tableOf(page.items.map((item) => item.body)), note], filters, pager(page, query)),
    ];
  },
};
