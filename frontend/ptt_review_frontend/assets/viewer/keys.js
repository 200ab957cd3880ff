// Naming a key that was pressed, whatever the keyboard's layout.

/** @type {Record<string, string>} */
const KEY_NAMES = { ArrowUp: "↑", ArrowDown: "↓", ArrowLeft: "←", ArrowRight: "→", " ": "Space" };

/**
 * Name a key, such as "C", "Shift+→" or "Ctrl+Z".
 * @param {KeyboardEvent} event
 */
export function keyName(event) {
  const { key = "", code = "", shiftKey } = event;
  // Some layouts need AltGr or Option for brackets, which Windows reports as Ctrl and Alt.
  const isComposed = event.getModifierState?.("AltGraph") || (event.altKey && "[]{}".includes(key));
  const held = isComposed
    ? ""
    : `${event.ctrlKey || event.metaKey ? "Ctrl+" : ""}${event.altKey ? "Alt+" : ""}`;
  // The French layout has its digits on Shift, but a kind should still be one key.
  const isBareDigitKey = /^Digit[1-9]$/.test(code) && !shiftKey && !isComposed && key !== "-";
  const name = isBareDigitKey
    ? code.slice(-1)
    : (KEY_NAMES[key] ?? (key.length === 1 ? key.toUpperCase() : key));
  const isShifted = shiftKey && (key.length > 1 || held !== "");
  return `${held}${isShifted ? "Shift+" : ""}${name}`;
}
