// Changes that were refused because the night was signed. They are kept among the user's
// preferences, on the server, because the night may be reopened days later.

/** @import { Change } from "./changes.js" */
/** @import { Preferences } from "./preferences.js" */

export class HeldChanges {
  /** @type {Change[]} In the order in which they were made. The array is replaced, never changed. */
  changes = [];

  #preferences;
  #prefix;
  /** @type {Map<string, Change[]>} Each batch has its own name, so that two tabs lose nothing. */
  #batches;

  /**
   * @param {number} recordingId
   * @param {Preferences} preferences
   */
  constructor(recordingId, preferences) {
    this.#preferences = preferences;
    this.#prefix = `held ${recordingId} `;
    const stored = preferences.startingWith(this.#prefix);
    this.#batches = new Map(stored.filter(([, batch]) => Array.isArray(batch)));
    this.#list();
  }

  /**
   * Store some changes. This throws if the server cannot store them.
   * @param {Change[]} changes
   */
  async keep(changes) {
    const name = this.#prefix + changes[0].editId;
    await this.#preferences.save({ [name]: changes });
    this.#batches.set(name, changes);
    this.#list();
  }

  /**
   * Hand all changes to an action, and delete their stored copies when it has finished.
   * @param {(changes: Change[]) => Promise<void>} [action]
   */
  async release(action) {
    const [names, { changes }] = [[...this.#batches.keys()], this];
    this.#batches.clear();
    this.#list();
    await action?.(changes);
    // A batch is there again if the night was signed again in the meantime.
    for (const name of names) if (!this.#batches.has(name)) this.#preferences.set(name, null);
  }

  #list() {
    const batches = [...this.#batches].sort(([a], [b]) => (a < b ? -1 : 1));
    this.changes = batches.flatMap(([, batch]) => batch);
  }
}
