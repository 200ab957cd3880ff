// Carries unsaved entries over when a page is drawn again, after a Save on another card or at the
// end of a job. It looks at the fields only when the new page has arrived, so it does not matter
// what was typed while a request was on its way.

import {
  addressDrawnBy,
  componentOf,
  elementId,
  followCalls,
  leadsToDrawing,
  setProps,
} from "./dash.js";
import { fateOf, fieldsIn, isTyped, labelOf, lossText, valueProperty } from "./fields.js";
import { failuresIn, showFailure } from "./notices.js";

/** @import { Argument, Component } from "./dash.js" */

/**
 * @typedef {{ drawn: unknown, sent: unknown[], saved: unknown[] }} History See `Edit` in fields.js.
 *
 * @typedef {object} Drawing One drawing of a page.
 * @property {string} address
 * @property {Map<string, History>} histories The history of each field, by the id of its element.
 * @property {Component[]} kept The fields that were given an entry from the previous page.
 * @property {string[]} losses What to say about the entries that could not be kept.
 * @property {{ id: string, start: number | null, end: number | null } | null} focus
 */

/** @type {Drawing | null} */
let shown = null;
/** @type {Map<string, Drawing>} Dash drops a drawing that arrives after it has asked for another. */
const arrived = new Map();

/** @param {Element | null} node */
const hasText = (node) => node instanceof HTMLInputElement || node instanceof HTMLTextAreaElement;

/** @param {Component} field */
function enteredIn(field) {
  // Dash receives a keystroke a moment after the element does.
  const node = document.getElementById(elementId(field.props.id));
  if (!isTyped(field) || !hasText(node)) return field.props[valueProperty(field)];
  const { value } = node;
  if (field.type !== "NumberInput") return value;
  if (String(Number(value)) === value) return Number(value);
  // The field may show a number rounded, or with its unit.
  return node === document.activeElement ? value : field.props.value;
}

function currentFocus() {
  const node = document.activeElement;
  if (!hasText(node) || !node.id) return null;
  return { id: node.id, start: node.selectionStart, end: node.selectionEnd };
}

/**
 * Note the values of a page that has arrived, and put the unsaved entries into it.
 * @param {Component} page
 * @param {string} address
 * @returns {Drawing}
 */
function prepare(page, address) {
  const fields = new Map(fieldsIn(page).map((field) => [elementId(field.props.id), field]));
  /** @type {Drawing} */
  const drawing = { address, histories: new Map(), kept: [], losses: [], focus: null };
  for (const [id, field] of fields) {
    drawing.histories.set(id, { drawn: field.props[valueProperty(field)], sent: [], saved: [] });
  }
  if (shown?.address !== address) return drawing;

  drawing.focus = currentFocus();
  for (const old of fieldsIn(componentOf("page"))) {
    const id = elementId(old.props.id);
    const history = shown.histories.get(id);
    if (!history) continue;
    // An id that counts rows may belong to another row now.
    const namesake = fields.get(id);
    const field = namesake && labelOf(namesake) === labelOf(old) ? namesake : undefined;
    const entered = enteredIn(old);
    const fate = fateOf({ ...history, entered }, field);
    if (fate === "kept" && field) {
      field.props[valueProperty(field)] = entered;
      drawing.kept.push(field);
    } else if (fate === "overtaken" || fate === "gone") {
      drawing.losses.push(lossText(old, entered, fate));
    }
  }
  return drawing;
}

/**
 * @param {(Argument | Argument[])[]} values
 * @param {"sent" | "saved"} list
 */
function record(values, list) {
  for (const { id, property, value } of values.flat()) {
    if (property !== "value" && property !== "checked") continue;
    shown?.histories.get(elementId(id))?.[list].push(value);
  }
}

followCalls((call) => {
  const address = addressDrawnBy(call);
  if (address !== null) {
    return (answer) => {
      const page = answer?.response?.page?.children;
      if (page) arrived.set(page.props["data-drawing"], prepare(page, address));
    };
  }
  const state = call.state ?? [];
  if (call.changedPropIds.some((cause) => !cause.endsWith(".n_intervals"))) record(state, "sent");
  return (answer) => {
    if (!answer || !leadsToDrawing(answer) || failuresIn(answer).length) return;
    record([...call.inputs, ...state], "saved");
  };
});

/** @param {Element | null} node */
function unfold(node) {
  for (let fold = node?.closest("details"); fold; fold = fold.parentElement?.closest("details")) {
    fold.open = true;
  }
}

/** Finish a page that has just been drawn in the document. */
export function syncEdits() {
  const key = document.getElementById("page")?.firstElementChild?.getAttribute("data-drawing");
  const drawing = arrived.get(key ?? "");
  if (!drawing) return;
  arrived.clear();
  shown = drawing;
  for (const field of drawing.kept) {
    const { id, [valueProperty(field)]: value } = field.props;
    unfold(document.getElementById(elementId(id)));
    // The callbacks that follow the field must run, or a channel would show another channel's
    // preview.
    setProps(id, { [valueProperty(field)]: value });
  }
  if (drawing.losses.length) showFailure(drawing.losses.join(" "));
  if (!drawing.focus) return;
  const { id, start, end } = drawing.focus;
  const node = document.getElementById(id);
  // A select would open its list on getting the focus.
  if (!hasText(node) || node.hasAttribute("aria-haspopup")) return;
  unfold(node);
  node.focus({ preventScroll: true });
  if (start !== null) node.setSelectionRange(start, end);
}
