// A reviewer's edits to a night, and undoing them.

import * as changes from "./changes.js";
import { awaitsVerdict, endOf } from "./events.js";
import { asFailure, ask, isRefusal } from "./server.js";
import { clamp } from "./viewport.js";
import { clock, counted, inSentence, VERDICTS } from "./wording.js";

/** @import { BulkAnswer, EventState, Mark, NightEvent, Region, Span } from "./api-types.js" */
/** @import { Verdict } from "./api-types.js" */
/** @import { Change, EventChange } from "./changes.js" */
/** @import { Viewer } from "./types.js" */

// The server's limits on an event's length.
export const SHORTEST_EVENT_S = 1;
const LONGEST_EVENT_S = 3600;

/** @type {Record<string, string>} */
const MARKED = {
  artefact: "Marked as artefact. The beats in this span are now left out of the analysis.",
  arousal: "The arousal was added. It counts in the indices.",
  no_arousal: "The arousal was removed. It no longer counts in the indices.",
};

/** @param {number} seconds */
const toMilliseconds = (seconds) => Math.round(seconds * 1000) / 1000;

/**
 * @typedef {object} Step Something that can be undone.
 * @property {() => unknown} undo
 * @property {Change[]} needs If one of these changes is dropped, the step cannot be undone.
 * @property {Pick<Change, "among" | "id">} [subject] The event or the region that it changed.
 * @property {number} [version] The version in which its event must be for the undo.
 * @property {number} [bulkStep] The server's step number, if the step accepted many suggestions.
 */

/** @param {Step} step */
const canBeUndone = ({ needs }) => !needs.some((change) => change.isDropped);

export class Editor {
  #viewer;
  /** @type {Step[]} The latest is last. */
  #done = [];
  /** @type {Set<number>} The events whose label a verdict has uncovered, even if it was undone. */
  #uncovered = new Set();
  /** @type {Map<string, string>} The edit id of each bulk request that got no answer. */
  #unansweredIds = new Map();

  /** @param {Viewer} viewer */
  constructor(viewer) {
    this.#viewer = viewer;
  }

  get canUndo() {
    return this.#done.some(canBeUndone);
  }

  /**
   * Whether a verdict on an event would be recorded as blind.
   * @param {NightEvent} event
   */
  judgesBlind(event) {
    const { review, roundId } = this.#viewer;
    return !roundId && review.hides(event) && !this.#uncovered.has(event.id);
  }

  /** Confirm the current event as the type that PTT suggests. */
  acceptSuggestion() {
    const { review, say } = this.#viewer;
    const event = this.#currentInSight();
    if (!event) return;
    if (review.hides(event)) return say("The suggestion is hidden, so choose the type yourself.");
    if (!event.suggested_kind) return say("PTT suggests no type for this event.");
    this.judge("confirmed", event.suggested_kind, { accepted_suggestion: true });
  }

  /**
   * Accept the suggestions of many events as one step. Throws if the server refuses.
   * @param {NightEvent[]} events
   */
  async acceptInBulk(events) {
    const seen = events.map(({ id, version, suggested_kind: kind }) => ({ id, version, kind }));
    const { step } = await this.#sendBulk("", { events: seen });
    /** @type {Step} */
    const entry = {
      bulkStep: step,
      needs: [],
      undo: async () => (await this.undoAcceptance(step)) || this.#done.push(entry),
    };
    this.#done.push(entry);
  }

