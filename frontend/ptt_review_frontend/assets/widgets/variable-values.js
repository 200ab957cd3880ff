// A table of patients or nights in which the values of variables are typed.
// Each cell is saved when it is left, and shows whether that worked.

import { call } from "../api.js";
import { button, element, pageLink } from "../dom.js";
import { holdLeaving } from "../leaving.js";

/**
 * @typedef {"patient" | "night"} Level
 * @typedef {{ mayEdit: boolean, patientCode?: string, level?: Level }} Props
 * @typedef {{ level: Level, search: string, page: number, carried: boolean }} View
 *
 * @typedef {object} Variable An item of `GET /variables`.
 * @property {number | null} id
 * @property {string} name
 * @property {Level} level
 * @property {"number" | "group"} kind
 * @property {boolean} built_in
 * @property {string[]} groups
 *
 * @typedef {object} Row An item of `GET /variable-values`.
 * @property {string} patient_code
 * @property {number | null} patient_id
 * @property {number | null} recording_id
 * @property {string | null} recording_name
 * @property {Record<string, string | number | null>} values
 * @property {string[]} carried_over
 */

const ROWS_ON_A_PAGE = 25;
const LEVELS = { patient: "Patients", night: "Nights" };

/**
 * The Cohorts page keeps the level and the page in its address.
 * @param {Props} props
 * @returns {View}
 */
function readView({ level, patientCode }) {
  const query = new URLSearchParams(patientCode ? "" : location.search);
  return {
    level: level ?? (query.get("level") === "night" ? "night" : "patient"),
    search: "",
    page: Math.max(1, Number.parseInt(query.get("page") ?? "", 10) || 1),
    carried: query.get("carried") === "true",
  };
}

/** @param {Row} row */
function ownerOf(row) {
  if (row.recording_id === null) return { patient_code: row.patient_code };
  return { recording_id: row.recording_id };
}

/** @param {KeyboardEvent} event */
function moveDown(event) {
  if (event.key !== "Enter") return;
  const input = /** @type {HTMLInputElement} */ (event.target);
  const cell = input.closest("td");
  const below = cell?.parentElement?.nextElementSibling?.children[cell.cellIndex];
  if (below) below.querySelector("input")?.select();
  else input.blur();
}

/**
 * @param {HTMLElement} place
 * @param {Props} props
 * @param {AbortSignal} signal
 */
