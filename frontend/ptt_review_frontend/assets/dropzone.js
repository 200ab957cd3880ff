// A place to drop files and folders, or to choose files with a dialog.

import { element } from "./dom.js";

/** @typedef {{ name: string, file: File }} DroppedFile Its name includes its folders. */

/**
 * The files in and below a dropped entry.
 * @param {FileSystemEntry} entry
 * @returns {Promise<DroppedFile[]>}
 */
async function filesOf(entry) {
  if (entry.isFile) {
    const fileEntry = /** @type {FileSystemFileEntry} */ (entry);
    const file = await new Promise((resolve, reject) => fileEntry.file(resolve, reject));
    return [{ name: entry.fullPath.slice(1), file }];
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const found = [];
  for (;;) {
    // A reader gives a folder's entries a hundred at a time.
    /** @type {FileSystemEntry[]} */
    const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!entries.length) return found;
    const visible = entries.filter(({ name }) => !name.startsWith("."));
    found.push(...(await Promise.all(visible.map(filesOf))).flat());
  }
}

/** @param {File} file */
const named = (file) => ({ name: file.name, file });

/** @param {DataTransfer} transfer */
async function droppedFiles(transfer) {
  const entries = [...transfer.items].flatMap((item) => item.webkitGetAsEntry() ?? []);
  if (!entries.length) return [...transfer.files].map(named);
  return (await Promise.all(entries.map(filesOf))).flat();
}

/**
 * Make the zone. A drop anywhere on the page counts, because a miss would leave the page.
 * @param {object} options
 * @param {string} options.text
 * @param {string} options.button The label of the button that opens the file dialog.
 * @param {HTMLElement} [options.extra] Further controls.
 * @param {(files: DroppedFile[]) => void} options.onFiles
 * @param {AbortSignal} options.signal
 */
export function dropzone({ text, button, extra, onFiles, signal }) {
  const input = /** @type {HTMLInputElement} */ (
    element("input", { type: "file", multiple: true, hidden: true })
  );
  input.addEventListener("change", () => {
    onFiles([...(input.files ?? [])].map(named));
    input.value = "";
  });
  const choose = element("button.button", { type: "button", onclick: () => input.click() }, button);
  const zone = element("div.dropzone", {}, element("span", {}, text), extra, choose, input);

  /**
   * @param {"dragover" | "dragleave" | "drop"} type
   * @param {(transfer: DataTransfer) => void} [handle]
   */
  const listen = (type, handle) =>
    document.addEventListener(
      type,
      (event) => {
        if (!event.dataTransfer?.types.includes("Files")) return;
        event.preventDefault();
        zone.classList.toggle("dropzone-over", type === "dragover");
        handle?.(event.dataTransfer);
      },
      { signal },
    );
  listen("dragover");
  listen("dragleave");
  listen("drop", async (transfer) => onFiles(await droppedFiles(transfer)));
  return zone;
}
