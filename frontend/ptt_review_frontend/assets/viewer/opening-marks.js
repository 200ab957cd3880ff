// The marks of the aortic-opening study, for a short page of a night with a seismocardiogram.

import { asFailure, ask, queryOf } from "./server.js";

/** @import { PointMarks } from "./api-types.js" */
/** @import { Lane } from "./arrangement.js" */
/** @import { Night } from "./night.js" */
/** @import { Failure } from "./server.js" */
/** @import { Page } from "./viewport.js" */

const LONGEST_PAGE_S = 60;

export class OpeningMarks {
  /** @type {Failure | null} Why there are none, if the study refuses this night. */
  error = null;

  #night;
  #redraw;
  /** @type {PointMarks[]} */
  #marks = [];
  #asked = "";
  #isFetching = false;

  /**
   * @param {Night} night
   * @param {() => void} redraw
   */
  constructor(night, redraw) {
    this.#night = night;
    this.#redraw = redraw;
  }

  /**
   * @param {Page} page
   * @param {Lane[]} lanes
   * @returns {PointMarks[]} The marks that have been fetched. Missing ones are requested.
   */
  forPage({ startS, endS, pageS }, lanes) {
    const hasLane = lanes.some((lane) => lane.role === "seismocardiogram");
    if (!hasLane || pageS > LONGEST_PAGE_S || this.#night.outline.analysis_id === null) return [];
    this.#fetch(queryOf({ start_s: startS, end_s: endS }));
    return this.#marks;
  }

  /** @param {URLSearchParams} query */
  async #fetch(query) {
    const asked = `${query} ${this.#night.beatsStamp}`;
    if (this.#isFetching || asked === this.#asked) return;
    [this.#isFetching, this.#asked] = [true, asked];
    try {
      const path = `${this.#night.path}/studies/aortic-opening/marks?${query}`;
      [this.#marks, this.error] = [(await ask("GET", path)).marks, null];
    } catch (error) {
      [this.#marks, this.error] = [[], asFailure(error)];
    }
    this.#isFetching = false;
    this.#redraw();
  }
}
