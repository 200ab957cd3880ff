// Saves one text while it is typed, through lost answers, reloads and colleagues' changes.
// Nothing here touches the document or sets a timer; widgets/interpretation.js does both.
//
// Each save names the text that it replaces. A save without an answer is repeated unchanged before
// any newer text is sent, so the server never mistakes our own text for a colleague's.

/**
 * @typedef {object} Draft What the browser keeps for as long as the text is not saved.
 * @property {string} text What the user has typed.
 * @property {string} saved The last text that the server is known to have had.
 * @property {string | null} sent A text that the server may or may not have received.
 *
 * @typedef {object} Keeper A place in the browser that outlasts the page.
 * @property {() => Draft | null} read
 * @property {(draft: Draft | null) => boolean} write Stores the draft. Returns false if there is no
 *   storage.
 *
 * @typedef {object} Server
 * @property {(text: string, replaces: string) => Promise<unknown>} save
 * @property {() => Promise<string>} load
 *
 * @typedef {{ message: string, status?: number, code?: string }} Failure
 */

// The server has read the request and will not accept it as it is.
const INVALID = [413, 422];
// Asking again does not help until something else has changed.
const REFUSED = [403, 404, 409, ...INVALID];

/**
 * Give the text as the server stores it: trimmed, and without characters that databases refuse.
 * @param {string} text
 */
export function asStored(text) {
  return text.toWellFormed().replaceAll("\0", "?").replaceAll("\u0085", "\n").trim();
}

export class Autosave {
  /** @type {Failure | null} Why the last attempt to save failed. */
  failure = null;
  /** @type {{ theirs: string, message: string } | null} A colleague's text that is in the way. */
  conflict = null;
  /** Whether the text came from the browser, and not from the server. */
  isRestored = false;
  /** Whether the browser holds the unsaved text. */
  isKept = false;
  onChange = () => {};

  /** @type {Draft} */
  #draft;
  #server;
  #keeper;
  #mostCharacters;
  #isStopped = false;
  #running = Promise.resolve();
  /** @type {Promise<void> | null} */
  #waiting = null;

  /**
   * @param {string} stored The text that the server has now.
   * @param {{ server: Server, keeper: Keeper, mostCharacters: number }} options
   */
  constructor(stored, { server, keeper, mostCharacters }) {
    this.#server = server;
    this.#keeper = keeper;
    this.#mostCharacters = mostCharacters;
    const restored = restore(keeper.read(), stored);
    this.isRestored = restored !== null;
    this.#draft = restored ?? { text: stored, saved: stored, sent: null };
    this.#update({});
  }

  get text() {
    return this.#draft.text;
  }

  get savedText() {
    return this.#draft.saved;
  }

  get isSaved() {
    const { text, saved, sent } = this.#draft;
    return sent === null && !this.conflict && (text === saved || asStored(text) === saved);
  }

  /** The length as the server counts it, in Unicode characters. */
  get length() {
    return [...asStored(this.text)].length;
  }

  get isTooLong() {
    return this.length > this.#mostCharacters;
  }

  /** Whether calling `save` could succeed without the user doing anything first. */
  get isDue() {
    if (this.#isStopped || this.isSaved || this.conflict) return false;
    if (REFUSED.includes(this.failure?.status ?? 0)) return false;
    return this.#draft.sent !== null || !this.isTooLong;
  }

  /** @param {string} text */
  type(text) {
    this.isRestored = false;
    if (INVALID.includes(this.failure?.status ?? 0)) this.failure = null;
    this.#update({ text });
  }

  /** Try to save the text as it is now. The promise never rejects; look at `isSaved` after it. */
  save() {
    this.#waiting ??= this.#running.then(() => {
      this.#waiting = null;
      this.#running = this.#sendLatest();
      return this.#running;
    });
    return this.#waiting;
  }

  /**
   * End a conflict. With "mine", the next save replaces the colleague's text.
   * @param {"mine" | "theirs"} choice
   */
  resolve(choice) {
    if (!this.conflict) return;
    const { theirs } = this.conflict;
    this.conflict = null;
    this.isRestored = false;
    this.#update({ saved: theirs, text: choice === "mine" ? this.text : theirs });
  }

  /** Stop sending, and leave the kept text for the next editor of this draft. */
  stop() {
    this.#isStopped = true;
  }

  async #sendLatest() {
    if (this.#draft.sent !== null) await this.#send(this.#draft.sent);
    if (this.#draft.sent !== null || this.isSaved || this.conflict || this.isTooLong) return;
    await this.#send(asStored(this.text));
  }

  /** @param {string} sent */
  async #send(sent) {
    if (this.#isStopped) return;
    this.#update({ sent });
    try {
      const saved = await this.#exchange(sent);
      this.failure = null;
      this.#update({ saved, sent: null });
    } catch (error) {
      this.failure = /** @type {Failure} */ (error);
      // After any other failure, an earlier attempt with this text may have been saved.
      this.#update({ sent: INVALID.includes(this.failure.status ?? 0) ? null : sent });
    }
  }

  /**
   * Send a text, and return the text that the next save must name.
   * @param {string} sent
   */
  async #exchange(sent) {
    try {
      await this.#server.save(sent, this.savedText);
      return sent;
    } catch (error) {
      const { code, message } = /** @type {Failure} */ (error);
      if (code !== "edit_conflict") throw error;
      const theirs = await this.#server.load();
      if ([sent, this.savedText, asStored(this.text)].includes(theirs)) return theirs;
      this.conflict = { theirs, message };
      return this.savedText;
    }
  }

  /** @param {Partial<Draft>} changes */
  #update(changes) {
    if (this.#isStopped) return;
    this.#draft = { ...this.#draft, ...changes };
    this.isKept = this.#keeper.write(this.isSaved ? null : this.#draft);
    this.onChange();
  }
}

/**
 * Return the draft to continue with, or null if the browser holds nothing that the server lacks.
 * @param {Draft | null} kept
 * @param {string} stored
 * @returns {Draft | null}
 */
function restore(kept, stored) {
  if (!kept || asStored(kept.text) === stored) return null;
  if (kept.sent === stored) return { text: kept.text, saved: stored, sent: null };
  if (kept.saved === stored) return kept;
  // A colleague has changed the text. That is a conflict only if the user has changed it too.
  return asStored(kept.text) === kept.saved ? null : { ...kept, sent: null };
}
