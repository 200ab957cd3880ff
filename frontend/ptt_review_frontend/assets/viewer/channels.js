// The dialog in which channels are added, hidden, reordered and scaled.

import { element } from "../dom.js";
import { openDialog } from "./dialogs.js";
import { showLaneSettings } from "./lane-settings.js";
import { MOST_LANES } from "./lanes.js";
import { showMontages } from "./montage-choice.js";
import { fill } from "./views.js";
import { SITES, TYPES } from "./wording.js";

/** @import { Attributes, Children } from "../dom.js" */
/** @import { Lane } from "./arrangement.js" */
/** @import { Viewer } from "./types.js" */

/** @param {Lane} lane */
const typeOf = (lane) => SITES[lane.site ?? ""] ?? TYPES[lane.type ?? ""];

/** @param {Viewer} viewer */
export function showChannels(viewer) {
  const { lanes, montages } = viewer;
  const search = element("input", {
    type: "search",
    "aria-label": "Find a channel",
    placeholder: "Find a channel, or a type such as EEG",
    oninput: render,
  });
  const list = element("div.viewer-channels");

  /**
   * The rows are rebuilt after each change, and the changed control gets the focus back.
   * @param {string} selector
   * @param {string} label
   * @param {Attributes} attributes
   * @param {() => unknown} change
   * @param {Children[]} children
   */
  function control(selector, label, attributes, change, ...children) {
    const onclick = () => {
      change();
      render();
      const again = [...list.querySelectorAll(":enabled")].find((node) => node.ariaLabel === label);
      (again instanceof HTMLElement ? again : search).focus();
    };
    return element(
      selector,
      { "aria-label": label, title: label, onclick, ...attributes },
      ...children,
    );
  }

  /** @param {Lane} lane */
  function row(lane) {
    const place = lanes.shown.indexOf(lane);
    const about = lane.label !== lane.name ? lane.label : typeOf(lane);
    const isShown = place >= 0;
    /**
     * @param {string} text
     * @param {string} label
     * @param {() => unknown} change
     * @param {boolean} disabled
     */
    const button = (text, label, change, disabled = false) =>
      control("button", `${label} ${lane.name}`, { disabled, "data-repeats": true }, change, text);
    /**
     * @param {string} text
     * @param {string} label
     * @param {Lane} target
     */
    const mover = (text, label, target) =>
      button(text, label, () => lanes.move(lane, target), !target);
    const box = {
      type: "checkbox",
      checked: isShown,
      disabled: !isShown && lanes.shown.length >= MOST_LANES,
    };
    return element(
      "div.row",
      {},
      element(
        "label.row",
        {},
        control("input", `Show ${lane.name}`, box, () => lanes.change(lane, { shown: !isShown })),
        element("span", {}, lane.name),
        element("span.muted", {}, about !== lane.name && about),
      ),
      isShown && [
        button("−", "Lower the gain of", () => lanes.amplify(lane, -1)),
        button("+", "Raise the gain of", () => lanes.amplify(lane, 1)),
        mover("↑", "Move up", lanes.shown[place - 1]),
        mover("↓", "Move down", lanes.shown[place + 1]),
        element(
          "button",
          {
            "aria-label": `Settings of ${lane.name}`,
            title: "Filters, scale and reference",
            onclick: () => showLaneSettings(viewer, lane),
          },
          "⋯",
        ),
      ],
    );
  }

  function render() {
    const wanted = search.value.trim().toLowerCase();
    const ordered = [...new Set([...lanes.shown, ...lanes.all])];
    const found = ordered.filter((lane) =>
      [lane.name, lane.label, typeOf(lane)].join(" ").toLowerCase().includes(wanted),
    );
    fill(
      list,
      found.length ? found.map(row) : element("p.muted", {}, "No channel matches this search."),
    );
  }

  render();
  const reset = control("button.button", "Reset the montage", {}, () => montages.reset(), "Reset");
  const save = () => {
    dialog.close();
    showMontages(viewer);
  };
  const foot = element(
    "div.heading",
    {},
    element("p.remark", {}, "These choices are saved for your account."),
    element("div.row", {}, reset, element("button.button", { onclick: save }, "Save as…")),
  );
  const dialog = openDialog(
    viewer,
    `Channels: ${montages.current.name} montage`,
    search,
    list,
    foot,
  );
  dialog.classList.add("viewer-dialog-aside");
}
