// The stage: the traces of one page with all their overlays.

import { element } from "../dom.js";
import { Brush, watchSize } from "./brush.js";
import { endOf } from "./events.js";
import { laneHeadersView } from "./lane-headers.js";
import { montageChooserView } from "./montage-choice.js";
import { PageSignals } from "./page-signals.js";
import { paintGaps, paintScales, paintTime, paintUpperPage } from "./paint-axes.js";
import {
  paintDraft,
  paintEffort,
  paintEffortLegend,
  paintEvents,
  paintRegions,
} from "./paint-events.js";
import { paintFindings, paintPositions, paintScoredMarks } from "./paint-marks.js";
import { paintBeats, paintPointMarks, paintTraces } from "./paint-traces.js";
import { followPointer } from "./pointer.js";
import { readoutView } from "./readout.js";
import { rulerView } from "./ruler.js";
import { FRAMES, GUTTER_PX, Scene } from "./scene.js";
import { stepFor } from "./tiles.js";
import { changed, lengthChooser, setState } from "./views.js";

/** @import { PointMarks, Span } from "./api-types.js" */
/** @import { Lane } from "./arrangement.js" */
/** @import { Frame } from "./scene.js" */
/** @import { Tiles } from "./tiles.js" */
/** @import { View, Viewer } from "./types.js" */
/** @import { Page } from "./viewport.js" */

const EVENTS_AHEAD = 5;
// The first pulse of a page belongs to an R wave before it: up to 2 s, with an oximeter's delay.
const LEAD_S = 2.5;
// On a dense screen, more bins than this add nothing that the eye can see.
const MOST_PIXELS = 2400;

/**
 * One pane or, with two time bases, one above the other.
 * @param {Viewer} viewer
 */
export function stageView(viewer) {
  const { viewport, lanes, tiles } = viewer;
  viewer.root.style.setProperty("--gutter", `${GUTTER_PX}px`);
  const upper = paneView(viewer, montageChooserView(viewer), { isLower: false });
  const lower = paneView(viewer, lowerLengthView(viewer), { isLower: true });
  const panes = element("div.viewer-panes", {}, upper.element);

  function render() {
    const isSplit = lanes.lower.length > 0;
    if (isSplit !== lower.element.isConnected) {
      if (isSplit) upper.element.after(lower.element);
      else lower.element.remove();
      viewer.drawing.scenes.delete(true);
    }
    lanes.fetchScales();
    const startsS = likelyStarts(viewer);
    upper.render({
      pages: startsS.map((startS) => ({
        startS,
        endS: startS + viewport.pageS,
        pageS: viewport.pageS,
      })),
      lanes: lanes.upper,
      tiles: tiles.upper,
      frame: isSplit ? FRAMES.upper : FRAMES.only,
    });
    if (!isSplit) return;
    const pages = startsS.map((startS) => viewport.widestFor(startS));
    lower.render({ pages, lanes: lanes.lower, tiles: tiles.lower, frame: FRAMES.lower });
  }

  return { element: panes, render };
}

/** @param {Viewer} viewer */
function lowerLengthView({ viewport }) {
  const select = lengthChooser("Lower page length", viewport, (pageS) =>
    viewport.resizeLower(pageS),
  );
  const isNew = changed();
  function render() {
    if (isNew(viewport.lowerPageS)) select.value = `${viewport.lowerPageS}`;
  }
  return { element: element("div.viewer-corner", {}, select), render };
}

/**
 * Lanes on one time axis. `corner` is the view that stands beside its clock.
 * @param {Viewer} viewer
 * @param {View} corner
 * @param {{isLower: boolean}} pane
 */
