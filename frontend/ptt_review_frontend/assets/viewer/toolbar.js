// The bar above the traces: where the page is, the tools, and whether all is saved.

import { element } from "../dom.js";
import { commands, hint } from "./commands.js";
import { showWarnings } from "./dialogs.js";
import { lengthChooser, write } from "./views.js";
import { clock, counted, epochAt } from "./wording.js";

export function toolbarView(viewer) {
  const { viewport, night, review, editor, drawing, side, saves, mayEdit, mayJudge } = viewer;
  const all = commands(viewer);
  const button = (name, ...children) =>
    element("button.button", { onclick: all[name].run, title: hint(all[name]) }, ...children);
  const signButton = (name, sign) =>
    Object.assign(button(name, sign), { ariaLabel: all[name].text });
  const group = (...children) => element("div.viewer-group", {}, ...children);

  const pageLength = lengthChooser("Page length", viewport, (pageS) =>
    review.keepingPlace(() => viewport.resize(pageS)),
  );
  const [time, epoch] = [element("b"), element("span.muted")];
  const position = button("goTo", time, epoch);
  position.classList.add("viewer-position");
  const tools = {
    ...(mayEdit && {
      event: button("event", "Event"),
      arousal: button("arousal", "Arousal"),
      artefact: button("artefact", "Artefact"),
      period: button("period", "Period"),
    }),
    ruler: button("ruler", "Ruler"),
  };
  const [undo, blind] = [button("undo", "Undo"), button("blind", "Blind")];
  const warnings = element("button.button.viewer-warnings", {
    onclick: () => showWarnings(viewer),
  });
  const fold = signButton("side", "");
  const saved = element("span.viewer-saved");

  const toolbar = element(
    "div.viewer-toolbar",
    {},
    group(signButton("previousPage", "‹"), signButton("nextPage", "›")),
    pageLength,
    position,
    warnings,
    group(Object.values(tools)),
    mayJudge && undo,
    mayEdit && blind,
    button("channels", "Channels"),
    signButton("help", "?"),
    saved,
    fold,
  );

  function render() {
    const { details } = night;
    const [first, last] = [viewport.startS, viewport.endS - 1e-6].map((timeS) =>
      epochAt(details, timeS),
    );
    pageLength.value = viewport.pageS;
    write(time, clock(details, viewport.startS));
    write(epoch, first === last ? `epoch ${first}` : `epochs ${first}–${last}`);
    for (const [name, tool] of Object.entries(tools)) tool.ariaPressed = drawing.tool === name;
    blind.ariaPressed = review.isBlind;
    fold.ariaExpanded = !side.isFolded;
    write(fold, side.isFolded ? "«" : "»");
    undo.disabled = !editor.canUndo;
    warnings.hidden = !details.warnings.length;
    write(warnings, counted(details.warnings.length, "warning"));
    saved.dataset.state = savedState(saves);
    write(saved, mayJudge ? STATES[saved.dataset.state] : "Read only");
  }

  return { element: toolbar, render };
}

const STATES = { saved: "All saved", saving: "Saving…", failed: "Not saved" };

function savedState(saves) {
  if (saves.stalled || saves.refusals.length) return "failed";
  return saves.pending.length ? "saving" : "saved";
}
