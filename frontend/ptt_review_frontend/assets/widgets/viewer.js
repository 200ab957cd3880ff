// The review workstation. This file joins its parts, which are in ../viewer/.
//
// State lives in a few models, which call `redraw` when they change. Views hold none of it: once a
// frame, each brings its element up to date with the models.

import { element } from "../dom.js";
import { addressKeeper, openAddress } from "../viewer/address.js";
import { alertsView } from "../viewer/alerts.js";
import { listenForKeys } from "../viewer/commands.js";
import { Drawing } from "../viewer/drawing.js";
import { Editor } from "../viewer/editor.js";
import { eventCardView } from "../viewer/event-card.js";
import { eventListView } from "../viewer/event-list.js";
import { Lanes } from "../viewer/lanes.js";
import { guardLeaving } from "../viewer/leaving.js";
import { Montages } from "../viewer/montages.js";
import { Night } from "../viewer/night.js";
import { OpeningMarks } from "../viewer/opening-marks.js";
import { Preferences } from "../viewer/preferences.js";
import { Review } from "../viewer/review.js";
import { Saves } from "../viewer/saves.js";
import { pause } from "../viewer/server.js";
import { nightSource, roundSource } from "../viewer/sources.js";
import { stageView } from "../viewer/stage.js";
import { stripView } from "../viewer/strip.js";
import { watchTheme } from "../viewer/theme.js";
import { Tiles } from "../viewer/tiles.js";
import { toastView } from "../viewer/toast.js";
import { toolbarView } from "../viewer/toolbar.js";
import { Viewport } from "../viewer/viewport.js";
import { changed } from "../viewer/views.js";

const POLL_MS = 2500;
// Just over the time between the repeats of a held key.
const REST_MS = 50;
const LONGEST_LAG_MS = 250;

/**
 * @param {HTMLElement} root
 * @param {{recordingId: number, mayEdit: boolean, kinds: object, rejections: object, roles: object}} props
 *   `kinds` and `rejections` hold the label of each, by the name that the API gives it. `roles` is
 *   the table of channel roles. With a `roundId` the events are that round's, and `mayJudge`
 *   allows verdicts but no other edit.
 * @param {AbortSignal} signal
 */
export async function mount(root, props, signal) {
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
    await Promise.all([night.reload(), montages.load(preferences.load())]);
  } catch (error) {
    root.replaceChildren(failure(error, () => mount(root, props, signal)));
    return;
  }
  if (signal.aborted) return;

  const toast = toastView();
  const viewer = {
    mayJudge: props.mayEdit,
    ...props,
    root,
    signal,
    redraw,
    night,
    montages,
    say: toast.say,
  };
  viewer.openedSigned = Boolean(night.details.signed_at);
  if (viewer.openedSigned) Object.assign(viewer, { mayEdit: false, mayJudge: false });
  viewer.theme = watchTheme(viewer);
  viewer.viewport = new Viewport(viewer, preferences);
  viewer.lanes = new Lanes(viewer);
  // Browsers allow six connections to a server, and a verdict must never queue behind signals.
  viewer.tiles = { upper: new Tiles(night, redraw, 3), lower: new Tiles(night, redraw, 2) };
  viewer.openingMarks = new OpeningMarks(night, redraw);
  viewer.saves = new Saves(night, redraw);
  viewer.review = new Review(viewer, preferences);
  viewer.editor = new Editor(viewer);
  viewer.drawing = new Drawing(viewer);
  viewer.side = sidePanel(preferences, redraw);
  openAddress(viewer);

  const [toolbar, alerts, stage, strip, list, card] = [
    toolbarView,
    alertsView,
    stageView,
    stripView,
    eventListView,
    eventCardView,
  ].map((makeView) => makeView(viewer));
  stage.element.append(toast.element);
  viewer.side.element.append(list.element, card.element);
  root.replaceChildren(
    element("div.viewer-main", {}, toolbar.element, alerts.element, stage.element, strip.element),
    viewer.side.element,
  );
  // Alerts come first, because they take room from the stage. The list may scroll, so it is last.
  views.push(alerts, stage, strip, toolbar, addressKeeper(viewer), afterTurn(viewer, card, list));
  viewer.note = card.note;

  listenForKeys(viewer);
  guardLeaving(viewer);
  keepUpToDate(viewer);
  redraw();
}

/** The panel of the list and the card, which folds away to give the traces its room. */
function sidePanel(preferences, redraw) {
  const aside = element("aside.viewer-side", { hidden: preferences.get("folded") === true });
  return {
    element: aside,
    get isFolded() {
      return aside.hidden;
    },
    toggle() {
      aside.hidden = !aside.hidden;
      preferences.set("folded", aside.hidden);
      redraw();
    },
  };
}

/** Whoever leafs through pages is looking at the traces, so these views wait for a rest. */
function afterTurn({ viewport, review, signal }, ...views) {
  const isNewPage = changed();
  let [timer, dueMs] = [null, null];
  function show() {
    clearTimeout(timer);
    dueMs = null;
    if (!signal.aborted) for (const view of views) view.render();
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

/** Fetch other people's changes, or try again with our own if they are stuck. */
async function keepUpToDate({ night, saves, review, say, signal }) {
  while (!signal.aborted) {
    await pause(POLL_MS);
    if (saves.stalled) await saves.send();
    if (document.hidden || signal.aborted || saves.pending.length) continue;
    const before = review.current;
    const changedIds = await night.poll();
    if (changedIds.has(before?.id)) say("Someone else has just changed this event.");
  }
}

function failure(error, retry) {
  return element(
    "div.empty",
    { role: "alert" },
    element("h2", {}, "The night cannot be shown"),
    element("p", {}, error.message),
    element("button.button", { onclick: retry }, "Try again"),
  );
}
