// Downloading a comparison's bundle. A large one is made by a job, whose progress is shown here.

import { API, call, request } from "../api.js";
import { button, element } from "../dom.js";

/** @import { ApiError } from "../api.js" */

const POLL_MS = 1000;
const FILE_NAME = "comparison-bundle.zip";

/**
 * @param {HTMLElement} place
 * @param {{ search: string, user: string }} props `search` is the query of the comparison.
 * @param {AbortSignal} signal
 */
export function mount(place, { search, user }, signal) {
  // The job continues while the user is on another page, so the tab remembers it.
  const memory = `bundle ${user} ${search}`;
  const title = "Tables, figures, a data dictionary and the methods, without names or dates";
  /** @param {Node[]} notes */
  const offer = (...notes) =>
    place.replaceChildren(...notes, button("Download the bundle", start, { title }));

  /** @param {string} message */
  function fail(message) {
    sessionStorage.removeItem(memory);
    offer(element("span.banner.banner-error", { role: "alert" }, message));
  }

  async function start() {
    place.replaceChildren(element("button.button", { disabled: true }, "Making the bundle…"));
    try {
      const response = await request("GET", `/comparison/bundle.zip?${search}`);
      if (response.status === 202) return follow((await response.json()).id, true);
      const href = URL.createObjectURL(await response.blob());
      element("a", { href, download: FILE_NAME }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
      offer();
    } catch (error) {
      fail(/** @type {Error} */ (error).message);
    }
  }

  /**
   * @param {string} jobId
   * @param {boolean} saveAtOnce
   */
  async function follow(jobId, saveAtOnce) {
    if (saveAtOnce) sessionStorage.setItem(memory, jobId);
    const path = `/comparison/bundles/${jobId}`;
    const status = element("span.muted", { role: "status" });
    const bar = element("progress", { max: 1, value: 0, "aria-label": "Progress of the bundle" });
    const cancel = () =>
      call("POST", `${path}/cancel`).catch((error) => status.replaceChildren(error.message));
    place.replaceChildren(status, bar, button("Cancel", cancel));
    while (!signal.aborted) {
      try {
        const job = await call("GET", `/jobs/${jobId}`);
        if (job.state === "failed") return fail(job.error);
        if (job.finished_at) return finish(job.state === "done" && path, saveAtOnce);
        status.textContent = job.state === "queued" ? "Waiting for a worker" : "Making the bundle";
        bar.value = job.progress;
      } catch (caught) {
        const error = /** @type {ApiError} */ (caught);
        if (error.status && error.status < 500) return fail(error.message);
        status.textContent = "Waiting for the server";
      }
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
  }

  /**
   * @param {string | false} path The path of the bundle, or false if the job was cancelled.
   * @param {boolean} saveAtOnce
   */
  function finish(path, saveAtOnce) {
    sessionStorage.removeItem(memory);
    if (!path) return offer();
    const attributes = { href: `${API}${path}/bundle.zip`, download: FILE_NAME };
    const link = element("a.button.button-primary", attributes, "Save the finished bundle");
    link.addEventListener("click", () => setTimeout(offer));
    place.replaceChildren(link);
    if (saveAtOnce && !signal.aborted) link.click();
  }

  const remembered = sessionStorage.getItem(memory);
  if (remembered) follow(remembered, false);
  else offer();
}
