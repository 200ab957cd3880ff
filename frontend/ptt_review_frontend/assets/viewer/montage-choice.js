// Choosing a montage, and the dialog in which montages are saved and deleted.

import { element } from "../dom.js";
import { openDialog } from "./dialogs.js";
import { handleOf } from "./montages.js";
import { changed, chooser, fill, options } from "./views.js";
import { capitalised, SERIES_NAMES, SITES } from "./wording.js";

/** @import { Montage, Montages } from "./montages.js" */
/** @import { Viewer } from "./types.js" */
/** @import { Choice } from "./views.js" */

export const MONTAGE_DIGITS = [1, 2, 3, 4, 5, 6, 7, 8, 9];

const OWNERS = { product: "", lab: "the lab's", user: "yours" };

/**
 * Show a montage at its own page lengths, and say which of its lanes this night lacks.
 * @param {Viewer} viewer
 * @param {Montage} montage
 */
export function useMontage({ night, montages, lanes, roles, viewport, review, say }, montage) {
  montages.choose(montage);
  review.keepingPlace(() => {
    viewport.resizeLower(montage.lower_page_s);
    viewport.resize(montage.page_s);
  });
  const lacking = lanes.lacking
    .filter((id) => (roles[id]?.usual ?? true) && !(night.details.hides_ptt && id.endsWith("ptt")))
    .map((id) =>
      capitalised(
        roles[id]?.lane_name ?? SERIES_NAMES[id] ?? SITES[id] ?? id.replace(/^label /, ""),
      ),
    );
  const note = lacking.length ? ` Not recorded: ${lacking.join(", ")}.` : "";
  say(`${montage.name} montage.${note}`);
}

/**
 * @param {Montages} montages
 * @param {Montage} montage
 */
function keyOf(montages, montage) {
  return montage.key && montages.onKey(montage.key) === montage ? `Alt+${montage.key}` : "";
}

/** @param {Viewer} viewer */
export function montageChooserView(viewer) {
  const { montages } = viewer;
  const place = element("div.viewer-corner");
  const [isNewList, isNewChoice] = [changed(), changed()];

  function render() {
    const { all, current } = montages;
    if (isNewList(all)) {
      const choices = all.map((each) => [
        handleOf(each),
        `${each.name}${OWNERS[each.owner] ? ` (${OWNERS[each.owner]})` : ""}`,
      ]);
      /** @param {string} handle */
      const use = (handle) =>
        useMontage(viewer, all.find((each) => handleOf(each) === handle) ?? current);
      fill(place, chooser("Montage", choices, use));
      place.title = "Montage (Alt+1 to Alt+9). Press M to list, save or delete montages.";
    }
    if (isNewChoice(all, current))
      for (const select of place.getElementsByTagName("select")) select.value = handleOf(current);
  }

  return { element: place, render };
}

/** @param {Viewer} viewer */
export function showMontages(viewer) {
  const { montages, viewport, isEditor } = viewer;
  const list = element("div.viewer-items");
  const problem = element("p.remark", { role: "alert" });
  /** @param {() => Promise<unknown>} action */
  const attempt = (action) =>
    action().catch((error) => fill(problem, element("b", {}, error.message)));

  /** @param {Montage} montage */
  function row(montage) {
    const use = () => {
      useMontage(viewer, montage);
      dialog.close();
    };
    const remove = async () => {
      if (!confirm(`Delete the montage “${montage.name}”?`)) return;
      await montages.delete(montage);
      fill(list, montages.all.map(row));
      name.focus();
    };
    const mayDelete = montage.owner === "user" || (montage.owner === "lab" && isEditor);
    const key = keyOf(montages, montage);
    return element(
      "div.row",
      {},
      element("button.viewer-link", { onclick: use }, montage.name),
      element("span.muted", {}, OWNERS[montage.owner]),
      key !== "" && element("kbd", {}, key),
      mayDelete &&
        element(
          "button.button",
          { onclick: () => attempt(remove), "aria-label": `Delete ${montage.name}` },
          "Delete",
        ),
    );
  }

  const { current } = montages;
  const isShipped = current.owner === "product";
  const name = element("input", {
    ...{
      "aria-label": "Name",
      placeholder: "Name",
      maxlength: 40,
      required: true,
      pattern: ".*\\S.*",
    },
    value: isShipped ? null : current.name,
  });
  /**
   * @param {string} label
   * @param {Choice[]} choices
   * @param {string | number | null} chosen
   */
  const select = (label, choices, chosen) =>
    element("select", { "aria-label": label }, options(choices, chosen));
  const owner = select(
    "For whom",
    [["user", "For me"], ...(isEditor ? [["lab", "For the lab"]] : [])],
    current.owner,
  );
  const keys = [["", "No key"], ...MONTAGE_DIGITS.map((digit) => [digit, `Alt+${digit}`])];
  const free = MONTAGE_DIGITS.find((digit) => !montages.onKey(digit));
  const key = select("Key", keys, isShipped ? (free ?? null) : current.key);

  async function save() {
    await montages.load();
    /** @param {Montage} each */
    const isReplaced = (each) => each.owner === owner.value && each.name === name.value.trim();
    const replaced = montages.all.find(isReplaced);
    if (
      replaced &&
      handleOf(replaced) !== handleOf(current) &&
      !confirm(`Replace the montage “${replaced.name}”?`)
    )
      return;
    await montages.save(owner.value === "lab" ? "lab" : "user", {
      name: name.value.trim(),
      key: Number(key.value) || null,
      page_s: viewport.pageS,
      lower_page_s: viewport.lowerPageS,
    });
    dialog.close();
    viewer.say(`Saved the montage ${montages.current.name}.`);
  }

  /** @param {Event} event */
  const onsubmit = (event) => {
    event.preventDefault();
    attempt(save);
  };
  const showList = () => fill(list, montages.all.map(row));
  showList();
  attempt(async () => {
    const shown = JSON.stringify(montages.all);
    await montages.load();
    if (JSON.stringify(montages.all) !== shown) showList();
  });
  const dialog = openDialog(
    viewer,
    "Montages",
    list,
    element("h3", {}, "Save the current channels as a montage"),
    element(
      "form.row",
      { onsubmit },
      name,
      owner,
      key,
      element("button.button.button-primary", {}, "Save"),
    ),
    problem,
  );
}
