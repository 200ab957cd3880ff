// Changes and events in words, for the banners about changes that were not saved.

import { clock, inSentence, number, regionName, VERDICTS } from "./wording.js";

/** @import { EventState, NightEvent } from "./api-types.js" */
/** @import { Change } from "./changes.js" */
/** @import { Viewer } from "./types.js" */

/** @typedef {Pick<Viewer, "night" | "kinds">} Names */

/**
 * Combine some changes to one event into the fields that they would have set. Return null if they
 * cancel out, or if they are not all edits and undos.
 * @param {Change[]} changes
 * @returns {Partial<EventState> | null}
 */
export function netEdit(changes) {
  /** @type {Partial<EventState>[]} */
  const standing = [];
  for (const change of changes) {
    if (change.action === "edit") standing.push(change.fields);
    else if (change.action !== "undo" || !standing.pop()) return null;
  }
  return standing.length ? Object.assign({}, ...standing) : null;
}

/**
 * Describe some changes to one event or region. A note is given in full, so that it can be copied.
 * @param {Names} names
 * @param {Change[]} changes
 */
export function describeChanges(names, changes) {
  const fields = netEdit(changes);
  if (fields) return describeFields(names, fields);
  return changes.map((change) => describeChange(names, change)).join(", then ");
}

/**
 * Describe an event as it is saved, leaving out its times if they are the original ones.
 * @param {Names} names
 * @param {NightEvent} event
 */
export function describeEvent(names, event) {
  const { verdict, kind, onset_s, duration_s, note } = event;
  const isMoved = onset_s !== event.imported_onset_s || duration_s !== event.imported_duration_s;
  const edges = isMoved && event.source ? { onset_s, duration_s } : {};
  return describeFields(names, { verdict, kind, ...edges, note: note || undefined });
}

/**
 * @param {Names} names
 * @param {Change} change
 */
function describeChange(names, change) {
  switch (change.action) {
    case "edit":
      return describeFields(names, change.fields);
    case "draw":
      return `a new event (${describeFields(names, change.fields)})`;
    case "undo":
      return "an undo";
    case "withdraw":
      return "the removal of a drawn event";
    case "mark":
      return `the mark “${regionName(change.fields)}”`;
    case "unmark":
      return `the removal of the mark “${regionName(change.fields)}”`;
  }
}

/**
 * @param {Names} names
 * @param {Partial<EventState>} fields
 */
function describeFields({ night, kinds }, { verdict, kind, onset_s = 0, duration_s, note }) {
  const parts = [
    verdict && VERDICTS[verdict].label.toLowerCase(),
    kind && inSentence(kinds[kind]),
    duration_s && `${number(duration_s)} s from ${clock(night.details, onset_s, 1)}`,
    note !== undefined && (note ? `the note “${note}”` : "no note"),
  ];
  return parts.filter(Boolean).join(", ");
}
