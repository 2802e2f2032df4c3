// Whether the screen can be believed, and if not, why.

import { exactly, now, setNow } from "./clock.js";
import { sharedQueries, status } from "./desk.js";
import { sentence, whole } from "./figures.js";

const MOST_SILENCE_MS = 4000;
const MOST_WAIT_MS = 6000;
const MOST_LAG_SECONDS = 5;

let pulse = { heardAt: performance.now(), connected: true };

export function hearPulse({ time, connected }) {
  pulse = { heardAt: performance.now(), connected };
  setNow(time);
}

const silenceMs = () => performance.now() - pulse.heardAt;
export const isSilent = () => silenceMs() > MOST_SILENCE_MS;
export const isBehind = (service) => service.lag_seconds > MOST_LAG_SECONDS;

/** `page` is the query of the page on the screen. Null means that all is current. */
export function whyStale(page) {
  if (isSilent()) {
    return `Nothing has come from the gateway since ${exactly(now())}, ${whole(silenceMs() / 1000)} s ago.`;
  }
  const { troubles = {}, services = [] } = status.data ?? {};
  const history = services.find((service) => service.name === "history");
  if (!pulse.connected || troubles.redis) return "The gateway cannot reach Redis, so nothing new can arrive.";
  if (troubles.database) return `History's database cannot be used: ${troubles.database}`;
  if (history && !history.healthy) return "The history service is not working, so nothing new reaches this screen.";
  if (history && isBehind(history)) return `History is ${whole(history.lag_seconds)} s behind.`;
  const queries = [page, ...sharedQueries()];
  const failed = queries.find((query) => query.problem && (query.data || query.problem.isOutage || query !== page));
  if (failed) return `${sentence(failed.problem.message)}.`;
  return queries.some((query) => query.waitedMs > MOST_WAIT_MS) ? "The gateway is slow to answer." : null;
}

export const failedServices = () =>
  status.data?.services.filter((service) => !service.healthy || isBehind(service)) ?? [];
