// The changes that a reviewer can make to a night, each as something that `Saves` can queue.

import { ask } from "./server.js";

/**
 * @typedef {object} Change
 * @property {number} id The event or region that it concerns.
 * @property {"events" | "regions"} among Which of the two that is.
 * @property {number} timeS Where in the night that is.
 * @property {(shown: {events: Map, regions: Map}) => void} preview Shows its effect at once.
 * @property {() => Promise<object>} send Saves it, and gives the server's answer.
 * @property {() => boolean} hasLanded Whether a freshly loaded night holds it already, as it will
 *   if only the answer to an earlier attempt was lost.
 * @property {object} [fields] What an edit sets.
 * @property {boolean} [isDropped] Set once it has been refused or discarded.
 */

const REVIEWABLE = [
  ...["onset_s", "duration_s", "kind", "verdict", "note", "blind"],
  ...["accepted_suggestion", "bulk_step"],
];

let lastUnsavedId = 0;

/** @returns {Change} An edit of the event as the reviewer saw it, and of no later version. */
export function editEvent(night, event, fields) {
  const body = { version: event.version, ...fields };
  const isJudged = (fields.verdict || fields.kind) && !fields.accepted_suggestion;
  // As the server has it: a kind that came from PTT stays marked until another is chosen.
  const keepsKind = [undefined, event.kind].includes(fields.kind);
  const how = isJudged && event.accepted_suggestion && { accepted_suggestion: keepsKind };
  const leavesBulk = (fields.verdict || fields.kind) && event.bulk_step && { bulk_step: null };
  return {
    ...revising(night, event, { ...fields, ...how, ...leavesBulk }),
    fields,
    send: () => night.source.edit(night.savedId(event.id), body),
  };
}

/** @returns {Change} The undoing of an event's last change, which restores `earlier`. */
export function undoEdit(night, event, earlier) {
  return {
    ...revising(night, event, stateOf(earlier)),
    send: () => sendUndo(night, event, earlier),
  };
}

/** @returns {Change} */
export function drawEvent(night, fields) {
  const id = --lastUnsavedId;
  const imported = Object.entries(fields).map(([name, value]) => [`imported_${name}`, value]);
  const event = {
    ...fields,
    ...Object.fromEntries(imported),
    ...{ id, version: 1, source: "reviewer", verdict: "confirmed", note: "", blind: false },
  };
  return adding(night, "events", event, fields, fields.onset_s);
}

/** @returns {Change} The undoing of an event's drawing. */
export function withdrawEvent(night, event) {
  return removing(night, "events", event.id, event.onset_s, () => sendUndo(night, event));
}

/** @returns {Change} */
export function markRegion(night, fields) {
  return adding(night, "regions", { ...fields, id: --lastUnsavedId }, fields, fields.start_s);
}

/** @returns {Change} */
export function removeRegion(night, region) {
  const send = () => ask("DELETE", `${night.path}/regions/${night.savedId(region.id)}`);
  return removing(night, "regions", region.id, region.start_s, send);
}

function stateOf(event) {
  return Object.fromEntries(
    REVIEWABLE.filter((name) => name in event).map((name) => [name, event[name]]),
  );
}

function revising(night, seen, fields) {
  const { id, version, onset_s } = seen;
  const after = { ...fields, version: version + 1 };
  return {
    id,
    among: "events",
    timeS: onset_s,
    preview({ events }) {
      const event = events.get(night.savedId(id));
      if (event) events.set(event.id, { ...event, ...after });
    },
    // All of it must match: someone else may have given the same verdict, but to another kind.
    hasLanded: () =>
      holds(night.saved.events.get(night.savedId(id)), { ...stateOf(seen), ...after }),
  };
}

function adding(night, among, item, fields, timeS) {
  return {
    id: item.id,
    among,
    timeS,
    preview: (shown) => shown[among].set(item.id, item),
    async send() {
      const answer = await ask("POST", `${night.path}/${among}`, fields);
      night.rename(item.id, (answer.region ?? answer.event).id);
      return answer;
    },
    hasLanded() {
      const twin = [...night.saved[among].values()].find((each) => holds(each, fields));
      if (twin) night.rename(item.id, twin.id);
      return Boolean(twin);
    },
  };
}

function removing(night, among, id, timeS, send) {
  return {
    id,
    among,
    timeS,
    preview: (shown) => shown[among].delete(night.savedId(id)),
    async send() {
      const answer = await send();
      night.saved[among].delete(night.savedId(id));
      return answer;
    },
    hasLanded: () => !night.saved[among].has(night.savedId(id)),
  };
}

function sendUndo(night, { id, version }, earlier) {
  return night.source.undo(night.savedId(id), version, earlier);
}

function holds(item, fields) {
  return Object.entries(fields).every(([name, value]) => item?.[name] === value);
}
