// Small questions and lists that open over the viewer. Escape closes any of them.

import { element } from "../dom.js";
import { keyName } from "./keys.js";
import { swatch } from "./views.js";
import { clock, epochAt, number, parseMoment } from "./wording.js";

/** @import { Children } from "../dom.js" */
/** @import { Span } from "./api-types.js" */
/** @import { Viewer } from "./types.js" */

/**
 * Open a dialog. Its `answer` is what it is closed with, or null if it is cancelled.
 * @param {Viewer} viewer
 * @param {string} title
 * @param {Children[]} children
 */
export function openDialog({ root }, title, ...children) {
  const close = element(
    "button.viewer-close",
    { "aria-label": "Close", onclick: () => dialog.close() },
    "✕",
  );
  const body = element("div", { tabindex: -1 }, element("h2", {}, title), ...children, close);
  const dialog = element("dialog.viewer-dialog", { "aria-label": title }, body);
  dialog.addEventListener("pointerdown", (event) => event.target === dialog && dialog.close());
  // The answer cannot wait for the "close" event, which may come after the next key.
  /** @type {PromiseWithResolvers<string | null>} */
  const { promise: answer, resolve } = Promise.withResolvers();
  /** @param {string} value */
  const answerWith = (value) => {
    dialog.close();
    resolve(value);
  };
  dialog.addEventListener("close", () => {
    dialog.remove();
    resolve(null);
  });
  root.append(dialog);
  dialog.showModal();
  const first = dialog.querySelector("[autofocus]");
  (first instanceof HTMLElement ? first : body).focus();
  return Object.assign(dialog, { answer, answerWith });
}

/** @param {Viewer} viewer */
export function showWarnings(viewer) {
  const banners = viewer.night.details.warnings.map(({ message }) =>
    element("p.banner.banner-warning", {}, message),
  );
  openDialog(viewer, "Warnings", banners);
}

/**
 * @param {Viewer} viewer
 * @param {Span} span
 */
export function askKind(viewer, span) {
  const kinds = Object.keys(viewer.kinds);
  const buttons = kinds.map((kind, index) =>
    element(
      "button.button",
      { onclick: () => dialog.answerWith(kind) },
      element("kbd", {}, index + 1),
      swatch(`kind-${kind}`),
      viewer.kinds[kind],
    ),
  );
  const dialog = openDialog(
    viewer,
    "New event",
    describeSpan(viewer, span),
    element("div.viewer-kind-choice", {}, buttons),
  );
  dialog.addEventListener("keydown", (event) => {
    const kind = kinds[Number(keyName(event)) - 1];
    if (!kind) return;
    // Otherwise the same key press would also give the event a verdict.
    event.preventDefault();
    dialog.answerWith(kind);
  });
  return dialog.answer;
}

/**
 * @param {Viewer} viewer
 * @param {Span} span
 */
export function askPeriodLabel(viewer, span) {
  const input = element("input", {
    "aria-label": "Label",
    placeholder: "Label, such as Rest",
    maxlength: 200,
  });
  const form = lineForm(input, "Mark", () => dialog.answerWith(input.value.trim()));
  const dialog = openDialog(viewer, "New period to study", describeSpan(viewer, span), form);
  return dialog.answer;
}

/** @param {Viewer} viewer */
export function askMoment(viewer) {
  const { details } = viewer.night;
  const input = element("input", {
    "aria-label": "Time or epoch",
    placeholder: "Such as 02:15, or 240",
  });
  const [first, last] = [0, details.duration_s].map((timeS) => clock(details, timeS));
  const epochs = epochAt(details, details.duration_s - 1e-6);
  const range = `a time from ${first} to ${last}, or an epoch from 1 to ${epochs}`;
  const remark = element("p.remark", { "aria-live": "polite" }, `Give ${range}.`);
  const form = lineForm(input, "Go", () => {
    const timeS = parseMoment(details, input.value);
    if (Number.isNaN(timeS))
      return remark.replaceChildren(
        element("b", {}, "That is outside this night. "),
        `Give ${range}.`,
      );
    viewer.viewport.goTo(timeS);
    dialog.close();
  });
  const dialog = openDialog(viewer, "Go to", form, remark);
}

/**
 * @param {Viewer} viewer
 * @param {Span} span
 * @param {string | null} more
 */
export function describeSpan({ night }, [startS, endS], more = null) {
  const [from, to] = [startS, endS].map((timeS) => clock(night.details, timeS));
  const parts = [`${from} to ${to}`, `${number(endS - startS)} s`, more];
  return element("p.muted", {}, parts.filter(Boolean).join(" · "));
}

/**
 * @param {HTMLInputElement} input
 * @param {string} action
 * @param {() => unknown} onSubmit
 */
function lineForm(input, action, onSubmit) {
  input.autofocus = true;
  /** @param {Event} event */
  const onsubmit = (event) => {
    event.preventDefault();
    onSubmit();
  };
  return element(
    "form.row",
    { onsubmit },
    input,
    element("button.button.button-primary", {}, action),
  );
}
