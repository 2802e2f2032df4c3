// One billing record: its formula, its inputs, and the trail back to the reading that caused it.

import { bodies, get } from "../core/api.js";
import { when } from "../core/clock.js";
import { dollars, quantity, rate, words } from "../core/figures.js";
import { h } from "../core/view.js";
import { actionButton } from "../parts/action.js";
import { columns, facts, heading, joined, panel, table, tiles } from "../parts/layout.js";
import { badge, link, providersLink } from "../parts/marks.js";
import { recordMarks, recordsTable } from "../parts/records.js";
import { trail } from "../parts/trail.js";

const hoursTable = (hours) =>
  table(
    hours,
    {
      "Hour from": (hour) => when(hour.start),
      ">MWh": (hour) => quantity(hour.mwh),
      ">$/MWh": (hour) => rate(hour.price),
      "Priced by": (hour) => hour.source + (hour.index_hour ? ` of ${when(hour.index_hour)}` : ""),
    },
    { empty: "No hour is priced." },
  );

function summary(record) {
  const { redispatch } = record;
  return [
    tiles(
      [
        record.amount_due.startsWith("-") ? `${record.customer} is paid` : `${record.customer} pays`,
        dollars(record.amount_due.replace("-", "")),
      ],
      ["Quantity", quantity(record.quantity), record.unit],
      record.rate !== null && ["Rate", rate(record.rate), `per ${record.unit}`],
    ),
    facts(
      ["Formula", record.formula],
      ["Months", `Service in ${record.service_month}, billed in ${record.billing_month}`],
      ["Waiting for", record.waiting_for.join("; ")],
      ["Reverses", record.reverses && link(["records", record.reverses])],
      ["Replaces", record.replaces && link(["records", record.replaces])],
      ["Tags", record.tag_ids.length > 0 && joined(record.tag_ids.map((id) => link(["tags", id])))],
      redispatch && ["Event", providersLink(["events", redispatch.event_id])],
      ["Record", record.record_id],
    ),
  ];
}

const waive = ({ finding_id }) =>
  actionButton("Waive", {
    type: "billing.waive_penalty",
    title: `Waive the penalty for ${finding_id}`,
    about: "It is reversed, and stays waived even if its finding is corrected.",
    body: { finding_id },
  });

export const recordPage = {
  watches: ["records"],
  everyMs: 15_000,

  async load({ id }) {
    const [{ body: record }, explanation] = await Promise.all([get(["records", id]), get(["explain", id])]);
    const related = await bodies("records", { search: record.charge_id, customer: record.customer });
    return { record, explanation, versions: related.filter((one) => one.charge_id === record.charge_id) };
  },

  view({ record, explanation, versions }) {
    const isLatest = !versions.some((one) => one.revision > record.revision);
    const inputs = Object.entries(record.inputs);
    return [
      heading(
        record.description,
        [recordMarks(record), !isLatest && badge("Superseded", "warning")],
        isLatest && record.finding_id && !record.reverses && waive(record),
      ),
      panel(words(record.kind), summary(record)),
      columns(
        inputs.length > 0 && panel("Inputs", facts(...inputs)),
        record.redispatch && panel("Hours", hoursTable(record.redispatch.hours)),
      ),
      panel("The trail back", trail(explanation)),
      versions.length > 1 && panel("Every record of this charge", h("div.scrolls", recordsTable(versions))),
    ];
  },
};
