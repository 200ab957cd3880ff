// An event's airflow, belts and PTT in a small picture.

import { Brush } from "./brush.js";
import { endOf } from "./events.js";
import { ask, queryOf } from "./server.js";

/** @import { Extremes, NightEvent, Role, TraceWindow } from "./api-types.js" */
/** @import { Night } from "./night.js" */
/** @import { Theme } from "./theme.js" */

const [WIDTH_PX, HEIGHT_PX, PTT_PX] = [252, 114, 54];
const CONTEXT_S = 15;
const BINS = 512;
const REQUESTS_AT_ONCE = 3;
// Noise must not look like breathing.
const LEAST_PTT_SPAN_MS = 20;

/** @typedef {TraceWindow & {names: string[][]}} SmallTraces */

/**
 * For each event, a window of the breathing channels and PTT, with the `names` of its traces.
 * @param {Night} night
 * @param {Record<string, Role>} roles
 * @param {NightEvent[]} events
 */
export async function fetchSmallTraces(night, roles, events) {
  const breathing = night.outline.traces.filter(({ role }) => role && roles[role]?.beside_events);
  const names = breathing.map(({ key, role }) => [key, role ?? ""]);
  /** @type {SmallTraces[]} */
  const windows = [];
  const queue = events.entries();
  async function work() {
    for (const [index, event] of queue) {
      const [start_s, end_s] = spanAround(event);
      const query = queryOf({ start_s, end_s, bins: BINS, trace: "ptt" });
      for (const { key } of breathing) query.append("trace", key);
      windows[index] = { names, ...(await ask("GET", `${night.path}/traces/window?${query}`)) };
    }
  }
  await Promise.all(Array.from({ length: REQUESTS_AT_ONCE }, work));
  return windows;
}

/**
 * One gain for all pictures, so that their swings can be compared: the median of their ranges.
 * @param {SmallTraces[]} windows
 */
export function sharedPttSpanMs(windows) {
  const spans = windows.map(({ traces }) => rangeOf(traces.ptt).span).sort((a, b) => a - b);
  return Math.max(spans[Math.floor(spans.length / 2)], LEAST_PTT_SPAN_MS);
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Theme} theme
 * @param {NightEvent} event
 * @param {SmallTraces} window
 * @param {number} pttSpanMs
 */
export function paintSmallTraces(canvas, theme, event, window, pttSpanMs) {
  const brush = new Brush(canvas, theme);
  brush.begin(WIDTH_PX, HEIGHT_PX);
  const [startS, endS] = spanAround(event);
  /** @param {number} timeS */
  const xOf = (timeS) => (WIDTH_PX * (timeS - startS)) / (endS - startS);
  const [left, right] = [event.onset_s, endOf(event)].map(xOf);
  brush.box(left, 0, right - left, HEIGHT_PX, `kind-${event.suggested_kind}`, { alpha: 0.14 });

  /**
   * @param {string} name
   * @param {Extremes} extremes
   * @param {{middle: number, span: number}} scale
   * @param {number} top
   * @param {number} height
   * @param {string} colour
   */
  function paintLane(name, { low, high }, { middle, span }, top, height, colour) {
    /** @param {number} value */
    const yOf = (value) => top + height * (0.5 - (value - middle) / (span || 1));
    brush.within(0, top, WIDTH_PX, height, () =>
      brush.stroke(colour, { width: 1 }, (context) =>
        low.forEach((value, bin) => {
          if (value === null) return;
          const x = xOf(window.start_s + (bin + 0.5) * window.step_s);
          const y = yOf((value + (high[bin] ?? value)) / 2);
          if (low[bin - 1] === null) context.moveTo(x, y);
          else context.lineTo(x, y);
        }),
      ),
    );
    brush.text(name, 2, top + 6, "text-muted", { size: 9, backed: true });
  }

  const lanePx = (HEIGHT_PX - PTT_PX) / window.names.length;
  window.names.forEach(([key, name], index) => {
    const trace = window.traces[key];
    paintLane(name, trace, rangeOf(trace), index * lanePx + 1, lanePx - 2, "trace");
  });
  const { ptt } = window.traces;
  // Centred on the event itself, since the fall at its arousal may leave the picture.
  /** @param {number} timeS */
  const binOf = (timeS) => Math.round((timeS - window.start_s) / window.step_s);
  /** @param {(number | null)[]} side */
  const during = (side) => side.slice(binOf(event.onset_s), binOf(endOf(event)));
  const { middle } = rangeOf({ low: during(ptt.low), high: during(ptt.high) });
  paintLane("PTT", ptt, { middle, span: pttSpanMs }, HEIGHT_PX - PTT_PX, PTT_PX, "trace-ptt");
}

/** @param {NightEvent} event */
function spanAround(event) {
  return [Math.max(event.onset_s - CONTEXT_S, 0), endOf(event) + CONTEXT_S];
}

/** @param {Extremes} extremes */
function rangeOf({ low, high }) {
  const known = [...low, ...high].filter((value) => value !== null);
  const [least, most] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 0];
  return { middle: (least + most) / 2, span: most - least };
}
