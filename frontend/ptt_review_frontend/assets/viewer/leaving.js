// Keeps a reviewer from leaving the page with unsaved work by accident.

import { element } from "../dom.js";
import { holdLeaving } from "../leaving.js";
import { pause } from "./server.js";
import { counted } from "./wording.js";

/** @import { Night } from "./night.js" */
/** @import { Saves } from "./saves.js" */
/** @import { Viewer } from "./types.js" */

const QUESTION = "Some changes have not been saved. Leave this page and lose them?";

/** @param {Viewer} viewer */
export function guardLeaving({ night, saves, note, signal }) {
  const isSafe = () => saves.isClean && !note.isDirty();

  /** Save what can be saved, and ask about the rest. */
  async function mayLeave() {
    note.finish();
    await saves.send();
    if (isSafe()) return true;
    if (!confirm(QUESTION)) return false;
    await saves.abandon();
    return true;
  }

  holdLeaving({ isSafe, mayLeave, signal });

  // Some browsers do not let a page block Back and Forward, so saving continues after the viewer
  // closes.
  signal.addEventListener("abort", async () => {
    /** @param {Event} event */
    const onUnload = (event) => isSafe() || event.preventDefault();
    addEventListener("beforeunload", onUnload);
    note.finish();
    await saves.send();
    if (!saves.isClean) await keepSaving(night, saves);
    removeEventListener("beforeunload", onUnload);
  });
}

/**
 * Keep trying to save, with a banner on any page, until everything is saved or discarded.
 * @param {Night} night
 * @param {Saves} saves
 */
async function keepSaving(night, saves) {
  const words = element("p");
  const giveUp = () => saves.abandon().then(() => banner.remove());
  const banner = element(
    "div.banner.banner-error.row.viewer-left-behind",
    { role: "alert" },
    words,
    element("button.button", { onclick: giveUp }, "Discard"),
  );
  document.body.append(banner);
  while (!saves.isClean) {
    const changes = [...saves.pending, ...saves.refusals.flatMap((refusal) => refusal.changes)];
    const { message = "" } = saves.stalled ?? saves.refusals[0]?.error ?? {};
    const count = counted(changes.length, "change");
    words.textContent = `${count} to ${night.details.name} not saved. ${message}`;
    await pause();
    await saves.send();
  }
  banner.remove();
}
