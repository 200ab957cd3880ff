// A canvas that stays sharp at any size, and the few operations that all painting uses.

/** @import { Theme } from "./theme.js" */
/** @import { Viewer } from "./types.js" */

const HATCH_PX = 7;

/**
 * @typedef {{alpha?: number, width?: number, dash?: number[]}} Style
 * @typedef {{align?: string, backed?: boolean, weight?: number, size?: number}} TextStyle
 */

/** A drawing context. Colours are the names of CSS variables. */
export class Brush {
  width = 0;
  height = 0;

  #theme;
  /** @type {Record<string, unknown>} The context's settings. Setting one again costs time. */
  #inUse = {};

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {Theme} theme
   */
  constructor(canvas, theme) {
    this.canvas = canvas;
    this.context = /** @type {CanvasRenderingContext2D} */ (
      canvas.getContext("2d", { alpha: false })
    );
    this.#theme = theme;
  }

  /**
   * Start a picture of a size in CSS pixels.
   * @param {number} width
   * @param {number} height
   */
  begin(width, height) {
    const { canvas, context } = this;
    const [columns, rows] = [width, height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== columns || canvas.height !== rows)
      [canvas.width, canvas.height] = [columns, rows];
    [this.width, this.height] = [width, height];
    this.#inUse = {};
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.lineJoin = "round";
    context.textBaseline = "middle";
    this.box(0, 0, width, height, "surface");
  }

  /**
   * Paint within a rectangle only.
   * @param {number} x
   * @param {number} y
   * @param {number} width
   * @param {number} height
   * @param {() => void} paint
   */
  within(x, y, width, height, paint) {
    const { context } = this;
    context.save();
    context.beginPath();
    context.rect(x, y, width, height);
    context.clip();
    paint();
    context.restore();
    this.#inUse = {};
  }

  /**
   * @param {number} x
   * @param {number} y
   * @param {number} width
   * @param {number} height
   * @param {string} colour
   * @param {Style} style
   */
  box(x, y, width, height, colour, style = {}) {
    this.#use(colour, style).fillRect(x, y, width, height);
  }

  /**
   * @param {number} x
   * @param {number} y
   * @param {number} width
   * @param {number} height
   * @param {string} colour
   * @param {Style} style
   */
  outline(x, y, width, height, colour, style = {}) {
    this.#use(colour, style).strokeRect(crisp(x), crisp(y), Math.round(width), Math.round(height));
  }

  /**
   * Stroke the path that `trace` adds to the context that it is given.
   * @param {string} colour
   * @param {Style} style
   * @param {(path: CanvasRenderingContext2D) => void} trace
   */
  stroke(colour, style, trace) {
    const context = this.#use(colour, style);
    context.beginPath();
    trace(context);
    context.stroke();
  }

  /**
   * @param {number} x
   * @param {number} fromY
   * @param {number} toY
   * @param {string} colour
   * @param {Style} style
   */
  vertical(x, fromY, toY, colour, style = {}) {
    this.#line(crisp(x), fromY, crisp(x), toY, colour, style);
  }

  /**
   * @param {number} y
   * @param {number} fromX
   * @param {number} toX
   * @param {string} colour
   * @param {Style} style
   */
  horizontal(y, fromX, toX, colour, style = {}) {
    this.#line(fromX, crisp(y), toX, crisp(y), colour, style);
  }

  /**
   * @param {number[][]} points Each point is an x and a y.
   * @param {number} radius
   * @param {string} colour
   * @param {Style} style
   */
  dots(points, radius, colour, style = {}) {
    const context = this.#use(colour, style);
    for (const [x, y] of points) {
      context.beginPath();
      context.arc(x, y, radius, 0, 2 * Math.PI);
      context.fill();
    }
  }

  /**
   * @param {number} x
   * @param {number} y
   * @param {number} width
   * @param {number} height
   * @param {string} colour
   * @param {Style} style
   */
  hatch(x, y, width, height, colour, style = {}) {
    this.within(x, y, width, height, () =>
      this.stroke(colour, style, (path) => {
        for (let from = x - height; from < x + width; from += HATCH_PX) {
          path.moveTo(from, y + height);
          path.lineTo(from + height, y);
        }
      }),
    );
  }

  /**
   * @param {string} text
   * @param {TextStyle} style
   */
  textWidth(text, { weight, size } = {}) {
    const font = this.#theme.font(weight, size);
    if (this.#isNew("font", font)) this.context.font = font;
    return this.context.measureText(text).width;
  }

  /**
   * Write a text. With `backed`, it is drawn on a patch of the background colour.
   * @param {string} text
   * @param {number} x
   * @param {number} y
   * @param {string} colour
   * @param {TextStyle} style
   */
  text(text, x, y, colour, { align = "left", backed = false, weight, size } = {}) {
    const width = this.textWidth(text, { weight, size });
    const left = x - width * ({ center: 0.5, right: 1 }[align] ?? 0);
    if (backed) this.box(left - 3, y - 7, width + 6, 14, "surface", { alpha: 0.85 });
    this.#use(colour).fillText(text, left, y + 0.5);
  }

  /**
   * The first of some texts that fits a width, if any does.
   * @param {string[]} texts
   * @param {number} width
   * @param {TextStyle} style
   */
  fitting(texts, width, style = {}) {
    return texts.find((text) => this.textWidth(text, style) <= width);
  }

  /**
   * @param {number} fromX
   * @param {number} fromY
   * @param {number} toX
   * @param {number} toY
   * @param {string} colour
   * @param {Style} style
   */
  #line(fromX, fromY, toX, toY, colour, style = {}) {
    this.stroke(colour, style, (path) => {
      path.moveTo(fromX, fromY);
      path.lineTo(toX, toY);
    });
  }

  /**
   * @param {string} colour
   * @param {Style} style
   */
  #use(colour, { alpha = 1, width = 1, dash = [] } = {}) {
    const { context } = this;
    if (this.#isNew("colour", colour))
      context.fillStyle = context.strokeStyle = this.#theme.colour(colour);
    if (this.#isNew("alpha", alpha)) context.globalAlpha = alpha;
    if (this.#isNew("width", width)) context.lineWidth = width;
    if (this.#isNew("dash", dash.join())) context.setLineDash(dash);
    return context;
  }

  /**
   * @param {string} setting
   * @param {unknown} value
   */
  #isNew(setting, value) {
    if (this.#inUse[setting] === value) return false;
    this.#inUse[setting] = value;
    return true;
  }
}

/**
 * The middle of a pixel, where a thin line is not blurred.
 * @param {number} position
 */
function crisp(position) {
  return Math.floor(position) + 0.5;
}

/**
 * Keep `size` equal to an element's, and redraw whenever that changes.
 * @param {Element} node
 * @param {Viewer} viewer
 */
export function watchSize(node, { redraw, signal }) {
  const size = { width: 0, height: 0 };
  const observer = new ResizeObserver(([{ contentRect }]) => {
    Object.assign(size, { width: contentRect.width, height: contentRect.height });
    redraw();
  });
  observer.observe(node);
  signal.addEventListener("abort", () => observer.disconnect());
  return size;
}
