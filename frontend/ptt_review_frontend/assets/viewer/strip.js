// The whole night in a strip, which shows where the page is and moves it on a click or a drag.

import { element } from "../dom.js";
import { Brush, watchSize } from "./brush.js";
import { colourOf, counts, endOf } from "./events.js";
import { clockTicks } from "./paint-axes.js";
import { GUTTER_PX, gapsBetween, middleOf } from "./scene.js";
import { clamp } from "./viewport.js";
import { afterTraces, changed } from "./views.js";
import { number } from "./wording.js";

/** @import { Extremes, Outline, Reliability, StageRun } from "./api-types.js" */
/** @import { Night } from "./night.js" */
/** @import { Row } from "./scene.js" */
/** @import { Viewer } from "./types.js" */

/** @typedef {{rows: Record<string, Row & {name: string}>, pxPerS: number, xOf: (timeS: number) => number}} StripFrame */

// Each row's name and its share of the height.
/** @type {Record<string, [string, number]>} */
const ROWS = {
  stages: ["Stages", 28],
  events: ["Events", 15],
  spo2: ["SpO2", 19],
  ptt: ["PTT", 19],
  trust: ["Reliability", 13],
  quality: ["Unusable", 13],
  clock: ["", 15],
};
const STAGE_LEVELS = ["W", "R", "N1", "N2", "N3"];
/** @type {Record<string, number>} */
const TRUST_PX = { good: 2, limited: 5, poor: 8 };
const SMALL = { size: 10 };
const TOP_PX = 5;
const LEAST_PAGE_PX = 3;
// This applies to per cent and to milliseconds: a steady night must look steady.
const LEAST_TREND_SPAN = 10;

/** @param {Viewer} viewer */
export function stripView(viewer) {
  const { viewport, night, review } = viewer;
  const label = "The whole night. Click a time to go to it.";
  const canvas = element("canvas", { role: "img", "aria-label": label });
  const page = element("div.viewer-strip-page");
  const strip = element("div.viewer-strip", {}, canvas, page);
  const brush = new Brush(canvas, viewer.theme);
  const size = watchSize(strip, viewer);
  const [isNewNight, areNewEvents] = [changed(), changed()];
  const pxPerS = () => (size.width - GUTTER_PX) / viewport.durationS;

  /** @param {MouseEvent} event */
  const follow = (event) => {
    const x = event.clientX - strip.getBoundingClientRect().left;
    viewport.show((x - GUTTER_PX) / pxPerS());
  };
  strip.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || event.offsetX < GUTTER_PX) return;
    strip.setPointerCapture(event.pointerId);
    follow(event);
  });
  strip.addEventListener(
    "pointermove",
    (event) => strip.hasPointerCapture(event.pointerId) && follow(event),
  );

  const renderEvents = afterTraces(
    viewer,
    (/** @type {StripFrame} */ frame, /** @type {unknown[]} */ look) => {
      if (areNewEvents(...look, night.events, review.isBlind)) paintEvents(brush, frame, viewer);
    },
  );

  function render() {
    if (size.width <= GUTTER_PX) return;
    /** @type {StripFrame} */
    const frame = {
      rows: layRows(size.height),
      pxPerS: pxPerS(),
      xOf: (timeS) => GUTTER_PX + timeS * pxPerS(),
    };
    const look = [
      size.width,
      size.height,
      devicePixelRatio,
      viewer.theme.edition,
      night.details,
      night.outline,
      night.reliability,
    ];
    if (isNewNight(...look)) {
      brush.begin(size.width, size.height);
      paintNight(brush, frame, night);
    }
    renderEvents(frame, look);
    const width = Math.max(viewport.pageS * frame.pxPerS, LEAST_PAGE_PX);
    page.style.width = `${width}px`;
    const left = Math.min(frame.xOf(viewport.middleS) - width / 2, size.width - width);
    page.style.translate = `${left}px`;
  }

  return { element: strip, render };
}

/** @param {number} height */
function layRows(height) {
  const total = Object.values(ROWS).reduce((sum, [, share]) => sum + share, 0);
  /** @type {StripFrame["rows"]} */
  const rows = {};
  let top = TOP_PX;
  for (const [id, [name, share]] of Object.entries(ROWS)) {
    rows[id] = { name, top, height: Math.floor(((height - TOP_PX) * share) / total) };
    top += rows[id].height;
  }
  return rows;
}

/**
 * @param {Brush} brush
 * @param {StripFrame} frame
 * @param {Night} night
 */
function paintNight(brush, frame, { details, reliability, outline: { strip } }) {
  const { rows, xOf } = frame;
  for (const row of Object.values(rows)) brush.text(row.name, 10, middleOf(row), "text-muted");
  brush.vertical(GUTTER_PX - 1, 0, brush.height, "line");
  for (const { timeS, text } of clockTicks(details, 0, details.duration_s, frame.pxPerS)) {
    const x = xOf(timeS);
    brush.vertical(x, 0, brush.height, "line-faint");
    if (x + 4 + brush.textWidth(text, SMALL) < brush.width)
      brush.text(text, x + 4, middleOf(rows.clock), "text-muted", SMALL);
  }
  paintHypnogram(brush, frame, details.stages);
  paintTrend(brush, frame, rows.spo2, strip.spo2, strip.step_s, "trace");
  if (details.hides_ptt) paintAbsence(brush, rows.ptt, "hidden in this round");
  else paintTrend(brush, frame, rows.ptt, strip.ptt, strip.step_s, "trace-ptt");
  paintTrust(brush, frame, reliability?.spans ?? []);
  paintQuality(brush, frame, strip);
  for (const [startS, endS] of gapsBetween(details.recorded)) {
    const width = Math.max((endS - startS) * frame.pxPerS, 1);
    brush.box(xOf(startS), rows.spo2.top, width, rows.clock.top - rows.spo2.top, "line");
  }
}

