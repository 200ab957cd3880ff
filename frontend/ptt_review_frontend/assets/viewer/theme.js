// The style sheets' colours, for drawing on a canvas.

/** @import { Viewer } from "./types.js" */

/**
 * @typedef {object} Theme
 * @property {number} edition A number that increases each time the theme is switched.
 * @property {(name: string) => string} colour
 * @property {(weight?: number, size?: number) => string} font
 */

/**
 * Returns lookups such as `colour("kind-rera")`, and redraws when the theme is switched.
 * @param {Viewer} viewer
 */
export function watchTheme({ root, redraw, signal }) {
  const known = new Map();
  /** @type {Theme} */
  const theme = {
    edition: 0,
    colour(name) {
      if (!known.has(name)) known.set(name, getComputedStyle(root).getPropertyValue(`--${name}`));
      return known.get(name);
    },
    font: (weight = 400, size = 11) => `${weight} ${size}px ${theme.colour("font")}`,
  };
  const observer = new MutationObserver(() => {
    known.clear();
    theme.edition += 1;
    redraw();
  });
  observer.observe(document.documentElement, { attributeFilter: ["data-mantine-color-scheme"] });
  signal.addEventListener("abort", () => observer.disconnect());
  return theme;
}
