// The lanes: which traces are shown, in what order, through what filters and at what gain.

import {
  arrange,
  converted,
  GAIN_STEPS_PER_DOUBLING,
  HEIGHT_LIMITS,
  MOST_GAIN_STEPS,
  POSITION,
} from "./arrangement.js";
import { asFailure, ask, pause } from "./server.js";
import { clamp } from "./viewport.js";

/** @import { Entry, Scale, Span } from "./api-types.js" */
/** @import { Lane } from "./arrangement.js" */
/** @import { Failure } from "./server.js" */
/** @import { Viewer } from "./types.js" */

export const MOST_LANES = 24;

// A lane's baseline does not move until the page's median is this share of its height away from the
// usual one.
const WANDER = 0.2;
// These signals swing evenly about their baseline.
const CENTRED = ["eeg", "eog", "emg", "snoring"];
// These signals are read for their bursts, which need room beyond the usual size.
/** @type {Record<string, number>} */
const BURST_ROOM = { emg: 2, snoring: 2 };
// The signals that are too fast to be read on a page of several minutes.
const QUICK = ["eeg", "eog", "emg", "ecg"];

/** @param {Lane} lane */
export const isQuick = (lane) => QUICK.includes(lane.type ?? "") || lane.pace === "heartbeat";
/** @param {Lane} lane */
export const isCentred = (lane) => CENTRED.includes(lane.type ?? "");

export class Lanes {
  /** @type {string | null} The id of the lane that the keys change. */
  activeId = null;
  /** @type {Failure | null} */
  error = null;

  #night;
  #montages;
  #roles;
  #redraw;
  /** @type {Map<string, Scale & {analysis_id: number | null}>} */
  #scales = new Map();
  #isFetching = false;
  /** @type {{from: unknown[]} & Record<"all" | "shown" | "upper" | "lower", Lane[]>} */
  #built = { from: [], all: [], shown: [], upper: [], lower: [] };

  /** @param {Viewer} viewer */
  constructor({ night, montages, roles, redraw }) {
    this.#night = night;
    this.#montages = montages;
    this.#roles = roles;
    this.#redraw = redraw;
  }

  /** @returns {Lane[]} Every trace of the night, in the user's order. */
  get all() {
    return this.#arranged().all;
  }

  /** The lanes from top to bottom: those of `upper`, then those of `lower`. */
  get shown() {
    return this.#arranged().shown;
  }

  get upper() {
    return this.#arranged().upper;
  }

  /** The lanes on the second time base. There are none unless the first has some too. */
  get lower() {
    return this.#arranged().lower;
  }

  get active() {
    /** @param {string | null} id */
    const withId = (id) => this.shown.find((lane) => lane.id === id);
    return withId(this.activeId) ?? withId("ptt") ?? this.shown[0];
  }

  /** The ids of the montage's lanes that this night does not have. */
  get lacking() {
    const ids = this.#montages.entries.filter(({ shown }) => shown).map(({ id }) => id);
    return ids.filter((id) => !this.all.some((lane) => lane.id === id));
  }

  /** @param {Lane} lane */
  activate(lane) {
    this.activeId = lane.id;
    this.#redraw();
  }

