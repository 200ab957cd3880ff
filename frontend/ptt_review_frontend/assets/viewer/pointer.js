// The pointer on the stage: panning, zooming, choosing an event, moving its edges, and drawing.

import { endOf } from "./events.js";
import { marksOnShow, showMarks } from "./marks.js";
import { snappedEnd } from "./ruler.js";
import { clamp } from "./viewport.js";
import { releaseFocus } from "./views.js";

/** @import { NightEvent, Span } from "./api-types.js" */
/** @import { Draft, Tool } from "./drawing.js" */
/** @import { Scene } from "./scene.js" */
/** @import { Point, Viewer } from "./types.js" */

const GRIP_PX = 5;
// A press that moves less than this is a click.
const CLICK_PX = 4;
const WHEEL_NOTCH_PX = 100;
const WHEEL_LINE_PX = 33;
const PAGES_PER_NOTCH = 0.1;

/**
 * @typedef {{event: NightEvent, edge: "onset" | "end", edgeS: number}} Grip
 *
 * @typedef {object} Gesture
 * @property {string} cursor
 * @property {boolean} [isFree] Whether a move up or down counts as a drag too.
 * @property {(to: Point, snaps: boolean) => void} move
 * @property {() => void} finish
 */

/** @type {(oneS: number, otherS: number) => Span} */
const spanBetween = (oneS, otherS) => [Math.min(oneS, otherS), Math.max(oneS, otherS)];

/**
 * Returns the pointer's `position` and its `cursor()`.
 * @param {HTMLCanvasElement} canvas
 * @param {Viewer} viewer
 * @param {() => Scene} sceneNow
 * @param {{isLower: boolean}} pane
 */
