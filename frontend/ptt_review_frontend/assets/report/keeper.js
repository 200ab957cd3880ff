// Keeps an unsaved text in the browser's local storage.

/** @import { Draft, Keeper } from "./autosave.js" */

/**
 * @param {string} key The storage key, which names the account and the night.
 * @param {() => Pick<Storage, "getItem" | "setItem" | "removeItem">} storage Returns the storage,
 *   and may throw.
 * @returns {Keeper}
 */
export function keeperFor(key, storage = () => localStorage) {
  const name = `unsaved-interpretation-${key}`;
  /** @type {string | null} The entry as this tab last read or wrote it. */
  let own = null;
  return {
    read() {
      try {
        own = storage().getItem(name);
        /** @type {Draft | null} */
        const draft = JSON.parse(own ?? "null");
        return typeof draft?.text === "string" && typeof draft.saved === "string" ? draft : null;
      } catch {
        return null;
      }
    },
    write(draft) {
      try {
        const entry = draft && JSON.stringify(draft);
        if (entry) storage().setItem(name, entry);
        // Another tab of the same account may have put its own unsaved text here since.
        else if (storage().getItem(name) === own) storage().removeItem(name);
        own = entry;
        return true;
      } catch {
        return false;
      }
    },
  };
}
