// The dialog that lists who changed an event, when and to what, and can undo the last change.

import { element } from "../dom.js";
import { openDialog } from "./dialogs.js";
import { asFailure, ask } from "./server.js";
import { fill } from "./views.js";
import { clock, number, verdictText } from "./wording.js";

/** @import { EventState, HistoryEntry, NightEvent } from "./api-types.js" */
/** @import { Viewer } from "./types.js" */

/** @type {Record<string, string>} */
const SOURCES = { scoring: "Imported", proposal: "Proposed" };
const ACTIONS = { draw: "drew it", undo: "undid a change", edit: "" };
const MOST_ENTRIES = 10_000;

/** @param {Viewer} viewer */
export async function showHistory(viewer) {
  const { review, night, saves, editor, say } = viewer;
  const { current } = review;
  if (viewer.roundId) return say("The history is not shown in a round.");
  if (!current) return say("Choose an event first (↓).");
  if (review.hides(current)) return say("The history is hidden until you give a verdict.");
  const { id } = current;
  const body = element("div.stack", {}, element("p.muted", {}, "Loading…"));
  const dialog = openDialog(viewer, "History", body);
  /** @type {HistoryEntry[]} */
  let entries;
  try {
    await saves.send();
    entries = (await ask("GET", `/events/${night.savedId(id)}/history?limit=${MOST_ENTRIES}`))
      .items;
  } catch (error) {
    return fill(
      body,
      element("p.banner.banner-error", { role: "alert" }, asFailure(error).message),
    );
  }
  const event = night.event(id);
  if (!event) return dialog.close();

  const imported = asImported(event);
  /** @type {HistoryEntry[]} */
  const standing = [];
  for (const entry of entries) {
    if (entry.action === "undo") standing.pop();
    else standing.push(entry);
  }
  const undo = () => {
    // Undo the last change in this list, whatever has happened since.
    editor.revert(
      { ...event, version: entries[entries.length - 1].version },
      standing.at(-2) ?? imported,
    );
    dialog.close();
  };
  const undoBulk = () => {
    if (event.bulk_step) editor.undoAcceptance(event.bulk_step);
    dialog.close();
  };
  const header = ["When", "Who", "Verdict", "Type", "Onset", "Duration", "Note"].map((text) =>
    element("th", {}, text),
  );
  const rows = [
    imported && row(viewer, "", SOURCES[event.source], imported),
    ...entries.map((entry) =>
      row(viewer, moment(entry.created_at), `${entry.user_name} ${ACTIONS[entry.action]}`, entry),
    ),
  ];
  const mayUndo = viewer.mayEdit && standing.length > 0 && !saves.stalled;
  fill(
    body,
    element(
      "table.table.viewer-history",
      {},
      element("thead", {}, element("tr", {}, header)),
      element("tbody", {}, rows),
    ),
    mayUndo &&
      element(
        "div.row.row-end",
        {},
        event.bulk_step &&
          element("button.button", { onclick: undoBulk }, "Undo the whole bulk acceptance"),
        element("button.button", { onclick: undo }, "Undo the last change"),
      ),
  );
}

/**
 * An event before any review; null if a reviewer drew it.
 * @param {NightEvent} event
 * @returns {EventState | null}
 */
function asImported(event) {
  if (event.source === "reviewer") return null;
  const { imported_onset_s: onset_s, imported_duration_s: duration_s, imported_kind: kind } = event;
  const untouched = { note: "", blind: false, accepted_suggestion: false, bulk_step: null };
  return { onset_s, duration_s, kind, verdict: "unreviewed", ...untouched };
}

/**
 * @param {Viewer} viewer
 * @param {string} when
 * @param {string} who
 * @param {EventState} state
 */
function row({ night, kinds }, when, who, state) {
  const [onset, length] = [clock(night.details, state.onset_s, 1), `${number(state.duration_s)} s`];
  const cells = [when, who, verdictText(state), kinds[state.kind], onset, length, state.note];
  return element(
    "tr",
    {},
    cells.map((text) => element("td", {}, text)),
  );
}

/** @param {string} text */
function moment(text) {
  // The Swedish locale gives the ISO format. The time is in the browser's time zone, which is
  // named.
  const date = new Date(text);
  const zone = date.toLocaleTimeString("en-GB", { timeZoneName: "short" }).split(" ").at(-1);
  return `${date.toLocaleString("sv", { dateStyle: "short", timeStyle: "short" })} ${zone}`;
}
