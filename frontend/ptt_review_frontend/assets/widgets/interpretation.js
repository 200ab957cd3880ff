// The interpretation of a report, which is saved while it is typed. See ../report/autosave.js.

import { request } from "../api.js";
import { reloadPage, setProps } from "../dash.js";
import { holdLeaving } from "../leaving.js";
import { ask } from "../question.js";
import { Autosave } from "../report/autosave.js";
import { keeperFor } from "../report/keeper.js";
import { draftView, unsavedTextView } from "../report/views.js";

/**
 * @typedef {object} Props
 * @property {number} recordingId
 * @property {string} text The interpretation that the server has.
 * @property {number} mostCharacters
 * @property {string} draftKey Names this account's unsaved text for this night.
 * @property {boolean} mayEdit
 * @property {boolean} isSigned
 */

const SAVE_EVERY_MS = 1500;
// A save that hangs must be shown as failed.
const PATIENCE_MS = 20_000;
const PATIENCE_TO_LEAVE_MS = 2000;

/** @type {Map<string, Autosave>} The latest saver of each night, which outlives its page. */
const savers = new Map();

/**
 * @param {HTMLElement} root
 * @param {Props} props
 * @param {AbortSignal} signal
 */
export function mount(root, props, signal) {
  const { draftKey, mostCharacters } = props;
  const keeper = keeperFor(draftKey);
  savers.get(draftKey)?.stop();
  const server = serverFor(props.recordingId);
  const autosave = new Autosave(props.text, { server, keeper, mostCharacters });

  if (props.mayEdit && !props.isSigned) {
    savers.set(draftKey, autosave);
    edit(root, autosave, mostCharacters, signal);
    return;
  }
  if (!props.isSigned) root.append(draftView(props.text).element);
  if (autosave.isSaved) return;
  const unsaved = unsavedTextView(autosave.text, props.isSigned, async () => {
    const text = "Your unsaved text will be removed from this browser. This cannot be undone.";
    if (!(await ask({ title: "Discard your text?", text, answer: "Discard" }))) return;
    keeper.write(null);
    unsaved.remove();
  });
  root.append(unsaved);
}

/**
 * @param {HTMLElement} root
 * @param {Autosave} autosave
 * @param {number} mostCharacters
 * @param {AbortSignal} signal
 */
function edit(root, autosave, mostCharacters, signal) {
  const view = draftView(autosave.text, { autosave, mostCharacters, reloadPage });
  const { field } = view;
  let [previewed, told] = [autosave.savedText, ""];
  let hasAgreedToLeave = false;

  /** @param {boolean} toSign */
  function askServerForPreview(toSign) {
    previewed = autosave.savedText;
    setProps("report-request", { data: { toSign, nonce: Math.random() } });
  }

  function render() {
    if (!root.isConnected) return;
    view.render();
    const data = { saved: autosave.savedText, isSaved: autosave.isSaved };
    if (JSON.stringify(data) !== told) setProps("report-text", { data });
    told = JSON.stringify(data);
    // Drawing the PDF is slow and is logged as an export, so it waits until the field is left.
    const isOutdated = autosave.isSaved && previewed !== autosave.savedText;
    if (isOutdated && document.activeElement !== field) askServerForPreview(false);
  }

  async function sign() {
    await autosave.save();
    if (!root.isConnected) return;
    if (autosave.isSaved) askServerForPreview(true);
    else view.refuseSigning();
  }

  /** @param {HTMLElement | null} link */
  async function mayLeave(link) {
    const timeout = new Promise((resolve) => setTimeout(resolve, PATIENCE_TO_LEAVE_MS));
    await Promise.race([autosave.save(), timeout]);
    if (autosave.isSaved || link?.hasAttribute("download")) return true;
    const fate = autosave.isKept
      ? "This browser keeps it, and shows it when you open this page again."
      : "This browser cannot keep it, so it may be lost.";
    const text = `Your interpretation has not been saved. ${fate}`;
    hasAgreedToLeave = await ask({ title: "Leave this page?", text, answer: "Leave" });
    return hasAgreedToLeave;
  }

  autosave.onChange = render;
  field.addEventListener("input", () => {
    hasAgreedToLeave = false;
    autosave.type(field.value);
  });
  // The field also loses the focus while Dash removes the page, and Dash must not be called then.
  field.addEventListener("blur", () => setTimeout(autosave.isDue ? () => autosave.save() : render));
  const timer = setInterval(() => {
    if (autosave.isDue) autosave.save();
    else if (signal.aborted) clearInterval(timer);
  }, SAVE_EVERY_MS);
  holdLeaving({ isSafe: () => autosave.isSaved || hasAgreedToLeave, mayLeave, signal });

  root.append(view.element);
  render();
  const signButton = document.getElementById("report-sign");
  signButton?.addEventListener("click", sign, { signal });
  if (signButton) setProps("report-sign", { disabled: false });
}

/**
 * @param {number} recordingId
 * @returns {import("../report/autosave.js").Server}
 */
function serverFor(recordingId) {
  const path = `/recordings/${recordingId}/report`;
  return {
    save(interpretation, replaces) {
      const options = {
        body: { interpretation, replaces },
        timeoutMs: PATIENCE_MS,
      };
      return request("PUT", `${path}/interpretation`, options);
    },
    async load() {
      const response = await request("GET", path, { timeoutMs: PATIENCE_MS });
      return (await response.json()).interpretation;
    },
  };
}
