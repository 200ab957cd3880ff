// Painting events and regions as spans over the traces, and the current event's evidence.

import { colourOf, counts, endOf, kindOf } from "./events.js";
import { middleOf } from "./scene.js";
import { initials, number, regionName, VERDICTS } from "./wording.js";

/** @import { Details, NightEvent, Span } from "./api-types.js" */
/** @import { Brush } from "./brush.js" */
/** @import { Draft } from "./drawing.js" */
/** @import { Row, Scene } from "./scene.js" */
/** @import { Viewer } from "./types.js" */

const DASHED = [4, 3];
const LEAST_LABEL_PX = 8;
const LEAST_SWING_PX = 9;
const LEAST_LEGEND_LANE_PX = 76;

/**
 * `draft` is the span that is being dragged, with the event whose edge that is, if any.
 * @param {Brush} brush
 * @param {Scene} scene
 * @param {Viewer} viewer
 * @param {Draft | null} draft
 */
export function paintEvents(brush, scene, viewer, draft) {
  const { current } = viewer.review;
  /**
   * @param {NightEvent} event
   * @returns {Span}
   */
  const spanOf = (event) =>
    event.id === draft?.event?.id ? draft.span : [event.onset_s, endOf(event)];
  if (current && scene.rows.events)
    paintWindows(brush, scene, viewer.night.details, spanOf(current));
  // Where events overlap, the current event's label is on top, or else that of an event that
  // counts.
  /** @param {NightEvent} event */
  const layerOf = (event) => (event === current ? 2 : Number(counts(event)));
  for (const event of scene.events.toSorted((a, b) => layerOf(a) - layerOf(b))) {
    const [x, width] = scene.extent(...spanOf(event));
    const colour = colourOf(event, viewer.review);
    if (counts(event)) {
      brush.box(x, scene.top, width, scene.bottom - scene.top, colour, {
        alpha: event === current ? 0.15 : 0.09,
      });
    }
    if (event === current) {
      const style = { dash: event.source === "proposal" ? DASHED : [] };
      for (const edgeX of [x, x + width])
        brush.vertical(edgeX, scene.top, brush.height, colour, style);
    }
    if (scene.rows.events) paintLabel(brush, scene.rows.events, event, viewer, [x, width]);
  }
}

/**
 * @param {Brush} brush
 * @param {Row} row
 * @param {NightEvent} event
 * @param {Viewer} viewer
 * @param {[number, number]} extent
 */
function paintLabel(brush, row, event, viewer, [x, width]) {
  const [top, height] = [row.top + 2, row.height - 2];
  const colour = colourOf(event, viewer.review);
  const isCurrent = event === viewer.review.current;
  const [isProposal, isFaded] = [event.source === "proposal", !counts(event)];
  if (width < LEAST_LABEL_PX)
    return brush.box(x, top, width, height, colour, { alpha: isFaded ? 0.08 : 0.9 });
  brush.box(x, top, width, height, "surface");
  brush.box(x, top, width, height, colour, { alpha: isFaded ? 0.08 : isCurrent ? 0.42 : 0.26 });
  if (isProposal || isFaded)
    brush.outline(x, top, width, height, colour, {
      dash: isProposal ? DASHED : [],
      alpha: isFaded ? 0.5 : 1,
    });
  else brush.box(x, top, width + (isCurrent ? 1 : 0), 2, colour);

  const kind = kindOf(event, viewer);
  const names = viewer.review.hides(event) ? [kind] : [kind, initials(kind)];
  const marked = isProposal
    ? [...names.map((name) => `Proposed: ${name}`), `${names.at(-1)}?`]
    : names;
  const { sign } = VERDICTS[event.verdict];
  const style = { weight: isCurrent ? 650 : 500 };
  const text = brush.fitting(
    [...marked.map((name) => `${sign} ${name}`.trim()), sign],
    width - 8,
    style,
  );
  if (text) brush.text(text, x + 5, middleOf(row) + 2, isFaded ? "text-muted" : "text", style);
}

/**
 * The windows before and after the current event, over which its features are taken.
 * @param {Brush} brush
 * @param {Scene} scene
 * @param {Details} details
 * @param {Span} span
 */
function paintWindows(brush, scene, details, [startS, endS]) {
  const { before_s, after_s } = details.analysis?.settings ?? details.settings;
  /** @type {[string, number, number][]} */
  const windows = [
    ["before", startS - before_s, startS],
    ["during", startS, endS],
    ["after", endS, endS + after_s],
  ];
  for (const [name, fromS, toS] of windows) {
    if (!scene.shows(fromS, toS)) continue;
    const [x, width] = scene.extent(fromS, toS);
    brush.box(x, scene.bottom + 1, width, brush.height - scene.bottom, "surface-raised");
    const seconds = `${number(toS - fromS, name === "during" ? 1 : 0)} s`;
    const text = brush.fitting(
      [`${name} · ${seconds}`, name === "during" ? seconds : name],
      width - 6,
    );
    if (text)
      brush.text(text, x + width / 2, (scene.bottom + brush.height) / 2, "text-muted", {
        align: "center",
      });
  }
  for (const timeS of [startS - before_s, endS + after_s]) {
    brush.vertical(scene.xOf(timeS), scene.top, brush.height, "text-muted", {
      dash: [2, 4],
      alpha: 0.7,
    });
  }
}

