// Gives report.css the text for the foot of every printed page.

const PROPERTY = "--page-footer";

export function mount(_place, { text }, signal) {
  const { style } = document.documentElement;
  style.setProperty(PROPERTY, `"${CSS.escape(text)}"`);
  signal.addEventListener("abort", () => style.removeProperty(PROPERTY));
}
