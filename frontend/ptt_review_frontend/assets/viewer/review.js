// Where the reviewer is among the events: the current one, the filters, and blind mode.

import { awaitsVerdict, endOf, isDisputed, isUnclassified } from "./events.js";

/** @import { NightEvent } from "./api-types.js" */
/** @import { Preferences } from "./preferences.js" */
/** @import { Viewer } from "./types.js" */

const NO_FILTER = { kind: "", verdict: "", selected: "", suggestion: "", disagrees: false };

/** @typedef {typeof NO_FILTER} Filter */

export class Review {
  /** An empty filter lets all events pass, except `disagrees`. `selected` is "true" or "false". */
  filter = NO_FILTER;
  isBlind;
  /** Whether the user last moved the page, which the current event then followed. */
  isPaging = false;

  #viewer;
  #preferences;
  /** @type {number | null} */
  #currentId = null;

  /**
   * @param {Viewer} viewer
   * @param {Preferences} preferences
   */
  constructor(viewer, preferences) {
    this.#viewer = viewer;
    this.#preferences = preferences;
    this.isBlind = Boolean(viewer.roundId) || (viewer.mayEdit && preferences.get("blind") === true);
  }

  get current() {
    return this.#currentId === null ? undefined : this.#viewer.night.event(this.#currentId);
  }

  /** The events that pass the filter. The current one stays, so that a verdict does not hide it. */
  get listed() {
    const { current } = this;
    return this.#viewer.night.events.filter((event) => event === current || this.passes(event));
  }

  /**
   * Whether an event's type and suggestion must be hidden, with anything that reveals them.
   * @param {NightEvent} event
   */
  hides(event) {
    return !event.kind || (this.isBlind && event.verdict === "unreviewed");
  }

  /** @param {NightEvent} event */
  isOnPage(event) {
    return this.#viewer.viewport.shows(event.onset_s, endOf(event));
  }

  /**
   * Make an event the current one, and leave the page where it is.
   * @param {NightEvent | null | undefined} event
   */
  select(event) {
    this.#currentId = event?.id ?? null;
    this.isPaging = false;
    this.#viewer.redraw();
  }

  /**
   * Make an event the current one, and show its page.
   * @param {NightEvent} event
   */
  open(event) {
    this.#viewer.viewport.show(event.onset_s, endOf(event));
    this.select(event);
  }

  /** The page has moved. The current event becomes one that is on it, or none. */
  followPage() {
    const { viewport } = this.#viewer;
    const { current, listed } = this;
    // With two time bases, an event in the shorter page comes first.
    const inSight = [viewport, viewport.widest]
      .map((page) => listed.filter((event) => viewport.shows(event.onset_s, endOf(event), page)))
      .find((events) => events.length);
    /** @param {NightEvent} event */
    const distanceS = (event) => Math.abs((event.onset_s + endOf(event)) / 2 - viewport.middleS);
    const nearest = inSight?.reduce((a, b) => (distanceS(b) < distanceS(a) ? b : a));
    this.select(current && inSight?.includes(current) ? current : nearest);
    this.isPaging = true;
  }

  /**
   * Change the length of the page. An opened event stays in the middle.
   * @param {() => unknown} resize
   */
  keepingPlace(resize) {
    const { current } = this;
    const { viewport } = this.#viewer;
    const isOnEvent =
      current && viewport.startS === viewport.startFor(current.onset_s, endOf(current));
    resize();
    if (isOnEvent) this.open(current);
  }

  /** Open the first listed event that is still to be reviewed, or else the first. */
  resume() {
    const { listed } = this;
    const event = listed.find(awaitsVerdict) ?? listed[0];
    if (event) this.open(event);
  }

  /** @param {number} direction */
  step(direction) {
    const { before, after } = this.#around();
    const event = direction > 0 ? after[0] : before.at(-1);
    if (event) this.open(event);
    else this.#viewer.say(`There is no ${direction > 0 ? "later" : "earlier"} event in the list.`);
  }

  /** Open the next unreviewed event, wrapping around if needed. False if there is none. */
  openUnreviewed() {
    const [event] = this.#unreviewed();
    if (event) this.open(event);
    return Boolean(event);
  }

  /**
   * Move on after a verdict: to the next unreviewed event or, on a second pass, the next event.
   * @param {{isSecondPass: boolean}} options
   */
  advance({ isSecondPass }) {
    const [next] = this.#around().after;
    if (!this.openUnreviewed() && isSecondPass && next) this.open(next);
  }

  /**
   * The events that the next few keys may lead to, the likeliest first.
   * @param {number} count
   */
  upcoming(count) {
    const { before, after } = this.#around();
    const unreviewed = this.#unreviewed().slice(0, count);
    const soon = [unreviewed[0], after[0], before.at(-1), ...unreviewed, ...after.slice(0, count)];
    return [...new Set(soon)].filter((event) => event !== undefined);
  }

  /** @param {Partial<Filter>} changes */
  setFilter(changes) {
    this.filter = { ...this.filter, ...changes };
    if (this.current && this.passes(this.current)) return this.#viewer.redraw();
    this.select(null);
    this.resume();
  }

  toggleDisagreements() {
    if (!this.isBlind) return this.setFilter({ disagrees: !this.filter.disagrees });
    if (this.#viewer.roundId)
      return this.#viewer.say("Disagreements are shown after you have finished the round.");
    this.#viewer.say(
      "The disagreements would reveal the hidden types. Leave blind mode (B) to see them.",
    );
  }

  toggleBlind() {
    this.isBlind = !this.isBlind;
    this.#preferences.set("blind", this.isBlind);
    // Any other filter would reveal the kind of the events that pass it.
    this.filter = { ...NO_FILTER, verdict: this.filter.verdict };
    this.#viewer.redraw();
  }

  /**
   * Whether an event passes the filters.
   * @param {NightEvent} event
   */
  passes(event) {
    const { kind, verdict, selected, suggestion, disagrees } = this.filter;
    return Boolean(
      (!kind || (kind === "unclassified" ? isUnclassified(event) : event.kind === kind)) &&
        (!verdict ||
          (verdict === "accepted" ? event.accepted_suggestion : event.verdict === verdict)) &&
        (!suggestion ||
          (suggestion === "typed" ? event.suggested_kind : event.suggestion === suggestion)) &&
        (!selected || String(event.selected) === selected) &&
        (!disagrees || isDisputed(event)),
    );
  }

  #unreviewed() {
    const { before, after } = this.#around();
    return [...after, ...before].filter(awaitsVerdict);
  }

  /** The list on either side of the current event or, without one, of the page. */
  #around() {
    const { listed, current } = this;
    if (current && this.isOnPage(current)) {
      const index = listed.indexOf(current);
      return { before: listed.slice(0, index), after: listed.slice(index + 1) };
    }
    /** @param {NightEvent} event */
    const isPast = (event) => endOf(event) <= this.#viewer.viewport.startS;
    return { before: listed.filter(isPast), after: listed.filter((event) => !isPast(event)) };
  }
}
