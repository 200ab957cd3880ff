// All that a key can do. The keys, the buttons and the help are all made from this one table.

import { showChannels } from "./channels.js";
import { askMoment, showHelp } from "./dialogs.js";
import { endOf } from "./events.js";
import { showHistory } from "./history.js";
import { keyName } from "./keys.js";
import { inSentence } from "./wording.js";

const NUDGE_S = 0.5;
const REPEATS = { repeats: true };
const EDITS = { edits: true };

/**
 * @typedef {object} Command
 * @property {string[]} keys
 * @property {string} text
 * @property {() => void} run
 * @property {boolean} [edits] Only for those who may change the night.
 * @property {boolean} [repeats] Whether holding its key repeats it. No verdict does.
 *
 * @returns {Record<string, Record<string, Command>>} By heading, then by name.
 */
export function commandGroups(viewer) {
  const { viewport, review, editor, lanes, say } = viewer;
  const command = (keys, text, run, options) => ({ keys, text, run, ...options });
  const kinds = Object.entries(viewer.kinds).map(([kind, label], index) => [
    kind,
    command(
      [`${index + 1}`],
      `Confirm as ${inSentence(label)}`,
      () => editor.judge("confirmed", kind),
      EDITS,
    ),
  ]);
  const nudge = (edge, direction) => () => editor.nudge(edge, direction * NUDGE_S);
  const amplify = (steps) => () => lanes.active && lanes.amplify(lanes.active, steps);
  const openUnreviewed = () =>
    review.openUnreviewed() || say("No other event in the list is unreviewed.");
  const zoomOut = (steps) => () => {
    const { current } = review;
    // An event that has been turned to stays in the middle, even from an end of the night.
    const isOnEvent =
      current && viewport.startS === viewport.startFor(current.onset_s, endOf(current));
    viewport.zoomOut(steps);
    if (isOnEvent) viewport.show(current.onset_s, endOf(current));
  };
  return {
    Judge: {
      confirm: command(["C", "Enter"], "Confirm", () => editor.judge("confirmed"), EDITS),
      reject: command(["X"], "Reject", () => editor.judge("rejected"), EDITS),
      unsure: command(["U"], "Unsure", () => editor.judge("unsure"), EDITS),
      ...Object.fromEntries(kinds),
      undo: command(["Z", "Ctrl+Z"], "Undo", () => editor.undo(), EDITS),
      blind: command(["B"], "Blind mode", () => review.toggleBlind(), EDITS),
    },
    Move: {
      nextEvent: command(["↓", "J"], "Next event", () => review.step(1), REPEATS),
      previousEvent: command(["↑", "K"], "Previous event", () => review.step(-1), REPEATS),
      unreviewed: command(["Space"], "Next unreviewed event", openUnreviewed, REPEATS),
      disagreements: command(["Q"], "Queue where label, belts and PTT are at odds", () =>
        review.toggleDisagreements(),
      ),
      nextPage: command(["→", "PageDown"], "Next page", () => viewport.turn(1), REPEATS),
      previousPage: command(["←", "PageUp"], "Previous page", () => viewport.turn(-1), REPEATS),
      forward: command(["Shift+→"], "A tenth of a page on", () => viewport.turn(0.1), REPEATS),
      back: command(["Shift+←"], "A tenth of a page back", () => viewport.turn(-0.1), REPEATS),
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
      event: command(["D"], "Draw an event", () => editor.useTool("event"), EDITS),
      artefact: command(["A"], "Mark an artefact", () => editor.useTool("artefact"), EDITS),
      period: command(["P"], "Mark a period to study", () => editor.useTool("period"), EDITS),
      cancel: command(["Escape"], "Stop drawing", () => editor.useTool(null), EDITS),
    },
    Show: {
      history: command(["H"], "History of the event", () => showHistory(viewer)),
      channels: command(["L"], "Channels", () => showChannels(viewer)),
      gainUp: command(["Shift+↑"], "Raise the gain", amplify(1), REPEATS),
      gainDown: command(["Shift+↓"], "Lower the gain", amplify(-1), REPEATS),
      help: command(["?"], "Keys", () => showHelp(viewer, commandGroups(viewer))),
    },
  };
}

/** @returns {Record<string, Command>} */
export function commands(viewer) {
  return Object.assign({}, ...Object.values(commandGroups(viewer)));
}

/** A button's tooltip, such as "Undo (Z)". */
export function hint({ text, keys }) {
  return `${text} (${keys[0]})`;
}

export function listenForKeys(viewer) {
  const all = Object.values(commands(viewer));
  const onKey = (event) => {
    if (event.defaultPrevented || viewer.root.querySelector("dialog[open]")) return;
    const name = keyName(event);
    if (belongsToFocus(document.activeElement, name)) return;
    const command = all.find(({ keys }) => keys.includes(name));
    if (!command) return;
    event.preventDefault();
    if (command.edits && !viewer.mayEdit)
      viewer.say("Your role may look, but not change anything.");
    else if (command.repeats || !event.repeat) command.run();
  };
  addEventListener("keydown", onKey, { signal: viewer.signal });
  // A button that kept the focus after a click would swallow Enter and Space.
  const onClick = ({ detail, target }) => detail && target.closest("button")?.blur();
  addEventListener("click", onClick, { capture: true, signal: viewer.signal });
}

function belongsToFocus(target, name) {
  // A dialog that has just been closed holds the focus for one more frame.
  if (target.closest("dialog")) return false;
  if (target.matches("input, textarea")) return true;
  if (target.matches("select")) return ["↑", "↓", "Enter", "Space", "Home", "End"].includes(name);
  return target.matches("button, a") && ["Enter", "Space"].includes(name);
}
