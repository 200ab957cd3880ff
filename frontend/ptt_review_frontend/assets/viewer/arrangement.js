// Making lanes of a night's traces and a montage's entries. Entries name lanes by role or by site,
// so the same montage works for any recorder.

import { clamp } from "./viewport.js";
import { SERIES_NAMES } from "./wording.js";

/** @import { Entry, Filters, Role, Trace } from "./api-types.js" */

export const GAIN_STEPS_PER_DOUBLING = 2;
export const MOST_GAIN_STEPS = 16;
/** @type {[number, number]} */
export const HEIGHT_LIMITS = [0.1, 20];
export const POSITION = "position";
export const FILTERS = { high_pass_hz: "h", low_pass_hz: "l", notch_hz: "n" };

const PTT_HEIGHT = 2.1;
// These traces are read by their voltage, so they get the same scale in every patient.
/** @type {Record<string, number>} */
const USUAL_SPANS_UV = { eeg: 100, eog: 100 };
const NEGATIVE_UP = ["eeg", "eog"];
/** @type {Record<string, number>} */
const MICROVOLTS = { v: 1e6, mv: 1e3, uv: 1, µv: 1, μv: 1, nv: 1e-3 };

/**
 * @typedef {Trace & LaneSettings} Lane
 *
 * @typedef {object} LaneSettings What a lane has in addition to its trace.
 * @property {string} id The key that identifies the lane: its role, its site, or else its label.
 * @property {string} key What to ask the server for, with reference and filters. Empty for position.
 * @property {string} name
 * @property {string} [pace] The rhythm that a channel with a role follows.
 * @property {Trace} trace
 * @property {Partial<Entry>} entry The lane's entry in the montage.
 * @property {Filters} filters The active filters, by the names in `FILTERS`; 0 where one is off.
 * @property {boolean} isShown
 * @property {boolean} isLower Whether it belongs on the second time base.
 * @property {boolean} isUpsideDown Whether it is drawn with its higher values lower.
 * @property {?number} span The range of its height at a gain of 1, in the trace's own unit.
 * @property {number} gain
 * @property {number} weight Its share of the height.
 */

/**
 * @param {Trace[]} traces
 * @param {Entry[]} entries
 * @param {Record<string, Role>} roles
 * @returns {Lane[]} Every trace, in the order of the entries. Traces without an entry come
 *   last.
 */
export function arrange(traces, entries, roles) {
  const places = new Map(entries.map(({ id }, place) => [id, place]));
  const taken = new Set();
  const lanes = traces.map((trace) => {
    const byLabel = `label ${trace.label}`;
    const isPosition = trace.type === POSITION;
    const role = isPosition ? null : trace.role;
    // If no position is known by name, the position channel's raw values are shown.
    const site = isPosition && !taken.has(POSITION) ? POSITION : trace.site;
    const plainId = trace.hz ? byLabel : trace.key;
    let id = role ?? (places.has(byLabel) ? byLabel : (site ?? plainId));
    while (taken.has(id)) id += "+";
    taken.add(id);
    const place = places.get(id) ?? entries.length;
    return { ...laneOf(trace, id, entries[place] ?? {}, traces, roles[id]), place };
  });
  return lanes.sort((a, b) => a.place - b.place);
}

/**
 * @param {Trace} trace
 * @param {string} id
 * @param {Entry} entry
 * @param {Trace[]} traces
 * @param {Role | undefined} role
 */
function laneOf(trace, id, entry, traces, role) {
  const { source, label } = referred(trace, entry.reference, traces);
  const filters = filtersOf(trace, entry);
  const suffixes = Object.entries(FILTERS).map(([name, letter]) =>
    filters[name] ? `:${letter}${filters[name]}` : "",
  );
  const steps = clamp(Number(entry.gain_steps) || 0, -MOST_GAIN_STEPS, MOST_GAIN_STEPS);
  const isUsuallyUpsideDown = trace.inverted || NEGATIVE_UP.includes(trace.type ?? "");
  return {
    ...trace,
    ...{ id, entry, label, filters, trace },
    key: trace.key === POSITION ? "" : source + suffixes.join(""),
    name: nameOf(trace, label, role),
    pace: role?.pace,
    isShown: Boolean(entry.shown),
    isLower: Boolean(entry.lower),
    isUpsideDown: Boolean(isUsuallyUpsideDown) !== Boolean(entry.flipped),
    span:
      converted(entry.span, entry.span_unit, trace.unit) ??
      converted(USUAL_SPANS_UV[trace.type ?? ""], "µV", trace.unit),
    gain: 2 ** (steps / GAIN_STEPS_PER_DOUBLING),
    weight: clamp(
      Number(entry.height) || (role?.lane_height ?? (id === "ptt" ? PTT_HEIGHT : 1)),
      ...HEIGHT_LIMITS,
    ),
  };
}