  /**
   * Undo a step that accepted many suggestions. False if the server could not be asked.
   * @param {number} step
   */
  async undoAcceptance(step) {
    const { night, say } = this.#viewer;
    let undone;
    try {
      undone = (await this.#sendBulk(`/${step}`)).event_ids;
    } catch (error) {
      const failure = asFailure(error);
      const lead = isRefusal(failure) ? "Nothing was undone." : "The undo was not confirmed.";
      say(`${lead} ${failure.message}`);
      return false;
    }
    this.#done = this.#done.filter(({ bulkStep }) => bulkStep !== step);
    for (const id of undone) {
      // The step and its undo add two versions. After them, the previous change is the last one
      // again.
      const earlier = this.#stepsFor({ among: "events", id }).at(-1);
      const version = night.event(id)?.version ?? NaN;
      if (earlier?.version === version - 2) earlier.version = version;
    }
    const kept = night.events.filter((event) => event.bulk_step === step).length;
    const rest = kept ? ` Not undone, because of later changes: ${counted(kept, "event")}.` : "";
    say(`Undid the acceptance of ${counted(undone.length, "suggestion")}.${rest}`);
    return true;
  }

  /**
   * Give the current event a verdict, and a kind if one is named, then go to the next event.
   * @param {Verdict} verdict
   * @param {string} kind
   * @param {Partial<EventState>} how
   */
  judge(verdict, kind = "", how = {}) {
    const { review, night, kinds, say } = this.#viewer;
    const event = this.#currentInSight();
    if (!event) return;
    if (review.hides(event) && verdict === "confirmed" && !kind) {
      return say("The label is hidden, so choose the type yourself (1 to 8), or press X or U.");
    }
    // Confirming applies to the kind that is shown, even if a conflict later changes it.
    const fields = verdict === "confirmed" ? { verdict, kind: kind || event.kind } : { verdict };
    // Repeating a verdict must not turn a blind verdict into an ordinary one.
    if (
      event.bulk_step ||
      Object.entries(fields).some(([name, value]) => Reflect.get(event, name) !== value)
    ) {
      this.edit(event, { ...fields, ...how, blind: this.judgesBlind(event) });
    }
    this.#uncovered.add(event.id);
    review.advance({ isSecondPass: event.verdict !== "unreviewed" });
    const isDone = !review.listed.some(awaitsVerdict);
    const what = `${VERDICTS[verdict].label}${kind ? ` as ${inSentence(kinds[kind])}` : ""}`;
    const done = this.#viewer.roundId
      ? " You have finished this night. Go to the next night, or back to the round to submit."
      : " Every event in the list is reviewed.";
    const rest = isDone ? done : "";
    say(`${what} at ${clock(night.details, event.onset_s)}.${rest}`);
  }

  /**
   * Move the onset or the end of the current event by some seconds.
   * @param {"onset" | "end"} edge
   * @param {number} byS
   */
  nudge(edge, byS) {
    const event = this.#currentInSight();
    if (!event) return;
    const fromS = edge === "onset" ? event.onset_s : endOf(event);
    this.moveEdges(event, this.spanWithEdgeAt(event, edge, fromS + byS));
  }

  /**
   * An event's span with one edge as near to a time as an event's limits allow.
   * @param {NightEvent} event
   * @param {"onset" | "end"} edge
   * @param {number} timeS
   * @returns {Span}
   */
  spanWithEdgeAt(event, edge, timeS) {
    const { durationS } = this.#viewer.viewport;
    const [startS, endS] = [event.onset_s, endOf(event)];
    return edge === "onset"
      ? [Math.max(clamp(timeS, endS - LONGEST_EVENT_S, endS - SHORTEST_EVENT_S), 0), endS]
      : [
          startS,
          Math.min(clamp(timeS, startS + SHORTEST_EVENT_S, startS + LONGEST_EVENT_S), durationS),
        ];
  }

  /**
   * @param {NightEvent} event
   * @param {Span} span
   */
  moveEdges(event, [startS, endS]) {
    const fields = { onset_s: toMilliseconds(startS), duration_s: toMilliseconds(endS - startS) };
    if (fields.onset_s !== event.onset_s || fields.duration_s !== event.duration_s) {
      this.edit(event, fields);
    }
  }

  /**
   * Change an event, unless someone has changed it since the given version.
   * @param {NightEvent} event
   * @param {Partial<EventState>} fields
   */
  edit(event, fields) {
    this.#doToEvent(changes.editEvent(event, fields), (now) => changes.undoEdit(now, event));
  }

  /**
   * @param {Span} span
   * @param {string} kind
   */
  drawEvent([startS, endS], kind) {
    const { night, review, kinds, say } = this.#viewer;
    const fields = {
      onset_s: toMilliseconds(startS),
      duration_s: toMilliseconds(endS - startS),
      kind,
    };
    const change = changes.drawEvent(fields);
    this.#doToEvent(change, changes.withdrawEvent);
    review.select(night.event(change.id));
    say(`Drew ${inSentence(kinds[kind])} at ${clock(night.details, startS)}.`);
  }

  /**
   * @param {string} purpose
   * @param {Span} span
   * @param {string} label
   */
  markRegion(purpose, [startS, endS], label = "") {
    const { saves, say } = this.#viewer;
    const fields = { purpose, label, start_s: toMilliseconds(startS), end_s: toMilliseconds(endS) };
    const change = changes.markRegion(fields);
    const subject = { among: change.among, id: change.id };
    const undo = () => {
      saves.add(changes.removeRegion({ ...fields, id: subject.id }));
      this.#tellUndone(change);
    };
    saves.add(change);
    this.#done.push({ subject, needs: [change], undo });
    say(MARKED[purpose]);
  }

  /**
   * Remove a scored arousal by marking a region over it, which a new import does not undo.
   * @param {Mark} mark
   */
  removeArousal(mark) {
    const { durationS } = this.#viewer.viewport;
    // Some scorings give arousals no length.
    const endS = Math.min(Math.max(endOf(mark), mark.onset_s + SHORTEST_EVENT_S), durationS);
    this.markRegion("no_arousal", [Math.max(mark.onset_s, 0), endS]);
  }

  /** @param {Region} region */
  removeRegion(region) {
    const { saves } = this.#viewer;
    const change = changes.removeRegion(region);
    const undo = () => {
      // The region is restored under a new id, which a later undo of its marking must use.
      const again = changes.markRegion(region);
      for (const { subject, needs } of this.#stepsFor(change)) {
        if (subject) subject.id = again.id;
        needs.push(again);
      }
      saves.add(again);
      this.#tellUndone(change);
    };
    saves.add(change);
    this.#done.push({ subject: { among: change.among, id: change.id }, needs: [change], undo });
  }

  /** Undo the last action on this page. */
  undo() {
    this.#done = this.#done.filter(canBeUndone);
    const entry = this.#done.pop();
    if (entry) entry.undo();
    else if (this.#viewer.roundId) this.#viewer.say("Nothing to undo here. Score the event again.");
    else this.#viewer.say("Nothing to undo here. Earlier changes are in each event's history (H).");
  }

  /**
   * Undo an event's last change, whoever made it. `earlier` is null if that change drew the event.
   * @param {NightEvent} event
   * @param {EventState | null} earlier
   */
  revert(event, earlier) {
    this.#uncovered.add(event.id);
    this.#viewer.saves.add(
      earlier ? changes.undoEdit(event, earlier) : changes.withdrawEvent(event),
    );
  }

  /**
   * Send a bulk step or, without a body, its undo. It is sent after the queued changes, but not
   * through the queue, because each change in the queue concerns one event.
   * @param {string} path
   * @param {object} [body]
   * @returns {Promise<BulkAnswer>}
   */
  async #sendBulk(path, body) {
    const { night, saves } = this.#viewer;
    await saves.send();
    if (saves.stalled) throw saves.stalled;
    const [address, request] = [`${night.path}/acceptances${path}`, JSON.stringify([path, body])];
    const edit_id = this.#unansweredIds.get(request) ?? changes.newEditId();
    this.#unansweredIds.set(request, edit_id);
    const answer = await (body
      ? ask("POST", address, { ...body, edit_id })
      : ask("DELETE", `${address}?edit_id=${edit_id}`));
    this.#unansweredIds.delete(request);
    // An undo that changed nothing names a revision that may be someone else's.
    if (answer.event_ids.length) night.absorb(answer);
    night.preview(saves.pending);
    return answer;
  }

