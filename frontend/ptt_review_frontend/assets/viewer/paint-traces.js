// Painting the traces, and the marks that sit on them beat by beat.

import { isCentred, isQuick } from "./lanes.js";
import { arrivalOf } from "./page-signals.js";

/** @import { PointMarks } from "./api-types.js" */
/** @import { Lane } from "./arrangement.js" */
/** @import { Brush } from "./brush.js" */
/** @import { Band, Scene } from "./scene.js" */
/** @import { Beat } from "./tiles.js" */

// Marks that are closer than this would only obscure the trace.
const LEAST_MARK_PX = 5;
const LEAST_BEND_PX = 0.15;
const LONGEST_SHORTCUT_PX = 6;
const BOLDER_PX = 0.4;
const LEAST_DOT_PX = 1.5;
const LEAST_NAMED_MARK_PX = 60;
const CROWDED_PX_PER_S = { beats: 12, breaths: 0.4 };
// This far from an R wave, the ECG is clear of its QRS complex.
const BASELINE_OFFSET_S = 0.2;
const CURVES = ["ptt", "dptt", "heart_rate", "pulse_amplitude", "pleth_baseline", "qrs_breathing"];
// Where the name of an aortic-opening mark stands, so that neighbours do not collide.
/** @type {Record<string, number[]>} */
const NAME_OFFSETS = { Q: [-8, 6], S: [8, 6], MIN: [-16, 2], AO: [12, -3] };

/**
 * @param {Brush} brush
 * @param {Scene} scene
 */
export function paintTraces(brush, scene) {
  for (const band of scene.bands.filter(({ range }) => range)) {
    const colour = traceColour(band.lane, scene.pxPerS);
    const line = traceLine(scene, band);
    /** @param {number} downPx */
    const lay = (downPx) => (/** @type {CanvasRenderingContext2D} */ path) =>
      layLine(path, line, downPx);
    brush.stroke(colour, {}, lay(0));
    // A wide line is slow to draw, and two thin ones are not. On a long page a wide line would only
    // blur the trace.
    if (CURVES.includes(band.lane.id) && scene.pxPerS > 1) brush.stroke(colour, {}, lay(BOLDER_PX));
  }
}

/**
 * A dense trace is paler, so that it does not dominate the traces that can still be read.
 * @param {Lane} lane
 * @param {number} pxPerS
 */
function traceColour(lane, pxPerS) {
  const { id } = lane;
  if (CURVES.includes(id)) return id.endsWith("ptt") ? "trace-ptt" : "trace-series";
  const leastPxPerS =
    isQuick(lane) || isCentred(lane) ? CROWDED_PX_PER_S.beats : CROWDED_PX_PER_S.breaths;
  return pxPerS < leastPxPerS ? "trace-crowded" : "trace";
}

/**
 * One line through both extremes of every bin, the nearer first, as x and y in turn.
 * It runs for every bin of every page, so it makes no objects.
 * @param {Scene} scene
 * @param {Band} band
 */
function traceLine(scene, { lane, height, yOf }) {
  const { left, startS, pxPerS } = scene;
  const density = devicePixelRatio;
  /** @type {number[]} */
  const line = [];
  let lastY = NaN;
  scene.signals.forEachBin(lane.key, (timeS, low, high) => {
    let x = left + (timeS - startS) * pxPerS;
    const lowY = yOf(low);
    const highY = yOf(high);
    const tallPx = Math.abs(highY - lowY);
    if (!(tallPx > 1)) {
      lastY = (lowY + highY) / 2;
      line.push(x, lastY);
      return;
    }
    // Tall strokes side by side would make a moiré, unless each fills one pixel.
    if (tallPx > height / 4) x = (Math.floor(x * density) + 0.5) / density;
    const isRising = !(Math.abs(highY - lastY) < Math.abs(lowY - lastY));
    lastY = isRising ? highY : lowY;
    line.push(x, isRising ? lowY : highY, x, lastY);
  });
  return line;
}

/**
 * Add a line to a path, broken where y is NaN. Points that would not bend it are skipped.
 * @param {CanvasRenderingContext2D} path
 * @param {number[]} line
 * @param {number} downPx
 */
function layLine(path, line, downPx) {
  let fromX = NaN;
  let fromY = NaN;
  for (let at = 0; at < line.length; at += 2) {
    const x = line[at];
    const y = line[at + 1];
    if (Number.isNaN(fromY)) path.moveTo(x - 0.5, y + downPx);
    else if (x - fromX < LONGEST_SHORTCUT_PX) {
      const nextX = line[at + 2];
      const straightY = fromY + ((line[at + 3] - fromY) * (x - fromX)) / (nextX - fromX);
      if (Math.abs(straightY - y) < LEAST_BEND_PX) continue;
    }
    path.lineTo(x, y + downPx); // the canvas ignores NaN
    fromX = x;
    fromY = y;
  }
}

/**
 * @param {Brush} brush
 * @param {Scene} scene
 */
