// The line that follows the pointer, and a text that describes what is under it.

import { element } from "../dom.js";
import { endOf, kindOf } from "./events.js";
import { arrivalOf } from "./page-signals.js";
import { MARK_NAMES } from "./paint-marks.js";
import { hasScale } from "./scene.js";
import { fill } from "./views.js";
import {
  capitalised,
  clock,
  EXPLANATIONS,
  epochAt,
  number,
  numberWithin,
  percent,
  regionName,
} from "./wording.js";

/** @import { Desaturation, NightEvent, Timed } from "./api-types.js" */
/** @import { Band, ScaledBand, Scene } from "./scene.js" */
/** @import { Beat } from "./tiles.js" */
/** @import { Point, Viewer } from "./types.js" */

const NEAR_PX = 6;
const TIP_WIDTH_PX = 260;
const TIP_HEIGHT_PX = 110;
const BEAT_LANES = ["ecg", "ptt"];

/** @param {Viewer} viewer */
export function readoutView(viewer) {
  const tip = element("div.viewer-tip");
  const line = element("div.viewer-readout", { hidden: true }, tip);

  /**
   * @param {Scene} scene
   * @param {Point | null} position
   */
  function render(scene, position) {
    line.hidden = !position || position.x < scene.left;
    if (!position || line.hidden) return;
    const { x, y } = position;
    const timeS = scene.timeAt(x);
    const decimals = scene.pageS <= 30 ? 2 : 0;
    const when = `${clock(viewer.night.details, timeS, decimals)} · epoch ${epochAt(viewer.night.details, timeS)}`;
    const band = scene.bandAt(y);
    const lines = [
      ...(hasScale(band) ? describeLane(scene, band, timeS) : []),
      ...describeSpans(scene, viewer, timeS, band),
    ];
    fill(
      tip,
      element("div.muted", {}, when),
      lines.map((text) => element("div", {}, text)),
    );
    line.style.translate = `${Math.round(x)}px`;
    line.classList.toggle("leftward", x > scene.right - TIP_WIDTH_PX);
    const isLow = y > scene.bottom - TIP_HEIGHT_PX;
    tip.style.translate = isLow ? `0 calc(${y - 10}px - 100%)` : `0 ${y + 14}px`;
  }

  return { element: line, render };
}

/**
 * @param {Scene} scene
 * @param {ScaledBand} band
 * @param {number} timeS
 */
function describeLane(scene, { lane, range, unit }, timeS) {
  const [low, high] = scene.signals.at(lane.key, timeS);
  const span = range[1] - range[0];
  const values = high - low > span / 20 ? [low, high] : [(low + high) / 2];
  const text = values
    .map((value) => numberWithin(value * unit.factor, span * unit.factor))
    .join(" to ");
  const lines = [
    `${lane.name} ${Number.isNaN(low) ? "has no value here" : `${text} ${unit.name}`}`,
  ];
  if (!(lane.timed || BEAT_LANES.includes(lane.id)) || !scene.signals.beats.length) return lines;

  /** @param {Beat} beat */
  const distanceS = (beat) => Math.abs((lane.id === "ecg" ? beat.r_s : arrivalOf(beat)) - timeS);
  const beat = scene.signals.beats.reduce((a, b) => (distanceS(b) < distanceS(a) ? b : a));
  if (distanceS(beat) > Math.max(NEAR_PX / scene.pxPerS, 0.5)) return lines;
  const measured = beat.ptt_ms === null ? "no PTT" : `PTT ${number(beat.ptt_ms)} ms`;
  const rejected = beat.reason && `, rejected: ${scene.rejections[beat.reason]}`;
  return [...lines, `Beat: ${measured}${rejected}`];
}

/**
 * @param {Scene} scene
 * @param {Viewer} viewer
 * @param {number} timeS
 * @param {Band | undefined} band
 */
function describeSpans(scene, viewer, timeS, band) {
  const { marks, outline } = viewer.night;
  const slackS = NEAR_PX / 2 / scene.pxPerS;
  /**
   * @param {number} startS
   * @param {number} endS
   */
  const covers = (startS, endS = startS) => timeS >= startS - slackS && timeS <= endS + slackS;
  /** @param {Timed} timed */
  const isHere = (timed) => covers(timed.onset_s, endOf(timed));
  /**
   * @param {string} name
   * @param {Timed} timed
   */
  const lasting = (name, { duration_s }) => `${name}, ${number(duration_s)} s`;
  /** @param {NightEvent} event */
  const describeEvent = (event) =>
    lasting(`${event.source === "proposal" ? "Proposed: " : ""}${kindOf(event, viewer)}`, event);
  const lines = [
    ...scene.events.filter(isHere).map(describeEvent),
    ...marks.filter(isHere).map((mark) => lasting(MARK_NAMES[mark.kind][0], mark)),
    ...scene.regions.filter((region) => covers(region.start_s, region.end_s)).map(regionName),
    scene.gaps.some((gap) => covers(...gap)) && "Gap: nothing was recorded",
  ];
  if (band?.lane.id === "position") {
    const runs = viewer.night.details.positions.filter(isHere);
    lines.push(...runs.map(({ position }) => capitalised(position)));
  }
  if (band?.lane.id === "spo2") {
    /** @param {Desaturation} fall */
    const describeFall = (fall) =>
      `SpO2 falls by ${percent(fall.depth_percent)} to ${percent(fall.nadir_percent)}`;
    lines.push(...outline.desaturations.filter(isHere).map(describeFall));
  }
  if (band?.lane.id === "dptt") lines.push(EXPLANATIONS.dptt);
  if (band?.lane.id === "ptt") {
    lines.push(
      ...outline.drops
        .filter(isHere)
        .map((drop) => lasting(`PTT drop of ${number(drop.depth_ms, 0)} ms`, drop)),
      outline.oximeter_resets_s.some((eachS) => covers(eachS)) &&
        "Oximeter reset: this jump comes from the device, not from the patient",
      outline.lag_steps_s.some((eachS) => covers(eachS)) &&
        "Lasting change in the oximeter's delay",
    );
  }
  return lines.filter(Boolean);
}
