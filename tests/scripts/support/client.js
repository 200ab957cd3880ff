// The viewer's real models, without its views.

import { Editor } from "../../../frontend/ptt_review_frontend/assets/viewer/editor.js";
import { HeldChanges } from "../../../frontend/ptt_review_frontend/assets/viewer/held.js";
import { Night } from "../../../frontend/ptt_review_frontend/assets/viewer/night.js";
import { Preferences } from "../../../frontend/ptt_review_frontend/assets/viewer/preferences.js";
import { Saves } from "../../../frontend/ptt_review_frontend/assets/viewer/saves.js";
import { nightSource } from "../../../frontend/ptt_review_frontend/assets/viewer/sources.js";

const nothing = () => {};

export async function openClient(network) {
  const night = new Night(1, nightSource(1), nothing);
  const preferences = new Preferences();
  await network.run(Promise.all([night.reload(), preferences.load()]));
  const saves = new Saves(night, new HeldChanges(1, preferences), nothing, (action) => action());
  const editor = new Editor({
    ...{ night, saves, say: nothing, kinds: { apnea: "Apnea", hypopnea: "Hypopnea" } },
    review: { open: nothing, select: nothing, isOnPage: () => true },
    viewport: { shows: () => true },
  });
  return { night, saves, editor };
}
