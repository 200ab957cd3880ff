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
