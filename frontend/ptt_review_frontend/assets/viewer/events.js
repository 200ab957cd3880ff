// What the viewer's parts all ask of an event.

export const endOf = (event) => event.onset_s + event.duration_s;

/** Rejected events and duplicates stay on show, but count nowhere. */
export const counts = (event) => event.verdict !== "rejected" && !event.duplicate_of;

export const awaitsVerdict = (event) => event.verdict === "unreviewed" && counts(event);

/** The mechanism that a kind names, if it names one. */
export const mechanismOf = ({ kind }) => (kind.includes("_") ? kind.split("_")[0] : null);

export const isUnclassified = ({ kind }) => kind === "apnea" || kind === "hypopnea";

/** Whether a witness has named a mechanism, and not the given one. */
export const differs = (said, other) =>
  [said, other].every((each) => each && each !== "unsure") && said !== other;

/** By the kind on show, which may not be saved yet, so that the queue keeps up with the keys. */
export const isDisputed = (event) =>
  counts(event) && Boolean(event.disputed_kinds?.includes(event.kind));

/** The name of an event's colour. A hidden label has one that no kind has. */
export function colourOf(event, review) {
  return review.hides(event) ? "kind-hidden" : `kind-${event.kind}`;
}

export function kindOf(event, { review, kinds }) {
  return review.hides(event) ? "Event" : kinds[event.kind];
}
