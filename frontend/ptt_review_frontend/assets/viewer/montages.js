// Named montages, and what the user has changed in each since it was saved.

import { ask } from "./server.js";

/** @import { Entry, MontageFields, StoredMontage } from "./api-types.js" */
/** @import { Preferences } from "./preferences.js" */

const PATH = "/viewer-montages";
// Each of the user's montages is a separate preference, so that two tabs cannot overwrite each
// other's.
const OWN = "montages ";
// Earlier releases stored all montages in this one preference.
const OWN_LIST = "montages";
const LANE_FIELDS = [
  ...["height", "lower", "span", "span_unit", "gain_steps", "flipped", "reference"],
  ...["high_pass_hz", "low_pass_hz", "notch_hz"],
];

/** @param {any} each */
const isMontage = (each) => typeof each?.name === "string" && Array.isArray(each.lanes);

/** @param {Pick<Montage, "owner" | "name">} montage */
export const handleOf = ({ owner, name }) => `${owner} ${name}`;

/** @typedef {StoredMontage & {owner: "product" | "lab" | "user"}} Montage */

export class Montages {
  /** @type {Montage[]} The product's, the lab's, then the user's. Replaced, never changed. */
  all = [];

  #preferences;
  #redraw;
  /** @type {{montage?: Montage, stored?: unknown, entries: Entry[]}} */
  #built = { entries: [] };

  /**
   * @param {Preferences} preferences
   * @param {() => void} redraw
   */
  constructor(preferences, redraw) {
    this.#preferences = preferences;
    this.#redraw = redraw;
  }

  /** Fetch the montages. Another tab or another user may have changed them. */
  async load() {
    /** @type {[{items: StoredMontage[]}, void]} */
    const [{ items }] = await Promise.all([ask("GET", PATH), this.#preferences.load(OWN_LIST)]);
    /** @type {(owner: Montage["owner"], montage: StoredMontage) => Montage} */
    const owned = (owner, montage) => ({ ...montage, owner });
    this.all = [
      ...items.map((each) => owned(each.id ? "lab" : "product", each)),
      ...this.#own.map((each) => owned("user", each)),
    ];
    this.#redraw();
  }

  get current() {
    const handle = this.#preferences.get("montage");
    return this.all.find((each) => handleOf(each) === handle) ?? this.all[0];
  }

  /**
   * The montage that a digit selects. The user's own comes first, then the lab's, then a built-in
   * one.
   * @param {number} digit
   */
  onKey(digit) {
    return this.all.findLast(({ key }) => key === digit);
  }

  /** @param {Pick<Montage, "owner" | "name">} montage */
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

  set entries(entries) {
    this.#preferences.set(this.#storedAs, entries);
    this.#redraw();
  }

  /** Go back to the montage as it was saved. */
  reset() {
    this.#preferences.set(this.#storedAs, null);
    this.#redraw();
  }

  /**
   * Save the shown lanes as a montage, with `fields` as the API takes them, and switch to it.
   * @param {Montage["owner"]} owner
   * @param {MontageFields} fields
   */
  async save(owner, fields) {
    const lanes = this.entries
      .filter(({ shown }) => shown)
      .map((entry) => ({
        id: entry.id,
        ...Object.fromEntries(LANE_FIELDS.map((name) => [name, Reflect.get(entry, name)])),
      }));
    if (owner === "lab") await ask("POST", PATH, { ...fields, lanes });
    else {
      const rivals = this.#own.filter(({ key }) => key !== null && key === fields.key);
      const changed = [...rivals.map((each) => ({ ...each, key: null })), { ...fields, lanes }];
      await this.#store(changed.map((each) => [each.name, each]));
    }
    await this.load();
    // The changes are now in the new montage, so the original montage is reset.
    this.reset();
    this.choose({ owner, name: fields.name });
    this.reset();
  }

  /** @param {Montage} montage */
  async delete(montage) {
    await this.load();
    if (montage.owner === "lab") await ask("DELETE", `${PATH}/${montage.id}`);
    else await this.#store([[montage.name, null]]);
    this.#preferences.set(`lanes ${handleOf(montage)}`, null);
    await this.load();
  }

  /**
   * Store or, with null, delete some of the user's montages.
   * @param {[string, StoredMontage | null][]} changes
   */
  #store(changes) {
    const wasListed = Array.isArray(this.#preferences.get(OWN_LIST));
    const moved = wasListed ? this.#own.map((each) => [each.name, each]) : [];
    const named = [...moved, ...changes].map(([name, montage]) => [OWN + name, montage]);
    return this.#preferences.save({ [OWN_LIST]: null, ...Object.fromEntries(named) });
  }

  /** @returns {StoredMontage[]} */
  get #own() {
    const listed = this.#preferences.get(OWN_LIST);
    const single = this.#preferences.startingWith(OWN).map(([, montage]) => montage);
    const all = [...(Array.isArray(listed) ? listed : []), ...single].filter(isMontage);
    return [...new Map(all.map((each) => [each.name, each])).values()];
  }

  get #storedAs() {
    return this.current === this.all[0] ? "lanes" : `lanes ${handleOf(this.current)}`;
  }
}

/**
 * Complete stored entries with every lane of their montage, each marked as shown or hidden.
 * @param {unknown} stored
 * @param {Entry[]} saved
 */
function completed(stored, saved) {
  const entries = Array.isArray(stored) ? stored.filter((entry) => entry?.id) : [];
  /**
   * @param {Entry[]} list
   * @param {string} id
   */
  const isAmong = (list, id) => list.some((entry) => entry.id === id);
  return [...entries, ...saved.filter(({ id }) => !isAmong(entries, id))].map((entry) => ({
    ...Object.fromEntries(Object.entries(entry).filter(([, value]) => value !== null)),
    id: entry.id,
    shown: entry.shown ?? isAmong(saved, entry.id),
  }));
}
