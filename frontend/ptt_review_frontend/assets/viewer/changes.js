// The changes that a reviewer can make to a night. Each is plain data, so it can be queued or stored.

/** @import { EventState, NewRegion, NightEvent, Region, Timed } from "./api-types.js" */

/**
 * @typedef {object} ChangeBase
 * @property {string} editId The server remembers it, so a change that is sent twice is made once.
 * @property {number} id The event or the region. It is negative for one that is not yet saved.
 * @property {number} timeS The time of the change in the night.
 * @property {boolean} [isDropped] Set when the change leaves the queue without being saved.
 */

/**
 * A change names the `version` of the event that the reviewer saw. `fields` are what it sets.
 * @typedef {ChangeBase & {among: "events", version: number} & (
 *   | {action: "edit" | "undo" | "withdraw", fields: Partial<EventState>}
 *   | {action: "draw", fields: Timed & {kind: string}}
 * )} EventChange
 * @typedef {ChangeBase & {among: "regions", action: "mark" | "unmark", fields: NewRegion}} RegionChange
 * @typedef {EventChange | RegionChange} Change
 * @typedef {{events: Map<number, NightEvent>, regions: Map<number, Region>}} Contents
 */

const REVIEWABLE = [
  ...["onset_s", "duration_s", "kind", "verdict", "note", "blind"],
  ...["accepted_suggestion", "bulk_step"],
];

// The counter starts from the clock, so that ids differ from those of changes kept from an earlier
// visit.
let lastUnsavedId = -1000 * Date.now();

/** Make an id that begins with the time. `crypto.randomUUID` is missing on plain HTTP. */
export function newEditId() {
  const random = Array.from(crypto.getRandomValues(new Uint32Array(4)), (n) => n.toString(36));
  return [Date.now(), ...random].join("-");
}

/**
 * @param {NightEvent} event
 * @param {Partial<EventState>} fields
 * @returns {EventChange}
 */
export function editEvent(event, fields) {
  return { ...changeTo(event), action: "edit", fields };
}

/**
 * Undo an event's last change, which restores `earlier`.
 * @param {NightEvent} event
 * @param {EventState} earlier
 * @returns {EventChange}
 */
export function undoEdit(event, earlier) {
  const state = Object.entries(earlier).filter(([name]) => REVIEWABLE.includes(name));
  return { ...changeTo(event), action: "undo", fields: Object.fromEntries(state) };
}

/**
 * @param {Timed & {kind: string}} fields
 * @returns {EventChange}
 */
export function drawEvent(fields) {
  const event = { id: --lastUnsavedId, onset_s: fields.onset_s, version: 0 };
  return { ...changeTo(event), action: "draw", fields };
}

/**
 * Undo the drawing of an event.
 * @param {NightEvent} event
 * @returns {EventChange}
 */
export function withdrawEvent(event) {
  return { ...changeTo(event), action: "withdraw", fields: {} };
}

/**
 * @param {NewRegion} region
 * @returns {RegionChange}
 */
export function markRegion(region) {
  return { ...removeRegion({ ...region, id: --lastUnsavedId }), action: "mark" };
}

/**
 * @param {Region} region
 * @returns {RegionChange}
 */
export function removeRegion({ id, purpose, label, start_s, end_s }) {
  const fields = { purpose, label, start_s, end_s };
  return { editId: newEditId(), among: "regions", action: "unmark", id, timeS: start_s, fields };
}

/**
 * Show the effect of a change before it is saved. `id` is the present id of what it changes.
 * @param {Change} change
 * @param {number} id
 * @param {Contents} shown
 */
export function preview(change, id, { events, regions }) {
  if (change.among === "regions") {
    if (change.action === "mark") regions.set(id, { ...change.fields, id });
    else regions.delete(id);
    return;
  }
  const event = change.action === "draw" ? drawnEvent(id, change.fields) : events.get(id);
  if (!event || change.action === "withdraw") {
    events.delete(id);
    return;
  }
  events.set(id, {
    ...event,
    ...change.fields,
    ...(change.action === "edit" && acceptanceAfter(event, change.fields)),
    version: change.version + 1,
    unsaved: [...(event.unsaved ?? []), change],
  });
}

/** @param {Pick<NightEvent, "id" | "onset_s" | "version" | "unsaved">} seen */
function changeTo(seen) {
  // If a change in this copy was dropped, the version that it predicted may now be a colleague's.
  const dropped = seen.unsaved?.find((change) => change.isDropped);
  return {
    editId: newEditId(),
    among: /** @type {const} */ ("events"),
    id: seen.id,
    timeS: seen.onset_s,
    version: dropped?.version ?? seen.version,
  };
}

/**
 * @param {number} id
 * @param {Timed & {kind: string}} fields
 * @returns {NightEvent}
 */
function drawnEvent(id, { onset_s, duration_s, kind }) {
  return {
    ...{ id, onset_s, duration_s, kind },
    ...{ imported_onset_s: onset_s, imported_duration_s: duration_s, imported_kind: kind },
    ...{ version: 0, source: "reviewer", verdict: "confirmed", note: "", blind: false },
  };
}

/**
 * Follow the server's rule: a type that came from PTT stays marked until another type is chosen.
 * @param {NightEvent} event
 * @param {Partial<EventState>} fields
 */
function acceptanceAfter(event, { verdict, kind, accepted_suggestion }) {
  if (!verdict && !kind) return {};
  const staysAccepted = event.accepted_suggestion && (!kind || kind === event.kind);
  return { accepted_suggestion: Boolean(accepted_suggestion || staysAccepted), bulk_step: null };
}
