// The active tool, and the span that is being drawn with it by the pointer or by the keys.

import { askKind, askPeriodLabel } from "./dialogs.js";
import { SHORTEST_EVENT_S } from "./editor.js";
import { endsOnBeat } from "./ruler.js";
import { clamp } from "./viewport.js";
import { releaseFocus } from "./views.js";

/** @import { NightEvent, Span } from "./api-types.js" */
/** @import { RulerEnd } from "./ruler.js" */
/** @import { Scene } from "./scene.js" */
/** @import { Viewer } from "./types.js" */

const USUAL_LENGTHS_S = { event: 10, arousal: 3, artefact: 10, period: 60, ruler: 1 };
const STEPS_PER_PAGE = 60;

/**
 * @typedef {keyof typeof USUAL_LENGTHS_S} Tool
 *
 * @typedef {object} Draft
 * @property {Span} span
 * @property {NightEvent} [event] The event whose edge is being dragged.
 * @property {string} [laneId] The lane that the ruler is on.
 * @property {RulerEnd[]} [ends] Where the ruler was dragged from and to.
 * @property {[number, number]} [levels] The values between which the ruler was dragged.
 */

export class Drawing {
  /** @type {Tool | null} Null while a drag moves the page. */
  tool = null;
  /** @type {?Draft} Replaced, never changed. A ruler's stays when the tool is put down. */
  draft = null;
  /** @type {Map<boolean, Scene>} The latest scene of each pane, by whether it is the lower one. */
  scenes = new Map();

  #viewer;

  /** @param {Viewer} viewer */
  constructor(viewer) {
    this.#viewer = viewer;
  }

  /**
   * Select a tool, or deselect it if it is active. Its span starts in the middle of the page.
   * @param {Tool | null} tool
   */
  use(tool) {
    const { viewport, lanes, say } = this.#viewer;
    this.tool = this.tool === tool ? null : tool;
    if (!this.tool) {
      say(null);
      return this.setDraft(null);
    }
    const what = tool === "ruler" ? "what you want to measure" : `the ${tool}`;
    say(`Drag over ${what}, or place it with the arrow keys and Enter. Escape cancels.`);
    // A button that has the focus would take Enter.
    releaseFocus();
    const lengthS = Math.min(Math.max(USUAL_LENGTHS_S[this.tool], this.stepS), viewport.pageS / 2);
    const laneId = tool === "ruler" ? lanes.active?.id : undefined;
    this.#place(viewport.middleS - lengthS / 2, lengthS, laneId);
  }

  /** @param {Draft | null} draft */
  setDraft(draft) {
    this.draft = draft;
    this.#viewer.redraw();
  }

  /** How far an arrow moves the span. */
  get stepS() {
    return this.#viewer.viewport.pageS / STEPS_PER_PAGE;
  }

  /**
   * Move the span's start and its end, each by some seconds.
   * @param {number} startByS
   * @param {number} endByS
   */
  move(startByS, endByS) {
    const { viewport } = this.#viewer;
    if (!this.draft) return;
    const [startS, endS] = this.draft.span;
    const lengthS = endS - startS + endByS - startByS;
    if (lengthS <= 1e-6) return;
    // A span that is no longer on the page is moved onto it.
    const isLeftBehind = !viewport.shows(startS, endS);
    const wantedS = isLeftBehind ? viewport.middleS - lengthS / 2 : startS + startByS;
    this.#place(wantedS, lengthS, this.draft.laneId);
    const edgeS = this.draft.span[Number(endByS > 0 || startByS === 0)];
    viewport.shift(edgeS - clamp(edgeS, viewport.startS, viewport.endS));
  }

  /**
   * Move the ruler to the next lane down, or up.
   * @param {number} direction
   */
  changeLane(direction) {
    const { lanes } = this.#viewer;
    const place = lanes.shown.findIndex(({ id }) => id === this.draft?.laneId);
    const lane = lanes.shown[place + direction];
    if (this.draft && lane) this.setDraft({ span: this.draft.span, laneId: lane.id });
  }

  /** Place the ruler from the R wave to the pulse arrival of the beat that is nearest to it. */
  measureBeat() {
    const [startS, endS] = this.draft?.span ?? [0, 0];
    const found = [...this.scenes.values()].map((scene) => endsOnBeat(scene, (startS + endS) / 2));
    const ends = found.find(Boolean);
    if (ends) this.setDraft({ span: [ends[0].timeS, ends[1].timeS], laneId: "ecg", ends });
    else this.#viewer.say("To measure a beat, show the ECG and the pleth on a short page.");
  }

  /**
   * Turn the span into what the tool makes. An event's `kind` is asked for unless it is given.
   * @param {Tool | null} tool
   * @param {string | null} kind
   */
  async finish(tool = this.tool, kind = null) {
    const { draft } = this;
    if (!draft || !tool) return;
    if (!this.#viewer.viewport.shows(...draft.span)) return this.move(0, 0);
    this.tool = null;
    this.#viewer.say(null);
    if (tool === "ruler") return this.setDraft(draft);
    await this.#save(tool, draft.span, kind);
    if (this.draft === draft) this.setDraft(null);
  }

  /**
   * @param {Tool} tool
   * @param {Span} span
   * @param {string | null} kind
   */
  async #save(tool, span, kind) {
    const { editor, say } = this.#viewer;
    if (tool === "artefact") return editor.markRegion(tool, span);
    if (span[1] - span[0] < SHORTEST_EVENT_S - 1e-6)
      return say("That span is shorter than one second. Draw a longer one.");
    if (tool === "arousal") return editor.markRegion(tool, span);
    const answer =
      kind ?? (await (tool === "event" ? askKind : askPeriodLabel)(this.#viewer, span));
    if (answer === null) return;
    if (tool === "event") editor.drawEvent(span, answer);
    else editor.markRegion(tool, span, answer);
  }

  /**
   * @param {number} wantedS
   * @param {number} wantedLengthS
   * @param {string | undefined} laneId
   */
  #place(wantedS, wantedLengthS, laneId) {
    const { durationS } = this.#viewer.viewport;
    const lengthS = Math.min(wantedLengthS, durationS);
    const startS = clamp(wantedS, 0, durationS - lengthS);
    this.setDraft({ span: [startS, startS + lengthS], laneId });
  }
}