  /**
   * @param {EventChange} change
   * @param {(event: NightEvent) => EventChange} reverse
   */
  #doToEvent(change, reverse) {
    const { night, saves, review, say } = this.#viewer;
    const undo = () => {
      const event = night.event(change.id);
      if (!event) return say("That event no longer exists, so nothing was undone.");
      if (event !== review.current || !review.isOnPage(event)) review.open(event);
      if (event.version !== step.version) {
        return say(
          "This event has been changed since, so nothing was undone. See its history (H).",
        );
      }
      const undoing = reverse(event);
      saves.add(undoing);
      // The undo is itself a new version, from which the previous change can be undone.
      const earlier = this.#stepsFor(change).at(-1);
      if (earlier?.version === change.version) {
        earlier.version = event.version + 1;
        earlier.needs.push(undoing);
      }
      this.#tellUndone(change);
    };
    /** @type {Step} */
    const step = { subject: change, needs: [change], version: change.version + 1, undo };
    saves.add(change);
    this.#done.push(step);
  }

  /** @param {Pick<Change, "among" | "id">} wanted */
  #stepsFor({ among, id }) {
    const { night } = this.#viewer;
    return this.#done.filter(
      ({ subject }) => subject?.among === among && night.savedId(subject.id) === night.savedId(id),
    );
  }

  /** @param {Change} change */
  #tellUndone({ timeS }) {
    const { night, viewport, say } = this.#viewer;
    if (!viewport.shows(timeS, timeS)) viewport.show(timeS);
    say(`Undid the change at ${clock(night.details, timeS)}.`);
  }

  /** Return the current event if it is on the screen. An unseen event must get no verdict. */
  #currentInSight() {
    const { review, say } = this.#viewer;
    const event = review.current;
    if (event && review.isOnPage(event)) return event;
    if (event) review.open(event);
    say(
      event
        ? "The current event was off the screen, and is now shown. Nothing was changed."
        : "No event is on this page. Nothing was changed.",
    );
    return null;
  }
}
