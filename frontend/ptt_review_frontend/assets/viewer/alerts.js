// The banners under the toolbar: work that is not saved, and why a night's data is incomplete.

import { button, element, pageLink } from "../dom.js";
import { describeChanges, describeEvent, netEdit } from "./change-wording.js";
import { changed, fill } from "./views.js";
import { clock, counted } from "./wording.js";

/** @import { Children } from "../dom.js" */
/** @import { Night } from "./night.js" */
/** @import { Refusal, Saves } from "./saves.js" */
/** @import { Failure } from "./server.js" */
/** @import { Viewer } from "./types.js" */

/** @param {Viewer} viewer */
export function alertsView(viewer) {
  const { night, saves, tiles, lanes, openingMarks } = viewer;
  const alerts = element("div.viewer-alerts");
  const isNew = changed();

  function render() {
    const lost = night.error ?? tiles.upper.error ?? tiles.lower.error ?? lanes.error;
    const stalled = saves.stalled && `${saves.pending.length} ${saves.stalled.message}`;
    const marksRefused = openingMarks.error?.status ? openingMarks.error.message : null;
    const theirs = saves.refusals.map((refusal) => savedVersion(viewer, refusal));
    const unsaved = [saves.refusals, saves.held, stalled, ...theirs];
    if (!isNew(night.details, night.outline, lost?.message, marksRefused, ...unsaved)) return;
    fill(
      alerts,
      saves.stalled && stalledBanner(saves, saves.stalled),
      saves.refusals.map((refusal) => refusalBanner(viewer, refusal)),
      viewer.isEditor && saves.held.length > 0 && heldBanner(viewer),
      lost && !saves.stalled && banner("warning", "This page is not up to date.", lost.message),
      signedBanner(viewer) ?? analysisBanner(night),
      marksRefused && banner("info", "The aortic opening cannot be marked.", marksRefused),
    );
  }

  return { element: alerts, render };
}

/**
 * @param {string} tone
 * @param {string} lead
 * @param {string} text
 * @param {Children[]} actions
 */
function banner(tone, lead, text, ...actions) {
  const role = tone === "error" ? "alert" : "note";
  const words = element("p", {}, element("b", {}, lead), " ", text);
  return element(`div.banner.banner-${tone}`, { role }, words, ...actions);
}

/**
 * @param {Saves} saves
 * @param {Failure} stalled
 */
function stalledBanner(saves, stalled) {
  const discard = () =>
    confirm(`Discard ${counted(saves.pending.length, "unsaved change")}?`) && saves.discard();
  return banner(
    "error",
    `${counted(saves.pending.length, "change")} not saved.`,
    `${stalled.message} Keep this page open. Saving is tried again every few seconds.`,
    button("Retry now", () => saves.send()),
    button("Discard", discard),
  );
}

/**
 * @param {Viewer} viewer
 * @param {Refusal} refusal
 */
function refusalBanner(viewer, refusal) {
  const { night, saves, review, editor, viewport } = viewer;
  const { error, changes } = refusal;
  const [{ id, among, timeS }] = changes;
  const eventNow = () => among === "events" && night.event(id);
  const fields = netEdit(changes);
  const show = () => {
    const event = eventNow();
    if (event) review.open(event);
    else viewport.show(timeS);
  };
  const insist = () => {
    const event = eventNow();
    saves.dismiss(refusal);
    if (event && fields) editor.edit(event, fields);
    show();
  };
  const theirs = savedVersion(viewer, refusal);
  const isConflict = error.code === "edit_conflict";
  return banner(
    "error",
    `Not saved at ${clock(night.details, timeS)}: ${describeChanges(viewer, changes)}`,
    theirs ? `${error.message} The event is now: ${theirs}.` : error.message,
    button("Show", show),
    isConflict && fields && viewer.mayJudge && button("Save mine", insist),
    button(isConflict ? "Keep theirs" : "Dismiss", () => saves.dismiss(refusal)),
  );
}

/**
 * Describe what a colleague chose in a conflict. Return null if that is unknown or hidden.
 * @param {Viewer} viewer
 * @param {Refusal} refusal
 */
function savedVersion(viewer, { error, changes: [change] }) {
  const { night, review } = viewer;
  if (error.code !== "edit_conflict" || change.among !== "events") return null;
  const event = night.saved.events.get(night.savedId(change.id));
  if (!event || event.version === change.version) return null;
  const isHidden = review.isBlind && event.verdict === "unreviewed";
  return isHidden ? "unreviewed" : describeEvent(viewer, event);
}

/** @param {Viewer} viewer */
function heldBanner(viewer) {
  const { night, saves, mayEdit } = viewer;
  const count = counted(saves.held.length, "change");
  const bySubject = Map.groupBy(saves.held, ({ among, id }) => `${among} ${id}`);
  const list = [...bySubject.values()]
    .map((each) => `${clock(night.details, each[0].timeS)}: ${describeChanges(viewer, each)}`)
    .join("; ");
  const discard = () => confirm(`Discard ${count} that you made?`) && saves.discardHeld();
  const next = mayEdit
    ? "The night has been reopened, so you can save your changes now."
    : "Your changes are kept, and will be offered here after the night is reopened.";
  return banner(
    "warning",
    `${count} not saved, because the night was signed.`,
    `${next} ${list}.`,
    mayEdit && button("Save my changes", () => saves.saveHeld()),
    button("Discard", discard),
  );
}

/** @param {Viewer} viewer */
function signedBanner({ night }) {
  const { signed_by, signed_at } = night.details;
  if (!signed_at) return null;
  return banner(
    "info",
    "Read only.",
    `${signed_by} has signed this night's report. A reviewer can reopen it on the Report page.`,
    pageLink("a.button", `${night.path}/report`, "Report"),
  );
}

/** @param {Night} night */
function analysisBanner({ details, outline, isAnalysing, path }) {
  const { status, progress, error, analysis_id } = details;
  const overview = pageLink("a.button", path, "Overview");
  const meanwhile = analysis_id
    ? "The previous analysis is shown."
    : "The signals are shown without beats or PTT.";
  if (isAnalysing) {
    const lead =
      status === "queued"
        ? "Waiting to be analysed."
        : `Being analysed: ${Math.round(100 * progress)}%.`;
    return banner("info", lead, `${meanwhile} This page updates by itself.`);
  }
  if (status !== "ready") {
    const lead = {
      needs_channels: "The channels must be chosen before the analysis.",
      cancelled: "The analysis was cancelled.",
    }[status];
    return banner(
      "warning",
      lead ?? "The analysis failed.",
      `${error ?? ""} ${meanwhile}`,
      overview,
    );
  }
  if (details.warnings.some(({ code }) => code === "no_ecg"))
    return banner("info", "No PTT.", "This night has no ECG, and PTT needs one.", overview);
  if (details.hides_ptt || outline.traces.some(({ key }) => key === "ptt")) return null;
  return banner(
    "info",
    "No PTT.",
    "No pleth channel is in use for this night, so only the R waves are marked.",
    overview,
  );
}
