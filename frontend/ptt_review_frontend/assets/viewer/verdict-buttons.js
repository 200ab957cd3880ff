// The buttons under the event's card, which do what the keys for verdicts and types do.

import { element } from "../dom.js";
import { commands, hint } from "./commands.js";
import { setState } from "./views.js";
import { initials } from "./wording.js";

/** @import { NightEvent } from "./api-types.js" */
/** @import { Command } from "./commands.js" */
/** @import { Viewer } from "./types.js" */

const VERDICT_COMMANDS = { confirmed: "confirm", rejected: "reject", unsure: "unsure" };

/** @param {Viewer} viewer */
export function verdictButtonsView(viewer) {
  const all = commands(viewer);
  // The key is written by the style sheet, so that a screen reader does not read it.
  /**
   * @param {Command} command
   * @param {string} text
   * @param {string} label
   */
  const button = (command, text, label = text) =>
    element(
      "button.button",
      {
        onclick: command.run,
        title: hint(command),
        "aria-label": label,
        "data-key": command.keys[0],
        "aria-keyshortcuts": command.keys[0],
      },
      text,
    );
  /** @type {[string, HTMLButtonElement][]} */
  const verdicts = Object.entries(VERDICT_COMMANDS).map(([verdict, name]) => [
    verdict,
    button(all[name], all[name].text),
  ]);
  /** @type {[string, HTMLButtonElement][]} */
  const kinds = Object.entries(viewer.kinds).map(([kind, label]) => {
    const choice = button(all[kind], initials(label), `${initials(label)}: ${all[kind].text}`);
    choice.style.setProperty("--kind", `var(--kind-${kind})`);
    return [kind, choice];
  });
  /**
   * @param {string} selector
   * @param {[string, HTMLElement][]} pairs
   */
  const rowOf = (selector, pairs) =>
    element(
      selector,
      {},
      pairs.map(([, node]) => node),
    );
  const actions = element(
    "div.viewer-actions",
    {},
    rowOf("div.viewer-verdicts", verdicts),
    rowOf("div.viewer-kinds", kinds),
  );

  /** @param {NightEvent} event */
  function render(event) {
    const isHidden = viewer.review.hides(event);
    for (const [verdict, node] of verdicts) {
      setState(node, "aria-pressed", verdict === event.verdict);
      node.disabled = isHidden && verdict === "confirmed";
      // A round has no scored type to confirm.
      node.hidden = Boolean(viewer.roundId) && verdict === "confirmed";
    }
    for (const [kind, node] of kinds)
      setState(node, "aria-pressed", !isHidden && kind === event.kind);
  }

  return { element: actions, render };
}
