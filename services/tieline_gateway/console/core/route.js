// Everything that chooses what is shown is in the address, so that any view can be bookmarked: #/tags/ID?state=Pending

import { pathText, queryText } from "./api.js";

export const address = (path, query = {}) => `#/${pathText(path)}${queryText(query)}`;

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export function currentRoute() {
  const [path, search] = location.hash.replace(/^#\/?/, "").split("?");
  const [name, id] = path.split("/").map(decoded);
  return { name, id: id || null, query: Object.fromEntries(new URLSearchParams(search)) };
}

/** A new filter starts from the first page again. */
export function refine(changes) {
  const { name, id, query } = currentRoute();
  location.replace(address(id ? [name, id] : name, { ...query, pages: null, ...changes }));
}

const PAGE_ROWS = 50;

/** `pages` holds the cursor of every page so far, so that one can go back. */
export const cursors = (query) => query.pages?.split(",") ?? [];
export const paging = (query) => ({ limit: PAGE_ROWS, cursor: cursors(query).at(-1) });