function paneView(viewer, corner, { isLower }) {
  const { viewport, night, review, drawing } = viewer;
  const label = `The traces of ${isLower ? "the longer page around it" : "this page"}`;
  const canvas = element("canvas", { role: "img", "aria-label": label });
  const [headers, ruler, readout] = [
    laneHeadersView(viewer),
    rulerView(viewer),
    readoutView(viewer),
  ];
  const stage = element("div.viewer-stage", {}, [
    canvas,
    ...[corner, headers, ruler, readout].map((view) => view.element),
  ]);
  const brush = new Brush(canvas, viewer.theme);
  const size = watchSize(stage, viewer);
  /** @type {Scene} It is undefined until the pane has a size, and the pointer checks for that. */
  let scene;
  const pointer = followPointer(canvas, viewer, () => scene, { isLower });
  const [isNewPicture, isNewShare] = [changed(), changed()];

  /**
   * `pages` are the page that is shown, then those to be fetched ahead.
   * @param {{pages: Page[], lanes: Lane[], tiles: Tiles, frame: Frame}} pane
   */
  function render({ pages, lanes, tiles, frame }) {
    const [page] = pages;
    if (isNewShare(lanes, frame)) {
      // If the weights sum to less than 1, flexible boxes leave room unused.
      const weight = 100 * (lanes.reduce((sum, lane) => sum + lane.weight, 0) || 1);
      stage.style.flex = `${weight} 1 ${frame.top + frame.footPx}px`;
    }
    corner.render();
    if (size.width <= GUTTER_PX) return;
    const pixels = Math.min((size.width - GUTTER_PX) * devicePixelRatio, MOST_PIXELS);
    const stepS = stepFor(page.pageS, pixels);
    const keys = lanes.map((lane) => lane.key).filter(Boolean);
    /** @type {Span[]} */
    const spans = pages.map(({ startS, endS }) => [startS - LEAD_S, endS]);
    tiles.want(keys, spans, stepS);
    const { pieces, isComplete } = tiles.cover(...spans[0], stepS);
    scene = new Scene(viewer, { page, lanes, frame }, size, new PageSignals(pieces));
    drawing.scenes.set(isLower, scene);
    const pointMarks = isLower ? [] : viewer.openingMarks.forPage(page, lanes);

    // The response to a save usually changes nothing that is drawn, so nothing is painted again.
    const picture = [
      [size.width, size.height, devicePixelRatio, viewer.theme.edition],
      [viewport.startS, viewport.pageS, page.pageS, scene.bands.map(({ range }) => range).join()],
      [night.details, night.outline, lanes, review.isBlind, review.current, drawing.draft],
      [...scene.events, ...scene.regions, ...pointMarks, ...pieces.map(({ tile }) => tile)],
    ].flat();
    if (isNewPicture(...picture)) paint(pointMarks);
    headers.render(scene);
    ruler.render(scene);
    readout.render(scene, pointer.position);
    canvas.style.cursor = pointer.cursor();
    const isBusy = !isComplete || scene.bands.some(({ lane, range }) => lane.key && !range);
    setState(stage, "aria-busy", isBusy);
    Object.assign(stage.dataset, { startS: scene.startS, pageS: scene.pageS });
  }

  /** @param {PointMarks[]} pointMarks */
  function paint(pointMarks) {
    brush.begin(size.width, size.height);
    paintScales(brush, scene);
    paintEffortLegend(brush, scene, viewer);
    brush.within(scene.left, 0, scene.right - scene.left, size.height, () => {
      if (isLower) paintUpperPage(brush, scene, viewport);
      paintTime(brush, scene, night);
      paintGaps(brush, scene);
      paintRegions(brush, scene);
      paintPositions(brush, scene, night);
      paintScoredMarks(brush, scene, viewer);
      paintEvents(brush, scene, viewer, drawing.draft);
      paintTraces(brush, scene);
      paintBeats(brush, scene);
      paintPointMarks(brush, scene, pointMarks);
      paintFindings(brush, scene, night);
      paintEffort(brush, scene, viewer);
      paintDraft(brush, scene, drawing.draft);
    });
  }

  return { element: stage, render };
}

/**
 * The start of the page, then of those that the next few keys may open.
 * @param {Viewer} viewer
 */
function likelyStarts({ viewport, review }) {
  const { startS, pageS } = viewport;
  const [next = startS, ...later] = review
    .upcoming(EVENTS_AHEAD)
    .map((event) => viewport.startFor(event.onset_s, endOf(event)));
  /** @param {number} pages */
  const turned = (pages) => startS + pages * pageS;
  return review.isPaging
    ? [startS, turned(1), turned(-1), turned(2), turned(3), next, ...later]
    : [startS, next, turned(1), turned(-1), ...later, turned(2), turned(3)];
}