/**
 * @param {Trace} trace
 * @param {string} label
 * @param {Role | undefined} role
 */
function nameOf(trace, label, role) {
  // Some recorders store a PTT or a heart rate of their own, which must not be mistaken for ours.
  if (trace.hz && /^(ptt|heart rate)$/i.test(label)) return `${label} (file)`;
  if (trace.site === "chin_emg" && !/\p{L}{3}/u.test(label)) return `Chin ${label}`;
  if (label !== trace.label || trace.type === POSITION) return label;
  if (label === "Mean arterial pressure") return "Mean arterial";
  const name = role?.lane_name ?? SERIES_NAMES[trace.key];
  return name ?? (label || `Channel ${Number(trace.key) + 1}`);
}

/**
 * A montage from another recorder may name filters that this channel is too slow for.
 * @param {Trace} trace
 * @param {Entry} entry
 */
function filtersOf(trace, entry) {
  /** @type {Filters} */
  const filters = {};
  for (const name in FILTERS) {
    const hz = Number(Number(Reflect.get(entry, name) ?? trace.usual_filters?.[name]).toFixed(3));
    filters[name] = hz > 0 && hz < (trace.hz ?? 0) / 2 ? hz : 0;
  }
  if (filters.low_pass_hz <= filters.high_pass_hz) filters.low_pass_hz = 0;
  return filters;
}

/** @param {Trace} trace */
const isChannel = ({ key }) => /^\d+$/.test(key);

/**
 * The channel to re-reference. For a derivation, that is its first electrode, if the file has it.
 * @param {Trace} trace
 * @param {Trace[]} traces
 */
export function electrodeOf(trace, traces) {
  const [index, minus] = trace.key.split("-");
  const [first] = trace.label.split(/\s*[-–:]\s*/);
  /** @param {Trace} each */
  const isIt = (each) =>
    minus ? each.key === index : each.label === first && subtracts(each, trace);
  return traces.find((each) => isChannel(each) && isIt(each)) ?? trace;
}

/**
 * The channels that can be subtracted from a trace's electrode.
 * @param {Trace} trace
 * @param {Trace[]} traces
 */
export function referencesFor(trace, traces) {
  const electrode = electrodeOf(trace, traces);
  return traces.filter((each) => isChannel(each) && subtracts(each, electrode));
}

/**
 * @param {Trace} one
 * @param {Trace} other
 */
function subtracts(one, other) {
  return one !== other && one.hz === other.hz && converted(1, one.unit, other.unit) !== null;
}

/**
 * @param {Trace} trace
 * @param {string | undefined} reference
 * @param {Trace[]} traces
 */
function referred(trace, reference, traces) {
  if (typeof reference === "string" && trace.hz) {
    const electrode = electrodeOf(trace, traces);
    if (reference === "") return { source: electrode.key, label: electrode.label };
    const other = referencesFor(trace, traces).find(({ label }) => label === reference);
    if (other)
      return {
        source: `${electrode.key}-${other.key}`,
        label: `${electrode.label} − ${reference}`,
      };
  }
  return { source: trace.key, label: trace.label };
}

/**
 * Convert an amount to another unit. Null if there is no amount, or the units do not match.
 * @param {number | undefined} amount
 * @param {string | undefined} fromUnit
 * @param {string | undefined} toUnit
 */
export function converted(amount, fromUnit, toUnit) {
  if (amount === undefined || !(amount > 0)) return null;
  const [from, to] = [fromUnit, toUnit].map((unit) => String(unit ?? "").toLowerCase());
  return from === to ? Number(amount) : (amount * MICROVOLTS[from]) / MICROVOLTS[to] || null;
}
