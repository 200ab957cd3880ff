// Building elements. Strings become text nodes, so a user's text can never become markup.

/**
 * @typedef {Node | string | number | boolean | null | undefined} Child False and null are left out.
 * @typedef {Child | Child[]} Children
 * @typedef {{[name: string]: unknown, [listener: `on${string}`]: (event: any) => void}} Attributes
 */

/**
 * The type of the element that a selector such as "a.button" makes.
 * @template {string} Selector
 * @typedef {(Selector extends `${infer Tag}.${string}` ? Tag : Selector) extends infer Name extends
 *   keyof HTMLElementTagNameMap ? HTMLElementTagNameMap[Name] : HTMLElement} ElementOf
 */

/**
 * Make an element, such as `element("a.button", { href }, "Open")`.
 * @template {string} Selector
 * @param {Selector} selector
 * @param {Attributes} attributes
 * @param {Children[]} children
 */
export function element(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on"))
      node.addEventListener(name.slice(2), /** @type {EventListener} */ (value));
    else if (value !== false && value != null)
      node.setAttribute(name, value === true ? "" : String(value));
  }
  for (const child of children.flat())
    if (child !== false && child != null) node.append(child instanceof Node ? child : `${child}`);
  return /** @type {ElementOf<Selector>} */ (node);
}

/**
 * Make an ordinary button.
 * @param {string} label
 * @param {() => unknown} onclick
 * @param {Attributes} attributes
 */
export function button(label, onclick, attributes = {}) {
  return element("button.button", { type: "button", onclick, ...attributes }, label);
}

/**
 * Open another page without loading the application again.
 * @param {string} href
 */
export function goTo(href) {
  history.pushState({}, "", href);
  dispatchEvent(new CustomEvent("_dashprivate_pushstate"));
}

/**
 * Handle a click on a link through `goTo`, unless it is meant for another tab.
 * @param {MouseEvent} event
 */
export function followLink(event) {
  if (event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  goTo(/** @type {Element} */ (event.currentTarget).getAttribute("href") ?? "");
}

/**
 * Make a link to another page.
 * @template {string} Selector
 * @param {Selector} selector
 * @param {string} href
 * @param {Children[]} children
 */
export function pageLink(selector, href, ...children) {
  return element(selector, { href, onclick: followLink }, ...children);
}
