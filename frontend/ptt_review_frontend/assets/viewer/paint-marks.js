// Painting what is marked besides events: by the scorer, and by the analysis.

import { endOf } from "./events.js";
import { middleOf } from "./scene.js";
import { capitalised, number, percent, regionName } from "./wording.js";

/** @import { Desaturation, Drop, Span } from "./api-types.js" */
/** @import { Brush } from "./brush.js" */
/** @import { Night } from "./night.js" */
/** @import { Band, Scene } from "./scene.js" */
/** @import { Viewer } from "./types.js" */

const SMALL = { size: 10 };
/** @type {Record<string, string[]>} */
export const MARK_NAMES = {
  arousal: ["Arousal", "Ar."],
  no_arousal: ["Arousal", "Ar."],
  desaturation: ["Desaturation", "Desat."],
  autonomic_arousal: ["Autonomic arousal", "Aut. ar."],
  spo2_artefact: ["SpO2 artefact", "Artefact"],
};
// On longer pages, names would hide the trace.
const LONGEST_NAMED_PAGE_S = 600;
const STRICTER_RULE_PERCENT = 4;

/**
 * Paint arousals in the row of marks, and oximetry marks too unless an SpO2 lane shows them.
 * @param {Brush} brush
 * @param {Scene} scene
 * @param {Viewer} viewer
 */
export function paintScoredMarks(brush, scene, { night, lanes }) {
  const spo2 = scene.band("spo2");
  const rowY = middleOf(scene.rows.marks) + 1;
  const isSpo2Elsewhere = !spo2 && lanes.shown.some(({ id }) => id === "spo2");
  for (const mark of night.marks.filter((each) => scene.shows(each.onset_s, endOf(each)))) {
    const extent = scene.extent(mark.onset_s, endOf(mark));
    const names = MARK_NAMES[mark.kind];
    if (mark.kind.endsWith("arousal")) paintMark(brush, extent, rowY, names);
    else if (!isSpo2Elsewhere) paintMark(brush, extent, spo2 ? spo2.bottom - 8 : rowY, names);
  }
  for (const region of scene.regions.filter(({ purpose }) => purpose.endsWith("arousal"))) {
    const [x, width] = scene.extent(region.start_s, region.end_s);
    const names = [regionName(region), ...MARK_NAMES[region.purpose]];
    const isAdded = region.purpose === "arousal";
    paintMark(
      brush,
      [x, width],
      rowY,
      names,
      isAdded ? "accent" : "text-muted",
      isAdded ? 0.16 : 0.05,
    );
    if (!isAdded) brush.horizontal(rowY, x, x + width, "text-muted");
  }
}

/**
 * @param {Brush} brush
 * @param {[number, number]} extent
 * @param {number} y
 * @param {string[]} names
 * @param {string} colour
 * @param {number} alpha
 */
function paintMark(brush, [x, width], y, names, colour = "text-muted", alpha = 0.16) {
  brush.box(x, y - 6, width, 13, colour, { alpha: width < 4 ? 4 * alpha : alpha });
  const text = brush.fitting(names, width - 6, SMALL);
  if (text) brush.text(text, x + 4, y, colour, SMALL);
}

/**
 * Each position as a band with its name. Supine stands out, since it is what a reader looks for.
 * @param {Brush} brush
 * @param {Scene} scene
 * @param {Night} night
 */
export function paintPositions(brush, scene, { details }) {
  const band = scene.bands.find(({ lane }) => !lane.key);
  if (!band) return;
  for (const run of details.positions.filter((each) => scene.shows(each.onset_s, endOf(each)))) {
    const [x, width] = scene.extent(run.onset_s, endOf(run));
    const colour = run.position === "supine" ? "caution" : "text-muted";
    brush.box(x + 1, band.top + 2, Math.max(width - 1, 1), band.height - 3, colour, {
      alpha: 0.18,
    });
    const name = capitalised(run.position);
    const text = brush.fitting([name, name.slice(0, 2)], width - 8);
    if (text) brush.text(text, x + 6, middleOf(band) + 1, "text");
  }
}

/**
 * @param {Brush} brush
 * @param {Scene} scene
 * @param {Night} night
 */
