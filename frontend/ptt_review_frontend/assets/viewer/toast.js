// A line that says what a key has just done, or why it did nothing, and then fades.

import { element } from "../dom.js";

const SHOWN_MS = 2500;
const SHOWN_MS_PER_LETTER = 40;

export function toastView() {
  const toast = element("div.viewer-toast", { role: "status" });
  let timer = 0;

  /**
   * Show a text. Without a text, the last message is removed.
   * @param {string | null} text
   */
  function say(text) {
    if (!text) return toast.classList.remove("shown");
    toast.textContent = text;
    toast.classList.add("shown");
    clearTimeout(timer);
    timer = setTimeout(
      () => toast.classList.remove("shown"),
      SHOWN_MS + SHOWN_MS_PER_LETTER * text.length,
    );
  }

  return { element: toast, say };
}
