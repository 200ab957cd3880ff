// The layout of the stage in one frame. Painting and the pointer both use it.

import { endOf } from "./events.js";

/** @import { Span } from "./api-types.js" */
/** @import { Lane } from "./arrangement.js" */
/** @import { PageSignals } from "./page-signals.js" */
/** @import { Size, Viewer } from "./types.js" */
/** @import { Page } from "./viewport.js" */

/** The room on the left for names and scales. The style sheet gets it as `--gutter`. */
export const GUTTER_PX = 144;

// The rows above the lanes and the foot under them. Two time bases share them, to save room.
/** @type {Record<string, number>} */
const ROW_HEIGHTS_PX = { clock: 20, epochs: 17, marks: 17, events: 20 };
const FOOT_PX = 18;
export const FRAMES = {
  only: frame(["clock", "epochs", "marks", "events"], FOOT_PX),
  upper: frame(["clock", "epochs", "marks"], 0),
  lower: frame(["clock", "marks", "events"], FOOT_PX),
};
const LANE_PADDING_PX = 3;
// As on paper, a slow wave or an eye movement may run this far into the lanes beside it.
/** @type {Record<string, number>} */
const OVERRUNS = { eeg: 0.75, eog: 0.75 };

/**
 * @param {string[]} names
 * @param {number} footPx
 */
function frame(names, footPx) {
  /** @type {Record<string, Row>} */
  const rows = {};
  let top = 0;
  for (const name of names) {
    rows[name] = { top, height: ROW_HEIGHTS_PX[name] };
    top += rows[name].height;
  }
  return { rows, top, footPx };
}

/** @param {Row} row */
export const middleOf = (row) => row.top + row.height / 2;

/**
 * @typedef {{top: number, height: number}} Row
 * @typedef {{rows: Record<string, Row>, top: number, footPx: number}} Frame
 * @typedef {{page: Page, lanes: Lane[], frame: Frame}} Pane
 * @typedef {ReturnType<typeof band> & {unit: {name: string, factor: number}}} Band
 * @typedef {Band & {range: Span}} ScaledBand
 */

/**
 * @param {Band | undefined} band
 * @returns {band is ScaledBand}
 */
export const hasScale = (band) => Boolean(band?.range);

export class Scene {
  left = GUTTER_PX;

  /**
   * @param {Viewer} viewer
   * @param {Pane} pane
   * @param {Size} size
   * @param {PageSignals} signals
   */
  constructor({ lanes, night, rejections }, pane, { width, height }, signals) {
    const { startS, endS, pageS } = pane.page;
    const { rows, top, footPx } = pane.frame;
    this.startS = startS;
    this.endS = endS;
    this.pageS = pageS;
    this.rows = rows;
    this.top = top;
    this.signals = signals;
    this.rejections = rejections;
    this.right = width;
    this.bottom = height - footPx;
    this.pxPerS = (width - this.left) / pageS;
    this.events = night.events.filter((event) => this.shows(event.onset_s, endOf(event)));
    this.regions = night.regions.filter((region) => this.shows(region.start_s, region.end_s));
    this.gaps = gapsBetween(night.details.recorded).filter((gap) => this.shows(...gap));

    const total = pane.lanes.reduce((sum, lane) => sum + lane.weight, 0);
    let above = 0;
    const edge = () => Math.round(this.top + ((this.bottom - this.top) * above) / total);
    /** @type {Band[]} */
    this.bands = pane.lanes.map((lane) => {
      const top = edge();
      above += lane.weight;
      const range = lanes.range(lane, () => signals.medians(lane.key));
      return { ...band(lane, top, edge(), range, this), unit: lanes.unit(lane) };
    });
  }

  /** @param {number} timeS */
  xOf(timeS) {
    return this.left + (timeS - this.startS) * this.pxPerS;
  }

  /** @param {number} x */
  timeAt(x) {
    return this.startS + (x - this.left) / this.pxPerS;
  }

  /**
   * @param {number} startS
   * @param {number} endS
   */
  shows(startS, endS = startS) {
    return startS <= this.endS && endS >= this.startS;
  }

  /**
   * The left edge and the width of as much of a span as is on the page; at least a pixel.
   * @param {number} startS
   * @param {number} endS
   * @returns {[number, number]}
   */
  extent(startS, endS) {
    const x = Math.round(Math.max(this.xOf(startS), this.left - 1));
    return [x, Math.max(Math.round(Math.min(this.xOf(endS), this.right + 1)) - x, 1)];
  }

  /**
   * The band of a lane, if the lane is shown and has its scale.
   * @param {string} laneId
   */
  band(laneId) {
    return this.bands.find(({ lane, range }) => lane.id === laneId && range);
  }

  /** @param {number} y */
  bandAt(y) {
    return this.bands.find(({ top, bottom }) => y >= top && y < bottom);
  }

  /** @param {number} y */
  rowAt(y) {
    /** @param {Row} row */
    const holds = ({ top, height }) => y >= top && y < top + height;
    return Object.keys(this.rows).find((name) => holds(this.rows[name]));
  }
}

/**
 * The spans between those that hold signal.
 * @param {Span[]} recorded
 * @returns {Span[]}
 */
export function gapsBetween(recorded) {
  return recorded.slice(1).map(([startS], index) => [recorded[index][1], startS]);
}

/**
 * A lane in its place. A value beyond its range is clipped to the edge, where it still shows.
 * @param {Lane} lane
 * @param {number} top
 * @param {number} bottom
 * @param {Span | null} range
 * @param {Scene} scene
 */
function band(lane, top, bottom, range, scene) {
  const [low, high] = range ?? [0, 1];
  const [innerTop, innerBottom] = [top + LANE_PADDING_PX, bottom - LANE_PADDING_PX];
  const [lowY, highY] = lane.isUpsideDown ? [innerTop, innerBottom] : [innerBottom, innerTop];
  const pxPerUnit = (highY - lowY) / (high - low);
  const overrunPx = (OVERRUNS[lane.type ?? ""] ?? 0) * (bottom - top);
  const leastY = Math.max(innerTop - overrunPx, scene.top);
  const mostY = Math.min(innerBottom + overrunPx, scene.bottom);
  /** @param {number} value */
  const freeYOf = (value) => lowY + (value - low) * pxPerUnit;
  /** @param {number} value */
  const yOf = (value) => Math.min(Math.max(lowY + (value - low) * pxPerUnit, leastY), mostY);
  /** @param {number} y */
  const valueAt = (y) => low + (y - lowY) / pxPerUnit;
  return {
    lane,
    top,
    bottom,
    height: bottom - top,
    range,
    canOverrun: overrunPx > 0,
    yOf,
    freeYOf,
    valueAt,
  };
}
