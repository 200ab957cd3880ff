// The queue of unsaved changes. Each shows at once, and they reach the server one by one, in order.

// The change itself is at fault, so sending it again cannot help.
const REFUSED = [403, 404, 409, 413, 422];

export class Saves {
  /** @type {import("./changes.js").Change[]} */
  pending = [];
  /** The error that holds the queue up. Nothing is lost by it, and `send` tries again. */
  stalled = null;
  /** What the server would not take, as `{error, changes}`, until the reviewer dismisses it. */
  refusals = [];

  #night;
  #redraw;
  #sending = null;

  constructor(night, redraw) {
    this.#night = night;
    this.#redraw = redraw;
  }

  get isClean() {
    return !this.pending.length && !this.refusals.length;
  }

  /** Whether an event or a region has a change that is being held up. */
  isStuck(among, id) {
    return Boolean(this.stalled) && this.pending.some(this.#concerns({ among, id }));
  }

  add(change) {
    this.#setPending([...this.pending, change]);
    if (!this.stalled) this.send();
    return change;
  }

  /** Work through the queue. Resolves when it is empty or has stalled. */
  send() {
    this.#sending ??= this.#sendAll().finally(() => {
      this.#sending = null;
      this.#redraw();
    });
    return this.#sending;
  }

  /** Give up the changes that are being held up. */
  async discard() {
    await this.#sending;
    this.#drop(this.pending);
    this.stalled = null;
  }

  /** Give up all that is unsaved, and forget what was refused. */
  async abandon() {
    await this.discard();
    this.refusals = [];
  }

  dismiss(refusal) {
    this.refusals = this.refusals.filter((each) => each !== refusal);
    this.#redraw();
  }

  async #sendAll() {
    while (this.pending.length) {
      const [change] = this.pending;
      try {
        await this.#save(change);
        this.#setPending(this.pending.slice(1));
      } catch (error) {
        if (!REFUSED.includes(error.status)) {
          this.stalled = error;
          return;
        }
        await this.#refuse(change, error);
      }
      this.stalled = null;
    }
  }

  async #save(change) {
    if (this.stalled) {
      await this.#night.reload();
      if (change.hasLanded()) return;
    }
    this.#night.absorb(await change.send());
  }

  async #refuse(change, error) {
    // If this fails, the next poll shows what the server has, or why it cannot.
    await this.#night.reload().catch(() => {});
    // Later changes to the same thing build on this one, and could overwrite someone else's.
    const changes = this.pending.filter(this.#concerns(change));
    this.refusals = [...this.refusals, { error, changes }];
    this.#drop(changes);
  }

  #concerns({ among, id }) {
    const savedId = this.#night.savedId(id);
    return (change) => change.among === among && this.#night.savedId(change.id) === savedId;
  }

  #drop(changes) {
    for (const change of changes) change.isDropped = true;
    this.#setPending(this.pending.filter((change) => !change.isDropped));
  }

  #setPending(changes) {
    this.pending = changes;
    this.#night.preview(changes);
  }
}
