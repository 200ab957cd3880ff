// What every page needs beside Dash: its title, widgets, signing out, and noticing a lost server.

import { call } from "./api.js";
import "./grid.js";
import { watchSignIn, whileSignedIn } from "./session.js";

watchSignIn();

// A widget is a module whose `mount(element, props, signal)` fills an element that Dash leaves
// empty. The signal is aborted when the element leaves the page.
const mounted = new Map();

async function mountWidget(place) {
  const controller = new AbortController();
  mounted.set(place, controller);
  const { mount } = await import(`./widgets/${place.dataset.widget}.js`);
  if (!controller.signal.aborted) mount(place, JSON.parse(place.dataset.props), controller.signal);
}

function syncWidgets() {
  for (const [place, controller] of mounted) {
    if (place.isConnected) continue;
    controller.abort();
    mounted.delete(place);
  }
  for (const place of document.querySelectorAll("[data-widget]")) {
    if (!mounted.has(place)) mountWidget(place);
  }
}

function syncTitle() {
  const title = document.getElementById("page")?.firstElementChild?.dataset.title;
  const whole = `${title} · ptt-review`;
  if (title && document.title !== whole) document.title = whole;
}

for (const sync of [syncWidgets, syncTitle]) {
  new MutationObserver(sync).observe(document.body, { childList: true, subtree: true });
  sync();
}

document.addEventListener("click", async (event) => {
  if (!event.target.closest(".sign-out")) return;
  await call("POST", "/sign-out").catch((error) => {
    if (error.status !== 401) throw error;
  });
  location.assign("/sign-in");
});

// Dash says nothing when a callback cannot be delivered, and has no hook for it.
const plainFetch = window.fetch;
window.fetch = async (resource, options) => {
  if (!String(resource).includes("/_dash-update-component")) return plainFetch(resource, options);
  const response = await whileSignedIn((headers) =>
    plainFetch(resource, { ...options, headers: { ...options?.headers, ...headers } }),
  ).catch(() => null);
  const answered = response?.ok === true;
  document.getElementById("offline").hidden = answered;
  // After a failure Dash would leave a paused poll paused for good; after "no change" it goes on.
  return answered ? response : new Response(null, { status: 204 });
};
