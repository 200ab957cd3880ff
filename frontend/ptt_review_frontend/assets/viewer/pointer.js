// The pointer on the stage: panning, zooming, choosing an event, moving its edges, and drawing.

import { endOf } from "./events.js";
import { marksOnShow, showMarks } from "./marks.js";
import { clamp } from "./viewport.js";

const GRIP_PX = 5;
// A press that moves less than this is a click.
const CLICK_PX = 4;
const WHEEL_NOTCH_PX = 100;
const WHEEL_LINE_PX = 33;
const PAGES_PER_NOTCH = 0.1;

/** Gives the pointer's `position` and its `cursor()`. */
export function followPointer(canvas, viewer, sceneNow, { isLower }) {
  const { viewport, review, editor, drawing, redraw, signal } = viewer;
  const pointer = { position: null, cursor };
  let drag = null;
  let notches = 0;

  const locate = ({ clientX, clientY }) => {
    const { left, top } = canvas.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  };
  const timeAt = (x) => clamp(sceneNow().timeAt(x), 0, viewport.durationS);
  const setDraft = (draft) => drawing.setDraft(draft);

  /** The edge under the pointer. Only the current event has grips, so panning moves no other. */
  function gripAt({ x, y }) {
    const [scene, event] = [sceneNow(), review.current];
    const isOverEvent = y >= scene.top || scene.rowAt(y) === "events";
    if (!viewer.mayEdit || !event || !isOverEvent || event.duration_s * scene.pxPerS < 2 * GRIP_PX)
      return null;
    const edges = { onset: event.onset_s, end: endOf(event) };
    const edge = Object.keys(edges).find((name) => Math.abs(scene.xOf(edges[name]) - x) <= GRIP_PX);
    return edge ? { event, edge, edgeS: edges[edge] } : null;
  }

  function cursor() {
    if (drag) return drag.cursor;
    if (drawing.tool) return "crosshair";
    return pointer.position && gripAt(pointer.position) ? "ew-resize" : "";
  }

  function panning(from) {
    const { startS } = viewport;
    return {
      cursor: "grabbing",
      move: (to) => viewport.moveTo(startS - (to.x - from.x) / sceneNow().pxPerS),
      finish() {},
    };
  }

  function movingEdge(from, { event, edge, edgeS }) {
    const offsetS = edgeS - timeAt(from.x);
    return {
      cursor: "ew-resize",
      move: (to) =>
        setDraft({ event, span: editor.spanWithEdgeAt(event, edge, timeAt(to.x) + offsetS) }),
      finish() {
        editor.moveEdges(event, drawing.draft.span);
        setDraft(null);
      },
    };
  }

  function sketching(from, tool) {
    const fromS = timeAt(from.x);
    const band = tool === "ruler" ? (sceneNow().bandAt(from.y) ?? sceneNow().bands[0]) : null;
    return {
      cursor: "crosshair",
      isFree: Boolean(band),
      move: (to) =>
        setDraft({
          span: [fromS, timeAt(to.x)].sort((a, b) => a - b),
          laneId: band?.lane.id,
          levels: band?.range && [from.y, to.y].map(band.valueAt),
        }),
      finish: () => drawing.finish(tool),
    };
  }

  function click({ x, y }) {
    const scene = sceneNow();
    const covers = (startS, endS) => x >= scene.xOf(startS) - 2 && x <= scene.xOf(endS) + 2;
    if (!drawing.tool) setDraft(null);
    const marks = marksOnShow(viewer).filter(({ span }) => covers(...span));
    if (marks.length && scene.rowAt(y) === "marks") return showMarks(viewer, marks);
    // Where events overlap, each click takes the next of them.
    const events = scene.events.filter((each) => covers(each.onset_s, endOf(each)));
    const next = events[(events.indexOf(review.current) + 1) % events.length];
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
    document.activeElement?.blur();
    const tool = drawing.tool ?? (event.shiftKey && viewer.mayEdit ? "event" : null);
    const grip = gripAt(from);
    const gesture = tool ? sketching(from, tool) : grip ? movingEdge(from, grip) : panning(from);
    drag = { ...gesture, from, hasMoved: false };
    canvas.setPointerCapture(event.pointerId);
  });

  canvas.addEventListener("pointermove", (event) => {
    const to = locate(event);
    if (drag)
      drag.hasMoved ||=
        Math.hypot(to.x - drag.from.x, drag.isFree ? to.y - drag.from.y : 0) >= CLICK_PX;
    if (drag?.hasMoved) drag.move(to);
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
  // Any key that acts, acts on something other than a half-made drag.
  addEventListener("keydown", ({ key }) => key === "Shift" || cancel(), { signal });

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
