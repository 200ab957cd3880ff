// Remembers, in this browser, which folds the user has opened. `components.fold` makes them.

/** @type {WeakSet<Element>} */
const restored = new WeakSet();

/** @param {Element} fold */
const storageKey = (fold) => `fold:${fold.getAttribute("data-fold")}`;

/** Open the folds that have just appeared, if the user last left them open. */
export function syncFolds() {
  for (const fold of document.querySelectorAll("details[data-fold]")) {
    if (restored.has(fold)) continue;
    restored.add(fold);
    if (localStorage.getItem(storageKey(fold))) fold.toggleAttribute("open", true);
  }
}

// Only a click is a choice. The "toggle" event also fires when the page opens a fold itself.
document.addEventListener("click", ({ target }) => {
  const fold = target instanceof Element && target.closest("[data-fold] > summary")?.parentElement;
  if (!fold) return;
  if (fold.hasAttribute("open")) localStorage.removeItem(storageKey(fold));
  else localStorage.setItem(storageKey(fold), "open");
});
