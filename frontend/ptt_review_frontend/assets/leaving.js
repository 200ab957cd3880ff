// Keeps a user on a page with unsaved work, until the work is saved or they agree to leave.

/**
 * @param {object} page
 * @param {() => boolean} page.isSafe Whether the page can be left without a question.
 * @param {(link: HTMLElement | null) => Promise<boolean>} page.mayLeave Saves the work, or else
 *   asks the user.
 * @param {AbortSignal} page.signal Ends the guard.
 */
export function holdLeaving({ isSafe, mayLeave, signal }) {
  let [isAsking, isPassing] = [false, false];

  /**
   * @param {HTMLElement | null} link
   * @param {() => void} leave
   */
  async function askThen(link, leave) {
    if (isAsking) return;
    isAsking = true;
    const isAllowed = await mayLeave(link);
    isAsking = false;
    if (!isAllowed || signal.aborted) return;
    isPassing = true;
    leave();
    isPassing = false;
  }

  addEventListener("beforeunload", (event) => isSafe() || event.preventDefault(), { signal });

  // The application's own links change the page without unloading it.
  /** @param {MouseEvent} event */
  function onClick(event) {
    if (isPassing || isSafe() || event.ctrlKey || event.metaKey || event.shiftKey) return;
    const { target } = event;
    const link = target instanceof Element && target.closest("a[href]:not([target]), .sign-out");
    if (!(link instanceof HTMLElement)) return;
    event.preventDefault();
    event.stopPropagation();
    askThen(link, () => link.click());
  }
  addEventListener("click", onClick, { capture: true, signal });

  // Back and Forward do so too. Not every browser lets a page block them.
  /** @param {NavigateEvent} event */
  function onNavigate(event) {
    if (event.navigationType !== "traverse" || !event.cancelable || isSafe()) return;
    event.preventDefault();
    askThen(null, () => navigation.traverseTo(event.destination.key));
  }
  globalThis.navigation?.addEventListener("navigate", onNavigate, { signal });
}
