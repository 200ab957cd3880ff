// What every page needs beside Dash: its title, widgets, signing out, and noticing a lost server.

import { call } from "./api.js";
import "./buttons.js";
import { announceCall } from "./dash.js";
import { syncEdits } from "./edits.js";
import { syncFolds } from "./folds.js";
import "./grid.js";
import { watchSignIn, whileSignedIn } from "./session.js";

watchSignIn();

/**
 * A widget is a module whose `mount(element, props, signal)` fills an element that Dash leaves
 * empty. The signal is aborted when the element leaves the page.
 * @type {Map<HTMLElement, AbortController>}
 */
const mounted = new Map();

/** @param {HTMLElement} place */
async function mountWidget(place) {
  const controller = new AbortController();
  mounted.set(place, controller);
  const { widget, props = "{}" } = place.dataset;
  const { mount } = await import(`./widgets/${widget}.js`);
  if (!controller.signal.aborted) mount(place, JSON.parse(props), controller.signal);
}

function syncWidgets() {
  for (const [place, controller] of mounted) {
    if (place.isConnected) continue;
    controller.abort();
    mounted.delete(place);
  }
  for (const place of document.querySelectorAll("[data-widget]")) {
    if (place instanceof HTMLElement && !mounted.has(place)) mountWidget(place);
  }
}

function syncTitle() {
  const title = document.getElementById("page")?.firstElementChild?.getAttribute("data-title");
  const whole = `${title} · ptt-review`;
  if (title && document.title !== whole) document.title = whole;
}

for (const sync of [syncWidgets, syncTitle, syncFolds, syncEdits]) {
  new MutationObserver(sync).observe(document.body, { childList: true, subtree: true });
  sync();
}

document.addEventListener("click", async ({ target }) => {
  if (!(target instanceof Element && target.closest(".sign-out"))) return;
  await call("POST", "/sign-out").catch((error) => {
    if (error.status !== 401) throw error;
  });
  location.assign("/sign-in");
});

/**
 * What a callback has answered, or null if the answer is an error or did not arrive whole.
 * @param {Response | null} response
 * @returns {Promise<import("./dash.js").Answer | null>}
 */
async function readAnswer(response) {
  if (!response?.ok) return null;
  return response.status === 204 ? {} : response.json().catch(() => null);
}

// Dash says nothing when a callback cannot be delivered, and has no hook for it.
const plainFetch = window.fetch;
window.fetch = async (resource, options) => {
  if (!String(resource).includes("/_dash-update-component")) return plainFetch(resource, options);
  const announceAnswer = announceCall(JSON.parse(String(options?.body)));
  const response = await whileSignedIn((headers) =>
    plainFetch(resource, { ...options, headers: { ...options?.headers, ...headers } }),
  ).catch(() => null);
  const answer = await readAnswer(response);
  document.getElementById("offline")?.toggleAttribute("hidden", answer !== null);
  announceAnswer(answer);
  // After a failure Dash would leave a paused poll paused forever; after "no change" it continues.
  if (!response || !answer) return new Response(null, { status: 204 });
  // Dash gets the answer without another wait, in which the user could have typed something.
  return Object.assign(response, { json: async () => answer });
};
