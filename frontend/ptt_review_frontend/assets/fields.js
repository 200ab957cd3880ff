// The fields of a page, and what happens to an edited field when the page is drawn again. Nothing
// here touches the document; edits.js does that.

/** @import { Component } from "./dash.js" */

/**
 * @typedef {object} Edit What is known of a field on the page that is being replaced.
 * @property {unknown} drawn The value that the server gave it.
 * @property {unknown} entered The value that it has now.
 * @property {unknown[]} sent The values that this page has sent to the server, oldest first.
 * @property {unknown[]} saved The values that the server has taken before asking for a new page.
 */

const TEXTS = ["Autocomplete", "NumberInput", "PasswordInput", "Textarea", "TextInput"];
const CHOICES = ["MultiSelect", "SegmentedControl", "Select", "Slider", "TagsInput"];
const TICKS = ["Checkbox", "Chip", "Switch"];
const FIELDS = new Set([...TEXTS, ...CHOICES, ...TICKS]);

/** @param {Component} field */
export const isTyped = (field) => TEXTS.includes(field.type);

/** @param {Component} field */
export const valueProperty = (field) => (TICKS.includes(field.type) ? "checked" : "value");

/** @type {(field: Component) => string} */
export function labelOf({ props }) {
  const names = [props.label, props["aria-label"], props.placeholder];
  return names.find((name) => name && typeof name === "string") ?? "";
}

/**
 * Every field with an id, in a tree of Dash components.
 * @param {any} tree
 * @returns {Component[]}
 */
export function fieldsIn(tree) {
  if (Array.isArray(tree)) return tree.flatMap(fieldsIn);
  if (!tree?.props) return [];
  return FIELDS.has(tree.type) && tree.props.id ? [tree] : fieldsIn(tree.props.children);
}

/**
 * Whether two values mean the same. The server trims texts, and "empty" has several forms.
 * @param {unknown} first
 * @param {unknown} second
 */
export function isSame(first, second) {
  /** @param {unknown} value */
  const plain = (value) => {
    if (Array.isArray(value)) return value.length ? JSON.stringify(value) : "";
    return value === false ? "" : String(value ?? "").trim();
  };
  return plain(first) === plain(second);
}

/**
 * The label of each option by its value, or null if the field takes any value.
 * @param {Component} field
 */
function optionsOf({ type, props }) {
  if (!["MultiSelect", "SegmentedControl", "Select"].includes(type)) return null;
  /** @type {any[]} */
  const options = (props.data ?? []).flatMap((/** @type {any} */ each) => each.items ?? each);
  return new Map(options.map((each) => [each.value ?? each, each.label ?? each]));
}

/**
 * @param {Component} field
 * @param {unknown} value
 */
function accepts(field, value) {
  if (field.props.readOnly || field.props.disabled) return false;
  const options = optionsOf(field);
  return !options || [value ?? []].flat().every((each) => options.has(each));
}

/**
 * Decide what happens to one field.
 *
 * - "drawn": nothing unsaved was entered, so the field shows what the server has sent.
 * - "kept": the field keeps what was entered.
 * - "overtaken": the stored value has changed too. The field shows that value, because the next
 *   Save would otherwise overwrite a change that the user has never seen.
 * - "gone": the new page has no field that could hold what was entered.
 *
 * @param {Edit} edit
 * @param {Component | undefined} field The same field on the new page.
 * @returns {"drawn" | "kept" | "overtaken" | "gone"}
 */
export function fateOf({ drawn, entered, sent, saved }, field) {
  // After a save, only what was entered since then is unsaved.
  if (isSame(entered, saved.length ? saved.at(-1) : drawn)) return "drawn";
  if (!field) return "gone";
  const stored = field.props[valueProperty(field)];
  if (isSame(entered, stored)) return "drawn";
  if (!accepts(field, entered)) return "gone";
  return [drawn, ...sent].some((known) => isSame(known, stored)) ? "kept" : "overtaken";
}

/**
 * Tell the user what happened to an entry that could not be kept, so that it can be entered again.
 * @param {Component} field The field on the page that is being replaced.
 * @param {unknown} entered
 * @param {"overtaken" | "gone"} fate
 */
export function lossText(field, entered, fate) {
  const name = labelOf(field) ? `“${labelOf(field)}”` : "A field";
  const cause =
    fate === "overtaken"
      ? `${name} was changed elsewhere while you were editing it, and now shows the newer value.`
      : `Your entry in ${name} was not kept, because the page has changed.`;
  if (field.type === "PasswordInput" || valueProperty(field) === "checked") return cause;
  const options = optionsOf(field);
  const text = [entered ?? []]
    .flat()
    .map((each) => options?.get(each) ?? each)
    .join(", ");
  return `${cause} ${text ? `You had entered “${text}”.` : "You had emptied it."}`;
}
