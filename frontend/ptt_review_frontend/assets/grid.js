// Draws and sorts the cells that frontend/grid.py describes.

import { followLink } from "./dom.js";

function drawPart(part, key, setData) {
  const { createElement } = window.React;
  const { text, href, share, className } = part;
  const title = part.title ?? text;
  if (share !== undefined) {
    const fill = createElement("i", { style: { width: `${100 * share}%` } });
    return createElement("div", { key, className: "meter" }, fill);
  }
  if (href?.startsWith("/api/")) return createElement("a", { key, href, download: "" }, text);
  if (href) return createElement("a", { key, href, title, onClick: followLink }, text);
  if (part.action) {
    return createElement(
      "button",
      { key, className: "button", onClick: () => setData(text) },
      text,
    );
  }
  return createElement("span", { key, className, title }, text);
}

const textOf = (cell) => cell?.parts.map((part) => part.text ?? "").join(" ") ?? "";

function compareCells(first, second) {
  const [a, b] = [first, second].map((cell) => cell.order ?? textOf(cell));
  if (typeof a === "number" && typeof b === "number") return a - b;
  return String(a).localeCompare(String(b), undefined, { numeric: true });
}

window.dashAgGridFunctions = { compareCells };
window.dashAgGridComponentFunctions = {
  Parts: ({ value, setData }) =>
    window.React.createElement(
      "div",
      { className: "cell" },
      value?.parts.map((part, index) => drawPart(part, index, setData)),
    ),
};

// The grid's arrows move from cell to cell. Enter does what a click on the cell's link or button
// would, or else on the row's first link. Where a cell has several, Enter goes in and Tab goes on.
function onKey(event) {
  const { key, target, shiftKey } = event;
  const cell = target.closest?.(".ag-cell");
  if (!cell) return;
  const controls = [...cell.querySelectorAll("a, button")];
  const next = target !== cell && controls[controls.indexOf(target) + (shiftKey ? -1 : 1)];
  if (key === "Tab" && next) next.focus();
  else if (key !== "Enter" || target !== cell) return;
  else if (controls.length > 1) controls[0].focus();
  else (controls[0] ?? cell.closest(".ag-row").querySelector("a"))?.click();
  event.preventDefault();
  event.stopPropagation();
}

document.addEventListener("keydown", onKey, { capture: true });
