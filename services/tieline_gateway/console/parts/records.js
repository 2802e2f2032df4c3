// Billing records in a list. A statement's lines have the same fields.

import { dollars, quantity, words } from "../core/figures.js";
import { h } from "../core/view.js";
import { table } from "./layout.js";
import { badge, link, state } from "./marks.js";

export const SIGNS = "The customer pays a positive amount and is paid a negative one.";

export const recordMarks = (record) => [
  record.reverses ? badge("Reversal") : state(record.status),
  record.flags.map((flag) => [" ", badge(words(flag), "warning")]),
];

export const recordsTable = (records, empty, { onStatement = false } = {}) =>
  table(
    records,
    {
      Customer: !onStatement && ((record) => record.customer),
      Month: (record) => record.service_month,
      "~Charge": (record) => [
        link(["records", record.record_id], record.description),
        onStatement && h("div.quiet", record.formula),
      ],
      ">Revision": !onStatement && ((record) => record.revision),
      Status: recordMarks,
      ">Quantity": (record) => `${quantity(record.quantity)} ${record.unit}`,
      ">Amount due": (record) => dollars(record.amount_due),
    },
    { key: (record) => record.record_id, empty },
  );
