// What the viewer remembers for a user. The server keeps it, so it follows them between computers.

import { call, request } from "../api.js";

const PREFIX = "viewer_";

export class Preferences {
  #values = {};
  #unsent = {};
  #isSending = false;

  async load() {
    this.#values = await call("GET", "/me/preferences");
  }

  /** Any JSON may be stored under a name, so callers check what they get. */
  get(name) {
    return this.#values[PREFIX + name];
  }

  set(name, value) {
    this.#values[PREFIX + name] = this.#unsent[PREFIX + name] = value;
    if (!this.#isSending) this.#send();
  }

  /** For what the user saves on purpose, and must hear of if that fails. */
  async save(name, value) {
    await call("PATCH", "/me/preferences", { [PREFIX + name]: value });
    this.#values[PREFIX + name] = value;
  }

  async #send() {
    this.#isSending = true;
    while (Object.keys(this.#unsent).length) {
      const body = this.#unsent;
      this.#unsent = {};
      try {
        await request("PATCH", "/me/preferences", { body, keepalive: true });
      } catch {
        // No clinical work is at stake: it goes out with the next one.
        this.#unsent = { ...body, ...this.#unsent };
        break;
      }
    }
    this.#isSending = false;
  }
}