export function paintFindings(brush, scene, { outline }) {
  const [ecg, ptt, spo2] = ["ecg", "ptt", "spo2"].map((id) => scene.band(id));
  if (ecg) paintFibrillation(brush, scene, ecg, outline.fibrillation);
  if (spo2) paintDesaturations(brush, scene, spo2, outline.desaturations);
  if (!ptt) return;
  paintDrops(brush, scene, ptt, outline.drops);
  paintJumps(brush, scene, ptt, outline.oximeter_resets_s, "oximeter reset", [2, 3]);
  paintJumps(brush, scene, ptt, outline.lag_steps_s, "change in the oximeter's delay", []);
}

/**
 * @param {Brush} brush
 * @param {Scene} scene
 * @param {Band} band
 * @param {Span[]} spans
 */
function paintFibrillation(brush, scene, band, spans) {
  for (const span of spans.filter((each) => scene.shows(...each))) {
    const [x, width] = scene.extent(...span);
    brush.box(x, band.bottom - 2, width, 2, "caution");
    const text = brush.fitting(["irregular, possibly atrial fibrillation"], width - 8, SMALL);
    if (text) brush.text(text, x + 6, band.bottom - 10, "caution", { ...SMALL, backed: true });
  }
}

/**
 * Each fall of SpO2 as a step from the level before to its nadir. The two rules have a colour each.
 * @param {Brush} brush
 * @param {Scene} scene
 * @param {Band} band
 * @param {Desaturation[]} falls
 */
function paintDesaturations(brush, scene, band, falls) {
  if (scene.pageS > LONGEST_NAMED_PAGE_S) return;
  for (const fall of falls.filter((each) => scene.shows(each.onset_s, endOf(each)))) {
    const [x, width] = scene.extent(fall.onset_s, endOf(fall));
    const [beforeY, nadirY] = [fall.nadir_percent + fall.depth_percent, fall.nadir_percent].map(
      band.yOf,
    );
    const isDeep = fall.depth_percent >= STRICTER_RULE_PERCENT;
    const colour = isDeep ? "bad" : "caution";
    brush.horizontal(beforeY, x, x + width, colour, { dash: [2, 2] });
    brush.vertical(x + width, beforeY, nadirY, colour);
    const style = { ...SMALL, weight: isDeep ? 700 : 400, backed: true, align: "right" };
    const y = Math.min(Math.max(nadirY, beforeY) + 8, band.bottom - 7);
    brush.text(`−${percent(fall.depth_percent)}`, x + width - 3, y, colour, style);
  }
}

/**
 * @param {Brush} brush
 * @param {Scene} scene
 * @param {Band} band
 * @param {Drop[]} drops
 */
function paintDrops(brush, scene, band, drops) {
  for (const drop of drops.filter((each) => scene.shows(each.onset_s, endOf(each)))) {
    const [x, width] = scene.extent(drop.onset_s, endOf(drop));
    brush.box(x, band.bottom - 3, width, 3, "trace-ptt");
    const depth = number(drop.depth_ms, 0);
    const text = brush.fitting([`drop ${depth} ms`, `▾${depth}`], width + 24, SMALL);
    if (text && scene.pageS <= LONGEST_NAMED_PAGE_S) {
      // The label goes after its bar or, if the page ends first, above it.
      const lastX = scene.right - brush.textWidth(text, SMALL) - 5;
      const [textX, rise] = x + width + 5 <= lastX ? [x + width + 5, 8] : [lastX, 11];
      brush.text(text, textX, band.bottom - rise, "trace-ptt", { ...SMALL, backed: true });
    }
  }
}

/**
 * @param {Brush} brush
 * @param {Scene} scene
 * @param {Band} band
 * @param {number[]} timesS
 * @param {string} name
 * @param {number[]} dash
 */
function paintJumps(brush, scene, band, timesS, name, dash) {
  const isNamed = scene.pageS <= LONGEST_NAMED_PAGE_S;
  for (const timeS of timesS.filter((each) => scene.shows(each))) {
    const x = scene.xOf(timeS);
    // On a long page, resets would fill the lane. A step is rare, so it is shown at any page
    // length.
    brush.vertical(x, band.top, isNamed || !dash.length ? band.bottom : band.top + 6, "caution", {
      dash,
    });
    if (!isNamed) continue;
    const fitsAfter = x + brush.textWidth(name, SMALL) + 10 <= scene.right;
    const style = { ...SMALL, backed: true, align: fitsAfter ? "left" : "right" };
    brush.text(name, fitsAfter ? x + 6 : x - 6, band.top + 29, "caution", style);
  }
}
