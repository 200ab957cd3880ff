// The dialog in which one lane gets its filters, scale, reference, height and time base.

import { element } from "../dom.js";
import { electrodeOf, FILTERS, HEIGHT_LIMITS, referencesFor } from "./arrangement.js";
import { openDialog } from "./dialogs.js";
import { fill, options } from "./views.js";
import { EXPLANATIONS, TYPES } from "./wording.js";

/** @import { Entry } from "./api-types.js" */
/** @import { Lane } from "./arrangement.js" */
/** @import { Lanes } from "./lanes.js" */
/** @import { Viewer } from "./types.js" */
/** @import { Choice } from "./views.js" */

/** @type {Record<string, [string, number[]]>} */
const FILTER_CHOICES = {
  high_pass_hz: ["High-pass", [0.01, 0.03, 0.05, 0.1, 0.16, 0.3, 0.5, 1, 3, 5, 10, 20]],
  low_pass_hz: ["Low-pass", [0.5, 1, 3, 5, 10, 15, 25, 30, 35, 40, 70, 100]],
  notch_hz: ["Notch", [50, 60]],
};
const AS_RECORDED = "as recorded";
const USUAL = Object.fromEntries(
  [
    ...Object.keys(FILTERS),
    "span",
    "span_unit",
    "gain_steps",
    "flipped",
    "reference",
    "height",
  ].map((name) => [name, undefined]),
);

/**
 * @param {Viewer} viewer
 * @param {Lane} opened
 */
export function showLaneSettings(viewer, opened) {
  const { id, name } = opened;
  const { lanes } = viewer;
  const fields = element("div.viewer-fields");
  const laneNow = () => lanes.all.find((each) => each.id === id) ?? opened;

  /**
   * The fields are rebuilt after each change, and the one that had the focus gets it back.
   * @param {Partial<Entry>} changes
   */
  function change(changes) {
    lanes.change(laneNow(), changes);
    const name = document.activeElement?.getAttribute("name");
    render();
    const field = fields.querySelector(`[name="${name}"]`);
    if (field instanceof HTMLElement) field.focus();
  }

  function render() {
    const lane = laneNow();
    const timeBases = [
      ["", "Main"],
      ["lower", "Second (below)"],
    ];
    fill(
      fields,
      Boolean(lane.hz) && [...filterFields(lane, change), referenceField(lane, lanes, change)],
      lane.key !== "" && [scaleField(lane, lanes), polarityField(lane, change)],
      numberField("Height", "height", lane.weight, "(1 is normal)", HEIGHT_LIMITS, (weight) =>
        lanes.setHeight(laneNow(), weight),
      ),
      choice("Time base", "lower", timeBases, lane.isLower ? "lower" : "", (value) =>
        change({ lower: Boolean(value) }),
      ),
    );
  }

  function copyToType() {
    const { entry } = laneNow();
    const names = [...Object.keys(FILTERS), "span", "span_unit", "gain_steps", "flipped"];
    const changes = Object.fromEntries(names.map((each) => [each, Reflect.get(entry, each)]));
    for (const lane of lanes.shown) if (lane.type === type) lanes.change(lane, changes);
    viewer.say(`Every ${TYPES[type]} lane now has these filters and this scale.`);
  }

  render();
  const { label, hz } = opened;
  const type = opened.type ?? "";
  const about = hz
    ? `${[label, TYPES[type], `${hz} Hz`].filter(Boolean).join(" · ")}. These settings change what you see, and never the analysis.`
    : EXPLANATIONS[id];
  const buttons = element(
    "div.row.row-end",
    {},
    TYPES[type] && element("button.button", { onclick: copyToType }, `Use for all ${TYPES[type]}`),
    element("button.button", { onclick: () => change(USUAL) }, "Reset to defaults"),
  );
  openDialog(viewer, name, element("p.remark", {}, about), fields, buttons).classList.add(
    "viewer-dialog-aside",
  );
}

