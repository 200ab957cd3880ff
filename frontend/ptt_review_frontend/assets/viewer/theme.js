// The style sheets' colours, for drawing on a canvas.

/** Gives `colour("kind-rera")` and the like, and redraws when the theme is switched. */
export function watchTheme({ root, redraw, signal }) {
  const known = new Map();
  const theme = {
    /** Goes up with each switch. */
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
