// What a reviewer does to a night, and taking it back.

import * as changes from "./changes.js";
import { awaitsVerdict, endOf } from "./events.js";
import { ask } from "./server.js";
import { clamp } from "./viewport.js";
import { clock, counted, inSentence, VERDICTS } from "./wording.js";

// The server's limits on an event's length.
export const SHORTEST_EVENT_S = 1;
const LONGEST_EVENT_S = 3600;

const MARKED = {
  artefact: "Marked as artefact. Its beats are now left out of the analysis.",
  arousal: "Added the arousal. It counts in the indices.",
  no_arousal: "Removed the arousal. It no longer counts in the indices.",
};

const toMilliseconds = (seconds) => Math.round(seconds * 1000) / 1000;

export class Editor {
  #viewer;
  /** What can be undone, the latest last: `{change, id, undo}`, and for an event its `version`. */
  #done = [];
  /** Events whose label a verdict has uncovered. Undoing that cannot make the reviewer forget. */
  #uncovered = new Set();

  constructor(viewer) {
    this.#viewer = viewer;
  }

  get canUndo() {
    return this.#done.some(({ change }) => !change.isDropped);
  }

  /** Whether a verdict on an event would be recorded as blind. */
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

  /** Accept the suggestions of many events as one step. Throws if the server does not take it. */
  async acceptInBulk(events) {
    const seen = events.map(({ id, version, suggested_kind: kind }) => ({ id, version, kind }));
    const { step } = await this.#sendBulk("POST", "", { events: seen });
    const entry = { change: { step } };
    entry.undo = async () => (await this.undoAcceptance(step)) || this.#done.push(entry);
    this.#done.push(entry);
  }

  /** Take back a step that accepted many suggestions. False if the server could not be asked. */
  async undoAcceptance(step) {
    const { night, say } = this.#viewer;
    let undone;
    try {
      undone = (await this.#sendBulk("DELETE", `/${step}`)).event_ids;
    } catch (error) {
      say(`Nothing was undone. ${error.message}`);
      return false;
    }
    this.#done = this.#done.filter(({ change }) => change.step !== step);
    for (const id of undone) {
      // The step and its undoing are two versions, after which the change before is the last again.
      const [earlier, { version }] = [
        this.#entriesFor({ among: "events", id }).at(-1),
        night.event(id),
      ];
      if (earlier?.version === version - 2) earlier.version = version;
    }
    const kept = night.events.filter((event) => event.bulk_step === step).length;
    const rest = kept ? ` Left as they are, because they were changed since: ${kept}.` : "";
    say(`Undid the acceptance of ${counted(undone.length, "suggestion")}.${rest}`);
    return true;
  }

  /** Give the current event a verdict, and a kind if one is named, then go on to the next. */
  judge(verdict, kind, how = {}) {
    const { review, night, kinds, say } = this.#viewer;
    const event = this.#currentInSight();
    if (!event) return;
    if (review.hides(event) && verdict === "confirmed" && !kind) {
      return say("The label is hidden, so choose the type yourself (1 to 8), or press X or U.");
    }
    // To confirm is to confirm the kind on show, even if a conflict later changes it.
    const fields = verdict === "confirmed" ? { verdict, kind: kind ?? event.kind } : { verdict };
    // Saying the same again must not turn a blind verdict into an ordinary one.
    if (event.bulk_step || Object.entries(fields).some(([name, value]) => event[name] !== value)) {
      this.edit(event, { ...fields, ...how, blind: this.judgesBlind(event) });
    }
    this.#uncovered.add(event.id);
    review.advance({ isSecondPass: event.verdict !== "unreviewed" });
    const isDone = !review.listed.some(awaitsVerdict);
    const what = `${VERDICTS[verdict].label}${kind ? ` as ${inSentence(kinds[kind])}` : ""}`;
    const done = this.#viewer.roundId
      ? " This night is done. Go to the next, or back to the round to submit."
      : " Every event in the list is reviewed.";
    const rest = isDone ? done : "";
    say(`${what} at ${clock(night.details, event.onset_s)}.${rest}`);
  }

  /** Move the onset or the end of the current event by some seconds. */
  nudge(edge, byS) {
    const event = this.#currentInSight();
    if (!event) return;
    const fromS = edge === "onset" ? event.onset_s : endOf(event);
    this.moveEdges(event, this.spanWithEdgeAt(event, edge, fromS + byS));
  }

  /** An event's span with one edge as near to a time as an event's limits allow. */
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

  moveEdges(event, [startS, endS]) {
    const fields = { onset_s: toMilliseconds(startS), duration_s: toMilliseconds(endS - startS) };
    if (fields.onset_s !== event.onset_s || fields.duration_s !== event.duration_s) {
      this.edit(event, fields);
    }
  }

  /** Change an event, unless someone has changed it since it was as given. */
  edit(event, fields) {
    const { night } = this.#viewer;
    this.#doToEvent(changes.editEvent(night, event, fields), event.version, (now) =>
      changes.undoEdit(night, now, event),
    );
  }

