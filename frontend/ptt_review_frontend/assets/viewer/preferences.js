// What the viewer remembers for a user. The server keeps it, so it follows them between computers.

import { request } from "../api.js";
import { ask } from "./server.js";

const PATH = "/me/preferences";
const PREFIX = "viewer_";

export class Preferences {
  /** @type {Record<string, unknown>} */
  #values = {};
  /** @type {Record<string, unknown>} */
  #unsent = {};
  #isSending = false;

  /** Fetch the preferences whose names begin with `start`. Another tab may have changed them. */
  async load(start = "") {
    const stored = Object.entries(await ask("GET", PATH));
    const isWanted = (/** @type {[string, unknown]} */ [name]) => name.startsWith(PREFIX + start);
    const others = Object.entries(this.#values).filter((entry) => !isWanted(entry));
    this.#values = Object.fromEntries([...others, ...stored.filter(isWanted)]);
  }

  /**
   * Any JSON may be stored under a name, so callers check what they get.
   * @param {string} name
   */
  get(name) {
    return this.#values[PREFIX + name];
  }

  /**
   * List the preferences whose names begin with `start`.
   * @param {string} start
   * @returns {[string, any][]}
   */
  startingWith(start) {
    return Object.entries(this.#values)
      .filter(([name]) => name.startsWith(PREFIX + start))
      .map(([name, value]) => [name.slice(PREFIX.length), value]);
  }

  /**
   * Set a preference at once, and send it in the background. Null removes it.
   * @param {string} name
   * @param {unknown} value
   */
  set(name, value) {
    this.#values[PREFIX + name] = this.#unsent[PREFIX + name] = value;
    if (!this.#isSending) this.#send();
  }

  /**
   * Store preferences that must not be lost unnoticed. This throws if they cannot be stored.
   * @param {Record<string, unknown>} values
   */
  async save(values) {
    const named = Object.entries(values).map(([name, value]) => [PREFIX + name, value]);
    const body = Object.fromEntries(named);
    for (const name in body) delete this.#unsent[name];
    await ask("PATCH", PATH, body);
    Object.assign(this.#values, body);
  }

  async #send() {
    this.#isSending = true;
    while (Object.keys(this.#unsent).length) {
      const body = this.#unsent;
      this.#unsent = {};
      try {
        await request("PATCH", PATH, { body, keepalive: true });
      } catch {
        // No clinical work is at stake, so these are simply sent with the next preference.
        this.#unsent = { ...body, ...this.#unsent };
        break;
      }
    }
    this.#isSending = false;
  }
}
