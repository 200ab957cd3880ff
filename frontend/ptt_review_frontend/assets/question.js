// The dialog that asks before something is done that cannot be undone.

import { element } from "./dom.js";

/**
 * @typedef {object} Question
 * @property {string} title The question, such as "Delete this model?".
 * @property {string} text What will happen.
 * @property {string} answer The label of the button that goes ahead.
 */

/**
 * Ask, and resolve to whether the user wants to go ahead. Leaving the page counts as Cancel.
 * @param {Question} question
 * @returns {Promise<boolean>}
 */
export function ask({ title, text, answer }) {
  // Without this attribute, Escape would also close a Mantine dialog underneath.
  const button = { type: "button", "data-mantine-stop-propagation": "true" };
  const cancel = element("button.button", { ...button, autofocus: true }, "Cancel");
  const goAhead = element("button.button.button-destructive", button, answer);
  const dialog = /** @type {HTMLDialogElement} */ (
    element(
      "dialog.question",
      { "aria-labelledby": "question-title", "aria-describedby": "question-text" },
      element("h2", { id: "question-title" }, title),
      element("p", { id: "question-text" }, text),
      element("div.row.row-end", {}, cancel, goAhead),
    )
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    const listening = new AbortController();
    /** @param {boolean} isAgreed */
    const closing = (isAgreed) => () => {
      listening.abort();
      dialog.close();
      dialog.remove();
      resolve(isAgreed);
    };
    const options = { signal: listening.signal };
    goAhead.addEventListener("click", closing(true), options);
    cancel.addEventListener("click", closing(false), options);
    dialog.addEventListener("close", closing(false), options);
    addEventListener("popstate", closing(false), options);
  });
}
