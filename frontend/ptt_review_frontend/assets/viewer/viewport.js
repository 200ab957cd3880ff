// The page: the part of the night that is on show.

const PAGE_LENGTHS_S = [5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400];
const USUAL_PAGE_S = 120;

export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

export class Viewport {
  startS = 0;
  pageS;
  /** The page lengths on offer. The last is the whole night. */
  lengthsS;

  #preferences;
  #redraw;

  constructor(durationS, preferences, redraw) {
    this.durationS = durationS;
    this.lengthsS = [...PAGE_LENGTHS_S.filter((lengthS) => lengthS < durationS), durationS];
    this.#preferences = preferences;
    this.#redraw = redraw;
    this.pageS = this.nearestLength(Number(preferences.get("page_s")) || USUAL_PAGE_S);
  }

  get endS() {
    return this.startS + this.pageS;
  }

  get middleS() {
    return this.startS + this.pageS / 2;
  }

  nearestLength(wantedS) {
    return this.lengthsS.find((lengthS) => lengthS >= wantedS) ?? this.durationS;
  }

  /** Whether any of a span is on the page. What lies outside the night counts as at its edge. */
  shows(startS, endS) {
    return Math.min(startS, this.durationS) <= this.endS + 1e-6 && Math.max(endS, 0) >= this.startS;
  }

  /** Where a page starts that shows a span in its middle or, if that is too long, its onset. */
  startFor(startS, endS = startS) {
    const leadS = Math.max((this.pageS - (endS - startS)) / 2, this.pageS / 10);
    return this.#inside(startS - leadS);
  }

  show(startS, endS) {
    this.moveTo(this.startFor(startS, endS));
  }

  moveTo(startS) {
    this.startS = this.#inside(startS);
    this.#redraw();
  }

  turn(pages) {
    this.moveTo(this.startS + pages * this.pageS);
  }

  /** Change the page's length, keeping the moment `aroundS` where it is on the screen. */
  resize(pageS, aroundS = this.middleS) {
    const share = (aroundS - this.startS) / this.pageS;
    this.pageS = pageS;
    this.moveTo(aroundS - share * pageS);
    if (pageS < this.durationS) this.#preferences.set("page_s", pageS);
  }

  /** Go to a longer page, or to a shorter one if `steps` is negative. */
  zoomOut(steps, aroundS) {
    const pageS = this.lengthsS[this.lengthsS.indexOf(this.pageS) + steps];
    if (pageS) this.resize(pageS, aroundS);
  }

  #inside(startS) {
    return clamp(startS, 0, this.durationS - this.pageS);
  }
}
