// Why an event is left out of the AHI. This uses the event as shown, so it includes unsaved edits.

import { endOf } from "./events.js";
import { clock, inSentence, number } from "./wording.js";

/** @import { CountingRules, NightEvent, Timed } from "./api-types.js" */
/** @import { Viewer } from "./types.js" */

/**
 * Explain why an event does not count in the AHI. Return null if it counts.
 * @param {NightEvent} event
 * @param {Pick<Viewer, "night" | "kinds" | "review">} viewer
 */
export function whyNotCounted(event, { night, kinds, review }) {
  const rules = night.countingRules;
  if (event.verdict === "rejected") return "It has been rejected.";
  if (rules && event.source === "reviewer" && event.duration_s < rules.shortest_drawn_s) {
    const leastS = number(rules.shortest_drawn_s).replace(/\.0$/, "");
    return `It is too short. An event that a reviewer draws must last at least ${leastS} s.`;
  }
  if (rules && !isInCountedTime(event, rules)) {
    const where = rules.by_onset_only ? "It does not begin" : "It neither begins nor ends";
    return rules.basis === "sleep"
      ? `${where} in an epoch that is scored as sleep.`
      : `${where} in the recording time, which excludes gaps and the time with the lights on.`;
  }
  if (event.duplicate_of) {
    const other = night.event(event.duplicate_of);
    const name = other && !review.hides(other) ? inSentence(kinds[other.kind]) : "event";
    const when = other ? ` at ${clock(night.details, other.onset_s)}` : "";
    return `It is a duplicate of the overlapping ${name}${when}.`;
  }
  return event.kind === "rera" && !review.hides(event) ? "A RERA counts only in the RDI." : null;
}

/**
 * @param {Timed} event
 * @param {CountingRules} rules
 */
function isInCountedTime(event, { spans, by_onset_only }) {
  const [onsetS, lastS] = [event.onset_s, endOf(event)];
  return spans.some(
    ([startS, endS]) =>
      (startS <= onsetS && onsetS < endS) || (!by_onset_only && startS < lastS && lastS <= endS),
  );
}
