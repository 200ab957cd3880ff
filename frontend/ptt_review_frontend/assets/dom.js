// Building elements. Strings become text nodes, so a user's text can never become markup.

/** Make an element, such as `element("a.button", { href }, "Open")`. */
export function element(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat().filter((child) => child !== false && child != null));
  return node;
}

/** Open another page without loading the application again. */
export function goTo(href) {
  history.pushState({}, "", href);
  dispatchEvent(new CustomEvent("_dashprivate_pushstate"));
}

/** Handle a click on a link through `goTo`, unless it is meant for another tab. */
export function followLink(event) {
  if (event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  goTo(event.currentTarget.getAttribute("href"));
}

/** A link to another page. */
export function pageLink(selector, href, ...children) {
  return element(selector, { href, onclick: followLink }, ...children);
}
