// Which dropped files belong to which night: the server's proposal, and the user's corrections.

import { element } from "./dom.js";

/**
 * @typedef {object} NightFiles The names of one night's files.
 * @property {string} recording
 * @property {string[]} continuations
 * @property {string[]} scorings
 * @property {string[]} companions
 *
 * @typedef {NightFiles & { sentAs: Map<string, string> }} Night
 * `sentAs` has the scorings that the server must know by another name.
 *
 * @typedef {object} Pairing The answer of `POST /pairings`.
 * @property {NightFiles[]} nights
 * @property {string[]} unpaired
 * @property {Record<string, string>} scored_files
 * @property {string} [patient_question]
 *
 * @typedef {[value: string, label: string]} Choice
 */

const LEFT_OUT = "left out";
const ALONE = "alone";
// With more recordings than this, a list is filled only when it is used.
const FEW_RECORDINGS = 50;

/** @param {string} name */
export const baseName = (name) => name.slice(name.lastIndexOf("/") + 1);
/** @param {string} name */
const withoutExtension = (name) => name.replace(/\.[^./]*$/, "");
/** @param {string} name */
const words = (name) =>
  withoutExtension(baseName(name))
    .toLowerCase()
    .match(/[\p{L}\p{N}]+/gu);

export class NightPlan {
  /** @type {Map<string, number | null>} Each recording's night, or null if it is left out. */
  #nightOf = new Map();
  /** @type {Map<string, string | null>} Each scoring's recording, or null if it is left out. */
  #ownerOf = new Map();
  /** @type {Map<string, string[]>} */
  #companionsOf = new Map();
  /** @type {Set<string>} The scorings whose recording the user has chosen. */
  #moved = new Set();
  #nightCount = 0;

  /** @param {Pairing} pairing */
  constructor({ nights, unpaired, scored_files }) {
    for (const { recording, continuations, scorings, companions } of nights) {
      this.#nightCount += 1;
      for (const name of [recording, ...continuations]) this.#nightOf.set(name, this.#nightCount);
      for (const name of scorings) this.#ownerOf.set(name, scored_files[name] ?? recording);
      this.#companionsOf.set(recording, companions);
    }
    for (const name of unpaired) this.#ownerOf.set(name, null);
  }

