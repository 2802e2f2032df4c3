// Follows the gateway's live events. They say only that something changed; pages then ask for what they show.

import { access, pause, request } from "./api.js";

const SILENCE_MS = 6000;
const RETRY_MS = 1000;

/** A browser allows six connections to a server, so one window follows the stream and tells the others. */
export function followLive(sharedAs, hear) {
  if (!navigator.locks) return follow(hear);
  const windows = new BroadcastChannel(sharedAs);
  windows.onmessage = ({ data }) => hear(data);
  return navigator.locks.request(sharedAs, () =>
    follow((news) => {
      windows.postMessage(news);
      hear(news);
    }),
  );
}

async function follow(hear) {
  while (!access.refusal) {
    // A broken stream needs no report of its own: its pulses stop, and that raises the warning.
    await readStream(hear).catch(() => {});
    await pause(RETRY_MS);
  }
}

async function readStream(hear) {
  const stop = new AbortController();
  let watchdog = setTimeout(() => stop.abort(), SILENCE_MS);
  const response = await request("live", {}, { signal: stop.signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    clearTimeout(watchdog);
    watchdog = setTimeout(() => stop.abort(), SILENCE_MS);
    const events = (unfinished + chunk.value).split("\n\n");
    unfinished = events.pop();
    hear(newsOf(events));
  }
}

function newsOf(events) {
  const news = { pulse: null, changed: new Set() };
  for (const event of events) {
    const field = (name) =>
      event
        .split("\n")
        .find((line) => line.startsWith(name))
        ?.slice(name.length);
    const [name, data] = [field("event: "), JSON.parse(field("data: ") ?? "{}")];
    if (name === "pulse") news.pulse = data;
    if (name === "message") news.changed.add(data.type.startsWith("alarm.") ? "alarms" : data.collection);
  }
  return news;
}
