// The behaviour of every button that calls the server: it cannot fire twice, and it asks first if
// it has a question. A page gives it a question with `components.asking_first`.

import { addressDrawnBy, followCalls, leadsToDrawing } from "./dash.js";
import { showFailure } from "./notices.js";
import { ask } from "./question.js";

const BUTTONS = [
  ".mantine-Button-root",
  ":is(.grid, .question) .button",
  "#page button.button[id]:not([data-widget] *)",
].join();

/** @type {HTMLElement | null} The button of the last click, until its call has left. */
let pressed = null;
/** @type {HTMLElement | null} The button whose question is being answered with yes. */
let agreed = null;
let firstClickWasOnButton = false;
/** @type {HTMLElement[]} Buttons whose work is done, and whose page is about to be replaced. */
const awaitingPage = [];

/** @param {Event} event */
function buttonOf({ target }) {
  const button = target instanceof Element && target.closest(BUTTONS);
  return button instanceof HTMLElement ? button : null;
}

/** @param {Event} event */
function swallow(event) {
  event.preventDefault();
  event.stopImmediatePropagation();
}

/**
 * @param {HTMLElement} button
 * @param {boolean} isBusy
 */
function setBusy(button, isBusy) {
  // A button that is really disabled would lose the keyboard's focus.
  button.ariaDisabled = button.ariaBusy = isBusy ? "true" : null;
}

/** @param {HTMLElement} button */
const questionOf = (button) => button.closest("[data-question]")?.getAttribute("data-question");

/**
 * @param {HTMLElement} button
 * @param {string} question The question, as JSON.
 */
async function askAndPress(button, question) {
  const label = button.textContent;
  if (!(await ask(JSON.parse(question)))) return;
  // The page may have been drawn again in the meantime. The answer applies only to the same
  // question.
  const now = button.isConnected ? button : document.getElementById(button.id);
  if (!now || now.textContent !== label || questionOf(now) !== question) {
    showFailure(
      "The page has changed in the meantime, so nothing was done. Check it and try again.",
    );
    return;
  }
  agreed = now;
  now.click();
  agreed = null;
}

/** @param {MouseEvent} event */
function onClick(event) {
  const button = buttonOf(event);
  // The second half of a double click may land on whatever has taken the button's place.
  if (event.detail > 1 && firstClickWasOnButton) return swallow(event);
  if (event.detail === 1) firstClickWasOnButton = button !== null;
  if (!button) return;
  if (button.ariaBusy) return swallow(event);
  const question = questionOf(button);
  if (question && button !== agreed) {
    swallow(event);
    askAndPress(button, question);
  } else {
    pressed = button;
  }
}

addEventListener("click", onClick, { capture: true });
// A key that is held down would press the button again and again.
addEventListener(
  "keydown",
  (event) => event.repeat && event.key === "Enter" && buttonOf(event) && swallow(event),
  { capture: true },
);

// Dash itself merges the clicks that come before the call is sent.
followCalls((call) => {
  if (addressDrawnBy(call) !== null) {
    return (answer) => {
      if (answer) return;
      for (const button of awaitingPage.splice(0)) setBusy(button, false);
    };
  }
  const button = pressed;
  if (!button) return;
  const grid = button.closest(".grid");
  const cause = grid ? `${grid.id}.cellRendererData` : `${button.id}.n_clicks`;
  if (!call.changedPropIds.includes(cause)) return;
  pressed = null;
  setBusy(button, true);
  return (answer) => {
    if (!leadsToDrawing(answer)) return setBusy(button, false);
    const stillShown = awaitingPage.splice(0).filter((each) => each.isConnected);
    awaitingPage.push(...stillShown, button);
  };
});
