// Signing in, and setting up the first administrator.

import { call } from "./api.js";

const form = document.querySelector("form");
const alert = form.querySelector("[role=alert]");

/** The page that was asked for before signing in, if it is one of this site's. */
function destination() {
  const wanted = new URL(new URLSearchParams(location.search).get("next") ?? "/", location.origin);
  return wanted.origin === location.origin ? wanted.href : "/";
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const { action } = form.dataset;
  const fields = Object.fromEntries(new FormData(form));
  if (action === "setup") fields.secret = location.hash.slice(1);
  try {
    await call("POST", `/${action}`, fields);
    location.replace(destination());
  } catch (error) {
    alert.textContent = error.message;
    alert.hidden = false;
  }
});