export function followPointer(canvas, viewer, sceneNow, { isLower }) {
  const { viewport, review, editor, drawing, redraw, signal } = viewer;
  const pointer = { position: /** @type {Point | null} */ (null), cursor };
  /** @type {(Gesture & {from: Point, hasMoved: boolean}) | null} */
  let drag = null;
  let notches = 0;

  /** @param {MouseEvent} event */
  const locate = ({ clientX, clientY }) => {
    const { left, top } = canvas.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  };
  /** @param {number} x */
  const timeAt = (x) => clamp(sceneNow().timeAt(x), 0, viewport.durationS);
  /** @param {Draft | null} draft */
  const setDraft = (draft) => drawing.setDraft(draft);

  /**
   * The edge under the pointer. Only the current event has grips, so panning moves no other.
   * @param {Point} point
   */
  function gripAt({ x, y }) {
    const [scene, event] = [sceneNow(), review.current];
    const isOverEvent = y >= scene.top || scene.rowAt(y) === "events";
    if (!viewer.mayEdit || !event || !isOverEvent || event.duration_s * scene.pxPerS < 2 * GRIP_PX)
      return null;
    /** @type {Grip[]} */
    const grips = [
      { event, edge: "onset", edgeS: event.onset_s },
      { event, edge: "end", edgeS: endOf(event) },
    ];
    return grips.find(({ edgeS }) => Math.abs(scene.xOf(edgeS) - x) <= GRIP_PX);
  }

  function cursor() {
    if (drag) return drag.cursor;
    if (drawing.tool) return "crosshair";
    return pointer.position && gripAt(pointer.position) ? "ew-resize" : "";
  }

  /**
   * @param {Point} from
   * @returns {Gesture}
   */
  function panning(from) {
    const { startS } = viewport;
    return {
      cursor: "grabbing",
      move: (to) => viewport.moveTo(startS - (to.x - from.x) / sceneNow().pxPerS),
      finish() {},
    };
  }

  /**
   * @param {Point} from
   * @param {Grip} grip
   * @returns {Gesture}
   */
  function movingEdge(from, { event, edge, edgeS }) {
    const offsetS = edgeS - timeAt(from.x);
    return {
      cursor: "ew-resize",
      move: (to) =>
        setDraft({ event, span: editor.spanWithEdgeAt(event, edge, timeAt(to.x) + offsetS) }),
      finish() {
        if (drawing.draft) editor.moveEdges(event, drawing.draft.span);
        setDraft(null);
      },
    };
  }

  /**
   * @param {Point} from
   * @param {Tool} tool
   * @returns {Gesture}
   */
  function sketching(from, tool) {
    const fromS = timeAt(from.x);
    return {
      cursor: "crosshair",
      move: (to) => setDraft({ span: spanBetween(fromS, timeAt(to.x)) }),
      finish: () => drawing.finish(tool),
    };
  }

  /**
   * @param {Point} from
   * @returns {Gesture}
   */
  function measuring(from) {
    const bandNear = (/** @type {number} */ y) => {
      const scene = sceneNow();
      return scene.bandAt(clamp(y, scene.top, scene.bottom - 1)) ?? scene.bands[0];
    };
    const [band, fromS] = [bandNear(from.y), timeAt(from.x)];
    return {
      cursor: "crosshair",
      isFree: true,
      move(to, snaps) {
        const reachS = snaps ? undefined : -1;
        const first = snappedEnd(sceneNow(), band.lane, fromS, reachS);
        const last = snappedEnd(sceneNow(), bandNear(to.y).lane, timeAt(to.x), reachS);
        setDraft({
          span: spanBetween(first.timeS, last.timeS),
          laneId: band.lane.id,
          ends: [first, last],
          levels: band.range ? [band.valueAt(from.y), band.valueAt(to.y)] : undefined,
        });
      },
      finish: () => drawing.finish("ruler"),
    };
  }

  /**
   * @param {Point} from
   * @param {boolean} withShift
   */
  function gestureAt(from, withShift) {
    const tool = drawing.tool ?? (withShift && viewer.mayEdit ? "event" : null);
    if (tool === "ruler" && sceneNow().bands.length) return measuring(from);
    if (tool) return sketching(from, tool);
    const grip = gripAt(from);
    return grip ? movingEdge(from, grip) : panning(from);
  }

  /** @param {Point} point */
  function click({ x, y }) {
    const scene = sceneNow();
    /**
     * @param {number} startS
     * @param {number} endS
     */
    const covers = (startS, endS) => x >= scene.xOf(startS) - 2 && x <= scene.xOf(endS) + 2;
    if (!drawing.tool) setDraft(null);
    const marks = marksOnShow(viewer).filter(({ span }) => covers(...span));
    if (marks.length && scene.rowAt(y) === "marks") return showMarks(viewer, marks);
    // Where events overlap, each click selects the next one.
    const events = scene.events.filter((each) => covers(each.onset_s, endOf(each)));
    const next =
      events[(events.findIndex((each) => each.id === review.current?.id) + 1) % events.length];
    if (isLower) viewport.show(timeAt(x));
    if (next) review.select(next);
  }

  function cancel() {
    if (!drag) return;
    drag = null;
    drawing.use(null);
  }

  canvas.addEventListener("pointerdown", (event) => {
    const from = locate(event);
    if (event.button !== 0 || !sceneNow() || from.x < sceneNow().left) return;
    // A note that is being written is saved first, so that the drag starts from its version.
    releaseFocus();
    drag = { ...gestureAt(from, event.shiftKey), from, hasMoved: false };
    canvas.setPointerCapture(event.pointerId);
  });

  canvas.addEventListener("pointermove", (event) => {
    const to = locate(event);
    if (drag)
      drag.hasMoved ||=
        Math.hypot(to.x - drag.from.x, drag.isFree ? to.y - drag.from.y : 0) >= CLICK_PX;
    if (drag?.hasMoved) drag.move(to, !event.shiftKey);
    pointer.position = drag || !sceneNow() ? null : to;
    redraw();
  });

  canvas.addEventListener("pointerup", () => {
    const ended = drag;
    drag = null;
    if (!ended) return;
    if (ended.hasMoved) ended.finish();
    else click(ended.from);
    redraw();
  });

  canvas.addEventListener("pointercancel", cancel);
  canvas.addEventListener("pointerleave", () => {
    pointer.position = null;
    redraw();
  });
  // A key command cancels an unfinished drag, so that it does not act on it.
  addEventListener("keydown", ({ key }) => key === "Shift" || cancel(), { signal });

  /** @param {WheelEvent} event */
  const onWheel = (event) => {
    event.preventDefault();
    if (!sceneNow()) return;
    const delta = Math.abs(event.deltaX) > Math.abs(event.deltaY) ? event.deltaX : event.deltaY;
    const turned = (delta * (event.deltaMode ? WHEEL_LINE_PX : 1)) / WHEEL_NOTCH_PX;
    if (!event.ctrlKey && !event.metaKey)
      return viewport.shift(turned * PAGES_PER_NOTCH * sceneNow().pageS);
    notches += turned;
    if (Math.abs(notches) < 0.5) return;
    const steps = Math.sign(notches);
    if (!isLower) viewport.zoomOut(steps, timeAt(locate(event).x));
    else viewport.resizeLower(viewport.longer(viewport.lowerPageS, steps) ?? viewport.lowerPageS);
    notches = 0;
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });

  return pointer;
}
