// Signals, fetched in tiles like a map and ahead of time, so that a key press never waits for them.

import { asFailure, ask, pause, queryOf } from "./server.js";

/** @import { Span, TraceWindow } from "./api-types.js" */
/** @import { Night } from "./night.js" */
/** @import { Failure } from "./server.js" */

// A tile is about one page. Half of a tile's cost on the server does not depend on its length.
const TILE_BINS = 2048;
const FINEST_STEP_S = 2 ** -14;
const KEPT_TILES = 80;
// While a tile is loading, a tile up to this many times coarser or finer is drawn instead.
const STAND_IN_RATIO = 16;

/**
 * @typedef {object} Tile An answer of `/traces/window`.
 * @property {string} name
 * @property {string} stamp The night's `beatsStamp` when the tile was requested.
 * @property {number} startS
 * @property {number} endS
 * @property {number} stepS
 * @property {Map<string, {low: Float64Array, high: Float64Array}>} traces The values, with NaN
 *   where there is none.
 * @property {Beat[]} beats
 *
 * @typedef {{r_s: number, ptt_ms: number | null, reason: string}} Beat
 * @typedef {{name: string, startS: number, endS: number, stepS: number}} Place Where a tile belongs.
 * @typedef {{tile: Tile, fromS: number, toS: number}} Piece The part of a tile that is to be drawn.
 */

/**
 * The bin length that gives each pixel of a page one or two bins.
 * @param {number} pageS
 * @param {number} pixels
 */
export function stepFor(pageS, pixels) {
  return Math.max(2 ** Math.floor(Math.log2(pageS / Math.max(pixels, 1))), FINEST_STEP_S);
}

export class Tiles {
  /** @type {Failure | null} */
  error = null;

  #night;
  #redraw;
  #mostAtOnce;
  /** @type {Map<string, Tile>} By name, the one that was used longest ago first. */
  #kept = new Map();
  #fetching = new Set();
  /** @type {(Place & {isOnPage: boolean})[]} */
  #wanted = [];
  /** @type {string[]} */
  #keys = [];

  /**
   * @param {Night} night
   * @param {() => void} redraw
   * @param {number} mostAtOnce
   */
  constructor(night, redraw, mostAtOnce) {
    this.#mostAtOnce = mostAtOnce;
    this.#night = night;
    this.#redraw = redraw;
  }

  /**
   * Set the traces and spans to fetch, the current page first. This replaces earlier requests.
   * @param {string[]} keys
   * @param {Span[]} spans
   * @param {number} stepS
   */
  want(keys, spans, stepS) {
    this.#keys = keys;
    this.#wanted = spans.flatMap(([startS, endS], rank) =>
      this.#places(startS, endS, stepS).map((place) => ({ ...place, isOnPage: rank === 0 })),
    );
    // Fetching ahead waits until the frame has been painted.
    const isPageWaiting = this.#wanted.some((place) => place.isOnPage && !this.#isFresh(place));
    if (isPageWaiting) this.#fetchWanted();
    else setTimeout(() => this.#fetchWanted());
  }

  /**
   * @param {number} startS
   * @param {number} endS
   * @param {number} stepS
   * @returns {{pieces: Piece[], isComplete: boolean}} The best tiles that are currently
   *   available for a span.
   */
  cover(startS, endS, stepS) {
    const places = this.#places(startS, endS, stepS);
    const pieces = places.flatMap((place) =>
      this.#bestFor(place).map((tile) => ({
        tile,
        fromS: Math.max(startS, place.startS, tile.startS),
        toS: Math.min(endS, place.endS, tile.endS),
      })),
    );
    return {
      pieces: pieces.filter(({ fromS, toS }) => fromS < toS),
      isComplete: places.every((place) => this.#isFresh(place)),
    };
  }

  /**
   * @param {number} startS
   * @param {number} endS
   * @param {number} stepS
   */
  #places(startS, endS, stepS) {
    const lengthS = stepS * TILE_BINS;
    const stopS = Math.min(endS, this.#night.details.duration_s);
    const places = [];
    for (let index = Math.max(Math.floor(startS / lengthS), 0); index * lengthS < stopS; index++) {
      const span = { startS: index * lengthS, endS: (index + 1) * lengthS };
      places.push({ name: `${stepS}:${index}`, stepS, ...span });
    }
    return places;
  }

  /** @param {Place} place */
  #bestFor(place) {
    const exact = this.#kept.get(place.name);
    if (exact) {
      this.#keep(exact);
      return [exact];
    }
    /** @param {Tile} tile */
    const distance = (tile) => Math.abs(Math.log2(tile.stepS / place.stepS) - 0.1);
    const others = [...this.#kept.values()]
      .filter((tile) => tile.startS < place.endS && tile.endS > place.startS)
      .filter((tile) => 2 ** distance(tile) <= STAND_IN_RATIO)
      .sort((a, b) => distance(a) - distance(b));
    return others.filter((tile) => tile.stepS === others[0].stepS);
  }

  /**
   * Whether a tile is up to date. An outdated tile is still drawn until its replacement has loaded.
   * @param {Place} place
   */
  #isFresh({ name }) {
    const tile = this.#kept.get(name);
    return (
      tile?.stamp === this.#night.beatsStamp && this.#keys.every((key) => tile.traces.has(key))
    );
  }

  /** @param {Tile} tile */
  #keep(tile) {
    this.#kept.delete(tile.name);
    this.#kept.set(tile.name, tile);
    const [oldest] = this.#kept.keys();
    if (this.#kept.size > KEPT_TILES) this.#kept.delete(oldest);
  }

  #fetchWanted() {
    const missing = this.#wanted.filter((place) => !this.#isFresh(place));
    // While the page itself is waiting, nothing else may take the server's time.
    const isPageWaiting = missing.some((place) => place.isOnPage);
    for (const place of missing) {
      if (this.#fetching.size >= (place.isOnPage ? this.#mostAtOnce : 1)) break;
      if (!this.#fetching.has(place.name) && (place.isOnPage || !isPageWaiting)) this.#fetch(place);
    }
  }

  /** @param {Place} place */
  async #fetch({ name, startS, endS, stepS }) {
    this.#fetching.add(name);
    const stamp = this.#night.beatsStamp;
    const query = queryOf({ start_s: startS, end_s: endS, bins: TILE_BINS, trace: this.#keys });
    try {
      const answer = await ask("GET", `${this.#night.path}/traces/window?${query}`);
      this.#keep({ name, startS, endS, stepS, stamp, ...decode(answer) });
    } catch (error) {
      this.error = asFailure(error);
      this.#redraw();
      // The next frame asks again, so a viewer that has been closed does not.
      await pause();
      this.#fetching.delete(name);
      return this.#redraw();
    }
    this.#fetching.delete(name);
    if (this.error || this.#wanted.some((place) => place.isOnPage && place.name === name))
      this.#redraw();
    this.error = null;
    this.#fetchWanted();
  }
}

/** @param {TraceWindow} answer */
function decode({ traces, beats }) {
  /** @type {Tile["traces"]} */
  const arrays = new Map();
  for (const [key, { low, high }] of Object.entries(traces))
    arrays.set(key, { low: toArray(low), high: toArray(high) });
  const rows = beats?.r_s.map((r_s, row) => ({
    r_s,
    ptt_ms: beats.ptt_ms[row],
    reason: beats.reason[row],
  }));
  return { traces: arrays, beats: rows ?? [] };
}

/** @param {(number | null)[]} values */
function toArray(values) {
  const array = new Float64Array(values.length);
  for (let bin = 0; bin < values.length; bin++) array[bin] = values[bin] ?? NaN;
  return array;
}
