// The names beside the stage's rows and lanes. A lane's header sets its gain and opens its
// settings. Dragging the header reorders the lane, and dragging the line under it changes its
// height.

import { element } from "../dom.js";
import { showLaneSettings } from "./lane-settings.js";
import { isCentred } from "./lanes.js";
import { clamp } from "./viewport.js";
import { changed, fill } from "./views.js";
import { EXPLANATIONS } from "./wording.js";

/** @import { Filters } from "./api-types.js" */
/** @import { Lane } from "./arrangement.js" */
/** @import { Band, Scene } from "./scene.js" */
/** @import { Viewer } from "./types.js" */

/** @type {Record<string, string>} */
const ROW_NAMES = { epochs: "Epoch", marks: "Marks", events: "Events" };
const LEAST_LANE_PX = 14;

// A lane may be dragged from one time base to the other.
/** @type {Lane | null} */
let dragged = null;

/** @param {Viewer} viewer */
export function laneHeadersView(viewer) {
  const { lanes } = viewer;
  const headers = element("div");
  const isNew = changed();
  /** @type {((toY: number) => void) | null} */
  let resize = null;

  /** @param {Band} band */
  function laneHeader({ lane, unit, top, height }) {
    const gain = lane.gain === 1 ? "" : `×${Number(lane.gain.toPrecision(2))}`;
    const notes = [
      !(isCentred(lane) && unit.name === "µV") && unit.name,
      filtersInBrief(lane.filters),
      polarity(lane),
    ];
    const written = notes.filter(Boolean).join(" ");
    /**
     * @param {string} text
     * @param {string} label
     * @param {() => unknown} onclick
     */
    const button = (text, label, onclick) =>
      element(
        "button",
        {
          onclick,
          title: label,
          "aria-label": `${label} of ${lane.name}`,
          tabindex: -1,
          "data-repeats": true,
        },
        text,
      );
    const settings = () => showLaneSettings(viewer, lane);
    const about = EXPLANATIONS[lane.id] ?? `${lane.label} ${written} ${gain}`;
    return element(
      `div.viewer-lane${lane.id === lanes.activeId ? ".active" : ""}`,
      {
        style: `top: ${top}px; height: ${height}px`,
        title: `${about}\nDrag to move this lane. Click it, then press Shift+↑ or Shift+↓ for its gain, or F for its filters.`,
        draggable: "true",
        onclick: () => lanes.activate(lane),
        ondragstart: () => (dragged = lane),
        ondragend: () => (dragged = null),
        ondragover: (event) => dragged && event.preventDefault(),
        ondrop: () => dragged && lanes.move(dragged, lane),
      },
      element("b", {}, lane.name),
      element("small", {}, gain !== "" && element("em", {}, `${gain} `), written || null),
      element(
        "span",
        {},
        lane.key && button("−", "Lower the gain", () => lanes.amplify(lane, -1)),
        lane.key && button("+", "Raise the gain", () => lanes.amplify(lane, 1)),
        button("⋯", "Settings", settings),
        gain !== "" && button("↺", "Reset the gain", () => lanes.resetGain(lane)),
      ),
    );
  }

  /**
   * The line between a lane and the next. One grows as much as the other shrinks.
   * @param {Band} band
   */
  function edge({ lane, bottom, height }) {
    const next = lanes.shown[lanes.shown.indexOf(lane) + 1];
    /** @param {PointerEvent} event */
    const onpointerdown = ({ button, clientY, pointerId }) => {
      if (button !== 0) return;
      // The headers are rebuilt as they move, so their parent follows the pointer.
      headers.setPointerCapture(pointerId);
      const weightPerPx = lane.weight / height;
      const [least, sum] = [LEAST_LANE_PX * weightPerPx, lane.weight + next.weight];
      resize = (toY) => {
        const wanted = lane.weight + (toY - clientY) * weightPerPx;
        const weight = clamp(wanted, least, sum - least);
        lanes.setHeight(lane, weight);
        lanes.setHeight(next, sum - weight);
      };
    };
    const title = `Drag to change the height of ${lane.name}`;
    return (
      next && element("div.viewer-lane-edge", { style: `top: ${bottom}px`, title, onpointerdown })
    );
  }

  headers.addEventListener("pointermove", ({ clientY }) => resize?.(clientY));
  headers.addEventListener("lostpointercapture", () => (resize = null));

  /** @param {Scene} scene */
  function render(scene) {
    const units = scene.bands.map(({ unit }) => unit.name);
    if (!isNew(lanes.shown, lanes.activeId, scene.bottom, ...units)) return;
    const rows = Object.entries(scene.rows)
      .filter(([row]) => row in ROW_NAMES)
      .map(([row, { top, height }]) =>
        element("div.viewer-row", { style: `top: ${top}px; height: ${height}px` }, ROW_NAMES[row]),
      );
    fill(headers, rows, scene.bands.map(laneHeader), scene.bands.map(edge));
  }

  return { element: headers, render };
}

/**
 * Describe filters briefly, such as "0.3–35 Hz N50".
 * @param {Filters} filters
 */
function filtersInBrief({ high_pass_hz: high, low_pass_hz: low, notch_hz: notch }) {
  const band = high && low ? `${high}–${low}` : high ? `>${high}` : low && `<${low}`;
  return [band && `${band} Hz`, notch && `N${notch}`].filter(Boolean).join(" ");
}

/** @param {Lane} lane */
function polarity(lane) {
  return lane.isUpsideDown && (isCentred(lane) ? "−↑" : "inverted");
}
