// A customer's statement, and the month's cost of redispatch.

import { download, get } from "../core/api.js";
import { dollars, quantity, whole } from "../core/figures.js";
import { h } from "../core/view.js";
import { heading, panel, table, tiles } from "../parts/layout.js";
import { notify } from "../parts/notices.js";
import { recordsTable, SIGNS } from "../parts/records.js";

function downloads(collection, key) {
  const save = (format) =>
    download(["reports", collection, key], { format }, `${collection}-${key.replace(/[^\w-]+/g, "-")}.${format}`).catch(
      (problem) => notify("Not saved", problem.message),
    );
  return [
    h("button", { onclick: () => save("csv") }, "Save as CSV"),
    h("button", { onclick: () => save("html") }, "Save a page to print"),
  ];
}

export const statementPage = {
  everyMs: 60_000,
  load: ({ id }) => get(["statements", id]),

  view: ({ key, body: statement }) => [
    heading(`${statement.customer_name}, ${statement.month}`, null, downloads("statements", key)),
    panel(`Statement from ${statement.provider_name}`, [
      tiles(["Total due", dollars(statement.total_due)]),
      recordsTable(statement.lines, "Nothing was charged or paid.", { onStatement: true }),
      [...statement.notes, SIGNS].map((note) => h("p.note", note)),
    ]),
  ],
};

export const costReportPage = {
  everyMs: 60_000,
  load: ({ id }) => get(["cost-reports", id]),

  view: ({ key, body: report }) => [
    heading(`Cost of redispatch, ${report.month}`, null, downloads("cost-reports", key)),
    panel(report.provider_name, [
      tiles(["Net cost", dollars(report.net_cost)]),
      table(
        report.flowgates,
        {
          Flowgate: (one) => one.flowgate_id,
          ">Events": (one) => whole(one.events),
          ">INC MWh": (one) => quantity(one.inc_mwh),
          ">DEC MWh": (one) => quantity(one.dec_mwh),
          ">INC cost": (one) => dollars(one.inc_cost),
          ">DEC cost": (one) => dollars(one.dec_cost),
          ">Earlier months": (one) => dollars(one.earlier_months_cost),
          ">Net cost": (one) => h("b", dollars(one.net_cost)),
          ">Still provisional": (one) => dollars(one.provisional_cost),
        },
        { empty: "There was no redispatch." },
      ),
      h("p.note", "A cost is what was paid to customers. It is negative where they paid."),
    ]),
  ],
};
