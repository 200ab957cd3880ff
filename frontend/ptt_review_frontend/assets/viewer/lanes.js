// The lanes: which traces are on show, in what order, and at what gain.

import { ask, pause } from "./server.js";
import { clamp } from "./viewport.js";
import { ROLES } from "./wording.js";

export const MOST_LANES = 24;

// The usual order. Any other channel comes after these, and is hidden until it is asked for.
const USUAL = ["ecg", "pleth", "ptt", "dptt", ...Object.keys(ROLES).slice(2)];
const HEIGHTS = { ecg: 0.9, pleth: 0.9, ptt: 2.1, airflow: 1.1, spo2: 0.95 };
const GAIN_STEPS_PER_DOUBLING = 2;
const MOST_GAIN_STEPS = 16;
// A lane stays put until the page's median is this share of its height away from the usual one.
const WANDER = 0.2;

/**
 * @typedef {object} Lane A trace of the night's outline, with:
 * @property {string} id What it is remembered by from night to night: its role, or else its label.
 * @property {string} name
 * @property {boolean} isShown
 * @property {number} gain
 * @property {number} weight Its share of the height.
 */

export class Lanes {
  /** The id of the lane whose gain the keys change. */
  activeId = null;
  error = null;

  #night;
  #preferences;
  #redraw;
  #layout;
  #scales = new Map();
  #isFetching = false;
  #built = {};

  constructor(night, preferences, redraw) {
    this.#night = night;
    this.#preferences = preferences;
    this.#redraw = redraw;
    const stored = preferences.get("lanes");
    this.#layout = Array.isArray(stored) ? stored.filter((entry) => entry?.id) : [];
  }

  /** @returns {Lane[]} Every trace of the night, in the user's order. */
  get all() {
    return this.#arranged().all;
  }

  get shown() {
    return this.#arranged().shown;
  }

  get active() {
    const withId = (id) => this.shown.find((lane) => lane.id === id);
    return withId(this.activeId) ?? withId("ptt") ?? this.shown[0];
  }

  activate(lane) {
    this.activeId = lane.id;
    this.#redraw();
  }

  setShown(lane, isShown) {
    this.#change(lane, { shown: isShown });
  }

  /** Raise a lane's gain by some steps, or lower it. */
  amplify(lane, steps) {
    const sum = Math.round(Math.log2(lane.gain) * GAIN_STEPS_PER_DOUBLING) + steps;
    this.#change(lane, { gain_steps: clamp(sum, -MOST_GAIN_STEPS, MOST_GAIN_STEPS) });
  }

  resetGain(lane) {
    this.#change(lane, { gain_steps: 0 });
  }

  /** Put a lane where another is. */
  move(lane, target) {
    const entries = completed(this.#layout);
    const [from, to] = [lane, target].map(({ id }) => entries.findIndex((each) => each.id === id));
    entries.splice(to, 0, ...entries.splice(from, 1));
    this.#store(entries);
  }

  reset() {
    this.#store([]);
  }

  /**
   * The values at the bottom and the top of a lane, or null until its scale has come.
   * Their difference never depends on the page. Only a baseline that has wandered off is followed.
   * `pageMedians` are the bounds within which the page's median is known to lie.
   */
  range(lane, pageMedians) {
    const scale = this.#scales.get(lane.key);
    if (!scale) return null;
    const anchor = scale.level ?? (lane.id === "spo2" ? scale.high : scale.low);
    const [low, high] = [scale.low, scale.high].map((edge) => anchor + (edge - anchor) / lane.gain);
    const stride = WANDER * (high - low);
    const strides = scale.level === null ? 0 : (clamp(anchor, ...pageMedians) - anchor) / stride;
    const shift = Math.abs(strides) > 1 ? Math.round(strides) * stride : 0;
    return [low + shift, high + shift];
  }

  /** The unit that a lane is read in, and the factor that gives it: some systems store volts. */
  unit(lane) {
    const { low = 0, high = 1 } = this.#scales.get(lane.key) ?? {};
    if (lane.unit !== "V" || high - low >= 1) return { name: lane.unit, factor: 1 };
    return high - low < 1e-3 ? { name: "µV", factor: 1e6 } : { name: "mV", factor: 1e3 };
  }

  /** Fetch the scales that are missing. They change with a new analysis, and with nothing else. */
  async fetchScales() {
    const { analysis_id } = this.#night.outline;
    const missing = this.shown.filter(
      ({ key }) => this.#scales.get(key)?.analysis_id !== analysis_id,
    );
    if (!missing.length || this.#isFetching) return;
    this.#isFetching = true;
    try {
      const query = new URLSearchParams(missing.map(({ key }) => ["trace", key]));
      const scales = await ask("GET", `${this.#night.path}/traces/scales?${query}`);
      for (const key in scales) this.#scales.set(key, { ...scales[key], analysis_id });
      this.error = null;
    } catch (error) {
      this.error = error;
      this.#redraw();
      await pause();
    }
    this.#isFetching = false;
    this.#redraw();
  }

  /** The same arrays until something changes, so that views can tell when it has. */
  #arranged() {
    const { traces } = this.#night.outline;
    if (this.#built.traces !== traces || this.#built.layout !== this.#layout) {
      const all = arrange(traces, this.#layout);
      const shown = all.filter((lane) => lane.isShown).slice(0, MOST_LANES);
      this.#built = { traces, layout: this.#layout, all, shown };
    }
    return this.#built;
  }

  #change(lane, changes) {
    const entries = completed(this.#layout);
    if (!entries.some(({ id }) => id === lane.id)) entries.push({ id: lane.id });
    this.#store(entries.map((entry) => (entry.id === lane.id ? { ...entry, ...changes } : entry)));
  }

  #store(layout) {
    this.#layout = layout;
    this.#preferences.set("lanes", layout);
    this.#redraw();
  }
}

/** A layout with every usual lane in it, so that one this night lacks keeps its place. */
function completed(layout) {
  const missing = USUAL.filter((id) => !layout.some((entry) => entry.id === id));
  return [...layout, ...missing.map((id) => ({ id }))];
}

function arrange(traces, layout) {
  const entries = new Map(completed(layout).map((entry, place) => [entry.id, { ...entry, place }]));
  const taken = new Set();
  const lanes = traces.map((trace) => {
    let id = trace.role ?? (USUAL.includes(trace.key) ? trace.key : `label ${trace.label}`);
    while (taken.has(id)) id += "+";
    taken.add(id);
    const { shown, gain_steps, place = entries.size } = entries.get(id) ?? {};
    const steps = clamp(Number(gain_steps) || 0, -MOST_GAIN_STEPS, MOST_GAIN_STEPS);
    return {
      ...trace,
      id,
      place,
      name: ROLES[trace.role] ?? nameOf(trace),
      isShown: Boolean(shown ?? USUAL.includes(id)),
      gain: 2 ** (steps / GAIN_STEPS_PER_DOUBLING),
      weight: HEIGHTS[id] ?? 1,
    };
  });
  return lanes.sort((a, b) => a.place - b.place);
}

function nameOf({ key, label }) {
  // Some recorders store a PTT of their own, which must not pass for ours.
  if (/^ptt$/i.test(label) && key !== "ptt") return `${label} (file)`;
  return label || `Channel ${Number(key) + 1}`;
}
