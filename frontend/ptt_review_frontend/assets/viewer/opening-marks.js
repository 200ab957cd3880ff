// The marks of the aortic-opening study, for a short page of a night with a seismocardiogram.

import { ask } from "./server.js";

const LONGEST_PAGE_S = 60;

export class OpeningMarks {
  /** Why there are none, if the study refuses this night. */
  error = null;

  #night;
  #redraw;
  #marks = [];
  #asked = "";
  #isFetching = false;

  constructor(night, redraw) {
    this.#night = night;
    this.#redraw = redraw;
  }

  /** @returns {{name: string, role: string, time_s: number[]}[]} Those at hand; the rest follow. */
  forPage({ startS, endS, pageS }, lanes) {
    const hasLane = lanes.some((lane) => lane.role === "seismocardiogram");
    if (!hasLane || pageS > LONGEST_PAGE_S || this.#night.outline.analysis_id === null) return [];
    this.#fetch(new URLSearchParams({ start_s: startS, end_s: endS }));
    return this.#marks;
  }

  async #fetch(query) {
    const asked = `${query} ${this.#night.beatsStamp}`;
    if (this.#isFetching || asked === this.#asked) return;
    [this.#isFetching, this.#asked] = [true, asked];
    try {
      const path = `${this.#night.path}/studies/aortic-opening/marks?${query}`;
      [this.#marks, this.error] = [(await ask("GET", path)).marks, null];
    } catch (error) {
      [this.#marks, this.error] = [[], error];
    }
    this.#isFetching = false;
    this.#redraw();
  }
}
