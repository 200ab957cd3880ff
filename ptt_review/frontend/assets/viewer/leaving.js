// Keeps a reviewer from leaving the page, unawares, with work that has not been saved.

const QUESTION = "Some changes have not been saved. Leave this page and lose them?";

export function guardLeaving({ saves, note, signal }) {
  const here = location.pathname;
  let released = false;
  const isSafe = () => released || (saves.isClean && !note.isDirty());
  const mayLeave = () => {
    if (isSafe()) return true;
    released = confirm(QUESTION);
    if (released) saves.discard();
    return released;
  };

  addEventListener("beforeunload", (event) => isSafe() || event.preventDefault(), { signal });

  // The application's own links change the page without unloading it.
  const onClick = async (event) => {
    const link = event.target.closest("a[href]:not([target]), .sign-out");
    if (!link || isSafe() || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    event.stopPropagation();
    note.commit();
    await saves.send();
    if (!mayLeave()) return;
    link.click();
    released = false;
  };
  addEventListener("click", onClick, { capture: true, signal });

  // So does the Back button, which cannot be held: it can only be taken back.
  const onBack = (event) => {
    note.commit();
    const isUnderWay = !saves.stalled && !saves.refusals.length;
    if (isUnderWay || mayLeave()) return;
    event.stopImmediatePropagation();
    history.pushState({}, "", here);
  };
  addEventListener("popstate", onBack, { capture: true, signal });
}
