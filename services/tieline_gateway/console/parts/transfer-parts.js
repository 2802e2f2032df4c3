// What both pages of dynamic transfers show. A channel is a transfer, or one pair of one that keeps them separate.

import { duration, ms } from "../core/clock.js";
import { desk } from "../core/desk.js";
import { mw, quantity, whole } from "../core/figures.js";
import { h } from "../core/view.js";
import { actionButton, choiceField, numberField } from "./action.js";
import { badge, state } from "./marks.js";

/** Signals are aged as of `askedAt`, since a simulated clock can leap between one answer and the next. */
export const channelsOf = (transfer, askedAt) =>
  transfer.channels.map((channel) => ({
    ...channel,
    transfer,
    askedAt,
    name: [transfer.id, channel.pair].filter(Boolean).join(" "),
  }));

const ageMs = ({ signals, askedAt }) => askedAt - ms(signals.at);
const isOld = (channel) => channel.signals && ageMs(channel) > 1000 * desk.site.telemetry.failure_seconds;

/** An old figure is struck through, so that it is not taken for a live one. */
export function signal(channel, name) {
  const text = mw(channel.signals?.[name]);
  return isOld(channel) ? h("s.quiet", text) : text;
}

export function linkState(channel) {
  const link = channel.signals?.link ?? channel.standing?.link ?? "waiting";
  return link === "up" && isOld(channel) ? badge(`Silent ${duration(ageMs(channel))}`, "warning") : state(link);
}

function held({ standing }) {
  const { operator_limit_mw: limit, operator_ramp_limit_mw_per_minute: ramp, frozen } = standing ?? {};
  return [
    limit != null && ["limit", `Limit ${whole(limit)} MW`],
    frozen && ["freeze", "Frozen"],
    ramp != null && ["slow", `Slowed to ${quantity(ramp)} MW/min`],
  ].filter(Boolean);
}

/** The desk's controls in force, or with none, what decides the set-point. */
export function setpointState(channel) {
  const controls = held(channel).map(([, text]) => badge(text, "warning"));
  return h("span.marks", controls.length ? controls : channel.signals && state(channel.signals.status));
}

export function transferControls(channel) {
  const { name, transfer, pair } = channel;
  const control = (label, type, about, fields = []) =>
    actionButton(label, { type, title: `${label} ${name}`, about, fields, body: { transfer_id: transfer.id, pair } });
  const ramp = numberField("ramp_limit_mw_per_minute", "Ramp limit in MW a minute", { min: 0.01, step: "any" });
  return h(
    "span.tools",
    control(
      "Limit",
      "transfer.limit",
      "It is held at or under this until it is released, and its tags are curtailed to match.",
      [numberField("limit_mw", "Limit in whole MW")],
    ),
    control(
      "Freeze",
      "transfer.freeze",
      "Its set-point stays where it is until it is released. A limit can still lower it.",
    ),
    control(
      "Slow",
      "transfer.slow",
      `Its own ramp limit is ${quantity(transfer.ramp_limit_mw_per_minute)} MW a minute.`,
      [ramp],
    ),
    held(channel).length > 0 &&
      control("Release", "transfer.release", "It follows its request again, within its ramp limit.", [
        choiceField("control", "What to lift", [["all", "Every control"], ...held(channel)]),
      ]),
  );
}
