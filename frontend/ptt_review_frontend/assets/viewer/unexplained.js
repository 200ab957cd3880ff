// Stepping through the desaturations that have no event, where one may have been missed.

import { endOf } from "./events.js";
import { asFailure, ask } from "./server.js";

/** @import { Span, Timed } from "./api-types.js" */
/** @import { Viewer } from "./types.js" */

// The event that caused a desaturation ends about this long before the fall does.
const LEAD_S = 20;

/**
 * Go to the next or previous such desaturation. With a `direction` of 0, go to the first.
 * @param {Viewer} viewer
 * @param {number} direction
 */
export async function stepToUnexplained(
  { night, saves, viewport, review, roundId, say },
  direction,
) {
  if (roundId) return say("A round shows only its own events.");
  /** @type {Timed[]} */
  let falls;
  try {
    // An event that has just been drawn explains its desaturation.
    await saves.send();
    falls = (await ask("GET", `${night.path}/unexplained-desaturations`)).items;
  } catch (error) {
    return say(asFailure(error).message);
  }
  if (!falls.length) return say("Every desaturation has an event.");
  /**
   * @param {Timed} fall
   * @returns {Span}
   */
  const spanOf = (fall) => [Math.max(fall.onset_s - LEAD_S, 0), endOf(fall)];
  /** @param {Timed} fall */
  const isOnward = (fall) => direction * (viewport.startFor(...spanOf(fall)) - viewport.startS) > 0;
  const place =
    direction < 0 ? falls.findLastIndex(isOnward) : direction && falls.findIndex(isOnward);
  if (place < 0)
    return say(`There is no ${direction > 0 ? "later" : "earlier"} desaturation without an event.`);
  viewport.show(...spanOf(falls[place]));
  review.followPage();
  say(
    `Desaturation ${place + 1} of ${falls.length} without an event. Press D to draw an event, or O for the next one.`,
  );
}
