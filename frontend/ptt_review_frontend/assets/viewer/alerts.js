// The banners under the toolbar: work that is not saved, and why a night is not all there.

import { element, pageLink } from "../dom.js";
import { changed, fill } from "./views.js";
import { clock, counted, inSentence, number, VERDICTS } from "./wording.js";

export function alertsView(viewer) {
  const { night, saves, tiles, lanes, openingMarks } = viewer;
  const alerts = element("div.viewer-alerts");
  const isNew = changed();

  function render() {
    const lost = night.error ?? tiles.upper.error ?? tiles.lower.error ?? lanes.error;
    const stalled = saves.stalled && `${saves.pending.length} ${saves.stalled.message}`;
    const marksRefused = openingMarks.error?.status ? openingMarks.error.message : null;
    if (!isNew(night.details, night.outline, saves.refusals, stalled, lost?.message, marksRefused))
      return;
    fill(
      alerts,
      saves.stalled && stalledBanner(saves),
      saves.refusals.map((refusal) => refusalBanner(viewer, refusal)),
      lost &&
        !saves.stalled &&
        banner("warning", "This page is not up to date.", lost.message, signInLink(lost)),
      signedBanner(viewer) ?? analysisBanner(night),
      marksRefused && banner("info", "No marks of the aortic opening.", marksRefused),
    );
  }

  return { element: alerts, render };
}

function banner(tone, lead, text, ...actions) {
  const role = tone === "error" ? "alert" : "note";
  const words = element("p", {}, element("b", {}, lead), " ", text);
  return element(`div.banner.banner-${tone}`, { role }, words, ...actions);
}

function button(text, onclick) {
  return element("button.button", { onclick }, text);
}

/** In another tab, so that this one keeps what it has not saved. */
function signInLink(error) {
  return (
    error.status === 401 && element("a.button", { href: "/sign-in", target: "_blank" }, "Sign in")
  );
}

function stalledBanner(saves) {
  const { pending, stalled } = saves;
  const cause = stalled.status === 401 ? "Your sign-in has ended." : stalled.message;
  const discard = () =>
    confirm(`Discard ${counted(saves.pending.length, "unsaved change")}?`) && saves.discard();
  return banner(
    "error",
    `${counted(pending.length, "change")} not saved.`,
    `${cause} Keep this page open: it keeps trying.`,
    signInLink(stalled),
    button("Retry now", () => saves.send()),
    button("Discard", discard),
  );
}

function refusalBanner(viewer, refusal) {
  const { night, saves, review, editor, viewport } = viewer;
  const { error, changes } = refusal;
  const [{ id, among, timeS }] = changes;
  const eventNow = () => among === "events" && night.event(id);
  const fields =
    changes.every((change) => change.fields) &&
    Object.assign({}, ...changes.map((change) => change.fields));
  const show = () => (eventNow() ? review.open(eventNow()) : viewport.show(timeS));
  const insist = () => {
    saves.dismiss(refusal);
    if (eventNow()) editor.edit(eventNow(), fields);
    show();
  };
  const isConflict = error.code === "edit_conflict";
  return banner(
    "error",
    `Not saved at ${clock(night.details, timeS)}${fields ? `: ${describe(viewer, fields)}` : ""}`,
    error.message,
    button("Show", show),
    isConflict && fields && button("Save mine", insist),
    button(isConflict ? "Keep theirs" : "Dismiss", () => saves.dismiss(refusal)),
  );
}

/** An edit in words, with a note in full, so that it can still be copied. */
function describe({ night, kinds }, { verdict, kind, onset_s, duration_s, note }) {
  const parts = [
    verdict && VERDICTS[verdict].label.toLowerCase(),
    kind && inSentence(kinds[kind]),
    duration_s && `${number(duration_s)} s from ${clock(night.details, onset_s, 1)}`,
    note !== undefined && `the note “${note}”`,
  ];
  return parts.filter(Boolean).join(", ");
}

function signedBanner({ night, openedSigned }) {
  const { signed_by, signed_at } = night.details;
  if (!signed_at) {
    const again = button("Reload the page", () => location.reload());
    return openedSigned ? banner("info", "This night has been reopened.", "", again) : null;
  }
  return banner(
    "info",
    "Read only.",
    `${signed_by} has signed this night's report. To change anything, reopen it.`,
    pageLink("a.button", `${night.path}/report`, "Report"),
  );
}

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
      needs_channels: "Its channels must be chosen.",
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
    "No pleth is in use for this night, so only its R waves are marked.",
    overview,
  );
}
