// Painting what the traces are read against: clock, epochs and stages, scales, and gaps.

import { isCentred } from "./lanes.js";
import { hasScale, middleOf } from "./scene.js";
import { clamp } from "./viewport.js";
import { clock, clockStartS, EPOCH_S, epochAt, epochStartS, number, stageName } from "./wording.js";

/** @import { Details } from "./api-types.js" */
/** @import { Brush } from "./brush.js" */
/** @import { Night } from "./night.js" */
/** @import { ScaledBand, Scene } from "./scene.js" */
/** @import { Page } from "./viewport.js" */

const TICKS_S = [
  0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200, 86400,
];
const LEAST_TICK_PX = 76;
const LEAST_EPOCH_PX = 40;
const LEAST_SCALE_TICK_PX = 17;
const LEAST_PERCENT_PX = 4;
// Lanes that are read by their values, and not only by their shape.
const RULED = ["ptt", "dptt", "spo2"];

/**
 * Round clock times within a span, as `{timeS, text}`, far enough apart to be written out.
 * @param {Details} details
 * @param {number} startS
 * @param {number} endS
 * @param {number} pxPerS
 */
export function clockTicks(details, startS, endS, pxPerS) {
  const stepS = TICKS_S.find((each) => each * pxPerS >= LEAST_TICK_PX) ?? Math.max(...TICKS_S);
  const offsetS = clockStartS(details);
  const ticks = [];
  for (let tick = Math.ceil((startS + offsetS) / stepS); tick * stepS - offsetS <= endS; tick++) {
    const timeS = tick * stepS - offsetS;
    const text = clock(details, timeS, stepS < 1 ? 1 : 0);
    ticks.push({ timeS, text: stepS < 60 ? text : text.slice(0, -3) });
  }
  return ticks;
}

/**
 * @param {Brush} brush
 * @param {Scene} scene
 * @param {Night} night
 */
export function paintTime(brush, scene, { details }) {
  const { rows } = scene;
  for (const { timeS, text } of clockTicks(details, scene.startS, scene.endS, scene.pxPerS)) {
    const x = scene.xOf(timeS);
    brush.vertical(x, scene.top, scene.bottom, "line-faint");
    brush.vertical(x, 6, rows.clock.height, "line");
    if (x + 4 + brush.textWidth(text) < scene.right)
      brush.text(text, x + 4, middleOf(rows.clock), "text-muted");
  }
  if (rows.epochs) paintEpochs(brush, scene, details);
}

/**
 * @param {Brush} brush
 * @param {Scene} scene
 * @param {Details} details
 */
function paintEpochs(brush, scene, details) {
  const { top, height } = scene.rows.epochs;
  const runs = details.stages.filter((run) =>
    scene.shows(run.onset_s, run.onset_s + run.duration_s),
  );
  const numbersFit = EPOCH_S * scene.pxPerS >= LEAST_EPOCH_PX;
  /**
   * @param {string[]} texts
   * @param {number} x
   * @param {number} width
   */
  const write = (texts, x, width) => {
    const text = brush.fitting(texts, width - 8);
    if (text) brush.text(text, x + 5, middleOf(scene.rows.epochs), "text-muted");
  };
  for (const { onset_s, duration_s, stage } of runs) {
    const [x, width] = scene.extent(onset_s, onset_s + duration_s);
    brush.box(x, top, width, height, `stage-${stage}`, { alpha: 0.24 });
    if (!numbersFit) write([stageName(stage)], x, width);
  }
  if (!numbersFit) return;
  for (
    let epoch = epochAt(details, scene.startS);
    epochStartS(details, epoch) < scene.endS;
    epoch++
  ) {
    const middleS = epochStartS(details, epoch + 0.5);
    const run = runs.find(
      (each) => each.onset_s <= middleS && middleS < each.onset_s + each.duration_s,
    );
    const [x, width] = scene.extent(epochStartS(details, epoch), epochStartS(details, epoch + 1));
    brush.vertical(x, top, top + height, "line");
    write([...(run ? [`${epoch} · ${stageName(run.stage)}`] : []), `${epoch}`], x, width);
  }
}

/**
 * The lines between rows and lanes, and each lane's scale.
 * @param {Brush} brush
 * @param {Scene} scene
 */
