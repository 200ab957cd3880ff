// The review workstation. This file joins its parts, which are in ../viewer/.
//
// State lives in a few models, which call `redraw` when they change. Views hold none of it: once a
// frame, each brings its element up to date with the models.

import { element } from "../dom.js";
import { addressKeeper, openAddress } from "../viewer/address.js";
import { alertsView } from "../viewer/alerts.js";
import { guardButtons, listenForKeys } from "../viewer/commands.js";
import { Drawing } from "../viewer/drawing.js";
import { Editor } from "../viewer/editor.js";
import { eventCardView } from "../viewer/event-card.js";
import { eventListView } from "../viewer/event-list.js";
import { HeldChanges } from "../viewer/held.js";
import { Lanes } from "../viewer/lanes.js";
import { guardLeaving } from "../viewer/leaving.js";
import { Montages } from "../viewer/montages.js";
import { Night } from "../viewer/night.js";
import { OpeningMarks } from "../viewer/opening-marks.js";
import { Preferences } from "../viewer/preferences.js";
import { Review } from "../viewer/review.js";
import { Saves } from "../viewer/saves.js";
import { asFailure, pause } from "../viewer/server.js";
import { nightSource, roundSource } from "../viewer/sources.js";
import { stageView } from "../viewer/stage.js";
import { stripView } from "../viewer/strip.js";
import { watchTheme } from "../viewer/theme.js";
import { Tiles } from "../viewer/tiles.js";
import { toastView } from "../viewer/toast.js";
import { toolbarView } from "../viewer/toolbar.js";
import { Viewport } from "../viewer/viewport.js";
import { afterTraces, changed } from "../viewer/views.js";

/** @import { Failure } from "../viewer/server.js" */
/** @import { Props, Viewer } from "../viewer/types.js" */

const POLL_MS = 2500;
// A hidden tab paints no frames.
const LONGEST_FRAME_MS = 100;
// This is just over the time between the repeats of a held key.
const REST_MS = 50;
const LONGEST_LAG_MS = 250;

/**
 * @param {HTMLElement} root
 * @param {Props} props
 * @param {AbortSignal} signal
 */
export async function mount(root, props, signal) {
  /** @type {{render: () => unknown}[]} */
  const views = [];
  const redraw = oncePerFrame(() => {
    if (!signal.aborted) for (const view of views) view.render();
  });
  const { recordingId, roundId } = props;
  const source = roundId ? roundSource(roundId, recordingId) : nightSource(recordingId);
  const night = new Night(recordingId, source, redraw);
  const preferences = new Preferences();
  const montages = new Montages(preferences, redraw);
  root.replaceChildren(element("p.viewer-opening.muted", {}, "Opening the night…"));
  try {
    await Promise.all([night.reload(), preferences.load(), montages.load()]);
  } catch (error) {
    root.replaceChildren(failure(asFailure(error), () => mount(root, props, signal)));
    return;
  }
  if (signal.aborted) return;

  const toast = toastView();
  // The other parts are added below, because each of them needs the viewer.
  const viewer = /** @type {Viewer} */ ({
    ...props,
    isEditor: props.mayEdit,
    get mayEdit() {
      return props.mayEdit && !night.details.signed_at;
    },
    get mayJudge() {
      return (props.mayJudge ?? props.mayEdit) && !night.details.signed_at;
    },
    ...{ root, signal, redraw, night, preferences, montages, say: toast.say },
  });
  viewer.theme = watchTheme(viewer);
  viewer.viewport = new Viewport(viewer, preferences);
  viewer.lanes = new Lanes(viewer);
  // Browsers allow six connections to a server, and a verdict must never queue behind signals.
  viewer.tiles = { upper: new Tiles(night, redraw, 3), lower: new Tiles(night, redraw, 2) };
  viewer.openingMarks = new OpeningMarks(night, redraw);
  viewer.saves = new Saves(night, new HeldChanges(recordingId, preferences), redraw, whenPainted);
  viewer.review = new Review(viewer, preferences);
  viewer.editor = new Editor(viewer);
  viewer.drawing = new Drawing(viewer);
  viewer.side = sidePanel(preferences, redraw);
  openAddress(viewer);

  const [toolbar, alerts, stage, strip, list] = [
    toolbarView,
    alertsView,
    stageView,
    stripView,
    eventListView,
  ].map((makeView) => makeView(viewer));
  const card = eventCardView(viewer);
  stage.element.append(toast.element);
  viewer.side.element.append(list.element, card.element);
  root.replaceChildren(
    element("div.viewer-main", {}, toolbar.element, alerts.element, stage.element, strip.element),
    viewer.side.element,
  );
  const side = afterTurn(viewer, card.render, afterTraces(viewer, list.render));
  // Alerts come first, because they take room from the stage. The list may scroll, so it is last.
  views.push(alerts, stage, strip, toolbar, addressKeeper(viewer), side);
  viewer.note = card.note;

  listenForKeys(viewer);
  guardButtons(viewer);
  guardLeaving(viewer);
  keepUpToDate(viewer);
  redraw();
}

