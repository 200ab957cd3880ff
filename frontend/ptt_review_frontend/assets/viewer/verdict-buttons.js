// The buttons under the event's card, which do what the keys for verdicts and types do.

import { element } from "../dom.js";
import { commands, hint } from "./commands.js";
import { initials } from "./wording.js";

const VERDICT_COMMANDS = { confirmed: "confirm", rejected: "reject", unsure: "unsure" };

export function verdictButtonsView(viewer) {
  const all = commands(viewer);
  // The key is written by the style sheet, so that it is no part of what is read out.
  const button = (command, text, label = text, [key] = command.keys) =>
    element(
      "button.button",
      {
        onclick: command.run,
        title: hint(command),
        "aria-label": label,
        "data-key": key,
        "aria-keyshortcuts": key,
      },
      text,
    );
  const verdicts = Object.entries(VERDICT_COMMANDS).map(([verdict, name]) => [
    verdict,
    button(all[name], all[name].text),
  ]);
  const kinds = Object.entries(viewer.kinds).map(([kind, label]) => {
    const choice = button(all[kind], initials(label), `${initials(label)}: ${all[kind].text}`);
    choice.style.setProperty("--kind", `var(--kind-${kind})`);
    return [kind, choice];
  });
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

  function render(event) {
    const isHidden = viewer.review.hides(event);
    for (const [verdict, node] of verdicts) {
      node.ariaPressed = verdict === event.verdict;
      node.disabled = isHidden && verdict === "confirmed";
      // A round has no label to confirm.
      node.hidden = Boolean(viewer.roundId) && verdict === "confirmed";
    }
    for (const [kind, node] of kinds) node.ariaPressed = !isHidden && kind === event.kind;
  }

  return { element: actions, render };
}
