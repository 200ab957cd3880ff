// The address holds the time, the page length, the event and the queue, so it can be shared.

// Browsers refuse to change the address many times a second.
const SETTLE_MS = 150;

/** Go where the address says or, failing that, to the first event that is still to be reviewed. */
export function openAddress({ viewport, night, review, say }) {
  const query = new URLSearchParams(location.search);
  const [timeS, pageS, eventId] = ["t", "page", "event"].map((name) => parseFloat(query.get(name)));
  if (pageS > 0) viewport.pageS = viewport.nearestLength(pageS);
  if (query.get("filter") === "disagrees") review.toggleDisagreements();

  const event = night.event(eventId);
  if (query.has("event") && !event) say("The event of this link is no longer there.");
  if (event) review.open(event);
  else if (!Number.isFinite(timeS)) review.resume();
  if (Number.isFinite(timeS)) viewport.moveTo(timeS - viewport.pageS / 2);
}

/** A view whose only element is the address bar. */
export function addressKeeper({ viewport, review }) {
  const path = location.pathname;
  let timer = null;

  function write() {
    timer = null;
    const query = new URLSearchParams({
      t: Number(viewport.middleS.toFixed(2)),
      page: Math.ceil(viewport.pageS),
    });
    if (review.current?.id > 0) query.set("event", review.current.id);
    if (review.filter.disagrees) query.set("filter", "disagrees");
    const isStale = location.pathname === path && location.search !== `?${query}`;
    if (isStale) history.replaceState(history.state, "", `?${query}`);
  }

  return { render: () => (timer ??= setTimeout(write, SETTLE_MS)) };
}
