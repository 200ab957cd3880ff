// The stage: the traces of one page on one time axis, with all that is laid over them.

import { element } from "../dom.js";
import { Brush, watchSize } from "./brush.js";
import { endOf } from "./events.js";
import { laneHeadersView } from "./lane-headers.js";
import { PageSignals } from "./page-signals.js";
import { paintGaps, paintScales, paintTime } from "./paint-axes.js";
import {
  paintDraft,
  paintEffort,
  paintEffortLegend,
  paintEvents,
  paintRegions,
} from "./paint-events.js";
import { paintFindings, paintScoredMarks } from "./paint-marks.js";
import { paintBeats, paintPointMarks, paintTraces } from "./paint-traces.js";
import { followPointer } from "./pointer.js";
import { readoutView } from "./readout.js";
import { GUTTER_PX, Scene } from "./scene.js";
import { stepFor } from "./tiles.js";
import { changed } from "./views.js";

const EVENTS_AHEAD = 5;
// The first pulse of a page belongs to an R wave before it: up to 2 s, with an oximeter's delay.
const LEAD_S = 2.5;
// On a dense screen, more bins than this add nothing that the eye can see.
const MOST_PIXELS = 2400;

export function stageView(viewer) {
  const { viewport, lanes, tiles, night, review } = viewer;
  const canvas = element("canvas", { role: "img", "aria-label": "The traces of this page" });
  const [headers, readout] = [laneHeadersView(viewer), readoutView(viewer)];
  const stage = element("div.viewer-stage", {}, canvas, headers.element, readout.element);
  viewer.root.style.setProperty("--gutter", `${GUTTER_PX}px`);
  const brush = new Brush(canvas, viewer.theme);
  const size = watchSize(stage, viewer);
  let scene = null;
  const pointer = followPointer(canvas, viewer, () => scene);
  const isNewPicture = changed();

  function render() {
    if (size.width <= GUTTER_PX) return;
    const pixels = Math.min((size.width - GUTTER_PX) * devicePixelRatio, MOST_PIXELS);
    const stepS = stepFor(viewport.pageS, pixels);
    lanes.fetchScales();
    tiles.want(
      lanes.shown.map((lane) => lane.key),
      likelyPages(viewer),
      stepS,
    );
    const { pieces, isComplete } = tiles.cover(viewport.startS - LEAD_S, viewport.endS, stepS);
    scene = new Scene(viewer, size, new PageSignals(pieces));
    const pointMarks = viewer.openingMarks.forPage(viewport, lanes.shown);

    // The answer to a save changes nothing that is drawn, as a rule, and so costs no painting.
    const picture = [
      [size.width, size.height, devicePixelRatio, viewer.theme.edition],
      [scene.startS, scene.pageS, scene.bands.map(({ range }) => range).join()],
      [night.details, night.outline, lanes.shown, review.isBlind, review.current, pointer.draft],
      [...scene.events, ...scene.regions, ...pointMarks, ...pieces.map(({ tile }) => tile)],
    ].flat();
    if (isNewPicture(...picture)) paint(pointMarks);
    headers.render(scene);
    readout.render(scene, pointer.position);
    canvas.style.cursor = pointer.cursor();
    stage.ariaBusy = !isComplete || scene.bands.some(({ range }) => !range);
    Object.assign(stage.dataset, { startS: scene.startS, pageS: scene.pageS });
  }

  function paint(pointMarks) {
    brush.begin(size.width, size.height);
    paintScales(brush, scene);
    paintEffortLegend(brush, scene, viewer);
    brush.within(scene.left, 0, scene.right - scene.left, size.height, () => {
      paintTime(brush, scene, night);
      paintGaps(brush, scene);
      paintRegions(brush, scene);
      paintScoredMarks(brush, scene, night);
      paintEvents(brush, scene, viewer, pointer.draft);
      paintTraces(brush, scene);
      paintBeats(brush, scene);
      paintPointMarks(brush, scene, pointMarks);
      paintFindings(brush, scene, night);
      paintEffort(brush, scene, viewer);
      paintDraft(brush, scene, pointer.draft);
    });
  }

  return { element: stage, render };
}

/** The page, then those that the next few keys may turn to. */
function likelyPages({ viewport, review }) {
  const { startS, pageS } = viewport;
  const [next, ...later] = review
    .upcoming(EVENTS_AHEAD)
    .map((event) => viewport.startFor(event.onset_s, endOf(event)));
  const turned = (pages) => startS + pages * pageS;
  const startsS = [startS, turned(1), next ?? startS, turned(-1), turned(2), ...later, turned(3)];
  return startsS.map((eachS) => [eachS - LEAD_S, eachS + pageS]);
}
