// All keyboard commands. The keys, the buttons and the help are all made from this one table.

import { showChannels } from "./channels.js";
import { askMoment } from "./dialogs.js";
import { showGallery } from "./gallery.js";
import { showHelp } from "./help.js";
import { showHistory } from "./history.js";
import { keyName } from "./keys.js";
import { showLaneSettings } from "./lane-settings.js";
import { showMarks } from "./marks.js";
import { MONTAGE_DIGITS, showMontages, useMontage } from "./montage-choice.js";
import { stepToUnexplained } from "./unexplained.js";
import { EPOCH_S, inSentence } from "./wording.js";

/** @import { Tool } from "./drawing.js" */
/** @import { Viewer } from "./types.js" */

const NUDGE_S = 0.5;
const REPEATS = { repeats: true };
/** @type {Partial<Command>} */
const EDITS = { needs: "mayEdit" };
/** @type {Partial<Command>} */
const JUDGES = { needs: "mayJudge" };

/** @type {(keys: string[], text: string, run: () => void, options?: Partial<Command>) => Command} */
const command = (keys, text, run, options) => ({ keys, text, run, ...options });

/**
 * @typedef {object} Command
 * @property {string[]} keys
 * @property {string} text The text in the help. Empty to leave the command out.
 * @property {() => void} run
 * @property {"mayEdit" | "mayJudge" | "isEditor"} [needs] The right that the viewer must have.
 * @property {boolean} [repeats] Whether holding its key repeats it. No verdict does.
 * @property {() => boolean} [when] The command has its keys only while this is true, and then
 *   before any other command.
 */

/**
 * @param {Viewer} viewer
 * @returns {Record<string, Record<string, Command>>} The commands by heading, then by name.
 */
function commandGroups(viewer) {
  const { viewport, review, editor, drawing, lanes, say } = viewer;
  const kinds = Object.entries(viewer.kinds).map(([kind, label], index) => [
    kind,
    command(
      [`${index + 1}`],
      `Confirm as ${inSentence(label)}`,
      () => editor.judge("confirmed", kind),
      JUDGES,
    ),
  ]);
  /**
   * @param {"onset" | "end"} edge
   * @param {number} direction
   */
  const nudge = (edge, direction) => () => editor.nudge(edge, direction * NUDGE_S);
  /** @param {number} steps */
  const amplify = (steps) => () => lanes.active && lanes.amplify(lanes.active, steps);
  const openUnreviewed = () =>
    review.openUnreviewed() || say("There is no other unreviewed event in the list.");
  /** @param {number} steps */
  const zoomOut = (steps) => () => review.keepingPlace(() => viewport.zoomOut(steps));
  /** @param {number} pages */
  const shift = (pages) => () => viewport.shift(pages * viewport.pageS);
  // With two time bases, these commands page the longer time base.
  /** @param {number} pages */
  const leap = (pages) => () =>
    viewport.turn(pages * Math.round(viewport.widest.pageS / viewport.pageS));
  /** @param {Tool} name */
  const tool = (name) => () => drawing.use(name);
  return {
    Score: {
      confirm: command(["C", "Enter"], "Confirm", () => editor.judge("confirmed"), JUDGES),
      reject: command(["X"], "Reject", () => editor.judge("rejected"), JUDGES),
      unsure: command(["U"], "Unsure", () => editor.judge("unsure"), JUDGES),
      accept: command(["Y"], "Accept PTT's suggestion", () => editor.acceptSuggestion(), EDITS),
      gallery: command(["V"], "Gallery of suggestions", () => showGallery(viewer), EDITS),
      ...Object.fromEntries(kinds),
      undo: command(["Z", "Ctrl+Z"], "Undo", () => editor.undo(), JUDGES),
      blind: command(["B"], "Blind mode", () => review.toggleBlind(), { needs: "isEditor" }),
    },
    Move: {
      nextEvent: command(["↓", "J"], "Next event", () => review.step(1), REPEATS),
      previousEvent: command(["↑", "K"], "Previous event", () => review.step(-1), REPEATS),
      unreviewed: command(["Space"], "Next unreviewed event", openUnreviewed, REPEATS),
      disagreements: command(["Q"], "Only events in dispute", () => review.toggleDisagreements()),
      nextFall: command(["O"], "Next desaturation without an event", () =>
        stepToUnexplained(viewer, 1),
      ),
      previousFall: command(["I"], "Previous desaturation without an event", () =>
        stepToUnexplained(viewer, -1),
      ),
      nextPage: command(["→"], "Next page", () => viewport.turn(1), REPEATS),
      previousPage: command(["←"], "Previous page", () => viewport.turn(-1), REPEATS),
      nextLongPage: command(["PageDown"], "Next page of the longer time base", leap(1), REPEATS),
      previousLongPage: command(
        ["PageUp"],
        "Previous page of the longer time base",
        leap(-1),
        REPEATS,
      ),
      forward: command(["Shift+→"], "Forward by a tenth of a page", shift(0.1), REPEATS),
      back: command(["Shift+←"], "Back by a tenth of a page", shift(-0.1), REPEATS),
      start: command(["Home"], "Start of the night", () => viewport.moveTo(0)),
      end: command(["End"], "End of the night", () => viewport.moveTo(Infinity)),
      goTo: command(["G"], "Go to a time or an epoch", () => askMoment(viewer)),
      zoomIn: command(["+", "="], "Shorter page", zoomOut(-1)),
      zoomOut: command(["-"], "Longer page", zoomOut(1)),
    },
    Edit: {
      note: command(["N"], "Write a note", () => viewer.note.focus(), EDITS),
      onsetEarlier: command(["["], "Onset 0.5 s earlier", nudge("onset", -1), EDITS),
      onsetLater: command(["]"], "Onset 0.5 s later", nudge("onset", 1), EDITS),
      endEarlier: command(["{"], "End 0.5 s earlier", nudge("end", -1), EDITS),
      endLater: command(["}"], "End 0.5 s later", nudge("end", 1), EDITS),
      event: command(["D"], "Draw an event", tool("event"), EDITS),
      arousal: command(["W"], "Add an arousal", tool("arousal"), EDITS),
      artefact: command(["A"], "Mark an artefact", tool("artefact"), EDITS),
      period: command(["P"], "Mark a period to study", tool("period"), EDITS),
      marks: command(["Delete", "Backspace"], "Remove a mark", () => showMarks(viewer), EDITS),
    },
    "While drawing": drawingCommands(viewer),
    Show: {
      history: command(["H"], "History of the event", () => showHistory(viewer)),
      ruler: command(["R"], "Ruler", tool("ruler")),
      channels: command(["L"], "Channels", () => showChannels(viewer)),
      settings: command(
        ["F"],
        "Filters and scale of the lane",
        () => lanes.active && showLaneSettings(viewer, lanes.active),
      ),
      gainUp: command(["Shift+↑"], "Raise the gain", amplify(1), REPEATS),
      gainDown: command(["Shift+↓"], "Lower the gain", amplify(-1), REPEATS),
      split: command(["T"], "Two time bases", () => toggleSplit(viewer)),
      side: command(["S"], "Side panel", () => viewer.side.toggle()),
      help: command(["?"], "Keys", () => showHelp(viewer, commandGroups(viewer))),
    },
    Montages: montageCommands(viewer),
  };
}

