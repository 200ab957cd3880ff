// The page: the part of the night that is shown. A second time base shows a longer page around it.

import { EPOCH_S, epochAt, epochStartS } from "./wording.js";

/** @import { Preferences } from "./preferences.js" */
/** @import { Viewer } from "./types.js" */

const PAGE_LENGTHS_S = [5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400];
const USUAL_PAGE_S = 120;
const USUAL_LOWER_PAGE_S = 300;
const SLACK_S = 1e-6;

/**
 * @param {number} value
 * @param {number} least
 * @param {number} most
 */
export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

/** @typedef {{startS: number, endS: number, pageS: number}} Page */

export class Viewport {
  startS = 0;
  pageS;
  lowerPageS;
  /** The page lengths to choose from. The last is the whole night. */
  lengthsS;

  #viewer;
  #preferences;

  /**
   * @param {Viewer} viewer
   * @param {Preferences} preferences
   */
  constructor(viewer, preferences) {
    const durationS = viewer.night.details.duration_s;
    this.durationS = durationS;
    this.lengthsS = [...PAGE_LENGTHS_S.filter((lengthS) => lengthS < durationS), durationS];
    this.#viewer = viewer;
    this.#preferences = preferences;
    /**
     * @param {string} name
     * @param {number} usualS
     */
    const remembered = (name, usualS) =>
      this.nearestLength(Number(preferences.get(name)) || usualS);
    this.pageS = remembered("page_s", USUAL_PAGE_S);
    this.lowerPageS = remembered("lower_page_s", USUAL_LOWER_PAGE_S);
  }

  get endS() {
    return this.startS + this.pageS;
  }

  get middleS() {
    return this.startS + this.pageS / 2;
  }

  /** The whole visible span: the page of the second time base, or else the only page. */
  get widest() {
    return this.widestFor(this.startS);
  }

  /**
   * The whole visible span, for a page that starts elsewhere.
   * @param {number} upperStartS
   */
  widestFor(upperStartS) {
    const pageS = Math.max(this.#viewer.lanes.lower.length ? this.lowerPageS : 0, this.pageS);
    const centredS = upperStartS + (this.pageS - pageS) / 2;
    const startS = pageS > this.pageS ? clamp(centredS, 0, this.durationS - pageS) : upperStartS;
    return { startS, endS: startS + pageS, pageS };
  }

  /** @param {number} wantedS */
  nearestLength(wantedS) {
    return this.lengthsS.find((lengthS) => lengthS >= wantedS) ?? this.durationS;
  }

  /**
   * Whether any part of a span is visible. A time outside the night counts as at its edge.
   * @param {number} startS
   * @param {number} endS
   * @param {Page} page
   */
  shows(startS, endS, page = this.widest) {
    const lastS = this.durationS - 2 * SLACK_S;
    return Math.min(startS, lastS) < page.endS - SLACK_S && Math.max(endS, SLACK_S) > page.startS;
  }

  /**
   * Where a page starts that shows a span in its middle or, if that is too long, its onset.
   * A page of 30 s is the epoch that holds the most of it.
   * @param {number} startS
   * @param {number} endS
   */
  startFor(startS, endS = startS) {
    if (this.pageS === EPOCH_S)
      return this.#inside(this.#epochOf(startS + Math.min(endS - startS, EPOCH_S) / 2));
    const leadS = Math.max((this.pageS - (endS - startS)) / 2, this.pageS / 10);
    return this.#inside(startS - leadS);
  }

  /**
   * @param {number} startS
   * @param {number} endS
   */
  show(startS, endS = startS) {
    this.moveTo(this.startFor(startS, endS));
  }

  /**
   * Go to the page that begins at a moment, or to its epoch.
   * @param {number} timeS
   */
  goTo(timeS) {
    this.moveTo(this.pageS === EPOCH_S ? this.#epochOf(timeS) : timeS);
  }

  /** @param {number} startS */
  moveTo(startS) {
    this.startS = this.#inside(startS);
    this.#viewer.review.followPage();
  }

  /**
   * Move by whole pages. A 30 s page that has been shifted is aligned with the epochs again.
   * @param {number} pages
   */
  turn(pages) {
    const targetS = this.startS + pages * this.pageS;
    const isShifted = this.pageS === EPOCH_S && this.startS - this.#epochOf(this.startS) > 1e-3;
    this.goTo(isShifted && pages < 0 ? targetS + EPOCH_S : targetS);
  }

  /** @param {number} byS */
  shift(byS) {
    this.moveTo(this.startS + byS);
  }

  /**
   * Change the page's length, keeping the moment `aroundS` where it is on the screen.
   * @param {number} wantedS
   * @param {number} aroundS
   */
  resize(wantedS, aroundS = this.middleS) {
    const share = (aroundS - this.startS) / this.pageS;
    this.pageS = this.nearestLength(wantedS);
    if (this.pageS === EPOCH_S) this.show(aroundS);
    else this.moveTo(aroundS - share * this.pageS);
    this.#remember("page_s", wantedS);
  }

  /** @param {number} wantedS */
  resizeLower(wantedS) {
    this.lowerPageS = this.nearestLength(wantedS);
    this.shift(0);
    this.#remember("lower_page_s", wantedS);
  }

  /**
   * The length that is some steps longer than another, or shorter; undefined past the last.
   * @param {number} pageS
   * @param {number} steps
   */
  longer(pageS, steps) {
    return this.lengthsS[this.lengthsS.indexOf(pageS) + steps];
  }

  /**
   * Go to a longer page, or to a shorter one if `steps` is negative.
   * @param {number} steps
   * @param {number} aroundS
   */
  zoomOut(steps, aroundS = this.middleS) {
    const pageS = this.longer(this.pageS, steps);
    if (pageS) this.resize(pageS, aroundS);
  }

  /**
   * Remember the page length, unless it is the whole night, which differs from night to night.
   * @param {string} name
   * @param {number} pageS
   */
  #remember(name, pageS) {
    if (pageS !== this.durationS || PAGE_LENGTHS_S.includes(pageS))
      this.#preferences.set(name, pageS);
  }

  /** @param {number} timeS */
  #epochOf(timeS) {
    const { details } = this.#viewer.night;
    return epochStartS(details, epochAt(details, timeS + SLACK_S));
  }

  /** @param {number} startS */
  #inside(startS) {
    // The last epoch may be short, but it still counts as a page.
    const lastS =
      this.pageS === EPOCH_S ? this.#epochOf(this.durationS - 1e-3) : this.durationS - this.pageS;
    return Math.max(Math.min(startS, lastS), 0);
  }
}
