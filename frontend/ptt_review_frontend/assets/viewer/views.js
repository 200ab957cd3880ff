// What views have in common. A view is `{element, render}`; `render` is called once a frame.

import { element } from "../dom.js";
import { length } from "./wording.js";

/** @import { Children } from "../dom.js" */
/** @import { Viewer } from "./types.js" */
/** @import { Viewport } from "./viewport.js" */

/** Makes a test of whether its arguments differ from those it was given last. */
export function changed() {
  /** @type {unknown[] | null} */
  let last = null;
  return (/** @type {unknown[]} */ ...values) => {
    const differs =
      last?.length !== values.length || values.some((value, index) => value !== last?.[index]);
    last = values;
    return differs;
  };
}

/**
 * Replace an element's children. As with `element`, false and null are left out.
 * @param {Element} parent
 * @param {Children[]} children
 */
export function fill(parent, ...children) {
  parent.replaceChildren(...element("div", {}, ...children).childNodes);
}

/**
 * Like `fill`, but existing children with the same shape are updated in place, which saves most of
 * the layout work. Of the new elements, only buttons may have listeners.
 * @param {Element} parent
 * @param {Children[]} children
 */
export function refill(parent, ...children) {
  amendChildren(parent, element("div", {}, ...children));
}

/**
 * @param {Node} parent
 * @param {Node} model
 */
function amendChildren(parent, model) {
  const wanted = [...model.childNodes];
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
  wanted.forEach((next, index) => {
    const node = parent.childNodes[index];
    if (!node) parent.appendChild(next);
    else if (node.nodeName !== next.nodeName || next.nodeName === "BUTTON") node.replaceWith(next);
    else if (node instanceof Element && next instanceof Element) {
      for (const name of node.getAttributeNames())
        if (!next.hasAttribute(name)) node.removeAttribute(name);
      for (const { name, value } of next.attributes) setState(node, name, value);
      amendChildren(node, next);
    } else write(node, next.textContent ?? "");
  });
}

/**
 * Make these an element's children, without disturbing those that are in their place already.
 * @param {Element} parent
 * @param {Element[]} nodes
 */
export function arrange(parent, nodes) {
  for (const child of [...parent.children]) if (!nodes.includes(child)) child.remove();
  nodes.forEach((node, index) => {
    const there = parent.children[index] ?? null;
    if (there !== node) parent.insertBefore(node, there);
  });
}

/**
 * Set a text only if it differs, because setting it makes the browser lay the page out.
 * @param {Node} node
 * @param {string} text
 */
export function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/**
 * Set an attribute, unless it has that value already. Setting it makes the browser check styles.
 * @param {Element} node
 * @param {string} name
 * @param {string | number | boolean} value
 */
export function setState(node, name, value) {
  if (node.getAttribute(name) !== `${value}`) node.setAttribute(name, `${value}`);
}

/**
 * Wrap some rendering so that it waits one frame after a jump to an event. That frame is the
 * busiest, and the reviewer is waiting for its traces and its card.
 * @template {unknown[]} Values
 * @param {Viewer} viewer
 * @param {(...values: Values) => void} render
 */
export function afterTraces({ viewport, review, redraw }, render) {
  const isNewPage = changed();
  let hasWaited = true;
  return (/** @type {Values} */ ...values) => {
    hasWaited = isNewPage(viewport.startS) && !review.isPaging && !hasWaited;
    if (hasWaited) redraw();
    else render(...values);
  };
}

export function releaseFocus() {
  if (document.activeElement instanceof HTMLElement) document.activeElement.blur();
}

/** @typedef {readonly (string | number)[]} Choice An option's value and its text. */

/**
 * The options of a select, from `[value, text]` pairs.
 * @param {Choice[]} choices
 * @param {string | number | null} chosen
 */
export function options(choices, chosen = null) {
  return choices.map(([value, text]) =>
    element("option", { value, selected: value === chosen }, text),
  );
}

/**
 * A select that returns the keyboard's focus to the viewer after a click.
 * @param {string} label
 * @param {Choice[]} choices
 * @param {(value: string) => void} onChoice
 */
export function chooser(label, choices, onChoice) {
  let isByPointer = false;
  return element(
    "select",
    {
      "aria-label": label,
      onpointerdown: () => (isByPointer = true),
      onblur: () => (isByPointer = false),
      onkeydown: ({ target }) => isByPointer && target.blur(),
      onchange({ target }) {
        onChoice(target.value);
        if (isByPointer) target.blur();
      },
    },
    options(choices),
  );
}

/**
 * @param {string} label
 * @param {Viewport} viewport
 * @param {(lengthS: number) => void} onChoice
 */
export function lengthChooser(label, { lengthsS, durationS }, onChoice) {
  const choices = lengthsS.map((each) => [each, each < durationS ? length(each) : "Whole night"]);
  return chooser(label, choices, (value) => onChoice(Number(value)));
}

/** @param {string} colour */
export function swatch(colour) {
  return element("i.viewer-swatch", { style: `background: var(--${colour})` });
}