/** @param {Viewer} viewer */
function drawingCommands({ drawing, kinds }) {
  const whileDrawing = { repeats: true, when: () => drawing.tool !== null };
  const whileMeasuring = { repeats: true, when: () => drawing.tool === "ruler" };
  /**
   * @param {number} start
   * @param {number} end
   */
  const byStep = (start, end) => () => drawing.move(start * drawing.stepS, end * drawing.stepS);
  // Otherwise a digit would judge the current event, and not the one that is being drawn.
  const asKind = Object.keys(kinds).map((kind, index) => [
    `drawAs${index}`,
    command([`${index + 1}`], "", () => drawing.finish("event", kind), {
      when: () => drawing.tool === "event",
    }),
  ]);
  const edges = { "[": [-1, 0], "]": [1, 0], "{": [0, -1], "}": [0, 1] };
  const nudges = Object.entries(edges).map(([key, [start, end]]) => [
    `draft${key}`,
    command([key], "", () => drawing.move(start * NUDGE_S, end * NUDGE_S), whileDrawing),
  ]);
  return {
    draftLater: command(["→"], "Move later", byStep(1, 1), whileDrawing),
    draftEarlier: command(["←"], "Move earlier", byStep(-1, -1), whileDrawing),
    draftLonger: command(["Shift+→"], "Make longer", byStep(0, 1), whileDrawing),
    draftShorter: command(["Shift+←"], "Make shorter", byStep(0, -1), whileDrawing),
    rulerDown: command(
      ["↓"],
      "Ruler to the lane below",
      () => drawing.changeLane(1),
      whileMeasuring,
    ),
    rulerUp: command(
      ["↑"],
      "Ruler to the lane above",
      () => drawing.changeLane(-1),
      whileMeasuring,
    ),
    rulerOnBeat: command(["B"], "Ruler on the nearest beat's PTT", () => drawing.measureBeat(), {
      when: whileMeasuring.when,
    }),
    finish: command(["Enter"], "Done", () => drawing.finish(), { when: whileDrawing.when }),
    cancel: command(["Escape"], "Cancel", () => drawing.use(null)),
    ...Object.fromEntries([...asKind, ...nudges]),
  };
}

