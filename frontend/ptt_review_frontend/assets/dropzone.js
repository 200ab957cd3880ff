// A place to drop files and folders, or to choose files with a dialog.

import { element } from "./dom.js";

/** The files in and below a dropped entry, each as `{ name, file }`, named by its path. */
async function filesOf(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
    return [{ name: entry.fullPath.slice(1), file }];
  }
  const reader = entry.createReader();
  const found = [];
  for (;;) {
    // A reader gives a folder's entries a hundred at a time.
    const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!entries.length) return found;
    const visible = entries.filter(({ name }) => !name.startsWith("."));
    found.push(...(await Promise.all(visible.map(filesOf))).flat());
  }
}

const named = (file) => ({ name: file.name, file });

async function droppedFiles(transfer) {
  const entries = [...transfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  if (!entries.length) return [...transfer.files].map(named);
  return (await Promise.all(entries.map(filesOf))).flat();
}

/** Make the zone. A drop anywhere on the page counts, because a miss would leave the page. */
export function dropzone({ text, button, extra, onFiles, signal }) {
  const input = element("input", { type: "file", multiple: true, hidden: true });
  input.addEventListener("change", () => {
    onFiles([...input.files].map(named));
    input.value = "";
  });
  const choose = element("button.button", { type: "button", onclick: () => input.click() }, button);
  const zone = element("div.dropzone", {}, element("span", {}, text), extra, choose, input);

  const listen = (type, handle) =>
    document.addEventListener(
      type,
      (event) => {
        if (!event.dataTransfer.types.includes("Files")) return;
        event.preventDefault();
        zone.classList.toggle("dropzone-over", type === "dragover");
        handle?.(event);
      },
      { signal },
    );
  listen("dragover");
  listen("dragleave");
  listen("drop", async (event) => onFiles(await droppedFiles(event.dataTransfer)));
  return zone;
}
