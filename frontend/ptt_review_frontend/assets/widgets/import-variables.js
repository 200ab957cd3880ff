// Importing a table of variables: choose a file, check the preview, and import.

import { upload } from "../api.js";
import { reloadPage } from "../dash.js";
import { button, element } from "../dom.js";
import { dropzone } from "../dropzone.js";
import { showSuccess } from "../notices.js";

/** @import { Child } from "../dom.js" */
/** @import { DroppedFile } from "../dropzone.js" */

/**
 * @typedef {{ row: number, key: string, message: string }} Problem
 *
 * @typedef {object} Column What the import does with one column.
 * @property {string} heading
 * @property {string} variable
 * @property {"number" | "group"} kind
 * @property {boolean} is_new
 * @property {string} left_out
 * @property {(string | number)[]} examples
 * @property {number} added
 * @property {number} replaced
 * @property {number} unchanged
 *
 * @typedef {object} Report The answer of `POST /variable-imports` and of its preview.
 * @property {string[]} headings
 * @property {string} key_column
 * @property {"patient" | "night"} level
 * @property {number} matched_rows
 * @property {number} absent
 * @property {Column[]} columns
 * @property {Problem[]} unmatched
 * @property {Problem[]} problems
 * @property {{ message: string }[]} warnings
 */

const PROBLEMS_SHOWN = 200;

/** @param {string} heading */
const quoted = (heading) => `"${heading.replaceAll('"', '""')}"`;

/**
 * @param {string[]} titles
 * @param {Child[][]} rows
 */
function table(titles, rows) {
  /** @type {(tag: string, cells: Child[]) => HTMLElement} */
  const line = (tag, cells) =>
    element(
      "tr",
      {},
      cells.map((cell) => (cell instanceof HTMLTableCellElement ? cell : element(tag, {}, cell))),
    );
  const body = rows.map((row) => line("td", row));
  const head = element("thead", {}, line("th", titles));
  return element("table.table", {}, head, element("tbody", {}, body));
}

/**
 * @param {string} title
 * @param {Problem[]} problems
 */
function problemList(title, problems) {
  if (!problems.length) return null;
  const shown = problems.slice(0, PROBLEMS_SHOWN);
  const rows = shown.map(({ row, key, message }) => [String(row), key, message]);
  const more = problems.length - shown.length;
  return element(
    "div.import-problems",
    { tabindex: 0, role: "group", "aria-label": title },
    element("h3", {}, `${title}: ${problems.length}`),
    table(["Row", "Code or id", "Reason"], rows),
    more > 0 && element("p.muted", {}, `There are ${more} more.`),
  );
}

/**
 * @param {string} label
 * @param {string[][]} choices Each as its value and its text.
 * @param {string} chosen
 * @param {(value: string) => void} onchange
 */
function select(label, choices, chosen, onchange) {
  const options = choices.map(([value, text]) =>
    element("option", { value, selected: value === chosen }, text),
  );
  const field = element("select.input", { "aria-label": label }, options);
  field.addEventListener("change", () => onchange(field.value));
  return field;
}

/**
 * @param {HTMLElement} place
 * @param {object} _
 * @param {AbortSignal} signal
 */
