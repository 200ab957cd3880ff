// What the viewer's parts all ask of an event.

export const endOf = (event) => event.onset_s + event.duration_s;

/** Rejected events and duplicates stay on show, but count nowhere. */
export const counts = (event) => event.verdict !== "rejected" && !event.duplicate_of;

export const awaitsVerdict = (event) => event.verdict === "unreviewed" && counts(event);

export const isDisputed = (event) => Boolean(event.disagrees) && counts(event);

/** The name of an event's colour. A hidden label has one that no kind has. */
export function colourOf(event, review) {
  return review.hides(event) ? "kind-hidden" : `kind-${event.kind}`;
}

export function kindOf(event, { review, kinds }) {
  return review.hides(event) ? "Event" : kinds[event.kind];
}
