// Draws and sorts the cells that frontend/grid.py describes.

import { followLink } from "./dom.js";

/**
 * @typedef {object} Part
 * @property {string} [text]
 * @property {string} [title]
 * @property {string} [href]
 * @property {string} [className]
 * @property {number} [share]
 * @property {boolean} [action]
 *
 * @typedef {{ parts: Part[], order: number | string | null }} Cell
 * @typedef {(value: unknown) => void} SetData
 */

/** @type {(tag: string, props: object, ...children: unknown[]) => unknown} */
const createElement = (...parts) => /** @type {any} */ (window).React.createElement(...parts);

/**
 * @param {Part} part
 * @param {number} key
 * @param {SetData} setData
 */
function drawPart(part, key, setData) {
  const { text, href, share, className } = part;
  const title = part.title ?? text;
  if (share !== undefined) {
    const fill = createElement("i", { style: { width: `${100 * share}%` } });
    return createElement("div", { key, className: "meter" }, fill);
  }
  if (href?.startsWith("/api/")) return createElement("a", { key, href, download: "" }, text);
  if (href) return createElement("a", { key, href, title, onClick: followLink }, text);
  if (part.action) {
    const onClick = () => setData(text);
    return createElement("button", { key, className: "button", onClick }, text);
  }
  return createElement("span", { key, className, title }, text);
}

/** @param {Cell | undefined} cell */
const textOf = (cell) => cell?.parts.map((part) => part.text ?? "").join(" ") ?? "";

/**
 * @param {Cell} first
 * @param {Cell} second
 */
function compareCells(first, second) {
  const [a, b] = [first, second].map((cell) => cell.order ?? textOf(cell));
  if (typeof a === "number" && typeof b === "number") return a - b;
  return String(a).localeCompare(String(b), undefined, { numeric: true });
}

/** @param {{ value?: Cell, setData: SetData }} props */
function Parts({ value, setData }) {
  const parts = value?.parts.map((part, index) => drawPart(part, index, setData));
  return createElement("div", { className: "cell" }, parts);
}

Object.assign(window, {
  dashAgGridFunctions: { compareCells },
  dashAgGridComponentFunctions: { Parts },
});

/**
 * The arrow keys move from cell to cell. Enter clicks the cell's link or button, or else the row's
 * first link. If a cell has several, Enter moves the focus into the cell and Tab moves it on.
 * @param {KeyboardEvent} event
 */
function onKey(event) {
  const { key, target, shiftKey } = event;
  if (!(target instanceof HTMLElement)) return;
  const cell = target.closest(".ag-cell");
  if (!cell) return;
  const controls = /** @type {HTMLElement[]} */ ([...cell.querySelectorAll("a, button")]);
  const next = target !== cell && controls[controls.indexOf(target) + (shiftKey ? -1 : 1)];
  if (key === "Tab" && next) next.focus();
  else if (key !== "Enter" || target !== cell) return;
  else if (controls.length > 1) controls[0].focus();
  else if (!event.repeat) (controls[0] ?? cell.closest(".ag-row")?.querySelector("a"))?.click();
  event.preventDefault();
  event.stopPropagation();
}

document.addEventListener("keydown", onKey, { capture: true });