export function paintBeats(brush, scene) {
  const beats = scene.signals.beats.filter((beat) => arrivalOf(beat) >= scene.startS);
  // A beat a second, or the page's own rate if that is faster.
  const spacingPx = scene.pxPerS * Math.min(scene.pageS / beats.length, 1);
  const radius = Math.min(1.2 + spacingPx / 25, 3);
  const [ecg, ptt] = ["ecg", "ptt"].map((id) => scene.band(id));
  const pleth = scene.bands.find(({ lane, range }) => lane.timed && range);
  const withPulse = beats.filter((beat) => beat.ptt_ms !== null);
  if (ecg && spacingPx >= LEAST_MARK_PX) {
    const points = beats.map((beat) => [scene.xOf(beat.r_s), peakY(scene, ecg, beat.r_s)]);
    brush.dots(points, radius, "trace-ptt");
  }
  if (pleth && spacingPx >= LEAST_MARK_PX) {
    /** @param {Beat} beat */
    const pointOf = (beat) => pointOn(scene, pleth, arrivalOf(beat));
    brush.dots(withPulse.filter((beat) => !beat.reason).map(pointOf), radius, "trace-ptt");
    brush.dots(withPulse.filter((beat) => beat.reason).map(pointOf), radius, "trace-rejected");
  }
  if (ptt && spacingPx >= LEAST_DOT_PX) {
    /** @param {Beat} beat */
    const pointOf = (beat) => [scene.xOf(arrivalOf(beat)), ptt.yOf(beat.ptt_ms ?? NaN)];
    const points = withPulse.filter((beat) => !beat.reason).map(pointOf);
    brush.dots(points, Math.min(radius, spacingPx / 3), "trace-ptt", { alpha: 0.55 });
    paintRejected(brush, scene, ptt, beats);
  }
}

/**
 * Rejected beats as grey crosses, with the reason over each run of them that has room for it.
 * @param {Brush} brush
 * @param {Scene} scene
 * @param {Band} band
 * @param {Beat[]} beats
 */
function paintRejected(brush, scene, band, beats) {
  brush.stroke("trace-rejected", { width: 1.2 }, (path) => {
    for (const beat of beats.filter(({ reason }) => reason)) {
      const x = scene.xOf(arrivalOf(beat));
      const y = beat.ptt_ms === null ? band.bottom - 5 : band.yOf(beat.ptt_ms);
      for (const slope of [-2.5, 2.5]) {
        path.moveTo(x - 2.5, y - slope);
        path.lineTo(x + 2.5, y + slope);
      }
    }
  });
  let freeX = scene.left;
  beats.forEach((beat, index) => {
    if (!beat.reason || beat.reason === beats[index - 1]?.reason) return;
    const text = scene.rejections[beat.reason];
    const style = { size: 10, backed: true };
    const width = brush.textWidth(text, style);
    const x = Math.min(scene.xOf(arrivalOf(beat)) - 3, scene.right - width - 4);
    if (x < freeX) return;
    brush.text(text, x, band.top + 15, "text-muted", style);
    freeX = x + width + 8;
  });
}

/**
 * @param {Brush} brush
 * @param {Scene} scene
 * @param {PointMarks[]} marks
 */
export function paintPointMarks(brush, scene, marks) {
  for (const { name, role, time_s } of marks) {
    const band = scene.band(role);
    if (!band) continue;
    const points = time_s
      .filter((timeS) => scene.shows(timeS))
      .map((timeS) => pointOn(scene, band, timeS));
    const isNamed = scene.pxPerS >= LEAST_NAMED_MARK_PX;
    brush.dots(points, isNamed ? 2.6 : 1.8, "trace-study");
    const [right, down] = NAME_OFFSETS[name] ?? [0, -9];
    // On a longer page only the first is named, as a legend.
    for (const [x, y] of isNamed ? points : points.slice(0, 1)) {
      const inside = Math.min(Math.max(y + down, band.top + 7), band.bottom - 6);
      brush.text(name, x + right, inside, "trace-study", {
        align: "center",
        size: 10,
        weight: 600,
      });
    }
  }
}

/**
 * @param {Scene} scene
 * @param {Band} band
 * @param {number} timeS
 */
function pointOn(scene, band, timeS) {
  const [low, high] = scene.signals.at(band.lane.key, timeS);
  return [scene.xOf(timeS), band.yOf((low + high) / 2)];
}

/**
 * Of a bin's two extremes, the one farther from the baseline: an R wave may point either way.
 * @param {Scene} scene
 * @param {Band} band
 * @param {number} timeS
 */
function peakY(scene, band, timeS) {
  const [low, high] = scene.signals.at(band.lane.key, timeS);
  const around = [-BASELINE_OFFSET_S, BASELINE_OFFSET_S]
    .flatMap((offsetS) => scene.signals.at(band.lane.key, timeS + offsetS))
    .filter(Number.isFinite);
  const baseline = around.reduce((sum, value) => sum + value, 0) / around.length;
  return band.yOf(baseline - low > high - baseline ? low : high);
}
