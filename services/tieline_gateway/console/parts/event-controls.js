// The desk's say in a flowgate's limits and its event.

import { actionButton, choiceField, numberField, stopField } from "./action.js";
import { LEVELS, levelText } from "./marks.js";

const OPTIONAL_MW = { required: false, step: "any" };
const levels = Object.keys(LEVELS)
  .filter((name) => name !== "0")
  .map((name) => [name, levelText(name)]);
const relief = numberField("relief_mw", "Relief in MW below the latest reading (optional)", OPTIONAL_MW);
const backToReadings = stopField("until it is changed");

export function limitControls({ id }) {
  const body = { flowgate_id: id };
  return [
    actionButton("Set limits", {
      type: "flowgate.set_limits",
      title: `Set limits on ${id}`,
      about: "They replace the site's and the feed's, at once. Give either or both.",
      body,
      fields: [
        numberField("limit_mw", "Limit in MW", OPTIONAL_MW),
        numberField("reverse_limit_mw", "Reverse limit in MW", OPTIONAL_MW),
        stopField("until cleared"),
      ],
    }),
    actionButton("Clear limits", {
      type: "flowgate.clear_limits",
      title: `Clear the desk's limits on ${id}`,
      about: "Planned ones go too. The site's and the feed's limits apply again.",
      body,
    }),
  ];
}

export function declareControl({ id, flow_mw }) {
  const directions = [
    ["forward", "Forward"],
    ["reverse", "Reverse"],
  ];
  return actionButton("Declare event", {
    type: "congestion_event.declare",
    title: `Declare an event on ${id}`,
    about: "It stays at this level or above, whatever the readings say.",
    body: { flowgate_id: id },
    fields: [
      choiceField("level", "Level", levels),
      choiceField("direction", "Direction", flow_mw < 0 ? directions.reverse() : directions),
      relief,
      backToReadings,
    ],
  });
}

export function eventControls({ event_id }) {
  return [
    actionButton("Change level", {
      type: "congestion_event.change",
      title: `Change the level of ${event_id}`,
      about: "A lowered level holds even against the readings.",
      body: { event_id },
      fields: [choiceField("level", "Level", [["", "Follow the readings"], ...levels]), relief, backToReadings],
    }),
    actionButton("End event", {
      type: "congestion_event.end",
      title: `End ${event_id}`,
      about: "All of its curtailments, redispatch and obligations are released.",
      body: { event_id },
      fields: [
        numberField("pause_minutes", "Minutes before readings may open another (optional)", {
          required: false,
          max: 1440,
        }),
      ],
    }),
  ];
}