/**
 * @param {Lane} lane
 * @param {(changes: Partial<Entry>) => void} change
 */
function filterFields({ filters, hz }, change) {
  /** @type {Record<string, (hz: number) => boolean>} */
  const fits = {
    high_pass_hz: (each) => each < (filters.low_pass_hz || Infinity),
    low_pass_hz: (each) => each > filters.high_pass_hz,
    notch_hz: () => true,
  };
  return Object.entries(FILTER_CHOICES).map(([name, [label, usual]]) => {
    const offered = new Set([
      0,
      filters[name],
      ...usual.filter((each) => each < (hz ?? 0) / 2 && fits[name](each)),
    ]);
    const choices = [...offered]
      .sort((a, b) => a - b)
      .map((each) => [each, each ? `${each} Hz` : "Off"]);
    return choice(label, name, choices, filters[name], (value) =>
      change({ [name]: Number(value) }),
    );
  });
}

/**
 * @param {Lane} lane
 * @param {Lanes} lanes
 * @param {(changes: Partial<Entry>) => void} change
 */
function referenceField({ trace, entry }, lanes, change) {
  const traces = lanes.all.map((lane) => lane.trace);
  const electrode = electrodeOf(trace, traces);
  const labels = referencesFor(trace, traces).map(({ label }) => label);
  const choices = [
    [AS_RECORDED, `As recorded: ${trace.label}`],
    ...(electrode === trace ? [] : [["", `None: ${electrode.label} alone`]]),
    ...labels.sort(Intl.Collator().compare).map((label) => [label, label]),
  ];
  const chosen = choices.some(([value]) => value === entry.reference)
    ? entry.reference
    : AS_RECORDED;
  return choice("Reference", "reference", choices, chosen ?? AS_RECORDED, (value) =>
    change({ reference: value === AS_RECORDED ? undefined : value }),
  );
}

/**
 * @param {Lane} lane
 * @param {Lanes} lanes
 */
function scaleField(lane, lanes) {
  const { name, factor } = lanes.unit(lane);
  const [low, high] = lanes.range(lane) ?? [0, (lane.span ?? NaN) / lane.gain];
  const span = (high - low) * factor;
  return numberField("Scale", "span", span, `${name}, top to bottom`, [1e-12, 1e12], (value) =>
    lanes.change(lane, { span: value, span_unit: name, gain_steps: 0 }),
  );
}

/**
 * @param {Lane} lane
 * @param {(changes: Partial<Entry>) => void} change
 */
function polarityField({ isUpsideDown, entry }, change) {
  const choices = [
    ["up", "Positive up"],
    ["down", "Inverted: negative up"],
  ];
  return choice("Polarity", "flipped", choices, isUpsideDown ? "down" : "up", () =>
    change({ flipped: !entry.flipped }),
  );
}

/**
 * @param {string} label
 * @param {string} name
 * @param {Choice[]} choices
 * @param {string | number | null} chosen
 * @param {(value: string) => void} onChoice
 */
function choice(label, name, choices, chosen, onChoice) {
  const select = element(
    "select",
    { name, "aria-label": label, onchange: () => onChoice(select.value) },
    options(choices, chosen),
  );
  return element("label", {}, element("span", {}, label), select);
}

/**
 * @param {string} label
 * @param {string} name
 * @param {number} value
 * @param {string} unit
 * @param {[number, number]} limits
 * @param {(value: number) => void} onValue
 */
function numberField(label, name, value, unit, [min, max], onValue) {
  const input = element("input", {
    ...{ name, min, max, type: "number", step: "any", required: true, "aria-label": label },
    value: Number.isFinite(value) && Number(value.toPrecision(3)),
    onchange: () => input.reportValidity() && onValue(input.valueAsNumber),
  });
  return element("label", {}, element("span", {}, label), input, element("span.muted", {}, unit));
}
