// What became of an action. The gateway only queues it; a service then applies it, or says no in one of several ways.

import { get, pause } from "./api.js";

const ASK_EVERY_MS = 250;
const QUICK_ASKS = 40;
const PLANS_NOT_ISSUED = ["plan_not_issued", "plan_not_waiting"];

function objection({ type, body }) {
  if (type === "tag.request_denied" || type === "billing.month_left_open") return body.reasons.join(" ");
  if (type === "alarm.raised" && PLANS_NOT_ISSUED.includes(body.kind)) return body.text;
  return null;
}

/** Resolves to the reason for a refusal, or to null once it is done. It asks for as long as that takes. */
export async function refusalOf(messageId) {
  let wasApplied = false;
  for (let asked = 0; ; asked += 1) {
    await pause(asked < QUICK_ASKS ? ASK_EVERY_MS : 8 * ASK_EVERY_MS);
    const fate = await get(["outcomes", messageId]).catch(() => null);
    if (fate?.state === "refused") return fate.reason;
    if (fate?.state !== "applied") continue;
    const refusal = fate.answers.map(objection).find(Boolean);
    // History may store an action just before its answers, so a yes is believed only the second time.
    if (refusal || wasApplied) return refusal ?? null;
    wasApplied = true;
  }
}
