// The ruler. It gives the length of a span and, within one lane, a height and the trace's range.
// Its ends snap to R waves and pulse arrivals, because a pixel can be longer than 30 ms.

import { element } from "../dom.js";
import { arrivalOf } from "./page-signals.js";
import { write } from "./views.js";
import { number, numberWithin } from "./wording.js";

/** @import { Lane } from "./arrangement.js" */
/** @import { Draft } from "./drawing.js" */
/** @import { Band, Scene } from "./scene.js" */
/** @import { Beat } from "./tiles.js" */
/** @import { Viewer } from "./types.js" */

// A span as short as this is most likely one wave, or one PTT.
const LONGEST_WAVE_S = 2;
const READING_PX = 380;
const SNAP_PX = 8;
// On a longer page, the beats are too close together to point at one.
const LEAST_SNAPPING_PX_PER_S = 5;
// How far beyond a trace, as a share of its lane, the ruler may end and still measure a height.
const OVERSHOOT = 0.15;

/**
 * @typedef {object} RulerEnd
 * @property {number} timeS
 * @property {string} laneId
 * @property {{name: "R wave" | "pulse arrival", beat: Beat}} [mark] What the end has snapped to.
 */

/**
 * Place an end of the ruler on a lane: on the nearest mark of a beat, if one is within reach.
 * @param {Pick<Scene, "pxPerS" | "signals">} scene
 * @param {Lane} lane
 * @param {number} timeS
 * @returns {RulerEnd}
 */
export function snappedEnd({ pxPerS, signals }, lane, timeS, reachS = SNAP_PX / pxPerS) {
  const isEcg = lane.id === "ecg";
  /** @type {RulerEnd} */
  let end = { timeS, laneId: lane.id };
  if (!(isEcg || lane.timed) || pxPerS < LEAST_SNAPPING_PX_PER_S) return end;
  let nearestS = reachS;
  for (const beat of signals.beats.filter(({ ptt_ms }) => isEcg || ptt_ms !== null)) {
    const atS = isEcg ? beat.r_s : arrivalOf(beat);
    if (Math.abs(atS - timeS) > nearestS) continue;
    nearestS = Math.abs(atS - timeS);
    end = { timeS: atS, laneId: lane.id, mark: { name: isEcg ? "R wave" : "pulse arrival", beat } };
  }
  return end;
}

/**
 * Place both ends on the beat nearest to a moment. Return null if no beat with a pulse is shown.
 * @param {Scene} scene
 * @param {number} timeS
 * @returns {[RulerEnd, RulerEnd] | null}
 */
export function endsOnBeat(scene, timeS) {
  const [ecg, pleth] = [scene.band("ecg"), scene.bands.find(({ lane }) => lane.timed)];
  if (!ecg || !pleth) return null;
  const arrival = snappedEnd(scene, pleth.lane, timeS, scene.pageS);
  return arrival.mark ? [snappedEnd(scene, ecg.lane, arrival.mark.beat.r_s), arrival] : null;
}

/** @param {Viewer} viewer */
export function rulerView({ drawing }) {
  const reading = element("div.viewer-reading", { role: "status", "aria-label": "Ruler" });
  const ruler = element("div.viewer-ruler", { hidden: true }, reading);

  /** @param {Scene} scene */
  function render(scene) {
    const { draft } = drawing;
    const bandOf = (/** @type {string | undefined} */ id) =>
      scene.bands.find(({ lane }) => lane.id === id);
    const band = draft && scene.shows(...draft.span) && bandOf(draft.laneId);
    ruler.hidden = !band;
    if (!band) return;
    const { lanes, levels, words } = measure(scene, band, draft);
    const edges = lanes.flatMap((id) => bandOf(id) ?? []).flatMap((at) => [at.top, at.bottom]);
    const ys = levels?.map(band.freeYOf) ?? edges;
    const [top, bottom] = [Math.min(...ys), Math.max(...ys)];
    const [x, width] = scene.extent(...draft.span);
    ruler.style.cssText = `left: ${x}px; top: ${top}px; width: ${width}px; height: ${bottom - top}px`;
    ruler.classList.toggle("leftward", x > scene.right - READING_PX);
    write(reading, words);
  }

  return { element: ruler, render };
}

/**
 * Read the ruler. The result also has the lanes that it covers, and the levels of its height.
 * @param {Scene} scene
 * @param {Band} band The lane in which the ruler starts.
 * @param {Draft} draft
 */
export function measure(scene, { lane, range, unit, canOverrun }, { span, ends, levels }) {
  const [startS, endS] = span;
  const lengthS = endS - startS;
  let [least, most] = [Infinity, -Infinity];
  scene.signals.forEachBin(lane.key, (timeS, low, high) => {
    if (timeS < startS || timeS > endS || Number.isNaN(low)) return;
    [least, most] = [Math.min(least, low), Math.max(most, high)];
  });
  const size = range ? range[1] - range[0] : NaN;
  const amount = (/** @type {number} */ value) =>
    `${numberWithin(value * unit.factor, size * unit.factor)} ${unit.name}`.trim();
  // A large EEG wave is drawn into the next lane, and may be followed there.
  const isOnTrace = (/** @type {number} */ level) =>
    level >= least - OVERSHOOT * size && level <= most + OVERSHOOT * size;
  const lanes = ends?.map(({ laneId }) => laneId) ?? [lane.id];
  const isOneLane =
    lanes.every((id) => id === lane.id) || Boolean(canOverrun && levels && isOnTrace(levels[1]));
  const heights = isOneLane && !ends?.some(({ mark }) => mark) ? levels : undefined;
  const isInSight = startS >= scene.startS && endS <= scene.endS;
  const isShort = lengthS <= LONGEST_WAVE_S;
  const parts = [
    isShort ? `${number(1000 * lengthS, 0)} ms` : `${number(lengthS, scene.pageS <= 30 ? 2 : 1)} s`,
    ends && describeEnds(ends),
    isOneLane && isShort && lengthS > 0 && `${number(1 / lengthS)} Hz`,
    heights && `height ${amount(Math.abs(heights[1] - heights[0]))}`,
    isOneLane &&
      range &&
      isInSight &&
      most >= least &&
      `${lane.name} ${amount(most - least)} peak to peak`,
  ];
  return { lanes, levels: heights, words: parts.filter(Boolean).join(" · ") };
}

/** @param {RulerEnd[]} ends */
function describeEnds(ends) {
  const [from, to] = ends.toSorted((a, b) => a.timeS - b.timeS).map(({ mark }) => mark);
  const words = [from && `from ${from.name}`, to && `to ${to.name}`].filter(Boolean).join(" ");
  if (!from || !to || from.name === to.name || from.beat.r_s !== to.beat.r_s) return words;
  return `PTT, ${words}${to.beat.reason ? ", of a rejected beat" : ""}`;
}
