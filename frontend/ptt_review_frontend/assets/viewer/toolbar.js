// The bar above the traces: where the page is, the tools, and whether all is saved.

import { element } from "../dom.js";
import { commands, hint } from "./commands.js";
import { showWarnings } from "./dialogs.js";
import { arrange, lengthChooser, setState, write } from "./views.js";
import { clock, counted, epochAt } from "./wording.js";

/** @import { Children } from "../dom.js" */
/** @import { Viewer } from "./types.js" */

/** @param {Viewer} viewer */
export function toolbarView(viewer) {
  const { viewport, night, review, editor, drawing, side } = viewer;
  const all = commands(viewer);
  /**
   * @param {string} name
   * @param {Children[]} children
   */
  const button = (name, ...children) =>
    element(
      "button.button",
      { onclick: all[name].run, title: hint(all[name]), "data-repeats": all[name].repeats },
      ...children,
    );
  /**
   * @param {string} name
   * @param {string} sign
   */
  const signButton = (name, sign) =>
    Object.assign(button(name, sign), { ariaLabel: all[name].text });
  /** @param {Children[]} children */
  const group = (...children) => element("div.viewer-group", {}, ...children);

  const pageLength = lengthChooser("Page length", viewport, (pageS) =>
    review.keepingPlace(() => viewport.resize(pageS)),
  );
  const [time, epoch] = [element("b"), element("span.muted")];
  const position = button("goTo", time, epoch);
  position.classList.add("viewer-position");
  const tools = {
    event: button("event", "Event"),
    arousal: button("arousal", "Arousal"),
    artefact: button("artefact", "Artefact"),
    period: button("period", "Period"),
    ruler: button("ruler", "Ruler"),
  };
  const [undo, blind] = [button("undo", "Undo"), button("blind", "Blind")];
  const warnings = element("button.button.viewer-warnings", {
    onclick: () => showWarnings(viewer),
  });
  const fold = signButton("side", "");
  const saved = element("span.viewer-saved");

  const toolGroup = group();
  const toolbar = element(
    "div.viewer-toolbar",
    {},
    group(signButton("previousPage", "‹"), signButton("nextPage", "›")),
    pageLength,
    position,
    warnings,
    toolGroup,
    undo,
    viewer.isEditor && blind,
    button("channels", "Channels"),
    signButton("help", "?"),
    saved,
    fold,
  );

  function render() {
    const { details } = night;
    const { mayEdit, mayJudge } = viewer;
    arrange(toolGroup, mayEdit ? Object.values(tools) : [tools.ruler]);
    undo.hidden = !mayJudge;
    const [first, last] = [viewport.startS, viewport.endS - 1e-6].map((timeS) =>
      epochAt(details, timeS),
    );
    if (pageLength.value !== `${viewport.pageS}`) pageLength.value = `${viewport.pageS}`;
    write(time, clock(details, viewport.startS));
    write(epoch, first === last ? `epoch ${first}` : `epochs ${first}–${last}`);
    for (const [name, tool] of Object.entries(tools))
      setState(tool, "aria-pressed", drawing.tool === name);
    setState(blind, "aria-pressed", review.isBlind);
    setState(fold, "aria-expanded", !side.isFolded);
    write(fold, side.isFolded ? "«" : "»");
    undo.disabled = !editor.canUndo;
    warnings.hidden = !details.warnings.length;
    write(warnings, counted(details.warnings.length, "warning"));
    const state = savedState(viewer);
    setState(saved, "data-state", state);
    write(saved, mayJudge || state !== "saved" ? STATES[state] : "Read only");
  }

  return { element: toolbar, render };
}

const STATES = { saved: "All saved", saving: "Saving…", failed: "Not saved" };

/** @param {Viewer} viewer */
function savedState({ saves, isEditor }) {
  if (saves.stalled || saves.refusals.length || (isEditor && saves.held.length)) return "failed";
  return saves.pending.length ? "saving" : "saved";
}