export function mount(place, _, signal) {
  const alert = element("div.banner.banner-error", { role: "alert", hidden: true });
  const preview = element("fieldset.stack");
  /** @type {File} */
  let file;
  /** @type {{ codeColumn: string, skip: Set<string>, asGroups: Set<string> }} */
  let choices;
  let latest = 0;

  /**
   * Send the table, and return the report. Only the latest request gets a report.
   * @param {string} path
   */
  async function send(path) {
    const thisRequest = ++latest;
    const form = new FormData();
    form.append("file", file);
    form.append("code_column", choices.codeColumn);
    form.append("skip", [...choices.skip].map(quoted).join());
    form.append("as_groups", [...choices.asGroups].map(quoted).join());
    alert.hidden = true;
    preview.disabled = true;
    try {
      /** @type {Report} */
      const report = await upload(path, form);
      return thisRequest === latest ? report : null;
    } catch (error) {
      alert.textContent = /** @type {Error} */ (error).message;
      alert.hidden = false;
      return null;
    } finally {
      preview.disabled = thisRequest !== latest;
    }
  }

  async function refresh() {
    const report = await send("/variable-imports/preview");
    if (report) preview.replaceChildren(...describe(report).filter((part) => part !== null));
  }

  /**
   * @param {Set<string>} set
   * @param {string} heading
   * @param {boolean} wanted
   */
  function choose(set, heading, wanted) {
    if (wanted) set.add(heading);
    else set.delete(heading);
    refresh();
  }

  async function save() {
    const report = await send("/variable-imports");
    if (!report) return;
    preview.disabled = true;
    const count = report.columns.reduce((sum, each) => sum + each.added + each.replaced, 0);
    showSuccess(`The table was imported. Values added or replaced: ${count}.`);
    reloadPage();
  }

  /** @param {Column} column */
  function columnRow(column) {
    const { heading, kind, left_out: leftOut } = column;
    const tick = element("input", {
      type: "checkbox",
      checked: !leftOut,
      disabled: Boolean(leftOut) && !choices.skip.has(heading),
      onchange: () => choose(choices.skip, heading, !tick.checked),
    });
    const name = element("label.row", {}, tick, heading || "(no heading)");
    if (leftOut) return [name, element("td.muted", { colspan: 6 }, `Left out. ${leftOut}`)];
    const kinds = { number: "Numbers", group: "Groups" };
    const hasChoice = column.is_new && (kind === "number" || choices.asGroups.has(heading));
    /** @param {string} value */
    const onKind = (value) => choose(choices.asGroups, heading, value === "group");
    return [
      name,
      column.is_new ? `${column.variable} (new)` : column.variable,
      hasChoice ? select(`${heading} holds`, Object.entries(kinds), kind, onKind) : kinds[kind],
      column.examples.join("; "),
      ...[column.added, column.replaced, column.unchanged].map(String),
    ];
  }

  /** @param {Report} report */
  function describe(report) {
    const total = report.matched_rows + report.unmatched.length;
    const headings = report.headings.filter(Boolean).map((heading) => [heading, heading]);
    /** @param {string} codeColumn */
    const onCodes = (codeColumn) => {
      choices.codeColumn = codeColumn;
      refresh();
    };
    const key =
      report.level === "patient"
        ? select("Column of patient codes", headings, report.key_column, onCodes)
        : report.key_column;
    const summary =
      `${file.name}: ${report.matched_rows} of ${total} rows match a ${report.level}. ` +
      `Your ${report.level}s without a row: ${report.absent}.`;
    const titles = ["Column", "Variable", "Holds", "Examples", "Added", "Replaced", "Unchanged"];
    const usable = report.columns.some((column) => !column.left_out);
    return [
      element("div.row", {}, element("b.import-summary", {}, summary), "Matched by", key),
      ...report.warnings.map(({ message }) => element("div.banner.banner-warning", {}, message)),
      table(titles, report.columns.map(columnRow)),
      problemList("Unmatched rows, which are not imported", report.unmatched),
      problemList("Cells that are not imported", report.problems),
      element(
        "div.row.row-end",
        {},
        element("span.muted", {}, "Nothing is saved yet. An empty cell keeps the stored value."),
        button("Cancel", () => preview.replaceChildren()),
        element(
          "button.button.button-primary",
          { type: "button", onclick: save, disabled: !usable },
          "Import",
        ),
      ),
    ];
  }

  /** @param {DroppedFile[]} dropped */
  async function onFiles(dropped) {
    preview.replaceChildren();
    if (dropped.length !== 1) {
      alert.textContent = "Import one table at a time.";
      alert.hidden = false;
      return;
    }
    // A copy, so that what is imported is what was previewed, even if the file is saved again.
    const [{ file: chosen }] = dropped;
    file = new File([await chosen.arrayBuffer()], chosen.name);
    choices = { codeColumn: "", skip: new Set(), asGroups: new Set() };
    refresh();
  }

  const text =
    "Drop a CSV or Excel table here. It needs a header row and a column of patient codes, " +
    "or a recording_id column for nights.";
  place.append(dropzone({ text, button: "Choose a table", onFiles, signal }), alert, preview);
}