export function mount(place, props, signal) {
  const { mayEdit, patientCode } = props;
  const view = readView(props);
  const alert = element("div.banner.banner-error", { role: "alert", hidden: true });
  const status = element("span.muted", { role: "status" });
  const content = element("div.stack");
  // One request follows another, so that two changes of one cell arrive in order.
  let saving = Promise.resolve();
  let latestLoad = 0;
  let hasAgreedToLeave = false;

  const unsaved = () => place.querySelector("[aria-invalid], [aria-busy]");
  holdLeaving({ isSafe: () => hasAgreedToLeave || !unsaved(), mayLeave, signal });

  /** Wait for the values that are being saved, and ask about those that could not be saved. */
  async function mayDropTable() {
    await saving;
    return !unsaved() || confirm("A marked value is not saved. Leave and lose it?");
  }

  /** @param {HTMLElement | null} link */
  async function mayLeave(link) {
    if (link?.hasAttribute("download")) return true;
    hasAgreedToLeave = await mayDropTable();
    return hasAgreedToLeave;
  }

  /** @param {unknown} error */
  function showError(error) {
    alert.textContent = /** @type {Error} */ (error).message;
    alert.hidden = false;
  }

  /**
   * @param {HTMLInputElement} input
   * @param {Row} row
   * @param {string} name
   */
  async function save(input, row, name) {
    const typed = input.value;
    const change = { variable: name, value: typed, was: row.values[name], ...ownerOf(row) };
    try {
      const { values } = await call("PATCH", "/variable-values", { changes: [change] });
      row.values[name] = values[0];
      if (input.value === typed) input.value = values[0] ?? "";
      input.removeAttribute("aria-invalid");
      input.classList.remove("carried-over");
      alert.hidden = !place.querySelector("[aria-invalid]");
      status.textContent = alert.hidden ? "Saved." : "";
    } catch (error) {
      input.setAttribute("aria-invalid", "true");
      status.textContent = "";
      showError(error);
    }
    input.removeAttribute("aria-busy");
  }

  /**
   * @param {Row} row
   * @param {Variable} variable
   */
  function valueCell(row, variable) {
    const { name, kind } = variable;
    const value = row.values[name] ?? "";
    if (variable.built_in || !mayEdit) {
      return element(variable.built_in ? "td.muted" : "td", {}, String(value));
    }
    const owner = row.recording_id === null ? row.patient_code : row.recording_name;
    const input = element(
      row.carried_over.includes(name) ? "input.input.carried-over" : "input.input",
      {
        value,
        "aria-label": `${name} of ${owner}`,
        list: kind === "group" && `groups-${variable.id}`,
        inputmode: kind === "number" && "decimal",
        autocomplete: "off",
        onkeydown: moveDown,
        onchange: () => queue(),
        // A value that could not be saved is sent again when its cell is next left.
        onblur: () => input.matches("[aria-invalid]:not([aria-busy])") && queue(),
      },
    );
    function queue() {
      hasAgreedToLeave = false;
      input.setAttribute("aria-busy", "true");
      status.textContent = "Saving…";
      saving = saving.then(() => save(input, row, name));
    }
    return element("td", {}, input);
  }

  /**
   * @param {Row} row
   * @param {Variable[]} variables
   */
  function tableRow(row, variables) {
    const patient = row.patient_id
      ? pageLink("a", `/patients/${row.patient_id}`, row.patient_code)
      : "No code";
    const night =
      row.recording_id && pageLink("a", `/recordings/${row.recording_id}`, row.recording_name);
    const names = [patient, night].filter(Boolean).map((each) => element("td", {}, each));
    const cells = variables.map((variable) => valueCell(row, variable));
    return element("tr", {}, names, cells);
  }

  /**
   * @param {Row[]} rows
   * @param {Variable[]} variables
   */
  function table(rows, variables) {
    const titles = ["Patient", view.level === "night" && "Night", ...variables.map((v) => v.name)];
    const headings = titles.filter(Boolean).map((title) => element("th", {}, title));
    const choices = variables
      .filter(({ built_in }) => !built_in)
      .map(({ id, groups }) => {
        const options = groups.map((value) => element("option", { value }));
        return element("datalist", { id: `groups-${id}` }, options);
      });
    const body = rows.map((row) => tableRow(row, variables));
    const parts = [element("thead", {}, element("tr", {}, headings)), element("tbody", {}, body)];
    const region = { tabindex: 0, role: "group", "aria-label": LEVELS[view.level] };
    return element("div.values-table", region, element("table.table", {}, parts), choices);
  }

  /**
   * @param {Row[]} rows
   * @param {number} total
   */
  function carriedBanner(rows, total) {
    const changes = rows.flatMap((row) =>
      row.carried_over.map((variable) => {
        const value = row.values[variable];
        return { variable, value, was: value, ...ownerOf(row) };
      }),
    );
    const keep = () => call("PATCH", "/variable-values", { changes }).then(load, showError);
    const action = changes.length
      ? mayEdit && button("Keep the marked values", keep)
      : button("Show them", () => go({ level: "patient", search: "", carried: true }));
    const text =
      `Patients whose code was changed after their values were entered: ${total}. ` +
      "Check that the values are still theirs.";
    return element("div.banner.banner-warning.row", { role: "note" }, text, action);
  }

  /** @param {number} total */
  function pager(total) {
    const last = Math.ceil(total / ROWS_ON_A_PAGE);
    /** @type {(label: string, page: number) => HTMLElement} */
    const turn = (label, page) =>
      button(label, () => go({ page }), { disabled: page < 1 || page > last });
    const where = element("span.muted", {}, `Page ${view.page} of ${last}`);
    const parts = [where, turn("Previous", view.page - 1), turn("Next", view.page + 1)];
    return last > 1 && element("div.row.row-end", {}, parts);
  }

  /** @returns {Promise<void>} */
  async function load() {
    const thisLoad = ++latestLoad;
    const whose = patientCode ? { patient_code: patientCode } : {};
    /** @type {(query: Record<string, any>) => Promise<{ items: Row[], total: number }>} */
    const list = (query) => call("GET", `/variable-values?${new URLSearchParams(query)}`);
    try {
      await saving;
      const [known, rows, carried] = await Promise.all([
        /** @type {Promise<{ items: Variable[] }>} */ (call("GET", "/variables")),
        list({
          ...whose,
          level: view.level,
          search: view.search,
          carried_over: view.carried,
          limit: ROWS_ON_A_PAGE,
          offset: (view.page - 1) * ROWS_ON_A_PAGE,
        }),
        list({ ...whose, carried_over: true, limit: 1 }),
      ]);
      if (thisLoad !== latestLoad || signal.aborted) return;
      if (!rows.items.length && (view.page > 1 || view.carried)) return go({ carried: false });
      const variables = known.items
        .filter((each) => each.level === view.level && !(patientCode && each.built_in))
        .sort((first, second) => Number(first.built_in) - Number(second.built_in));
      const nobody = view.search
        ? "No patient code contains this text."
        : "There is nothing to list yet. A night gets its patient code on its overview.";
      const parts = [
        carried.total > 0 && view.level === "patient" && carriedBanner(rows.items, carried.total),
        rows.total ? table(rows.items, variables) : element("p.muted", {}, nobody),
        pager(rows.total),
      ];
      content.replaceChildren(...parts.filter((part) => part !== false));
      alert.hidden = true;
    } catch (error) {
      showError(error);
    }
  }

  /** @param {Partial<View>} change */
  async function go(change) {
    if (!(await mayDropTable()) || signal.aborted) return;
    Object.assign(view, { page: 1 }, change);
    // Browsers keep addresses, so a patient code that is searched for stays out of them.
    const page = view.search ? 1 : view.page;
    const kept = { level: view.level, page: `${page}`, carried: `${view.carried}` };
    if (!patientCode) history.replaceState(history.state, "", `?${new URLSearchParams(kept)}`);
    levels.value = view.level;
    if (!view.search) search.value = "";
    await load();
  }

  const levels = element(
    "select.input",
    {
      "aria-label": "List",
      onchange: (event) => go({ level: event.target.value, carried: false }),
    },
    Object.entries(LEVELS).map(([value, text]) =>
      element("option", { value, selected: value === view.level }, text),
    ),
  );
  const search = element("input.input", {
    type: "search",
    maxlength: 200,
    placeholder: "Patient code",
    "aria-label": "Search by patient code",
    oninput: (event) => go({ search: event.target.value, carried: false }),
  });
  const controls = element("div.row", {}, !patientCode && levels, !patientCode && search, status);
  place.append(...(patientCode ? [alert, content, controls] : [controls, alert, content]));
  load();
}