  /**
   * Set fields of a lane's entry in the montage. Undefined resets a field to its default.
   * @param {Lane} lane
   * @param {Partial<Entry>} changes
   */
  change(lane, changes) {
    const { entries } = this.#montages;
    const isNew = !entries.some(({ id }) => id === lane.id);
    this.#montages.entries = (isNew ? [...entries, { id: lane.id }] : entries).map((entry) =>
      entry.id === lane.id ? { ...entry, ...changes } : entry,
    );
  }

  /**
   * Raise a lane's gain by some steps, or lower it.
   * @param {Lane} lane
   * @param {number} steps
   */
  amplify(lane, steps) {
    const sum = Math.round(Math.log2(lane.gain) * GAIN_STEPS_PER_DOUBLING) + steps;
    this.change(lane, { gain_steps: clamp(sum, -MOST_GAIN_STEPS, MOST_GAIN_STEPS) });
  }

  /** @param {Lane} lane */
  resetGain(lane) {
    this.change(lane, { gain_steps: 0 });
  }

  /**
   * @param {Lane} lane
   * @param {number} weight
   */
  setHeight(lane, weight) {
    this.change(lane, { height: Number(clamp(weight, ...HEIGHT_LIMITS).toFixed(3)) });
  }

  /**
   * Move a lane to the place and the time base of another lane.
   * @param {Lane} lane
   * @param {Lane} target
   */
  move(lane, target) {
    const entries = [...this.#montages.entries];
    const [from, to] = [lane, target].map(({ id }) => entries.findIndex((each) => each.id === id));
    entries.splice(to, 0, { ...entries.splice(from, 1)[0], lower: target.isLower });
    this.#montages.entries = entries;
  }

  /** Put the slow lanes on a second time base, or all on one again. */
  toggleSplit() {
    const wasSplit = this.lower.length > 0;
    for (const lane of this.shown) this.change(lane, { lower: !wasSplit && !isQuick(lane) });
  }

  /**
   * The values at the bottom and the top of a lane, or null until its scale has loaded. Their
   * difference never depends on the page. Only a baseline that has drifted is followed.
   * `pageMedians()` gives the bounds within which the page's median is known to lie.
   * @param {Lane} lane
   * @param {(() => number[]) | null} pageMedians
   * @returns {Span | null}
   */
  range(lane, pageMedians = null) {
    const scale = this.#scales.get(lane.key);
    if (!scale) return null;
    const isSteady = lane.filters.high_pass_hz > 0;
    const size =
      (lane.span ?? (scale.high - scale.low) * (BURST_ROOM[lane.type ?? ""] ?? 1)) / lane.gain;
    const level = isCentred(lane) && isSteady ? 0 : scale.level;
    const anchor = level ?? (lane.id === "spo2" ? scale.high : scale.low);
    const low =
      anchor - size * (isCentred(lane) ? 0.5 : (anchor - scale.low) / (scale.high - scale.low));
    const stride = WANDER * size;
    const follows = level !== null && !isSteady && pageMedians;
    const [least, most] = follows ? pageMedians() : [anchor, anchor];
    const strides = (clamp(anchor, least, most) - anchor) / stride;
    const shift = Math.abs(strides) > 1 ? Math.round(strides) * stride : 0;
    return [low + shift, low + size + shift];
  }

  /**
   * The unit that a lane is read in, and the factor that gives it: some systems store volts.
   * @param {Lane} lane
   */
  unit(lane) {
    const { low = 0, high = 1 } = this.#scales.get(lane.key) ?? {};
    const spanUv = converted(high - low, lane.unit, "µV");
    let name = lane.unit;
    if (spanUv && isCentred(lane)) name = "µV";
    else if (spanUv && (lane.type === "ecg" || spanUv >= 1e3) && spanUv < 1e6) name = "mV";
    else if (spanUv && spanUv < 1e3 && name !== "mV") name = "µV";
    return { name, factor: converted(1, lane.unit, name) ?? 1 };
  }

  /** Fetch the scales that are missing. They change with a new analysis, and with nothing else. */
  async fetchScales() {
    const { analysis_id } = this.#night.outline;
    const missing = this.shown.filter(
      ({ key }) => key && this.#scales.get(key)?.analysis_id !== analysis_id,
    );
    if (!missing.length || this.#isFetching) return;
    this.#isFetching = true;
    try {
      const query = new URLSearchParams(missing.map(({ key }) => ["trace", key]));
      const scales = await ask("GET", `${this.#night.path}/traces/scales?${query}`);
      for (const key in scales) this.#scales.set(key, { ...scales[key], analysis_id });
      this.error = null;
    } catch (error) {
      this.error = asFailure(error);
      this.#redraw();
      await pause();
    }
    this.#isFetching = false;
    this.#redraw();
  }

  /** Return the same arrays until something changes, so that views can detect a change. */
  #arranged() {
    const { outline, details } = this.#night;
    const { entries } = this.#montages;
    const hasPositions = details.positions.length > 0;
    const from = [outline, entries, hasPositions];
    if (from.some((each, index) => each !== this.#built.from[index])) {
      const positions = hasPositions ? [{ key: POSITION, label: "Position", unit: "" }] : [];
      const all = arrange(
        [...positions, ...outline.traces, ...outline.derived],
        entries,
        this.#roles,
      );
      const chosen = all.filter((lane) => lane.isShown).slice(0, MOST_LANES);
      const isSplit = chosen.some((lane) => !lane.isLower);
      const lower = chosen.filter((lane) => isSplit && lane.isLower);
      const upper = chosen.filter((lane) => !lower.includes(lane));
      this.#built = { from, all, upper, lower, shown: [...upper, ...lower] };
    }
    return this.#built;
  }
}
