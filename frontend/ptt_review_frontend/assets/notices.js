// Removes the notice of a failure once it no longer applies: when the user presses a button or
// opens another page, or when the step that failed succeeds. `callbacks.notify` sends the notices.

import { addressDrawnBy, followCalls, setProps } from "./dash.js";

/** @import { Answer } from "./dash.js" */

const NOTIFICATIONS = "notifications";
const FAILURE = "failure-";
const BY_BUTTON = /\.(n_clicks|cellRendererData)$/;

/** @type {Map<string, string>} The ids of visible failures, each with the step that failed. */
const shown = new Map();
/** @type {string | null} */
let lastAddress = null;

/**
 * The ids of the failures that an answer reports.
 * @param {Answer} answer
 */
export function failuresIn(answer) {
  /** @type {{ id: string }[]} */
  const notices = answer.sideUpdate?.[NOTIFICATIONS]?.sendNotifications ?? [];
  return notices.map(({ id }) => id).filter((id) => id.startsWith(FAILURE));
}

/**
 * Show a failure that the browser itself has found.
 * @param {string} message
 */
export function showFailure(message) {
  const id = `${FAILURE}${Math.random()}`;
  shown.set(id, "");
  const notice = { action: "show", id, message, color: "red", autoClose: false, withBorder: true };
  setProps(NOTIFICATIONS, { sendNotifications: [notice] });
}

/**
 * Show for a moment that something has succeeded.
 * @param {string} message
 */
export function showSuccess(message) {
  const id = String(Math.random());
  const notice = { action: "show", id, message, color: "teal", autoClose: 4000, withBorder: true };
  setProps(NOTIFICATIONS, { sendNotifications: [notice] });
}

/** @param {(id: string, step: string) => boolean} isOver */
function hide(isOver) {
  const ids = [...shown].filter(([id, step]) => isOver(id, step)).map(([id]) => id);
  for (const id of ids) shown.delete(id);
  if (ids.length) setProps(NOTIFICATIONS, { hideNotifications: ids });
}

followCalls((call) => {
  const address = addressDrawnBy(call);
  const isNewPage = address !== null && address !== lastAddress;
  lastAddress = address ?? lastAddress;
  // Dash also calls when a button has only appeared. It then has no clicks.
  const isPress =
    call.changedPropIds.some((cause) => BY_BUTTON.test(cause)) &&
    call.inputs.flat().some(({ property, value }) => BY_BUTTON.test(`.${property}`) && value);
  const step = `${call.output} ${call.changedPropIds}`;
  const earlier = new Set(shown.keys());
  return (answer) => {
    if (!answer) return;
    const failures = failuresIn(answer);
    hide(
      (id, failedStep) =>
        earlier.has(id) && !failures.includes(id) && (isNewPage || isPress || failedStep === step),
    );
    for (const id of failures) shown.set(id, step);
  };
});
