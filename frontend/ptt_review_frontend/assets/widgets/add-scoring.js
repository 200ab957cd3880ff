// Adding scoring files to a stored night.

import { upload } from "../api.js";
import { element } from "../dom.js";
import { dropzone } from "../dropzone.js";

export function mount(place, { recordingId }, signal) {
  const alert = element("div.banner.banner-error", { role: "alert", hidden: true });

  async function onFiles(dropped) {
    const form = new FormData();
    for (const { file } of dropped) form.append("scoring", file);
    try {
      await upload(`/recordings/${recordingId}/scorings`, form);
      window.dash_clientside.set_props("reload", { data: Date.now() });
    } catch (error) {
      alert.textContent = error.message;
      alert.hidden = false;
    }
  }

  place.append(
    dropzone({ text: "Drop scoring files here.", button: "Add a scoring", onFiles, signal }),
    alert,
  );
}