/**
 * @param {Brush} brush
 * @param {Row} row
 * @param {string} text
 */
function paintAbsence(brush, row, text) {
  brush.text(text, GUTTER_PX + 8, middleOf(row), "text-muted", { ...SMALL, backed: true });
}

/**
 * @param {Brush} brush
 * @param {StripFrame} frame
 * @param {StageRun[]} stages
 */
function paintHypnogram(brush, { rows: { stages: row }, xOf, pxPerS }, stages) {
  if (!stages.length) return paintAbsence(brush, row, "not scored");
  const levelPx = (row.height - 3) / STAGE_LEVELS.length;
  /** @param {{stage: string}} run */
  const yOf = (run) => row.top + STAGE_LEVELS.indexOf(run.stage) * levelPx;
  for (const stage of [STAGE_LEVELS[0], STAGE_LEVELS[STAGE_LEVELS.length - 1]]) {
    brush.text(stage, GUTTER_PX - 6, yOf({ stage }) + levelPx / 2, "text-muted", {
      size: 9,
      align: "right",
    });
  }
  stages.forEach((run, index) => {
    const before = stages[index - 1];
    if (before && run.onset_s - endOf(before) < 1) {
      brush.vertical(xOf(run.onset_s), yOf(before) + levelPx / 2, yOf(run) + levelPx / 2, "line");
    }
  });
  for (const run of stages) {
    brush.box(
      xOf(run.onset_s),
      yOf(run),
      Math.max(run.duration_s * pxPerS, 1),
      levelPx,
      `stage-${run.stage}`,
    );
  }
}

/**
 * @param {Brush} brush
 * @param {StripFrame} frame
 * @param {Row} row
 * @param {Extremes | null} extremes
 * @param {number} stepS
 * @param {string} colour
 */
function paintTrend(brush, { xOf, pxPerS }, row, extremes, stepS, colour) {
  const [lows, highs] = [extremes?.low ?? [], extremes?.high ?? []].map((side) =>
    side.filter((value) => value !== null).sort((a, b) => a - b),
  );
  if (!extremes || !lows.length) return paintAbsence(brush, row, "none");
  // A few outliers must not flatten the rest, so they are clipped to the row's edge.
  const wild = Math.floor(lows.length / 200);
  const most = highs[highs.length - 1 - wild];
  const least = Math.min(lows[wild], most - LEAST_TREND_SPAN);
  /** @param {number} value */
  const yOf = (value) => {
    const share = clamp((value - least) / (most - least), 0, 1);
    return row.top + 2 + (row.height - 5) * (1 - share);
  };
  // The row's scale is not shown, because its lower end would be read as the night's nadir.
  const range = `${number(lows[0], 0)}–${number(highs.at(-1), 0)}`;
  brush.text(range, GUTTER_PX - 6, middleOf(row), "text-muted", { ...SMALL, align: "right" });
  extremes.low.forEach((low, bin) => {
    if (low === null) return;
    const top = yOf(extremes.high[bin] ?? low);
    brush.box(xOf(bin * stepS), top, Math.max(stepS * pxPerS, 0.8), yOf(low) - top + 1, colour, {
      alpha: 0.8,
    });
  });
}

/**
 * Worse parts are thicker, so that they also differ without colours.
 * @param {Brush} brush
 * @param {StripFrame} frame
 * @param {Reliability["spans"]} spans
 */
function paintTrust(brush, { rows: { trust: row }, xOf, pxPerS }, spans) {
  for (const { start_s, end_s, verdict } of spans.filter(({ verdict }) => verdict in TRUST_PX)) {
    const [width, height] = [(end_s - start_s) * pxPerS, TRUST_PX[verdict]];
    brush.box(xOf(start_s), middleOf(row) - height / 2, width, height, `trust-${verdict}`);
  }
}

/**
 * @param {Brush} brush
 * @param {StripFrame} frame
 * @param {Outline["strip"]} strip
 */
function paintQuality(brush, { rows: { quality: row }, xOf, pxPerS }, { usable_share, step_s }) {
  if (!usable_share) return;
  brush.horizontal(middleOf(row), GUTTER_PX, brush.width, "line");
  usable_share.forEach((share, bin) => {
    const [x, width] = [Math.floor(xOf(bin * step_s)), Math.ceil(step_s * pxPerS)];
    if (share < 0.95)
      brush.box(x, middleOf(row) - 3, width, 7, "trace-rejected", { alpha: 1 - share });
  });
}

/**
 * Events at full height until they are reviewed, so that what is left to do stands out.
 * @param {Brush} brush
 * @param {StripFrame} frame
 * @param {Viewer} viewer
 */
function paintEvents(brush, { rows: { events: row }, xOf, pxPerS }, { night, review }) {
  brush.within(GUTTER_PX, row.top, brush.width, row.height, () => {
    brush.box(GUTTER_PX, row.top, brush.width, row.height, "surface");
    if (!night.events.length)
      paintAbsence(brush, row, night.details.scored ? "none scored" : "not scored");
    for (const event of night.events.filter(counts)) {
      const height = (row.height - 4) * (event.verdict === "unreviewed" ? 1 : 0.4);
      const width = Math.max(event.duration_s * pxPerS, 1.5);
      brush.box(
        xOf(event.onset_s),
        row.top + row.height - 2 - height,
        width,
        height,
        colourOf(event, review),
      );
    }
  });
}
