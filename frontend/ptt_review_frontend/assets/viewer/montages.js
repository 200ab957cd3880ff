// Named montages, and what the user has changed in each since it was saved.

import { call } from "../api.js";
import { ask } from "./server.js";

const PATH = "/viewer-montages";
const LANE_FIELDS = [
  ...["id", "height", "lower", "span", "span_unit", "gain_steps", "flipped", "reference"],
  ...["high_pass_hz", "low_pass_hz", "notch_hz"],
];

const isMontage = (each) => typeof each?.name === "string" && Array.isArray(each.lanes);

export const handleOf = ({ owner, name }) => `${owner} ${name}`;

export class Montages {
  /** Each with its `owner`: "product", "lab" or "user", in that order. Replaced, never changed. */
  all = [];

  #preferences;
  #redraw;
  #built = {};

  constructor(preferences, redraw) {
    this.#preferences = preferences;
    this.#redraw = redraw;
  }

  /** The user's own are among the preferences, which may still be on their way. */
  async load(preferencesLoaded = null) {
    const [{ items }] = await Promise.all([ask("GET", PATH), preferencesLoaded]);
    this.all = [
      ...items.map((each) => ({ ...each, owner: each.id ? "lab" : "product" })),
      ...this.#own.map((each) => ({ ...each, owner: "user" })),
    ];
    this.#redraw();
  }

  get current() {
    const handle = this.#preferences.get("montage");
    return this.all.find((each) => handleOf(each) === handle) ?? this.all[0];
  }

  /** The montage that a digit chooses: the user's own before the lab's before the product's. */
  onKey(digit) {
    return this.all.findLast(({ key }) => key === digit);
  }

  choose(montage) {
    this.#preferences.set("montage", handleOf(montage));
    this.#redraw();
  }

  /** The current montage's lanes as the user has left them. The same array until they change. */
  get entries() {
    const [montage, stored] = [this.current, this.#preferences.get(this.#storedAs)];
    if (this.#built.montage !== montage || this.#built.stored !== stored)
      this.#built = { montage, stored, entries: completed(stored, montage.lanes) };
    return this.#built.entries;
  }

  /** Null goes back to the montage as it was saved. */
  set entries(entries) {
    this.#preferences.set(this.#storedAs, entries);
    this.#redraw();
  }

  /** Keep the lanes on show as a montage, with `fields` as the API takes them, and go on in it. */
  async save(owner, fields) {
    const lanes = this.entries
      .filter(({ shown }) => shown)
      .map((entry) => Object.fromEntries(LANE_FIELDS.map((name) => [name, entry[name]])));
    if (owner === "lab") await ask("POST", PATH, { ...fields, lanes });
    else {
      const others = this.#own
        .filter(({ name }) => name !== fields.name)
        .map((each) => (each.key === fields.key ? { ...each, key: null } : each));
      await this.#preferences.save("montages", [...others, { ...fields, lanes }]);
    }
    await this.load();
    // The changes now live in the new montage, so the one that they began in is itself again.
    this.entries = null;
    this.choose({ owner, name: fields.name });
    this.entries = null;
  }

  async delete(montage) {
    if (montage.owner === "lab") await call("DELETE", `${PATH}/${montage.id}`);
    else
      await this.#preferences.save(
        "montages",
        this.#own.filter(({ name }) => name !== montage.name),
      );
    this.#preferences.set(`lanes ${handleOf(montage)}`, null);
    await this.load();
  }

  get #own() {
    const stored = this.#preferences.get("montages");
    return Array.isArray(stored) ? stored.filter(isMontage) : [];
  }

  get #storedAs() {
    return this.current === this.all[0] ? "lanes" : `lanes ${handleOf(this.current)}`;
  }
}

/** Stored entries with every lane of their montage among them, each saying whether it is shown. */
function completed(stored, saved) {
  const entries = Array.isArray(stored) ? stored.filter((entry) => entry?.id) : [];
  const isAmong = (list, id) => list.some((entry) => entry.id === id);
  return [...entries, ...saved.filter(({ id }) => !isAmong(entries, id))].map((entry) => ({
    ...Object.fromEntries(Object.entries(entry).filter(([, value]) => value !== null)),
    shown: entry.shown ?? isAmong(saved, entry.id),
  }));
}
