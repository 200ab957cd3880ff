// The field of a report's interpretation, and what it says about saving.

import { button, element } from "../dom.js";

/**
 * @typedef {object} Editing
 * @property {import("./autosave.js").Autosave} autosave
 * @property {number} mostCharacters
 * @property {() => void} reloadPage
 */

// The count of characters appears when the text has used this share of them.
const COUNTED_SHARE = 0.9;
const CANNOT_SIGN = "The report cannot be signed until your text is saved.";

/** @param {number} count */
const number = (count) => count.toLocaleString("en");

/**
 * @param {string} text
 * @param {Parameters<typeof element>[1]} attributes
 */
function textField(text, attributes) {
  const field = /** @type {HTMLTextAreaElement} */ (element("textarea.input", attributes));
  field.value = text;
  return field;
}

/**
 * Make the field. Without `editing`, it can only be read.
 * @param {string} text
 * @param {Editing} [editing]
 */
export function draftView(text, editing) {
  const id = "report-interpretation";
  const field = textField(text, { id, rows: 7, readonly: !editing });
  const state = element("span.muted.interpretation-state");
  const count = element("p.remark", { hidden: true });
  const alerts = element("div.stack", { role: "alert" });
  const heading = element("div.row", {}, element("label", { for: id }, "Interpretation"), state);
  let wasAskedToSign = false;
  let shownAlert = "";

  function render() {
    if (!editing) return;
    const { autosave, mostCharacters } = editing;
    const { isSaved, isTooLong, conflict, failure, length } = autosave;
    const isStuck = isTooLong || conflict || failure;
    state.textContent = isSaved ? "Saved" : isStuck ? "Not saved" : "Saving…";
    count.hidden = length < COUNTED_SHARE * mostCharacters;
    count.textContent = `${number(length)} of ${number(mostCharacters)} characters`;
    if (isSaved) wasAskedToSign = false;

    const alert = alertFor(editing, field);
    if (alert && wasAskedToSign) alert.prepend(element("b", {}, CANNOT_SIGN));
    // An alert that has not changed stays, so that its buttons keep the focus.
    const description = `${alert?.textContent} ${conflict?.theirs}`;
    if (description !== shownAlert) alerts.replaceChildren(...(alert ? [alert] : []));
    shownAlert = description;
  }

  return {
    element: element("div.stack.interpretation", {}, heading, field, count, alerts),
    field,
    render,
    refuseSigning() {
      wasAskedToSign = true;
      render();
    },
  };
}

/**
 * @param {Editing} editing
 * @param {HTMLTextAreaElement} field
 * @returns {HTMLElement | null}
 */
function alertFor({ autosave, mostCharacters, reloadPage }, field) {
  /** @type {(tone: string, message: string, ...more: HTMLElement[]) => HTMLElement} */
  const banner = (tone, message, ...more) =>
    element(`div.stack.banner.banner-${tone}`, {}, element("p", {}, message), ...more);
  const { conflict, failure } = autosave;

  if (conflict) {
    /** @param {"mine" | "theirs"} choice */
    const choosing = (choice) => () => {
      autosave.resolve(choice);
      field.value = autosave.text;
      autosave.save();
    };
    return banner(
      "warning",
      conflict.message,
      textField(conflict.theirs, { readonly: true, "aria-label": "Their text" }),
      element("p", {}, "To keep parts of both, copy them into your text first."),
      element(
        "div.row",
        {},
        button("Replace it with mine", choosing("mine")),
        button("Discard mine", choosing("theirs")),
      ),
    );
  }
  if (autosave.isTooLong) {
    const excess = number(autosave.length - mostCharacters);
    const limit = `A report can have ${number(mostCharacters)} characters, and this text has`;
    return banner("error", `${limit} ${excess} more. It will be saved when you have shortened it.`);
  }
  if (failure && !autosave.isSaved) {
    const kept = autosave.isKept ? "Your text is kept in this browser." : "Keep this page open.";
    const message = `${failure.message} ${kept}`;
    if (autosave.isDue) return banner("error", `${message} Saving is tried again automatically.`);
    const remedy =
      failure.code === "signed_off" && autosave.isKept
        ? button("Show the report as it is now", reloadPage)
        : button("Try again", () => autosave.save());
    return banner("error", message, element("div.row", {}, remedy));
  }
  if (autosave.isRestored) {
    return banner("info", "Text that you had typed earlier was restored from this browser.");
  }
  return null;
}

/**
 * Show a text that the browser has kept, and that cannot be saved at present.
 * @param {string} text
 * @param {boolean} isSigned
 * @param {() => void} discard
 */
export function unsavedTextView(text, isSigned, discard) {
  const message = isSigned
    ? "Your text below was not saved, and is not in the signed report. This browser keeps it, " +
      "and restores it if the night is reopened."
    : "Your text below was not saved, and your account may no longer change the report.";
  const banner = element(
    "div.stack.banner.banner-warning",
    {},
    element("p", {}, message),
    textField(text, { readonly: true, "aria-label": "Your unsaved text" }),
    element("div.row", {}, button("Discard…", discard)),
  );
  return element("div.interpretation", {}, banner);
}
