// Where everything on the stage lies in one frame. Painting and the pointer both go by it.

import { endOf } from "./events.js";

/** The room on the left for names and scales. The style sheet gets it as `--gutter`. */
export const GUTTER_PX = 124;

/** The rows above the lanes, each as its top and its height. */
export const ROWS = {
  clock: { top: 0, height: 20 },
  epochs: { top: 20, height: 17 },
  marks: { top: 37, height: 17 },
  events: { top: 54, height: 20 },
};
const LANES_TOP_PX = 74;
const FOOT_PX = 18;
const LANE_PADDING_PX = 3;

export const middleOf = (row) => row.top + row.height / 2;

export class Scene {
  left = GUTTER_PX;
  top = LANES_TOP_PX;

  /** @param {import("./page-signals.js").PageSignals} signals */
  constructor({ viewport, lanes, night, rejections }, { width, height }, signals) {
    const { startS, endS, pageS } = viewport;
    Object.assign(this, { startS, endS, pageS, signals, rejections });
    this.right = width;
    this.bottom = height - FOOT_PX;
    this.pxPerS = (width - this.left) / pageS;
    this.events = night.events.filter((event) => this.shows(event.onset_s, endOf(event)));
    this.regions = night.regions.filter((region) => this.shows(region.start_s, region.end_s));
    this.gaps = gapsBetween(night.details.recorded).filter((gap) => this.shows(...gap));

    const total = lanes.shown.reduce((sum, lane) => sum + lane.weight, 0);
    let above = 0;
    const edge = () => Math.round(this.top + ((this.bottom - this.top) * above) / total);
    this.bands = lanes.shown.map((lane) => {
      const top = edge();
      above += lane.weight;
      const range = lanes.range(lane, signals.medians(lane.key));
      return { ...band(lane, top, edge(), range), unit: lanes.unit(lane) };
    });
  }

  xOf(timeS) {
    return this.left + (timeS - this.startS) * this.pxPerS;
  }

  timeAt(x) {
    return this.startS + (x - this.left) / this.pxPerS;
  }

  shows(startS, endS = startS) {
    return startS <= this.endS && endS >= this.startS;
  }

  /** The left edge and the width of as much of a span as is on the page; at least a pixel. */
  extent(startS, endS) {
    const x = Math.round(Math.max(this.xOf(startS), this.left - 1));
    return [x, Math.max(Math.round(Math.min(this.xOf(endS), this.right + 1)) - x, 1)];
  }

  /** The band of a lane, if that is on show and has its scale. */
  band(laneId) {
    return this.bands.find(({ lane, range }) => lane.id === laneId && range);
  }

  bandAt(y) {
    return this.bands.find(({ top, bottom }) => y >= top && y < bottom);
  }

  rowAt(y) {
    return Object.keys(ROWS).find(
      (name) => y >= ROWS[name].top && y < ROWS[name].top + ROWS[name].height,
    );
  }
}

/** The spans between those that hold signal. */
export function gapsBetween(recorded) {
  return recorded.slice(1).map(([startS], index) => [recorded[index][1], startS]);
}

/** A lane in its place. A value beyond its range is held at the edge, where it still shows. */
function band(lane, top, bottom, range) {
  const [low, high] = range ?? [0, 1];
  const room = bottom - top - 2 * LANE_PADDING_PX;
  const yOf = (value) => {
    const share = Math.min(Math.max((value - low) / (high - low), 0), 1);
    return top + LANE_PADDING_PX + room * (lane.inverted ? share : 1 - share);
  };
  return { lane, top, bottom, height: bottom - top, range, yOf };
}
