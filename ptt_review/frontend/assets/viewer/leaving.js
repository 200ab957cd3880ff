// Keeps a reviewer from leaving the page, unawares, with work that has not been saved.

const QUESTION = "Some changes have not been saved. Leave this page and lose them?";

export function guardLeaving({ saves, note, redraw, signal }) {
  const here = location.pathname;
  const isSafe = () => saves.isClean && !note.isDirty();

  /** Save what can be saved, and ask about the rest. */
  async function mayLeave() {
    note.commit();
    await saves.send();
    if (isSafe()) return true;
    if (!confirm(QUESTION)) return false;
    await saves.discard();
    saves.refusals.forEach((refusal) => saves.dismiss(refusal));
    return true;
  }

  addEventListener("beforeunload", (event) => isSafe() || event.preventDefault(), { signal });

  // The application's own links change the page without unloading it.
  const onClick = async (event) => {
    const link = event.target.closest("a[href]:not([target]), .sign-out");
    if (!link || isSafe() || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    event.stopPropagation();
    if (await mayLeave()) link.click();
  };
  addEventListener("click", onClick, { capture: true, signal });

  // So does the Back button, which cannot be held: it can only be taken back, and done again.
  const onBack = async (event) => {
    if (isSafe()) return;
    event.stopImmediatePropagation();
    history.pushState({}, "", here);
    redraw();
    if (await mayLeave()) history.back();
  };
  addEventListener("popstate", onBack, { capture: true, signal });
}
