// The note on the current event. Enter or leaving the field saves it, and Escape cancels the edit.

import { element } from "../dom.js";

/** @import { NightEvent } from "./api-types.js" */
/** @import { Viewer } from "./types.js" */

const LONGEST_NOTE = 4000;

/** @param {Viewer} viewer */
export function noteView(viewer) {
  const { review, editor, side, say } = viewer;
  const field = element("textarea.viewer-note", {
    "aria-label": "Note",
    rows: 1,
    maxlength: LONGEST_NOTE,
  });
  /** @type {NightEvent | null} The event when the writing began. The note goes to no other. */
  let subject = null;

  const isDirty = () => subject !== null && field.value.trim() !== subject.note;
  // In blind mode, a note that was not written here may name the kind.
  const harmless = new Set([""]);
  /** @param {NightEvent} event */
  const isCovered = (event) => review.hides(event) && !harmless.has(event.note);

  function commit() {
    if (subject && isDirty()) {
      const note = field.value.trim();
      harmless.add(note);
      editor.edit(subject, { note });
    }
    subject = null;
    render();
  }

  function finish() {
    commit();
    field.blur();
  }

  function render() {
    if (subject) return;
    const event = review.current;
    const covered = event !== undefined && isCovered(event);
    field.value = covered ? "" : (event?.note ?? "");
    field.placeholder = covered ? "The note is hidden until you give a verdict" : "Note (N)";
    field.disabled = covered;
    field.hidden = !event || (!viewer.mayEdit && !field.value);
    field.readOnly = !viewer.mayEdit;
  }

  function focus() {
    if (!review.current) return say("Choose an event first (↓).");
    if (side.isFolded) side.toggle();
    // The card may be a frame behind the keys.
    render();
    field.closest("[hidden]")?.removeAttribute("hidden");
    field.focus();
  }

  field.addEventListener("focus", () => (subject ??= (viewer.mayEdit && review.current) || null));
  field.addEventListener("blur", commit);
  field.addEventListener("keydown", (event) => {
    const saves = event.key === "Enter" && !event.shiftKey;
    if (event.isComposing || !(saves || event.key === "Escape")) return;
    event.preventDefault();
    if (!saves) subject = null;
    finish();
  });

  return { element: field, render, focus, finish, isDirty };
}