export function paintScales(brush, scene) {
  for (const y of [scene.rows.clock.height, scene.rows.marks.top])
    brush.horizontal(y, 0, scene.right, "line-faint");
  for (const band of scene.bands) {
    brush.horizontal(band.top, 0, scene.right, "line");
    if (!hasScale(band)) continue;
    if (isCentred(band.lane)) paintSpan(brush, scene, band);
    if (band.lane.id === "spo2") paintPercentLines(brush, scene, band);
    for (const { y, text } of isCentred(band.lane) ? [] : scaleTicks(band)) {
      const isRuled = RULED.includes(band.lane.id);
      brush.horizontal(
        y,
        scene.left - 3,
        isRuled ? scene.right : scene.left,
        isRuled ? "line-faint" : "line",
      );
      const inside = clamp(y, band.top + 8, band.bottom - 6);
      brush.text(text, scene.left - 6, inside, "text-muted", { align: "right", size: 10 });
    }
  }
  brush.horizontal(scene.bottom, 0, scene.right, "line");
  brush.vertical(scene.left - 1, 0, brush.height, "line");
}

/**
 * Paint the range of a lane's height, for a lane whose swing matters more than its values.
 * @param {Brush} brush
 * @param {Scene} scene
 * @param {ScaledBand} band
 */
function paintSpan(brush, scene, { lane, range: [low, high], unit, yOf, top, height }) {
  const size = Number(((high - low) * unit.factor).toPrecision(lane.span ? 3 : 2));
  const text = unit.name === "µV" ? `${size} µV` : `${size}`;
  for (const y of [yOf(low), yOf(high)])
    brush.horizontal(y, scene.left - 4, scene.left, "text-muted");
  brush.text(text, scene.left - 5, top + height / 2, "text-muted", { align: "right", size: 10 });
}

/**
 * A line for each per cent, where there is room, so that a fall of 3 can be told from one of 4.
 * @param {Brush} brush
 * @param {Scene} scene
 * @param {ScaledBand} band
 */
function paintPercentLines(brush, scene, { range: [low, high], height, yOf }) {
  if (high - low < 1 || height / (high - low) < LEAST_PERCENT_PX) return;
  for (let percent = Math.ceil(low); percent <= high; percent++)
    brush.horizontal(yOf(percent), scene.left, scene.right, "line-faint");
}

/** @param {ScaledBand} band */
function scaleTicks({ range, unit, height, yOf }) {
  const [low, high] = range.map((edge) => edge * unit.factor);
  const least = ((high - low) * LEAST_SCALE_TICK_PX) / height;
  const power = Math.floor(Math.log10(least));
  const step = ([1, 2, 5].find((digit) => digit * 10 ** power >= least) ?? 10) * 10 ** power;
  const decimals = Math.max(-Math.floor(Math.log10(step) + 1e-9), 0);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => {
    const value = (first + index) * step;
    const isLong = decimals > 4 || Math.abs(value) >= 1e6;
    const text = value === 0 ? "0" : isLong ? value.toExponential(1) : number(value, decimals);
    return { y: yOf(value / unit.factor), text };
  });
}

/**
 * On the second time base, the part that the first one shows.
 * @param {Brush} brush
 * @param {Scene} scene
 * @param {Page} page
 */
export function paintUpperPage(brush, scene, { startS, endS }) {
  const [x, width] = scene.extent(startS, endS);
  brush.box(x, 0, width, scene.bottom, "accent", { alpha: 0.07 });
  brush.box(x, 0, width, 3, "accent");
  for (const edgeX of [x, x + width])
    brush.vertical(edgeX, 0, scene.bottom, "accent", { alpha: 0.5 });
}

/**
 * @param {Brush} brush
 * @param {Scene} scene
 */
export function paintGaps(brush, scene) {
  const height = scene.bottom - scene.top;
  for (const gap of scene.gaps) {
    const [x, width] = scene.extent(...gap);
    brush.box(x, scene.top, width, height, width > 3 ? "surface-raised" : "text-muted");
    const text = brush.fitting(["Gap: nothing was recorded", "Gap"], width - 8);
    if (text)
      brush.text(text, x + width / 2, scene.top + height / 2, "text-muted", { align: "center" });
  }
}
