// One night: the data that the server has, and the same data with the unsaved changes applied.

import { preview } from "./changes.js";
import { endOf } from "./events.js";
import { asFailure } from "./server.js";

/** @import { Answer, CountingRules, Details, Mark, NightEvent, Outline } from "./api-types.js" */
/** @import { Region, Reliability, Timed } from "./api-types.js" */
/** @import { Change, Contents } from "./changes.js" */
/** @import { Failure } from "./server.js" */
/** @import { Fetched, Source } from "./sources.js" */

const ANALYSING = ["queued", "running"];

export class Night {
  /** The server's responses. They are set by the first `reload`. */
  details = /** @type {Details} */ ({});
  outline = /** @type {Outline} */ ({});
  /** @type {Reliability | null} It arrives a little after the outline. */
  reliability = null;
  /** @type {CountingRules | null} Null in a round, and before the night is analysed. */
  countingRules = null;
  /** @type {NightEvent[]} In time order, unsaved changes included. Replaced, never changed. */
  events = [];
  /** @type {Region[]} In time order, unsaved changes included. Replaced, never changed. */
  regions = [];
  /** @type {Mark[]} The scored marks, without the arousals that a reviewer replaced or removed. */
  marks = [];
  /** @type {Contents} The events and regions by id, as the server has them. */
  saved = { events: new Map(), regions: new Map() };
  /**
   * A stamp that changes whenever the beats do: with a new analysis, or an artefact marked or
   * removed.
   */
  beatsStamp = "";
  /** @type {Failure | null} Why the night could not be brought up to date. */
  error = null;

  #redraw;
  #revision = -1;
  #acknowledged = 0;
  /** @type {Change[]} */
  #unsaved = [];
  /** @type {Map<number, NightEvent>} */
  #shown = new Map();
  /** @type {Map<number, number>} */
  #savedIds = new Map();
  /** @type {string | null} */
  #outlineStamp = null;

  /**
   * @param {number} recordingId
   * @param {Source} source
   * @param {() => void} redraw
   */
  constructor(recordingId, source, redraw) {
    this.source = source;
    this.path = `/recordings/${recordingId}`;
    this.#redraw = redraw;
  }

  get isAnalysing() {
    return ANALYSING.includes(this.details.status);
  }

  /**
   * Return the saved id. A drawn item has a negative id until it is saved; then both ids work.
   * @param {number} id
   */
  savedId(id) {
    return this.#savedIds.get(id) ?? id;
  }

  /** @param {number} id */
  event(id) {
    return this.#shown.get(this.savedId(id));
  }

  /**
   * Whether PTT failed its test on the whole night, or in the part that an event is in.
   * @param {Timed} timed
   */
  isPttPoorAt({ onset_s }) {
    const { verdict, spans = [] } = this.reliability ?? {};
    const part = spans.find(({ start_s, end_s }) => start_s <= onset_s && onset_s < end_s);
    return (part && part.verdict !== "unknown" ? part.verdict : verdict) === "poor";
  }

  /**
   * Apply these changes to the saved state, replacing any earlier preview.
   * @param {Change[]} changes
   */
  preview(changes) {
    this.#unsaved = changes;
    const shown = { events: new Map(this.saved.events), regions: new Map(this.saved.regions) };
    for (const change of changes) preview(change, this.savedId(change.id), shown);
    this.#shown = shown.events;
    this.events = [...shown.events.values()].sort((a, b) => a.onset_s - b.onset_s || a.id - b.id);
    this.regions = [...shown.regions.values()].sort((a, b) => a.start_s - b.start_s);
    const overruling = this.regions.filter(({ purpose }) => purpose.endsWith("arousal"));
    /** @param {Mark} mark */
    const isOverruled = (mark) =>
      mark.kind === "arousal" && overruling.some((each) => meets(each, mark));
    const marks = this.details.marks;
    this.marks = overruling.length ? marks.filter((mark) => !isOverruled(mark)) : marks;
    this.#redraw();
  }

