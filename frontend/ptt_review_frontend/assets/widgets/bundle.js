// Downloading a comparison's bundle. A large one is made by a job, whose progress is shown here.

import { API, call, request } from "../api.js";
import { element } from "../dom.js";

const POLL_MS = 1000;
const FILE_NAME = "comparison-bundle.zip";

function queryString(query) {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    [value ?? []].flat().map((each) => [name, each]),
  );
  return new URLSearchParams(pairs).toString();
}

export function mount(place, { query, user }, signal) {
  const search = queryString(query);
  // The job goes on while the user is elsewhere, so the tab remembers it.
  const memory = `bundle ${user} ${search}`;
  const button = (label, onclick, attributes) =>
    element("button.button", { type: "button", onclick, ...attributes }, label);
  const show = (...parts) => place.replaceChildren(...parts);
  const title = "Tables, figures, a data dictionary and the methods, without names or dates";
  const offer = (...notes) => show(...notes, button("Download the bundle", start, { title }));

  function fail(message) {
    sessionStorage.removeItem(memory);
    offer(element("span.banner.banner-error", { role: "alert" }, message));
  }

  async function start() {
    show(button("Making the bundle…", null, { disabled: true }));
    try {
      const response = await request("GET", `/comparison/bundle.zip?${search}`);
      if (response.status === 202) return follow((await response.json()).id, true);
      const href = URL.createObjectURL(await response.blob());
      element("a", { href, download: FILE_NAME }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
      offer();
    } catch (error) {
      fail(error.message);
    }
  }

  async function follow(jobId, saveAtOnce) {
    if (saveAtOnce) sessionStorage.setItem(memory, jobId);
    const path = `/comparison/bundles/${jobId}`;
    const status = element("span.muted", { role: "status" });
    const bar = element("progress", { max: 1, value: 0, "aria-label": "Progress of the bundle" });
    const cancel = () =>
      call("POST", `${path}/cancel`).catch((error) => status.replaceChildren(error.message));
    show(status, bar, button("Cancel", cancel));
    while (!signal.aborted) {
      try {
        const job = await call("GET", `/jobs/${jobId}`);
        if (job.state === "failed") return fail(job.error);
        if (job.finished_at) return finish(job.state === "done" && path, saveAtOnce);
        status.textContent = job.state === "queued" ? "Waiting for a worker" : "Making the bundle";
        bar.value = job.progress;
      } catch (error) {
        if (error.status && error.status < 500) return fail(error.message);
        status.textContent = "Waiting for the server";
      }
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
  }

  function finish(path, saveAtOnce) {
    sessionStorage.removeItem(memory);
    if (!path) return offer();
    const attributes = { href: `${API}${path}/bundle.zip`, download: FILE_NAME };
    const link = element("a.button.button-primary", attributes, "Save the finished bundle");
    link.addEventListener("click", () => setTimeout(offer));
    show(link);
    if (saveAtOnce && !signal.aborted) link.click();
  }

  const remembered = sessionStorage.getItem(memory);
  if (remembered) follow(remembered, false);
  else offer();
}
