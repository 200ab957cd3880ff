// The dialog that lists every key, and what the mouse does.

import { element } from "../dom.js";
import { openDialog } from "./dialogs.js";

/** @import { Children } from "../dom.js" */
/** @import { Command } from "./commands.js" */
/** @import { Viewer } from "./types.js" */

const POINTER_HELP = [
  ["Drag, wheel", "Move through the night"],
  ["Ctrl+wheel", "Zoom"],
  ["Drag between lane names", "Change lane heights"],
  ["Shift+drag the ruler", "Do not snap to beats"],
  ["Drag an edge", "Move an onset or end"],
  ["Shift+drag", "Draw an event"],
];

/**
 * @param {Viewer} viewer
 * @param {Record<string, Record<string, Command>>} groups
 */
export function showHelp(viewer, groups) {
  /**
   * @param {string} heading
   * @param {Children[][]} rows
   */
  const section = (heading, rows) =>
    rows.length > 0 &&
    element(
      "section",
      {},
      element("h3", {}, heading),
      rows.map(([keys, text]) =>
        element("p", {}, element("span", {}, text), element("span", {}, keys)),
      ),
    );
  const sections = Object.entries(groups).map(([heading, group]) => {
    const usable = Object.values(group).filter(
      ({ needs, text }) => text && (!needs || viewer[needs]),
    );
    return section(
      heading,
      usable.map(({ keys, text }) => [keys.map((key) => element("kbd", {}, key)), text]),
    );
  });
  const pointer = section("Mouse", POINTER_HELP.slice(0, viewer.mayEdit ? undefined : 4));
  const dialog = openDialog(viewer, "Keys", element("div.viewer-help", {}, sections, pointer));
  dialog.addEventListener("keydown", (event) => {
    if (event.key !== "?") return;
    event.preventDefault();
    dialog.close();
  });
}
