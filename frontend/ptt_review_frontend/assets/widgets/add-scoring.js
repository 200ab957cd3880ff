// Adding scoring files to a stored night.

import { upload } from "../api.js";
import { reloadPage } from "../dash.js";
import { element } from "../dom.js";
import { dropzone } from "../dropzone.js";

/**
 * @param {HTMLElement} place
 * @param {{ recordingId: number }} props
 * @param {AbortSignal} signal
 */
export function mount(place, { recordingId }, signal) {
  const alert = element("div.banner.banner-error", { role: "alert", hidden: true });

  /** @param {import("../dropzone.js").DroppedFile[]} dropped */
  async function onFiles(dropped) {
    alert.hidden = true;
    const form = new FormData();
    for (const { file } of dropped) form.append("scoring", file);
    try {
      await upload(`/recordings/${recordingId}/scorings`, form);
      if (!signal.aborted) reloadPage();
    } catch (error) {
      alert.textContent = /** @type {Error} */ (error).message;
      alert.hidden = false;
    }
  }

  place.append(
    dropzone({ text: "Drop scoring files here.", button: "Add a scoring", onFiles, signal }),
    alert,
  );
}
