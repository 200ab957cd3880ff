// Questions about an event that several parts of the viewer share.

/** @import { NightEvent, Timed } from "./api-types.js" */
/** @import { Review } from "./review.js" */
/** @import { Viewer } from "./types.js" */

/** @param {Timed} event */
export const endOf = (event) => event.onset_s + event.duration_s;

/**
 * Whether an event counts. Rejected events and duplicates are shown, but never counted.
 * @param {NightEvent} event
 */
export const counts = (event) => event.verdict !== "rejected" && !event.duplicate_of;

/** @param {NightEvent} event */
export const awaitsVerdict = (event) => event.verdict === "unreviewed" && counts(event);

/**
 * The mechanism that a kind names, if it names one.
 * @param {NightEvent} event
 */
export const mechanismOf = ({ kind }) => (kind.includes("_") ? kind.split("_")[0] : null);

/** @param {NightEvent} event */
export const isUnclassified = ({ kind }) => kind === "apnea" || kind === "hypopnea";

/**
 * Whether a source (PTT, belts or type) names a mechanism other than the given one.
 * @param {string | null | undefined} said
 * @param {string | null | undefined} other
 */
export const differs = (said, other) =>
  [said, other].every((each) => each && each !== "unsure") && said !== other;

/**
 * Whether an event is in dispute. This uses the kind shown, which may not be saved yet.
 * @param {NightEvent} event
 */
export const isDisputed = (event) =>
  counts(event) && Boolean(event.disputed_kinds?.includes(event.kind));

/**
 * The name of an event's colour. An event with a hidden type has a colour that no kind has.
 * @param {NightEvent} event
 * @param {Review} review
 */
export function colourOf(event, review) {
  return review.hides(event) ? "kind-hidden" : `kind-${event.kind}`;
}

/**
 * @param {NightEvent} event
 * @param {Viewer} viewer
 */
export function kindOf(event, { review, kinds }) {
  return review.hides(event) ? "Event" : kinds[event.kind];
}