/** @param {Viewer} viewer */
function montageCommands(viewer) {
  const { montages, say } = viewer;
  const onKeys = MONTAGE_DIGITS.map((digit) => {
    const use = () => {
      const montage = montages.onKey(digit);
      if (montage) useMontage(viewer, montage);
      else say(`No montage is assigned to Alt+${digit}. Press M to save one.`);
    };
    return [`montage${digit}`, command([`Alt+${digit}`], montages.onKey(digit)?.name ?? "", use)];
  });
  return {
    ...Object.fromEntries(onKeys),
    montages: command(["M"], "List, save and delete montages", () => showMontages(viewer)),
  };
}

/** @param {Viewer} viewer */
function toggleSplit({ lanes, viewport, review, say }) {
  const wasSplit = lanes.lower.length > 0;
  lanes.toggleSplit();
  if (lanes.lower.length)
    review.keepingPlace(() => viewport.resize(Math.min(viewport.pageS, EPOCH_S)));
  else if (wasSplit) review.followPage();
  else
    say(
      "All of these channels use the same time base. Choose a time base in a lane's settings (F).",
    );
}

/**
 * @param {Viewer} viewer
 * @returns {Record<string, Command>}
 */
export function commands(viewer) {
  return Object.assign({}, ...Object.values(commandGroups(viewer)));
}

/**
 * A button's tooltip, such as "Undo (Z)".
 * @param {Command} command
 */
export function hint({ text, keys }) {
  return `${text} (${keys[0]})`;
}

/** @param {Viewer} viewer */
export function listenForKeys(viewer) {
  const all = Object.values(commands(viewer));
  /** @param {KeyboardEvent} event */
  const onKey = (event) => {
    if (event.defaultPrevented || viewer.root.querySelector("dialog[open]")) return;
    const name = keyName(event);
    if (belongsToFocus(document.activeElement ?? document.body, name)) return;
    const onThisKey = all.filter(({ keys }) => keys.includes(name));
    const command = onThisKey.find(({ when }) => when?.()) ?? onThisKey.find(({ when }) => !when);
    if (!command) return;
    event.preventDefault();
    if (command.needs && !viewer[command.needs]) viewer.say(whyNot(viewer));
    else if (command.repeats || !event.repeat) command.run();
  };
  addEventListener("keydown", onKey, { signal: viewer.signal });
}

/**
 * Make each button of the viewer act once on a double click or a held key. Otherwise the second
 * click would act on the next event before it is seen. Buttons with `data-repeats` are exempt.
 * @param {Viewer} viewer
 */
export function guardButtons({ root, signal }) {
  /** @param {Event} event */
  const buttonOf = ({ target }) => (target instanceof Element ? target.closest("button") : null);
  /** @param {Event} event */
  const ignoreRepeat = (event) => {
    if (buttonOf(event)?.hasAttribute("data-repeats") !== false) return;
    event.preventDefault();
    event.stopPropagation();
  };
  /** @param {MouseEvent} event */
  const onClick = (event) => {
    // A button that kept the focus after a click would swallow Enter and Space.
    if (event.detail) buttonOf(event)?.blur();
    if (event.detail > 1 && root.contains(buttonOf(event))) ignoreRepeat(event);
  };
  /** @param {KeyboardEvent} event */
  const onKey = (event) => event.repeat && event.key === "Enter" && ignoreRepeat(event);
  addEventListener("click", onClick, { capture: true, signal });
  root.addEventListener("keydown", onKey, { capture: true });
}

/** @param {Viewer} viewer */
function whyNot({ night, roundId, mayJudge }) {
  if (night.details.signed_at) return "This night is signed. Reopen it under Report to change it.";
  if (!roundId) return "Your account is read-only.";
  return mayJudge
    ? "In a round, you can only score the given events."
    : "You can no longer score in this round.";
}

/**
 * @param {Element} target
 * @param {string} name
 */
function belongsToFocus(target, name) {
  // A dialog that has just been closed holds the focus for one more frame.
  if (target.closest("dialog")) return false;
  if (target.matches("input, textarea")) return true;
  if (target.matches("select")) return ["↑", "↓", "Enter", "Space", "Home", "End"].includes(name);
  return target.matches("button, a, summary") && ["Enter", "Space"].includes(name);
}
