// Open alarms by severity, those not yet in hand first; and the ones that have closed.

import { get } from "../core/api.js";
import { exactly } from "../core/clock.js";
import { alarms, MOST_ALARMS, SEVERITIES } from "../core/desk.js";
import { words } from "../core/figures.js";
import { paging } from "../core/route.js";
import { h } from "../core/view.js";
import { acknowledgement, alarmSubject, alarmTone } from "../parts/alarm.js";
import { choice, heading, pager, panel, searchBox, table, tabs } from "../parts/layout.js";
import { state } from "../parts/marks.js";

const alarmsTable = (found, empty) =>
  table(found, {
    Severity: (alarm) => state(alarm.body.severity),
    Raised: (alarm) => exactly(alarm.time),
    Alarm: (alarm) => [h("b", words(alarm.body.kind)), h("div", alarmSubject(alarm.body))],
    "~What": (alarm) => alarm.body.text,
    "~In hand": (alarm) => h("span.in-hand", acknowledgement(alarm)),
  }, { key: (alarm) => alarm.key, tone: alarmTone, empty });

/** With no filter, the open alarms are the desk's own sorted list. A filter asks history, and so reaches them all. */
const isFiltered = ({ show, search, severity }) => show === "closed" || search || severity;

export const alarmsPage = {
  watches: ["alarms"],

  load: async ({ query }) =>
    isFiltered(query) ? get("alarms", { open: query.show !== "closed", search: query.search, category: query.severity, ...paging(query) }) : {},

  view(page, { query }) {
    const open = alarms.data;
    const more = open?.hasMore && h("span.quiet", `The newest ${MOST_ALARMS} of each severity. Choose a severity to page through all.`);
    return [
      heading(
        "Alarms",
        null,
        searchBox("Find an alarm"),
        choice("severity", "Severity", "Any severity", SEVERITIES.map((name) => [name, words(name)])),
        tabs("show", [["open", "Open"], ["closed", "Closed"]]),
      ),
      isFiltered(query)
        ? panel("Newest first", alarmsTable(page.items, "No alarm matches."), pager(page, query))
        : panel("Most severe first", alarmsTable(open?.items ?? [], open ? "No alarm is open." : "The alarms have not been read."), more),
    ];
  },
};