  /**
   * Send a change, and apply the response.
   * @param {Change} change
   */
  async save(change) {
    const answer = await this.source.send(change, this.savedId(change.id));
    const savedId = answer.region?.id ?? answer.event_id;
    if (change.id < 0 && savedId) this.#savedIds.set(change.id, savedId);
    this.absorb(answer);
  }

  /**
   * Apply the server's response to a change.
   * @param {Answer} answer
   */
  absorb({ event, event_id, affected, region, marks, revision }) {
    if (marks) this.details = { ...this.details, marks };
    for (const each of event ? [event, ...affected] : affected)
      this.saved.events.set(each.id, each);
    if (event_id && !event) this.saved.events.delete(event_id);
    if (region?.removed_at) this.saved.regions.delete(region.id);
    else if (region) this.saved.regions.set(region.id, region);
    // A revision that was skipped comes from someone else's change, and is left for `poll` to
    // notice.
    if (revision === this.#revision + 1) this.#revision = revision;
    this.#acknowledged += 1;
    this.#followBeats().catch((error) => this.#report(error));
  }

  /** Fetch everything again. */
  async reload() {
    await this.#adopt(await this.source.fetch());
  }

  /** Fetch the night again if it has changed. Return the ids of events that others changed. */
  async poll() {
    const [before, acknowledged] = [this.saved.events, this.#acknowledged];
    const isQuiet = () => acknowledged === this.#acknowledged && !this.#unsaved.length;
    try {
      const revision = await this.source.revision();
      const awaited = this.isAnalysing || this.#outlineStamp !== this.beatsStamp;
      if (isQuiet() && (awaited || revision !== this.#revision)) {
        const fetched = await this.source.fetch();
        // What was fetched while we were saving may be older than what we have.
        if (isQuiet()) await this.#adopt(fetched);
      }
      this.#report(null);
    } catch (error) {
      this.#report(asFailure(error));
    }
    const changed = [...before.values()].filter(
      ({ id, version }) => isQuiet() && this.saved.events.get(id)?.version !== version,
    );
    return new Set(changed.map((event) => event.id));
  }

  /** @param {Fetched} fetched */
  async #adopt({ details, countingRules, events, regions }) {
    this.countingRules = countingRules;
    this.details = details;
    this.saved = { events, regions };
    this.#revision = details.revision;
    this.preview(this.#unsaved);
    await this.#followBeats();
  }

  async #followBeats() {
    const artefacts = [...this.saved.regions.values()].filter(
      (each) => each.purpose === "artefact",
    );
    const stamp = `${this.details.analysis_id}:${artefacts.map((each) => each.id).sort()}`;
    this.beatsStamp = stamp;
    if (stamp === this.#outlineStamp) return;
    const outline = await this.source.outline(this.details);
    if (stamp !== this.beatsStamp) return;
    [this.outline, this.#outlineStamp, this.reliability] = [outline, stamp, null];
    this.#redraw();
    this.#followReliability(stamp).catch((error) => {
      // This makes the next poll ask again.
      this.#outlineStamp = null;
      this.#report(error);
    });
  }

  /** @param {string} stamp */
  async #followReliability(stamp) {
    const reliability = await this.source.reliability(this.details);
    if (stamp !== this.beatsStamp) return;
    this.reliability = reliability;
    this.#redraw();
  }

  /** @param {Failure | null} error */
  #report(error) {
    if (error?.message === this.error?.message) return;
    this.error = error;
    this.#redraw();
  }
}

/**
 * Whether a mark is in a region, by the server's rule, which includes marks without a length.
 * @param {Region} region
 * @param {Mark} mark
 */
function meets({ start_s, end_s }, mark) {
  return mark.onset_s < end_s && (mark.onset_s >= start_s || endOf(mark) > start_s);
}
