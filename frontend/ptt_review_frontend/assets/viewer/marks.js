// The dialogs in which arousals and marked regions are looked at and removed.

import { element } from "../dom.js";
import { describeSpan, openDialog } from "./dialogs.js";
import { endOf } from "./events.js";
import { regionName } from "./wording.js";

/** @import { Span } from "./api-types.js" */
/** @import { Viewer } from "./types.js" */

/** @typedef {{name: string, span: Span, by?: string, action: string, run: () => void}} ShownMark */

/**
 * @param {Viewer} viewer
 * @returns {ShownMark[]}
 */
export function marksOnShow({ night, viewport, editor }) {
  /** @type {ShownMark[]} */
  const arousals = night.marks
    .filter((mark) => mark.kind === "arousal")
    .map((mark) => ({
      name: "Arousal",
      span: [mark.onset_s, endOf(mark)],
      action: "Remove",
      run: () => editor.removeArousal(mark),
    }));
  /** @type {ShownMark[]} */
  const regions = night.regions.map((region) => ({
    name: regionName(region),
    span: [region.start_s, region.end_s],
    by: region.created_by,
    action: region.purpose === "no_arousal" ? "Restore" : "Remove",
    run: () => editor.removeRegion(region),
  }));
  return [...arousals, ...regions]
    .filter(({ span }) => viewport.shows(...span))
    .sort((a, b) => a.span[0] - b.span[0]);
}

/**
 * @param {Viewer} viewer
 * @param {ShownMark[]} marks
 */
export function showMarks(viewer, marks = marksOnShow(viewer)) {
  if (!marks.length) return viewer.say("No arousal, artefact or period is on this page.");
  // The mark nearest to the middle of the page is most likely the intended one.
  /** @param {ShownMark} mark */
  const distanceS = ({ span }) => Math.abs((span[0] + span[1]) / 2 - viewer.viewport.middleS);
  const nearest = marks.reduce((a, b) => (distanceS(b) < distanceS(a) ? b : a));
  /** @param {ShownMark} mark */
  const row = (mark) => {
    const onclick = () => {
      mark.run();
      dialog.close();
    };
    return element(
      "div.row",
      { role: "group", "aria-label": mark.name },
      element("b", {}, mark.name),
      describeSpan(viewer, mark.span, mark.by && `marked by ${mark.by}`),
      viewer.mayEdit &&
        element("button.button", { onclick, autofocus: mark === nearest }, mark.action),
    );
  };
  const dialog = openDialog(viewer, "Marks", element("div.viewer-items", {}, marks.map(row)));
}
