// The pointer on the stage: panning, zooming, choosing an event, moving its edges, and drawing.

import { askKind, askPeriodLabel, showRegion } from "./dialogs.js";
import { SHORTEST_EVENT_S } from "./editor.js";
import { endOf } from "./events.js";
import { clamp } from "./viewport.js";

const GRIP_PX = 5;
// A press that moves less than this is a click.
const CLICK_PX = 4;
const WHEEL_NOTCH_PX = 100;
const WHEEL_LINE_PX = 33;
const PAGES_PER_NOTCH = 0.1;

/** Gives the pointer's `position`, the `draft` span that it is dragging, and its `cursor()`. */
export function followPointer(canvas, viewer, sceneNow) {
  const { viewport, review, editor, redraw, signal } = viewer;
  const pointer = { position: null, draft: null, cursor };
  let drag = null;
  let notches = 0;

  const locate = ({ clientX, clientY }) => {
    const { left, top } = canvas.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  };
  const timeAt = (x) => clamp(sceneNow().timeAt(x), 0, viewport.durationS);
  const setDraft = (draft) => {
    pointer.draft = draft;
    redraw();
  };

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
    if (editor.tool) return "crosshair";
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
      finish: () => editor.moveEdges(event, pointer.draft.span),
    };
  }

  function drawing(from, tool) {
    const fromS = timeAt(from.x);
    return {
      cursor: "crosshair",
      move: (to) => setDraft({ span: [fromS, timeAt(to.x)].sort((a, b) => a - b) }),
      async finish() {
        editor.useTool(null);
        await saveDrawn(viewer, tool, pointer.draft.span);
      },
    };
  }

  function click({ x, y }) {
    const scene = sceneNow();
    const covers = (startS, endS) => x >= scene.xOf(startS) - 2 && x <= scene.xOf(endS) + 2;
    const region = scene.regions.findLast((each) => covers(each.start_s, each.end_s));
    if (region && scene.rowAt(y) === "marks") return showRegion(viewer, region);
    // Where events overlap, each click takes the next of them.
    const events = scene.events.filter((each) => covers(each.onset_s, endOf(each)));
    if (events.length) review.select(events[(events.indexOf(review.current) + 1) % events.length]);
  }

  function cancel() {
    if (!drag) return;
    drag = null;
    setDraft(null);
  }

  canvas.addEventListener("pointerdown", (event) => {
    const from = locate(event);
    if (event.button !== 0 || !sceneNow() || from.x < sceneNow().left) return;
    // A note that is being written is saved first, so that the drag starts from its version.
    document.activeElement?.blur();
    const tool = editor.tool ?? (event.shiftKey && viewer.mayEdit ? "event" : null);
    const grip = gripAt(from);
    const gesture = tool ? drawing(from, tool) : grip ? movingEdge(from, grip) : panning(from);
    drag = { ...gesture, from, hasMoved: false };
    canvas.setPointerCapture(event.pointerId);
  });

  canvas.addEventListener("pointermove", (event) => {
    const to = locate(event);
    if (drag) drag.hasMoved ||= Math.abs(to.x - drag.from.x) >= CLICK_PX;
    if (drag?.hasMoved) drag.move(to);
    pointer.position = drag || !sceneNow() ? null : to;
    redraw();
  });

  canvas.addEventListener("pointerup", async () => {
    const ended = drag;
    drag = null;
    if (!ended) return;
    if (ended.hasMoved) await ended.finish();
    else click(ended.from);
    setDraft(null);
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
    const delta = Math.abs(event.deltaX) > Math.abs(event.deltaY) ? event.deltaX : event.deltaY;
    const turned = (delta * (event.deltaMode ? WHEEL_LINE_PX : 1)) / WHEEL_NOTCH_PX;
    if (!event.ctrlKey && !event.metaKey) return viewport.turn(turned * PAGES_PER_NOTCH);
    notches += turned;
    if (Math.abs(notches) < 0.5) return;
    viewport.zoomOut(Math.sign(notches), timeAt(locate(event).x));
    notches = 0;
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });

  return pointer;
}

async function saveDrawn(viewer, tool, span) {
  const { editor, say } = viewer;
  if (tool === "artefact") return editor.markRegion("artefact", span);
  if (span[1] - span[0] < SHORTEST_EVENT_S)
    return say("That is shorter than a second. Draw it again.");
  const answer = await (tool === "event" ? askKind : askPeriodLabel)(viewer, span);
  if (answer === null) return;
  if (tool === "event") editor.drawEvent(span, answer);
  else editor.markRegion("period", span, answer);
}
