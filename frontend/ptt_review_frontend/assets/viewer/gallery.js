// The gallery: small traces of events with the same suggestion, to accept many after seeing them.

import { element } from "../dom.js";
import { openDialog } from "./dialogs.js";
import { awaitsVerdict, isDisputed } from "./events.js";
import { asFailure } from "./server.js";
import { fetchSmallTraces, paintSmallTraces, sharedPttSpanMs } from "./small-traces.js";
import { fill, write } from "./views.js";
import { clock, counted, inSentence, number } from "./wording.js";

/** @import { NightEvent } from "./api-types.js" */
/** @import { SmallTraces } from "./small-traces.js" */
/** @import { Viewer } from "./types.js" */

// This many events fit on the screen, so none is accepted unseen.
const TILE = { widthPx: 270, heightPx: 150 };
const FRAME = { widthPx: 100, heightPx: 210 };
const MOST_TILES = 24;

/**
 * The unreviewed events of the list for which PTT suggests a type.
 * @param {Viewer} viewer
 */
export function awaitingAcceptance({ night, review }) {
  return night.events.filter(
    (event) => event.suggested_kind && awaitsVerdict(event) && review.passes(event),
  );
}

/** @param {Viewer} viewer */
export function showGallery(viewer) {
  if (viewer.review.isBlind) return viewer.say("Leave blind mode (B) to see the suggestions.");
  if (!awaitingAcceptance(viewer).length)
    return viewer.say("No unreviewed event in the list has a suggestion.");
  new Gallery(viewer).showNextPage();
}

class Gallery {
  #viewer;
  #dialog;
  #caption = element("p.muted");
  #grid = element("div.viewer-gallery");
  #alert = element("div");
  #accept = element("button.button.button-primary", { onclick: () => this.#acceptTicked() });
  #skip = element("button.button", { onclick: () => this.#leavePage() }, "Skip this page");
  /** @type {{event: NightEvent, box: HTMLInputElement, node: HTMLElement}[]} The current page. */
  #tiles = [];
  #passedIds = new Set();
  #acceptedCount = 0;
  #isBusy = false;

  /** @param {Viewer} viewer */
  constructor(viewer) {
    this.#viewer = viewer;
    const buttons = element("div.row.row-end", {}, this.#skip, this.#accept);
    const parts = [this.#caption, this.#alert, this.#grid, buttons];
    this.#dialog = openDialog(viewer, "Gallery of suggestions", ...parts);
    this.#grid.addEventListener("change", () => this.#renderButtons());
    this.#dialog.addEventListener("close", () => {
      const accepted = counted(this.#acceptedCount, "suggestion");
      if (this.#acceptedCount) viewer.say(`Accepted ${accepted}. Press Z to undo the last page.`);
    });
  }

  async showNextPage() {
    const { night, kinds } = this.#viewer;
    const left = awaitingAcceptance(this.#viewer).filter(({ id }) => !this.#passedIds.has(id));
    if (!left.length) return this.#dialog.close();
    const kind = left[0].suggested_kind ?? "";
    const [columns, rows] = gridSize();
    const events = left.filter((event) => event.suggested_kind === kind).slice(0, columns * rows);
    this.#tiles = [];
    this.#grid.style.setProperty("--columns", `${Math.min(columns, events.length)}`);
    fill(this.#grid);
    write(this.#caption, "Loading the traces…");
    await this.#whileBusy(async () => {
      const traces = await fetchSmallTraces(night, this.#viewer.roles, events);
      const spanMs = sharedPttSpanMs(traces);
      this.#tiles = events.map((event, index) => this.#tile(event, traces[index], spanMs));
      fill(
        this.#grid,
        this.#tiles.map(({ node }) => node),
      );
      const place = `${events.length} of ${left.length} events, all suggested as ${inSentence(kinds[kind])}.`;
      const gain = `The bottom trace is PTT, with a scale of ${number(spanMs, 0)} ms in every picture.`;
      write(this.#caption, `${place} ${gain} Untick the events that you do not accept.`);
    });
  }

  /**
   * @param {NightEvent} event
   * @param {SmallTraces} traces
   * @param {number} spanMs
   */
  #tile(event, traces, spanMs) {
    const { night, kinds, theme } = this.#viewer;
    const doubt = night.isPttPoorAt(event)
      ? "PTT is unreliable here"
      : isDisputed(event) && "in dispute";
    const box = element("input", { type: "checkbox", checked: !doubt });
    const canvas = element("canvas", { role: "img", "aria-label": event.evidence });
    paintSmallTraces(canvas, theme, event, traces, spanMs);
    const node = element(
      "label",
      { title: event.evidence },
      element(
        "span.row",
        {},
        box,
        clock(night.details, event.onset_s),
        element("span.muted", {}, kinds[event.kind]),
        doubt && element("b.viewer-disagrees", {}, doubt),
      ),
      canvas,
    );
    return { event, box, node };
  }

  get #ticked() {
    return this.#tiles.filter(({ box }) => box.checked).map(({ event }) => event);
  }

  async #acceptTicked() {
    const { editor, night } = this.#viewer;
    const ticked = this.#ticked;
    const error = await this.#whileBusy(() => editor.acceptInBulk(ticked));
    if (!error) {
      this.#acceptedCount += ticked.length;
      return this.#leavePage();
    }
    if (![404, 409].includes(error.status ?? 0) || error.code === "signed_off") return;
    await night.reload().catch(() => {});
    await this.showNextPage();
    this.#report("Some of these events had changed, so none was accepted. Look at them again.");
  }

  #leavePage() {
    for (const { event } of this.#tiles) this.#passedIds.add(event.id);
    return this.showNextPage();
  }

  /**
   * Do something with the buttons disabled. Returns any error, which is also shown.
   * @param {() => Promise<unknown>} action
   */
  async #whileBusy(action) {
    this.#isBusy = true;
    this.#renderButtons();
    fill(this.#alert);
    try {
      await action();
      return null;
    } catch (caught) {
      const error = asFailure(caught);
      this.#report(error.message);
      return error;
    } finally {
      this.#isBusy = false;
      this.#renderButtons();
    }
  }

  /** @param {string} message */
  #report(message) {
    fill(this.#alert, element("p.banner.banner-error", { role: "alert" }, message));
  }

  #renderButtons() {
    const count = this.#ticked.length;
    write(this.#accept, `Accept ${counted(count, "suggestion")}`);
    write(this.#skip, this.#tiles.length || this.#isBusy ? "Skip this page" : "Try again");
    this.#accept.disabled = this.#isBusy || !count;
    this.#skip.disabled = this.#isBusy;
  }
}

function gridSize() {
  /**
   * @param {number} roomPx
   * @param {keyof typeof TILE} name
   */
  const fitting = (roomPx, name) => Math.max(Math.floor((roomPx - FRAME[name]) / TILE[name]), 1);
  const columns = Math.min(fitting(innerWidth, "widthPx"), 6);
  return [columns, Math.min(fitting(innerHeight, "heightPx"), Math.floor(MOST_TILES / columns))];
}
