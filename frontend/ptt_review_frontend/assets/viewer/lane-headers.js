// The names beside the stage's rows and lanes. A lane's also sets its gain, and drags to reorder.

import { element } from "../dom.js";
import { ROWS } from "./scene.js";
import { changed, fill } from "./views.js";

const ROW_NAMES = { clock: "Time", epochs: "Epoch", marks: "Marks", events: "Events" };

export function laneHeadersView({ lanes }) {
  const headers = element("div.viewer-headers");
  const isNew = changed();
  let dragged = null;

  function laneHeader({ lane, unit, top, height }) {
    const gain = lane.gain === 1 ? "" : `×${Number(lane.gain.toPrecision(2))}`;
    const notes = [unit.name, lane.inverted && "inverted"].filter(Boolean).join(" ");
    const button = (text, label, onclick) =>
      element(
        "button",
        { onclick, title: label, "aria-label": `${label} of ${lane.name}`, tabindex: -1 },
        text,
      );
    return element(
      `div.viewer-lane${lane.id === lanes.activeId ? ".active" : ""}`,
      {
        style: `top: ${top}px; height: ${height}px`,
        title: `${lane.label} ${notes} ${gain}\nDrag to reorder. Click, then Shift+↑↓ for gain.`,
        draggable: "true",
        onclick: () => lanes.activate(lane),
        ondragstart: () => (dragged = lane),
        ondragend: () => (dragged = null),
        ondragover: (event) => dragged && event.preventDefault(),
        ondrop: () => lanes.move(dragged, lane),
      },
      element("b", {}, lane.name),
      element("small", {}, notes || null, gain !== "" && element("em", {}, ` ${gain}`)),
      element(
        "span",
        {},
        button("−", "Lower the gain", () => lanes.amplify(lane, -1)),
        button("+", "Raise the gain", () => lanes.amplify(lane, 1)),
        gain !== "" && button("↺", "Reset the gain", () => lanes.resetGain(lane)),
      ),
    );
  }

  function render(scene) {
    const units = scene.bands.map(({ unit }) => unit.name);
    if (!isNew(lanes.shown, lanes.activeId, scene.bottom, ...units)) return;
    const rows = Object.entries(ROWS).map(([row, { top, height }]) =>
      element("div.viewer-row", { style: `top: ${top}px; height: ${height}px` }, ROW_NAMES[row]),
    );
    fill(headers, rows, scene.bands.map(laneHeader));
  }

  return { element: headers, render };
}
