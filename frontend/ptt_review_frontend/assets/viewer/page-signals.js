// Reading the signals of one page out of its tiles.

/** @import { Beat, Piece } from "./tiles.js" */

// This many samples are enough to place a baseline, however many bins a page has.
const MEDIAN_STRIDE = 7;

/** @param {Beat} beat */
export const arrivalOf = (beat) => beat.r_s + (beat.ptt_ms ?? 0) / 1000;

export class PageSignals {
  /** @param {Piece[]} pieces */
  constructor(pieces) {
    this.pieces = pieces;
    this.beats = pieces.flatMap(({ tile, fromS, toS }) =>
      tile.beats.filter(({ r_s }) => r_s >= fromS && r_s < toS),
    );
  }

  /**
   * Call `visit(timeS, low, high)` for each bin of a trace, with NaN where it has no value.
   * @param {string} key
   * @param {(timeS: number, low: number, high: number) => void} visit
   * @param {number} stride
   */
  forEachBin(key, visit, stride = 1) {
    let reachedS = null;
    for (const { tile, fromS, toS } of this.pieces) {
      const trace = tile.traces.get(key);
      if (!trace) continue;
      if (reachedS !== fromS) visit(fromS, NaN, NaN);
      const stop = Math.ceil((toS - tile.startS) / tile.stepS);
      for (let bin = Math.floor((fromS - tile.startS) / tile.stepS); bin < stop; bin += stride) {
        visit(tile.startS + (bin + 0.5) * tile.stepS, trace.low[bin], trace.high[bin]);
      }
      reachedS = toS;
    }
  }

  /**
   * The lowest and the highest value of a trace in the bin at a time.
   * @param {string} key
   * @param {number} timeS
   */
  at(key, timeS) {
    const tile = this.pieces.find(({ fromS, toS }) => timeS >= fromS && timeS < toS)?.tile;
    const trace = tile?.traces.get(key);
    if (!tile || !trace) return [NaN, NaN];
    const bin = Math.floor((timeS - tile.startS) / tile.stepS);
    return [trace.low[bin], trace.high[bin]];
  }

  /**
   * The medians of the bins' lowest and highest values. The trace's median is between them.
   * @param {string} key
   */
  medians(key) {
    /** @type {[number[], number[]]} */
    const [lows, highs] = [[], []];
    /**
     * @param {number} _
     * @param {number} low
     * @param {number} high
     */
    const collect = (_, low, high) => {
      if (Number.isNaN(low)) return;
      lows.push(low);
      highs.push(high);
    };
    this.forEachBin(key, collect, MEDIAN_STRIDE);
    return [lows, highs].map(
      (values) => new Float64Array(values).sort()[values.length >> 1] ?? NaN,
    );
  }
}
