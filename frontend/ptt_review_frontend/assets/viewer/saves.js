// The queue of unsaved changes. Each shows at once, and they reach the server one by one, in order.

import { asFailure, isRefusal } from "./server.js";

/** @import { Change } from "./changes.js" */
/** @import { HeldChanges } from "./held.js" */
/** @import { Night } from "./night.js" */
/** @import { Failure } from "./server.js" */

/** @typedef {{error: Failure, changes: Change[]}} Refusal All its changes concern the same thing. */

export class Saves {
  /** @type {Change[]} */
  pending = [];
  /** @type {Failure | null} The error that holds the queue up. `send` tries again. */
  stalled = null;
  /** @type {Refusal[]} What the server refused, until the reviewer dismisses it. */
  refusals = [];

  #night;
  #held;
  #redraw;
  #whenPainted;
  #isSending = false;
  #sent = Promise.resolve();

  /**
   * @param {Night} night
   * @param {HeldChanges} held
   * @param {() => void} redraw
   * @param {(action: () => void) => void} whenPainted Calls an action after the next frame.
   */
  constructor(night, held, redraw, whenPainted) {
    this.#whenPainted = whenPainted;
    this.#night = night;
    this.#held = held;
    this.#redraw = redraw;
  }

  /** Whether the page can be left without losing anything. */
  get isClean() {
    return !this.pending.length && !this.refusals.length;
  }

  /** The changes that were refused because the night was signed. */
  get held() {
    return this.#held.changes;
  }

  /**
   * Whether an event or a region has a change that is blocked.
   * @param {Change["among"]} among
   * @param {number} id
   */
  isStuck(among, id) {
    return Boolean(this.stalled) && this.pending.some(this.#concerns({ among, id }));
  }

  /** @param {Change[]} changes */
  add(...changes) {
    this.#setPending([...this.pending, ...changes]);
    // On a small computer, sending and saving would take the processor from the painting.
    this.#whenPainted(() => this.stalled || this.send());
  }

  /** Work through the queue. The promise resolves when the queue is empty or has stalled. */
  send() {
    if (!this.#isSending) this.#sent = this.#sendAll();
    return this.#sent;
  }

  /** Discard the changes that are blocked. */
  async discard() {
    while (this.#isSending) await this.#sent;
    this.#drop(this.pending);
    this.stalled = null;
  }

  /** Discard all unsaved changes, and forget what was refused. */
  async abandon() {
    await this.discard();
    this.refusals = [];
  }

  /** @param {Refusal} refusal */
  dismiss(refusal) {
    this.refusals = this.refusals.filter((each) => each !== refusal);
    this.#redraw();
  }

  /** Send the held changes again. One whose event has been changed since causes a conflict. */
  saveHeld() {
    return this.#held.release((changes) => {
      this.add(...changes.map((change) => ({ ...change })));
      return this.send();
    });
  }

  discardHeld() {
    this.#held.release();
    this.#redraw();
  }

  async #sendAll() {
    this.#isSending = true;
    try {
      while (this.pending.length) {
        await this.#settle(this.pending[0]);
        this.stalled = null;
      }
    } catch (error) {
      this.stalled = asFailure(error);
    }
    this.#isSending = false;
    this.#redraw();
  }

  /**
   * Take the first change out of the queue: as saved, as refused or as held. Otherwise, throw.
   * @param {Change} change
   */
  async #settle(change) {
    try {
      await this.#night.save(change);
      this.#setPending(this.pending.slice(1));
    } catch (caught) {
      const error = asFailure(caught);
      if (!isRefusal(error)) throw error;
      // If this fails, the next poll shows what the server has, or why it cannot.
      await this.#night.reload().catch(() => {});
      if (error.code === "signed_off" && (await this.#holdAll())) return;
      // Later changes to the same thing build on this one, and could overwrite someone else's.
      const changes = this.pending.filter(this.#concerns(change));
      this.refusals = [...this.refusals, { error, changes }];
      this.#drop(changes);
    }
  }

  /** Move the whole queue to the held changes. Return false if the server refuses to store them. */
  async #holdAll() {
    try {
      await this.#held.keep(() =>
        this.pending.map((each) => ({ ...each, id: this.#night.savedId(each.id) })),
      );
    } catch (error) {
      if (isRefusal(asFailure(error))) return false;
      throw error;
    }
    this.#drop(this.pending);
    return true;
  }

  /** @param {Pick<Change, "among" | "id">} subject */
  #concerns({ among, id }) {
    const savedId = this.#night.savedId(id);
    return (/** @type {Change} */ change) =>
      change.among === among && this.#night.savedId(change.id) === savedId;
  }

  /** @param {Change[]} changes */
  #drop(changes) {
    for (const change of changes) change.isDropped = true;
    this.#setPending(this.pending.filter((change) => !change.isDropped));
  }

  /** @param {Change[]} changes */
  #setPending(changes) {
    this.pending = changes;
    this.#night.preview(changes);
  }
}
