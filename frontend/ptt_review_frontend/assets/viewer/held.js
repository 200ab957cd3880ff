// Changes that were refused because the night was signed. They are kept among the user's
// preferences, on the server, because the night may be reopened days later.

import { newEditId } from "./changes.js";

/** @import { Change } from "./changes.js" */
/** @import { Preferences } from "./preferences.js" */

export class HeldChanges {
  /** @type {Change[]} In the order in which they were made. The array is replaced, never changed. */
  changes = [];

  #preferences;
  #prefix;
  /** @type {string[]} Each batch is a preference of its own, so that two tabs lose nothing. */
  #names;

  /**
   * @param {number} recordingId
   * @param {Preferences} preferences
   */
  constructor(recordingId, preferences) {
    this.#preferences = preferences;
    this.#prefix = `held ${recordingId} `;
    const batches = preferences.startingWith(this.#prefix).sort(([a], [b]) => (a < b ? -1 : 1));
    this.#names = batches.map(([name]) => name);
    this.changes = batches.flatMap(([, batch]) => (Array.isArray(batch) ? batch : []));
  }

  /**
   * Store a batch of changes, which may grow meanwhile. If this throws, none of them is kept.
   * @param {() => Change[]} batchNow
   */
  async keep(batchNow) {
    const name = this.#prefix + newEditId();
    let batch;
    try {
      do {
        batch = batchNow();
        await this.#preferences.save({ [name]: batch });
      } while (batch.length !== batchNow().length);
    } catch (error) {
      this.#preferences.set(name, null);
      throw error;
    }
    this.#names.push(name);
    this.changes = [...this.changes, ...batch];
  }

  /**
   * Hand all changes to an action, and delete their stored copies when it has finished.
   * @param {(changes: Change[]) => Promise<void>} [action]
   */
  async release(action) {
    const [names, { changes }] = [this.#names, this];
    [this.#names, this.changes] = [[], []];
    await action?.(changes);
    for (const name of names) this.#preferences.set(name, null);
  }
}
