// The dialog in which channels are added, hidden, reordered and scaled.

import { element } from "../dom.js";
import { openDialog } from "./dialogs.js";
import { MOST_LANES } from "./lanes.js";
import { fill } from "./views.js";

export function showChannels(viewer) {
  const { lanes } = viewer;
  const search = element("input", {
    type: "search",
    "aria-label": "Find a channel",
    placeholder: "Find a channel",
    oninput: render,
  });
  const list = element("div.viewer-channels");

  /** The rows are built anew after each change, and its control gets the focus back. */
  function control(selector, label, attributes, change, ...children) {
    const onclick = () => {
      change();
      render();
      const again = [...list.querySelectorAll(":enabled")].find((node) => node.ariaLabel === label);
      (again ?? search).focus();
    };
    return element(
      selector,
      { "aria-label": label, title: label, onclick, ...attributes },
      ...children,
    );
  }

  function row(lane) {
    const place = lanes.shown.indexOf(lane);
    const isShown = place >= 0;
    const button = (text, label, change, disabled = false) =>
      control("button", `${label} ${lane.name}`, { disabled }, change, text);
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
        control("input", `Show ${lane.name}`, box, () => lanes.setShown(lane, !isShown)),
        element("span", {}, lane.name),
        lane.label !== lane.name && element("span.muted", {}, lane.label),
      ),
      isShown && [
        button("−", "Lower the gain of", () => lanes.amplify(lane, -1)),
        button(`×${Number(lane.gain.toPrecision(2))}`, "Reset the gain of", () =>
          lanes.resetGain(lane),
        ),
        button("+", "Raise the gain of", () => lanes.amplify(lane, 1)),
        mover("↑", "Move up", lanes.shown[place - 1]),
        mover("↓", "Move down", lanes.shown[place + 1]),
      ],
    );
  }

  function render() {
    const wanted = search.value.trim().toLowerCase();
    const ordered = [...new Set([...lanes.shown, ...lanes.all])];
    const found = ordered.filter((lane) =>
      `${lane.name} ${lane.label}`.toLowerCase().includes(wanted),
    );
    fill(
      list,
      found.length ? found.map(row) : element("p.muted", {}, "No channel has such a name."),
    );
  }

  render();
  const reset = control(
    "button.button",
    "Back to the usual channels",
    {},
    () => lanes.reset(),
    "Reset",
  );
  const foot = element(
    "div.heading",
    {},
    element("p.remark", {}, "Remembered for you, for every night."),
    reset,
  );
  openDialog(viewer, "Channels", search, list, foot).classList.add("viewer-dialog-aside");
}
