// Signing in, and setting up the first administrator.

import { call } from "./api.js";
import { tellOtherTabs } from "./session.js";

const form = document.querySelector("form");

/** @param {string} message */
function showFailure(message) {
  const alert = /** @type {HTMLElement} */ (document.querySelector("[role=alert]"));
  alert.textContent = message;
  alert.hidden = false;
}

form?.addEventListener("submit", async (event) => {
  event.preventDefault();
  const { action, next = "/" } = form.dataset;
  const { repeated, ...fields } = Object.fromEntries(new FormData(form));
  if (action === "setup") {
    if (repeated !== fields.password) {
      return showFailure("The two passwords differ. Type the same password in both fields.");
    }
    fields.secret = location.hash.slice(1);
  }
  const button = /** @type {HTMLButtonElement} */ (form.querySelector("button"));
  button.disabled = true;
  try {
    await call("POST", `/${action}`, fields);
    location.replace(next);
  } catch (error) {
    showFailure(/** @type {Error} */ (error).message);
    button.disabled = false;
  }
});

// Only the page that ends a sign-in in a second window has no form.
if (!form) {
  tellOtherTabs();
  close();
}