/**
 * The current event's effort, if it may be shown and the page has room for its breaths.
 * @param {Scene} scene
 * @param {Viewer} viewer
 */
function effortOnShow(scene, { review }) {
  const event = review.current;
  if (!event || !scene.events.includes(event) || review.hides(event) || !scene.band("ptt"))
    return null;
  const first = event.effort?.swings[0];
  return first && (first.end_s - first.start_s) * scene.pxPerS >= LEAST_SWING_PX
    ? event.effort
    : null;
}

/**
 * Each breath's swing as a bar, in front of a box as high as the usual swing nearby.
 * @param {Brush} brush
 * @param {Scene} scene
 * @param {Viewer} viewer
 */
export function paintEffort(brush, scene, viewer) {
  const [effort, band] = [effortOnShow(scene, viewer), scene.band("ptt")];
  if (!effort || !band) return;
  const { swings, baseline_ms } = effort;
  for (const { start_s, end_s, low_ms, high_ms } of swings) {
    const [x, width] = [scene.xOf(start_s), (end_s - start_s) * scene.pxPerS];
    const middleMs = (low_ms + high_ms) / 2;
    const [top, bottom] = [1, -1].map((side) => band.yOf(middleMs + (side * baseline_ms) / 2));
    paintUsualSwing(brush, x + 2, top, width - 4, bottom - top);
    paintSwing(brush, x + width / 2, band.yOf(high_ms), band.yOf(low_ms));
  }
}

/**
 * @param {Brush} brush
 * @param {number} x
 * @param {number} y
 * @param {number} width
 * @param {number} height
 */
function paintUsualSwing(brush, x, y, width, height) {
  brush.box(x, y, width, height, "text", { alpha: 0.13 });
}

/**
 * @param {Brush} brush
 * @param {number} x
 * @param {number} top
 * @param {number} bottom
 */
function paintSwing(brush, x, top, bottom) {
  brush.vertical(x, top, bottom, "text");
  for (const y of [top, bottom]) brush.horizontal(y, Math.floor(x) - 3, Math.floor(x) + 4, "text");
}

/**
 * Paint the legend under the PTT lane's name, where it covers no signal.
 * @param {Brush} brush
 * @param {Scene} scene
 * @param {Viewer} viewer
 */
export function paintEffortLegend(brush, scene, viewer) {
  const [effort, band] = [effortOnShow(scene, viewer), scene.band("ptt")];
  if (!effort || !band || band.height < LEAST_LEGEND_LANE_PX) return;
  const [upperY, lowerY] = [band.bottom - 20, band.bottom - 8];
  paintSwing(brush, 14, upperY - 4, upperY + 4);
  brush.text(`late swing ${number(effort.swing_ms)}`, 22, upperY, "text-muted", { size: 10 });
  paintUsualSwing(brush, 10, lowerY - 4, 9, 9);
  brush.text(`usual ${number(effort.baseline_ms)}`, 22, lowerY, "text-muted", { size: 10 });
}

/**
 * @param {Brush} brush
 * @param {Scene} scene
 */
export function paintRegions(brush, scene) {
  const { top, height } = scene.rows.marks;
  for (const region of scene.regions.filter(({ purpose }) => !purpose.endsWith("arousal"))) {
    const [x, width] = scene.extent(region.start_s, region.end_s);
    const isArtefact = region.purpose === "artefact";
    const colour = isArtefact ? "trace-rejected" : "accent";
    if (isArtefact)
      brush.hatch(x, scene.top, width, scene.bottom - scene.top, colour, { alpha: 0.4 });
    for (const edgeX of [x, x + width])
      brush.vertical(edgeX, top + 2, scene.bottom, colour, { alpha: 0.6 });
    brush.box(x, top + 2, width, height - 2, isArtefact ? "surface-raised" : "accent-wash");
    brush.outline(x, top + 2, width, height - 3, colour, { alpha: 0.6 });
    brush.within(x, top, width - 2, height, () =>
      brush.text(
        regionName(region),
        x + 5,
        middleOf(scene.rows.marks) + 1,
        isArtefact ? "text-muted" : colour,
      ),
    );
  }
}

/**
 * A span that is being drawn, with its length.
 * @param {Brush} brush
 * @param {Scene} scene
 * @param {Draft | null} draft
 */
export function paintDraft(brush, scene, draft) {
  if (!draft || draft.event || draft.laneId || !scene.shows(...draft.span)) return;
  const row = scene.rows.events ?? scene.rows.marks;
  const [x, width] = scene.extent(...draft.span);
  const height = scene.bottom - row.top;
  brush.box(x, row.top, width, height, "accent", { alpha: 0.14 });
  brush.outline(x, row.top, width, height, "accent", { dash: DASHED });
  const text = `${number(draft.span[1] - draft.span[0])} s`;
  brush.text(text, x + width / 2, middleOf(row) + 1, "text", {
    align: "center",
    weight: 650,
    backed: true,
  });
}