/**
 * The panel of the list and the card, which folds away to give the traces its room.
 * @param {Preferences} preferences
 * @param {() => void} redraw
 */
function sidePanel(preferences, redraw) {
  const aside = element("aside.viewer-side", { hidden: preferences.get("folded") === true });
  return {
    element: aside,
    get isFolded() {
      return aside.hidden === true;
    },
    toggle() {
      aside.hidden = !aside.hidden;
      preferences.set("folded", aside.hidden);
      redraw();
    },
  };
}

/**
 * A reviewer who turns pages quickly looks at the traces, so these views wait for a pause.
 * @param {Viewer} viewer
 * @param {(() => void)[]} renderers
 */
function afterTurn({ viewport, review, signal }, ...renderers) {
  const isNewPage = changed();
  let timer = 0;
  /** @type {number | null} */
  let dueMs = null;
  function show() {
    clearTimeout(timer);
    dueMs = null;
    if (!signal.aborted) for (const each of renderers) each();
  }
  function render() {
    if (isNewPage(viewport.startS) && review.isPaging) {
      dueMs ??= performance.now() + LONGEST_LAG_MS;
      clearTimeout(timer);
      timer = setTimeout(show, Math.min(REST_MS, dueMs - performance.now()));
    } else if (dueMs === null || !review.isPaging) show();
  }
  return { render };
}

/** @param {() => unknown} action */
function oncePerFrame(action) {
  let requested = false;
  return () => {
    if (requested) return;
    requested = true;
    requestAnimationFrame(() => {
      requested = false;
      action();
    });
  };
}

/**
 * Call an action once, after the next frame has been painted.
 * @param {() => void} action
 */
function whenPainted(action) {
  const { promise, resolve } = Promise.withResolvers();
  setTimeout(resolve, LONGEST_FRAME_MS);
  requestAnimationFrame(() => setTimeout(resolve));
  promise.then(action);
}

/**
 * Fetch other people's changes, or try again with our own if they are stuck.
 * @param {Viewer} viewer
 */
async function keepUpToDate(viewer) {
  const { night, saves, review, drawing, say, signal } = viewer;
  while (!signal.aborted) {
    await pause(POLL_MS);
    if (saves.stalled) await saves.send();
    if (document.hidden || signal.aborted || saves.pending.length) continue;
    const before = review.current;
    const changedIds = await night.poll();
    if (before && changedIds.has(before.id)) say("Someone else has just changed this event.");
    // The night has been signed while something was being drawn.
    if (!viewer.mayEdit && drawing.tool && drawing.tool !== "ruler") drawing.use(null);
  }
}

/**
 * @param {Failure} error
 * @param {() => unknown} retry
 */
function failure(error, retry) {
  return element(
    "div.empty",
    { role: "alert" },
    element("h2", {}, "The night cannot be shown"),
    element("p", {}, error.message),
    element("button.button", { onclick: retry }, "Try again"),
  );
}
