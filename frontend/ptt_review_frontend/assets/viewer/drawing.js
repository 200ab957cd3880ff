// The tool in hand, and the span that is being laid out with it by the pointer or by the keys.

import { askKind, askPeriodLabel } from "./dialogs.js";
import { SHORTEST_EVENT_S } from "./editor.js";
import { clamp } from "./viewport.js";

const USUAL_LENGTHS_S = { event: 10, arousal: 3, artefact: 10, period: 60, ruler: 1 };
const STEPS_PER_PAGE = 60;

/**
 * @typedef {object} Draft
 * @property {[number, number]} span
 * @property {object} [event] The event whose edge is being dragged.
 * @property {string} [laneId] The lane that the ruler lies on.
 * @property {[number, number]} [levels] The values between which the ruler was dragged.
 */

export class Drawing {
  /** "event", "arousal", "artefact", "period" or "ruler"; null while a drag moves the page. */
  tool = null;
  /** @type {?Draft} Replaced, never changed. A ruler's stays when the tool is put down. */
  draft = null;

  #viewer;

  constructor(viewer) {
    this.#viewer = viewer;
  }

  /** Take up a tool, or put it down if it is in hand already. Its span starts in mid-page. */
  use(tool) {
    const { viewport, lanes, say } = this.#viewer;
    this.tool = this.tool === tool ? null : tool;
    const what = tool === "ruler" ? "what you want to measure" : `the ${tool}`;
    say(this.tool && `Drag over ${what}, or place it with the arrows and Enter. Escape cancels.`);
    if (!this.tool) return this.setDraft(null);
    // A button that has the focus would take Enter.
    document.activeElement?.blur();
    const lengthS = Math.min(Math.max(USUAL_LENGTHS_S[tool], this.stepS), viewport.pageS / 2);
    this.draft = { laneId: tool === "ruler" ? lanes.active?.id : undefined };
    this.#place(viewport.middleS - lengthS / 2, lengthS);
  }

  setDraft(draft) {
    this.draft = draft;
    this.#viewer.redraw();
  }

  /** How far an arrow moves the span. */
  get stepS() {
    return this.#viewer.viewport.pageS / STEPS_PER_PAGE;
  }

  /** Move the span's start and its end, each by some seconds. */
  move(startByS, endByS) {
    const { viewport } = this.#viewer;
    if (!this.draft) return;
    const [startS, endS] = this.draft.span;
    const lengthS = endS - startS + endByS - startByS;
    if (lengthS <= 1e-6) return;
    // One that has been paged away from comes along.
    const isLeftBehind = !viewport.shows(startS, endS);
    this.#place(isLeftBehind ? viewport.middleS - lengthS / 2 : startS + startByS, lengthS);
    const edgeS = this.draft.span[Number(endByS > 0 || startByS === 0)];
    viewport.shift(edgeS - clamp(edgeS, viewport.startS, viewport.endS));
  }

  /** Lay the ruler on the next lane down, or up. */
  changeLane(direction) {
    const { lanes } = this.#viewer;
    const place = lanes.shown.findIndex(({ id }) => id === this.draft?.laneId);
    const lane = lanes.shown[place + direction];
    if (this.draft && lane) this.setDraft({ span: this.draft.span, laneId: lane.id });
  }

  /** Make of the span what the tool makes. An event's `kind` is asked for unless it is given. */
  async finish(tool = this.tool, kind = null) {
    const { draft } = this;
    if (!draft) return;
    if (!this.#viewer.viewport.shows(...draft.span)) return this.move(0, 0);
    this.tool = null;
    this.#viewer.say(null);
    if (tool === "ruler") return this.setDraft(draft);
    await this.#save(tool, draft.span, kind);
    if (this.draft === draft) this.setDraft(null);
  }

  async #save(tool, span, kind) {
    const { editor, say } = this.#viewer;
    if (tool === "artefact") return editor.markRegion(tool, span);
    if (span[1] - span[0] < SHORTEST_EVENT_S - 1e-6)
      return say("That is shorter than a second. Draw it again.");
    if (tool === "arousal") return editor.markRegion(tool, span);
    const answer =
      kind ?? (await (tool === "event" ? askKind : askPeriodLabel)(this.#viewer, span));
    if (answer === null) return;
    if (tool === "event") editor.drawEvent(span, answer);
    else editor.markRegion(tool, span, answer);
  }

  #place(wantedS, wantedLengthS) {
    const { durationS } = this.#viewer.viewport;
    const lengthS = Math.min(wantedLengthS, durationS);
    const startS = clamp(wantedS, 0, durationS - lengthS);
    this.setDraft({ span: [startS, startS + lengthS], laneId: this.draft.laneId });
  }
}
