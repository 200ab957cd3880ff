// The address holds the time, the page length, the event and the filters, so it can be shared.

import { filterChoices } from "./filters.js";
import { queryOf } from "./server.js";
import { stepToUnexplained } from "./unexplained.js";

/** @import { Viewer } from "./types.js" */

// Browsers refuse to change the address many times a second.
const SETTLE_MS = 150;

/**
 * Go to the position in the address, or else to the first unreviewed event.
 * @param {Viewer} viewer
 */
export function openAddress(viewer) {
  const { viewport, night, review, say } = viewer;
  const query = new URLSearchParams(location.search);
  const [timeS, pageS, eventId] = ["t", "page", "event"].map((name) =>
    parseFloat(query.get(name) ?? ""),
  );
  if (pageS > 0) viewport.pageS = viewport.nearestLength(pageS);
  if (query.get("filter") === "disagrees") review.toggleDisagreements();
  for (const [name, [, choices]] of Object.entries(filterChoices(viewer))) {
    const [value] = choices.find(([each]) => each === query.get(name)) ?? [];
    if (!value) continue;
    if (!review.isBlind || name === "verdict") review.setFilter({ [name]: value });
    else
      say("This link's filters would reveal the hidden types. Leave blind mode (B) to use them.");
  }

  const event = night.event(eventId);
  if (query.has("event") && !event) say("The event in this link no longer exists.");
  if (event) review.open(event);
  else if (!Number.isFinite(timeS)) review.resume();
  if (Number.isFinite(timeS)) viewport.moveTo(timeS - viewport.pageS / 2);
  if (query.get("filter") === "unexplained") stepToUnexplained(viewer, 0);
}

/**
 * A view whose only element is the address bar.
 * @param {Viewer} viewer
 */
export function addressKeeper({ viewport, review }) {
  const path = location.pathname;
  /** @type {number | null} */
  let timer = null;

  function write() {
    timer = null;
    const query = queryOf({
      t: Number(viewport.middleS.toFixed(2)),
      page: Math.ceil(viewport.pageS),
    });
    const eventId = review.current?.id ?? 0;
    if (eventId > 0) query.set("event", `${eventId}`);
    const { disagrees, ...filters } = review.filter;
    if (disagrees) query.set("filter", "disagrees");
    for (const [name, value] of Object.entries(filters)) if (value) query.set(name, value);
    const isStale = location.pathname === path && location.search !== `?${query}`;
    if (isStale) history.replaceState(history.state, "", `?${query}`);
  }

  return { render: () => (timer ??= setTimeout(write, SETTLE_MS)) };
}