  get recordings() {
    return [...this.#nightOf.keys()];
  }

  get names() {
    const companions = [...this.#companionsOf.values()].flat();
    return [...this.recordings, ...this.#ownerOf.keys(), ...companions];
  }

  /** @returns {Night[]} */
  get nights() {
    const kept = this.recordings.filter((name) => this.#nightOf.get(name));
    const groups = Map.groupBy(kept, (name) => this.#nightOf.get(name));
    const scoringsOf = Map.groupBy(this.#ownerOf.keys(), (name) => this.#ownerOf.get(name));
    return [...groups.values()].map(([recording, ...continuations]) => {
      const scorings = [recording, ...continuations].flatMap((name) => scoringsOf.get(name) ?? []);
      // Within a night, the server tells by a scoring's name which file it is for.
      const sentAs = new Map();
      for (const name of scorings.filter((each) => continuations.length && this.#moved.has(each))) {
        sentAs.set(name, `${withoutExtension(this.#recordingOf(name))} - ${baseName(name)}`);
      }
      const companions = this.#companionsOf.get(recording) ?? [];
      return { recording, continuations, scorings, companions, sentAs };
    });
  }

  /**
   * The recording that a scoring is for, or "" if it has none.
   * @param {string} scoring
   */
  #recordingOf(scoring) {
    return this.#ownerOf.get(scoring) ?? "";
  }

  get leftOut() {
    return [
      ...this.recordings.filter((name) => !this.#nightOf.get(name)),
      ...[...this.#ownerOf.keys()].filter((name) => !this.#nightOf.get(this.#recordingOf(name))),
    ];
  }

  /** Whether there is nothing to check: one recording at most, and scorings with the same name. */
  get isPlain() {
    const [recording, ...others] = this.recordings;
    if (!recording) return true;
    const own = `${words(recording)?.join(" ")} `.replace(
      / (psg|eeg|raw|signals|recording) $/,
      " ",
    );
    /** @param {[string, string | null]} scoring */
    const isNamed = ([name, owner]) => owner && `${words(name)?.join(" ")} `.startsWith(own);
    return !others.length && [...this.#ownerOf].every(isNamed);
  }

  /** Make one night of all the recordings, with all the scorings. */
  joinAll() {
    const { recordings } = this;
    for (const name of recordings) this.#nightOf.set(name, 1);
    for (const [name, owner] of this.#ownerOf) this.#ownerOf.set(name, owner ?? recordings[0]);
  }

  /**
   * How a file is used now.
   * @param {string} name
   * @param {Night | null} night The night that the file belongs to.
   * @returns {Choice}
   */
  choiceOf(name, night) {
    if (!night) return [LEFT_OUT, "Leave out"];
    const isJoined = night.continuations.length > 0;
    if (this.#ownerOf.has(name)) return scoringChoice(this.#recordingOf(name), isJoined);
    if (!isJoined) return [ALONE, "A separate night"];
    return joinChoice(name === night.recording ? night.continuations[0] : night.recording);
  }

  /**
   * All the ways in which a file could be used.
   * @param {string} name
   * @param {Night[]} nights
   * @returns {Choice[]}
   */
  choicesOf(name, nights) {
    const choices = nights.flatMap(({ recording, continuations }) => {
      const files = [recording, ...continuations];
      if (this.#ownerOf.has(name)) return files.map((f) => scoringChoice(f, files.length > 1));
      const other = files.find((file) => file !== name);
      return other ? [joinChoice(other)] : [];
    });
    /** @type {Choice[]} */
    const alone = this.#ownerOf.has(name) ? [] : [[ALONE, "A separate night"]];
    return [...alone, ...choices, [LEFT_OUT, "Leave out"]];
  }

  /**
   * @param {string} name
   * @param {string} value The value of one of the file's choices.
   */
  choose(name, value) {
    const recording = value.startsWith("/") ? value.slice(1) : null;
    if (this.#ownerOf.has(name)) {
      this.#ownerOf.set(name, recording);
      this.#moved.add(name);
    } else if (value === ALONE) {
      this.#nightCount += 1;
      this.#nightOf.set(name, this.#nightCount);
    } else {
      this.#nightOf.set(name, this.#nightOf.get(recording ?? "") ?? null);
    }
  }
}

/** @type {(recording: string) => Choice} */
const joinChoice = (recording) => [`/${recording}`, `One night with ${recording}`];
/** @type {(recording: string, isJoined: boolean) => Choice} */
const scoringChoice = (recording, isJoined) => [
  `/${recording}`,
  isJoined ? `Scoring that starts with ${recording}` : `Scoring of ${recording}`,
];

/**
 * Show the plan as a list that the user can correct.
 * @param {NightPlan} plan
 * @param {(nights: Night[]) => void} onChange This is also called once at the start.
 */
export function planEditor(plan, onChange) {
  const editor = element("div.plan-nights");

  /**
   * @param {string} name
   * @param {Night | null} night
   * @param {Night[]} nights
   */
  function fileRow(name, night, nights) {
    const current = plan.choiceOf(name, night);
    /** @param {Choice} choice */
    const option = ([value, label]) =>
      element("option", { value, selected: value === current[0] }, label);
    const select = /** @type {HTMLSelectElement} */ (
      element("select.input", { "aria-label": `Use of ${name}` }, option(current))
    );
    const fill = () => {
      if (select.length === 1) select.replaceChildren(...plan.choicesOf(name, nights).map(option));
    };
    if (nights.length <= FEW_RECORDINGS) fill();
    for (const type of ["pointerdown", "focus"]) select.addEventListener(type, fill);
    select.addEventListener("change", () => {
      plan.choose(name, select.value);
      draw();
      [...editor.querySelectorAll("select")].find((s) => s.ariaLabel === select.ariaLabel)?.focus();
    });
    return element("div.plan-file", {}, element("span", {}, name), select);
  }

  function draw() {
    const { nights, leftOut } = plan;
    /** @type {(title: string, remark: string, names: string[], night: Night | null) => Node} */
    const group = (title, remark, names, night) =>
      element(
        "div.plan-night",
        { role: "group", "aria-label": title },
        element("div", {}, element("b", {}, title), element("div.muted", {}, remark)),
        element("div", {}, ...names.map((name) => fileRow(name, night, nights))),
      );
    const groups = nights.map((night, index) => {
      const files = [night.recording, ...night.continuations];
      const remark = files.length > 1 ? `Joined from ${files.length} files` : "";
      return group(`Night ${index + 1}`, remark, [...files, ...night.scorings], night);
    });
    if (leftOut.length) groups.push(group("Left out", "Not part of any night", leftOut, null));
    editor.replaceChildren(...groups);
    onChange(nights);
  }

  draw();
  return editor;
}