  drawEvent([startS, endS], kind) {
    const { night, review, kinds, say } = this.#viewer;
    const fields = {
      onset_s: toMilliseconds(startS),
      duration_s: toMilliseconds(endS - startS),
      kind,
    };
    const change = changes.drawEvent(night, fields);
    this.#doToEvent(change, 0, (now) => changes.withdrawEvent(night, now));
    review.select(night.event(change.id));
    say(`Drew ${inSentence(kinds[kind])} at ${clock(night.details, startS)}.`);
  }

  markRegion(purpose, [startS, endS], label = "") {
    const { night, saves, say } = this.#viewer;
    const fields = { purpose, label, start_s: toMilliseconds(startS), end_s: toMilliseconds(endS) };
    const change = saves.add(changes.markRegion(night, fields));
    const entry = { change, id: change.id };
    entry.undo = () => {
      saves.add(changes.removeRegion(night, { ...fields, id: entry.id }));
      this.#tellUndone(change);
    };
    this.#done.push(entry);
    say(MARKED[purpose]);
  }

  /** The scoring keeps it. A region over it says that it is none, whatever is imported later. */
  removeArousal(mark) {
    const { durationS } = this.#viewer.viewport;
    // Some scorings give arousals no length.
    const endS = Math.min(Math.max(endOf(mark), mark.onset_s + SHORTEST_EVENT_S), durationS);
    this.markRegion("no_arousal", [Math.max(mark.onset_s, 0), endS]);
  }

  removeRegion(region) {
    const { night, saves } = this.#viewer;
    const { purpose, label, start_s, end_s } = region;
    const change = saves.add(changes.removeRegion(night, region));
    const undo = () => {
      // It comes back under a new id, which is where an undo of its marking must look for it.
      const again = saves.add(changes.markRegion(night, { purpose, label, start_s, end_s }));
      for (const entry of this.#entriesFor(change)) entry.id = again.id;
      this.#tellUndone(change);
    };
    this.#done.push({ change, id: change.id, undo });
  }

  /** Take back the last thing done on this page. */
  undo() {
    this.#done = this.#done.filter(({ change }) => !change.isDropped);
    const entry = this.#done.pop();
    if (entry) entry.undo();
    else if (this.#viewer.roundId) this.#viewer.say("Nothing to undo here. Score the event again.");
    else this.#viewer.say("Nothing to undo here. Earlier changes are in each event's history (H).");
  }

  /** Take back an event's last change, whoever made it. `earlier` is null if that drew it. */
  revert(event, earlier) {
    const { night, saves } = this.#viewer;
    this.#uncovered.add(event.id);
    saves.add(
      earlier ? changes.undoEdit(night, event, earlier) : changes.withdrawEvent(night, event),
    );
  }

  /** Not through the queue, whose changes concern one event each, but after all that is in it. */
  async #sendBulk(method, path, body) {
    const { night, saves } = this.#viewer;
    await saves.send();
    if (saves.stalled) throw saves.stalled;
    const answer = await ask(method, `${night.path}/acceptances${path}`, body);
    night.absorb(answer);
    night.preview(saves.pending);
    return answer;
  }

  #doToEvent(change, fromVersion, reverse) {
    const { night, saves, review, say } = this.#viewer;
    const entry = { change: saves.add(change), id: change.id, version: fromVersion + 1 };
    entry.undo = () => {
      const event = night.event(change.id);
      if (!event) return say("That event is no longer there, so nothing was undone.");
      if (event !== review.current || !review.isOnPage(event)) review.open(event);
      if (event.version !== entry.version) {
        return say(
          "This event has been changed since, so nothing was undone. See its history (H).",
        );
      }
      saves.add(reverse(event));
      // The undo is itself a new version, from which the change before can be undone in turn.
      const earlier = this.#entriesFor(change).at(-1);
      if (earlier?.version === fromVersion) earlier.version = event.version + 1;
      this.#tellUndone(change);
    };
    this.#done.push(entry);
  }

  #entriesFor({ among, id }) {
    const { night } = this.#viewer;
    return this.#done.filter(
      (entry) => entry.change.among === among && night.savedId(entry.id) === night.savedId(id),
    );
  }

  #tellUndone({ timeS }) {
    const { night, viewport, say } = this.#viewer;
    if (!viewport.shows(timeS, timeS)) viewport.show(timeS);
    say(`Undid the change at ${clock(night.details, timeS)}.`);
  }

  /** The current event, if the reviewer can see it. A verdict must never fall on one unseen. */
  #currentInSight() {
    const { review, say } = this.#viewer;
    const event = review.current;
    if (event && review.isOnPage(event)) return event;
    if (event) review.open(event);
    say(
      event
        ? "Back at the current event. Nothing was changed."
        : "No event is on this page. Nothing was changed.",
    );
    return null;
  }
}
