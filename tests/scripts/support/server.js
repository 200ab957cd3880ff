// A model of the server's rules for one night, and a network whose faults a test chooses.

import { setImmediate } from "node:timers/promises";

class Refusal extends Error {
  constructor(status, code) {
    super(code);
    Object.assign(this, { status, code });
  }
}

export class Server {
  revision = 1;
  isSigned = false;
  /** Each event also has `colleagueSteps`, so a test can tell which of them a client had seen. */
  events = new Map();
  regions = new Map();
  preferences = {};
  /** Every change of the client's that took effect. */
  log = [];

  #steps = new Map();
  #receipts = new Map();
  #lastId = 0;

  constructor(eventCount = 3) {
    for (let index = 0; index < eventCount; index++)
      this.#addEvent({ onset_s: 100 * (index + 1), duration_s: 20, kind: "apnea" }, "scoring");
  }

  sign(isSigned) {
    this.isSigned = isSigned;
    this.revision += 1;
  }

  /** Edit an event as a colleague or, without fields, undo its last change. */
  colleagueChanges(id, fields) {
    if (this.isSigned || !(fields || this.#steps.get(id).length)) return;
    this.events.get(id).colleagueSteps += 1;
    if (fields) this.#edit(id, fields, "colleague");
    else this.#undo(id);
    this.revision += 1;
  }

  /** Handle a request, and return the status and the body of the answer. */
  handle(method, address, body) {
    const url = new URL(address, "http://lab.test");
    const path = url.pathname.replace("/api/v1", "");
    try {
      if (method === "GET") return [200, structuredClone(this.#read(path))];
      if (path === "/me/preferences") return [204, this.#storePreferences(body)];
      const { edit_id = url.searchParams.get("edit_id"), ...fields } = body ?? {};
      return [200, structuredClone(this.#writeOnce(method, path, edit_id, fields))];
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return [error.status, { error: { code: error.code, message: error.code } }];
    }
  }

  #read(path) {
    const { revision } = this;
    const page = (items) => ({ items: [...items.values()], total: items.size, revision });
    return {
      "/me/preferences": this.preferences,
      "/viewer-montages": {
        items: [{ id: null, name: "Standard", key: 1, lanes: [{ id: "ecg" }] }],
      },
      "/recordings/1/events": page(this.events),
      "/recordings/1/regions": page(this.regions),
      "/recordings/1/traces": {},
      "/recordings/1": {
        ...{ revision, status: "ready", analysis_id: null, marks: [], start_time: null },
        signed_at: this.isSigned ? "2027-01-01" : null,
      },
    }[path];
  }

  #storePreferences(changes) {
    const merged = Object.entries({ ...this.preferences, ...changes });
    this.preferences = Object.fromEntries(merged.filter(([, value]) => value !== null));
  }

  #writeOnce(method, path, editId, fields) {
    let receipt = editId && this.#receipts.get(editId);
    if (!receipt) {
      if (this.isSigned) throw new Refusal(409, "signed_off");
      const done = this.#write(method, path, fields);
      receipt = { ...done, revision: ++this.revision };
      this.#receipts.set(editId, receipt);
      this.log.push({ editId, ...done });
    }
    const { eventId, region, revision } = receipt;
    if (region) return { region, revision, affected: [] };
    return { event: this.events.get(eventId) ?? null, event_id: eventId, revision, affected: [] };
  }

  #write(method, path, { version, ...fields }) {
    if (path === "/recordings/1/events") {
      const eventId = this.#addEvent({ ...fields, verdict: "confirmed" }, "reviewer");
      this.#steps.get(eventId).push({ who: "client", before: null });
      this.events.get(eventId).version = 1;
      return { eventId };
    }
    if (path === "/recordings/1/regions") {
      const region = { ...fields, id: ++this.#lastId };
      this.regions.set(region.id, region);
      return { region };
    }
    const id = Number(path.match(/(-?\d+)(\/undo)?$/)[1]);
    const subject = (method === "DELETE" ? this.regions : this.events).get(id);
    if (!subject) throw new Refusal(404, "not_found");
    if (method === "DELETE") {
      this.regions.delete(id);
      return { region: Object.assign(subject, { removed_at: "2027-01-01" }) };
    }
    if (subject.version !== version) throw new Refusal(409, "edit_conflict");
    const done = { eventId: id, colleagueSteps: subject.colleagueSteps };
    if (method === "POST") return { ...done, undid: this.#undo(id) };
    this.#edit(id, fields, "client");
    return done;
  }

  #addEvent(fields, source) {
    const id = ++this.#lastId;
    const untouched = { verdict: "unreviewed", note: "", blind: false, colleagueSteps: 0 };
    this.events.set(id, { ...untouched, ...fields, id, source, version: 0 });
    this.#steps.set(id, []);
    return id;
  }

  #edit(id, fields, who) {
    const before = this.events.get(id);
    this.#steps.get(id).push({ who, before });
    this.events.set(id, { ...before, ...fields, version: before.version + 1 });
  }

  /** Undo an event's last change, and return who had made it. */
  #undo(id) {
    const { who, before } = this.#steps.get(id).pop();
    const { version, colleagueSteps } = this.events.get(id);
    if (before) this.events.set(id, { ...before, colleagueSteps, version: version + 1 });
    else this.events.delete(id);
    return who;
  }
}

/** It takes the place of `fetch`. Each request waits until the test decides what happens to it. */
export class Network {
  waiting = [];

  #server;

  constructor(server) {
    this.#server = server;
    globalThis.fetch = (address, { method, body }) => {
      const request = { method, address, body: body && JSON.parse(body) };
      return new Promise((resolve, reject) => this.waiting.push({ ...request, resolve, reject }));
    };
  }

  /** Let the server handle a request now. Its answer may be delivered later, or never. */
  arrive(request) {
    request.answer ??= this.#server.handle(request.method, request.address, request.body);
  }

  async deliver(request = this.waiting[0]) {
    this.arrive(request);
    const [status, body] = request.answer;
    request.resolve(
      status === 204 ? new Response(null, { status }) : Response.json(body, { status }),
    );
    await this.#finish(request);
  }

  /** Tell the client that a request has failed, whether or not it has arrived. */
  async fail(request = this.waiting[0]) {
    request.reject(new TypeError("Failed to fetch"));
    await this.#finish(request);
  }

  async loseAnswer(request = this.waiting[0]) {
    this.arrive(request);
    await this.fail(request);
  }

  /** Deliver everything, until the client has no more to ask. Then return what `promise` gives. */
  async run(promise) {
    await setImmediate();
    while (this.waiting.length) await this.deliver();
    return promise;
  }

  async #finish(request) {
    this.waiting = this.waiting.filter((each) => each !== request);
    await setImmediate();
  }
}
