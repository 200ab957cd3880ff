// A canvas that stays sharp at any size, and the few strokes that all painting is made of.

const HATCH_PX = 7;

/** Colours are the names of CSS variables. Styles may hold `alpha`, `width` and `dash`. */
export class Brush {
  width = 0;
  height = 0;

  #theme;

  constructor(canvas, theme) {
    this.canvas = canvas;
    this.context = canvas.getContext("2d", { alpha: false });
    this.#theme = theme;
  }

  /** Start a picture of a size in CSS pixels. */
  begin(width, height) {
    const { canvas, context } = this;
    const [columns, rows] = [width, height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== columns || canvas.height !== rows)
      [canvas.width, canvas.height] = [columns, rows];
    [this.width, this.height] = [width, height];
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.lineJoin = "round";
    context.textBaseline = "middle";
    this.box(0, 0, width, height, "surface");
  }

  /** Paint within a rectangle only. */
  within(x, y, width, height, paint) {
    const { context } = this;
    context.save();
    context.beginPath();
    context.rect(x, y, width, height);
    context.clip();
    paint();
    context.restore();
  }

  box(x, y, width, height, colour, style) {
    this.#use(colour, style).fillRect(x, y, width, height);
  }

  outline(x, y, width, height, colour, style) {
    this.#use(colour, style).strokeRect(crisp(x), crisp(y), Math.round(width), Math.round(height));
  }

  /** Stroke the path that `trace` lays on the context it is given. */
  stroke(colour, style, trace) {
    const context = this.#use(colour, style);
    context.beginPath();
    trace(context);
    context.stroke();
  }

  vertical(x, fromY, toY, colour, style) {
    this.#line(crisp(x), fromY, crisp(x), toY, colour, style);
  }

  horizontal(y, fromX, toX, colour, style) {
    this.#line(fromX, crisp(y), toX, crisp(y), colour, style);
  }

  /** @param {[number, number][]} points */
  dots(points, radius, colour, style) {
    const context = this.#use(colour, style);
    for (const [x, y] of points) {
      context.beginPath();
      context.arc(x, y, radius, 0, 2 * Math.PI);
      context.fill();
    }
  }

  hatch(x, y, width, height, colour, style) {
    this.within(x, y, width, height, () =>
      this.stroke(colour, style, (path) => {
        for (let from = x - height; from < x + width; from += HATCH_PX) {
          path.moveTo(from, y + height);
          path.lineTo(from + height, y);
        }
      }),
    );
  }

  textWidth(text, { weight, size } = {}) {
    this.context.font = this.#theme.font(weight, size);
    return this.context.measureText(text).width;
  }

  /** Write a text. With `backed`, it gets a patch of the background to stand on. */
  text(text, x, y, colour, { align = "left", backed = false, weight, size } = {}) {
    const width = this.textWidth(text, { weight, size });
    const left = x - width * { left: 0, center: 0.5, right: 1 }[align];
    if (backed) this.box(left - 3, y - 7, width + 6, 14, "surface", { alpha: 0.85 });
    this.#use(colour).fillText(text, left, y + 0.5);
  }

  /** The first of some texts that fits a width, if any does. */
  fitting(texts, width, style) {
    return texts.find((text) => this.textWidth(text, style) <= width);
  }

  #line(fromX, fromY, toX, toY, colour, style) {
    this.stroke(colour, style, (path) => {
      path.moveTo(fromX, fromY);
      path.lineTo(toX, toY);
    });
  }

  #use(colour, { alpha = 1, width = 1, dash = [] } = {}) {
    const { context } = this;
    context.fillStyle = context.strokeStyle = this.#theme.colour(colour);
    context.globalAlpha = alpha;
    context.lineWidth = width;
    context.setLineDash(dash);
    return context;
  }
}

/** The middle of a pixel, where a thin line is not blurred. */
function crisp(position) {
  return Math.floor(position) + 0.5;
}

/** Keep `size` equal to an element's, and redraw whenever that changes. */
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
