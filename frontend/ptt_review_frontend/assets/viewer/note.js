// The note on the current event. Enter or leaving the field saves it, and Escape takes it back.

import { element } from "../dom.js";

const LONGEST_NOTE = 4000;

export function noteView({ review, editor, side, mayEdit, say }) {
  const field = element("textarea.viewer-note", {
    "aria-label": "Note",
    rows: 1,
    maxlength: LONGEST_NOTE,
    readonly: !mayEdit,
  });
  /** The event as it was when the writing began. The note goes to it, and to no other. */
  let subject = null;

  const isDirty = () => subject !== null && field.value.trim() !== subject.note;
  // In blind mode, a note that was not written here may name the kind.
  const harmless = new Set([""]);
  const isCovered = (event) => review.hides(event) && !harmless.has(event.note);

  function commit() {
    if (isDirty()) {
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
    const covered = Boolean(event) && isCovered(event);
    field.value = covered ? "" : (event?.note ?? "");
    field.placeholder = covered ? "Its note is hidden until your verdict" : "Note (N)";
    field.disabled = covered;
    field.hidden = !event || (!mayEdit && !field.value);
  }

  function focus() {
    if (!review.current) return say("Choose an event first (↓).");
    if (side.isFolded) side.toggle();
    // The card may be a frame behind the keys.
    render();
    field.closest("[hidden]")?.removeAttribute("hidden");
    field.focus();
  }

  field.addEventListener("focus", () => (subject ??= mayEdit ? review.current : null));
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
