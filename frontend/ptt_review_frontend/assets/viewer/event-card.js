// The current event's card: what it is, what PTT suggests, its selection and features, the verdict.

import { element } from "../dom.js";
import { commands, hint } from "./commands.js";
import { colourOf, counts, differs, kindOf, mechanismOf } from "./events.js";
import { exampleButton } from "./example.js";
import { noteView } from "./note.js";
import { verdictButtonsView } from "./verdict-buttons.js";
import { changed, refill, swatch } from "./views.js";
import { clock, EXPLANATIONS, inSentence, number, stageName, verdictText } from "./wording.js";

const PERIODS = ["before", "during", "after"];
const SIGNALS = { ptt: ["PTT", ""], dptt: ["ΔPTT", " swing per breath"] };
const STATISTICS = { mean: "Mean", sd: "SD", range: "Range" };
const TONES = {
  confirmed: ".tag-good",
  rejected: ".tag-bad",
  unsure: ".tag-caution",
  unreviewed: "",
};
const BASES = {
  ptt_drop: "PTT drop in place of an arousal",
  unconfirmed: "unconfirmed",
};
const CAVEAT =
  "Its thresholds were chosen on 216 apneas of four men with an arterial line, not a finger pleth.";
const POOR_HERE = "PTT often misses breathing in this part of the night. Do not rely on it.";
const NO_EVENT = "No event of the list is on this page. ↓ goes to the next.";
const IN_ROUND =
  "Choose its type, reject it, or mark it as unsure. The night's own events do not change.";

export function eventCardView(viewer) {
  const { night, review, editor, saves, mayJudge, roundId } = viewer;
  const [body, note, actions] = [
    element("div.viewer-card-body", { tabindex: 0 }),
    noteView(viewer),
    verdictButtonsView(viewer),
  ];
  const card = element(
    "section.viewer-card",
    { "aria-label": "Current event" },
    body,
    note.element,
    mayJudge && actions.element,
  );
  const { history, accept } = commands(viewer);
  const isNew = changed();

  function render() {
    const event = review.current;
    const isStuck = event && saves.isStuck("events", event.id);
    const examples = String(night.details.example_event_ids);
    if (
      !isNew(event, review.isBlind, isStuck, night.events.length > 0, examples, night.reliability)
    )
      return;
    // Between events it keeps its room, or the list would jump at every turn of the page.
    card.hidden = !night.events.length;
    card.dataset.id = event?.id ?? "";
    actions.element.hidden = !event;
    note.render();
    if (!event) return refill(body, element("p.viewer-nothing.muted", {}, NO_EVENT));
    actions.render(event);
    if (roundId)
      return refill(
        body,
        heading(viewer, event, isStuck, history),
        element("p.muted", {}, IN_ROUND),
      );
    const findings = review.hides(event)
      ? blindNotice(editor.judgesBlind(event))
      : event.explanation !== undefined && [
          suggestion(viewer, event, accept),
          belts(event),
          selection(event),
        ];
    refill(body, heading(viewer, event, isStuck, history), findings, features(event));
  }

  return { element: card, render, note };
}

function heading(viewer, event, isStuck, history) {
  const { night, review, kinds } = viewer;
  const isHidden = review.hides(event);
  const facts = [
    clock(night.details, event.onset_s),
    `${number(event.duration_s)} s`,
    event.stage && stageName(event.stage),
    event.position,
    desaturation(event),
    event.source === "reviewer" && "drawn",
    event.by_machine && "scored automatically",
    BASES[event.basis],
    event.duplicate_of && "duplicate",
    !isHidden &&
      event.imported_kind &&
      event.kind !== event.imported_kind &&
      `was ${inSentence(kinds[event.imported_kind])}`,
  ];
  return element(
    "header",
    {},
    element(
      "div.row",
      {},
      element("h2", {}, swatch(colourOf(event, review)), kindOf(event, viewer)),
      event.source === "proposal" &&
        element(
          "span.tag.viewer-proposal",
          { title: "Proposed by ptt-review, not by a scorer" },
          "Proposal",
        ),
      isStuck
        ? element("span.tag.viewer-unsaved", {}, "Not saved")
        : element(`span.tag${TONES[event.verdict]}`, {}, verdictText(event)),
    ),
    element(
      "div.row",
      {},
      element("p.muted", {}, facts.filter(Boolean).join(" · ")),
      !isHidden &&
        !viewer.roundId &&
        element(
          "div.viewer-links",
          {},
          exampleButton(viewer, event),
          modelLink(event),
          element("button.viewer-link", { onclick: history.run, title: hint(history) }, "History"),
        ),
    ),
  );
}

function desaturation({ desaturation_percent: depth, spo2_nadir_percent: nadir }) {
  if (!Number.isFinite(depth)) return null;
  return depth ? `SpO2 falls ${depth}%, to ${nadir}%` : `SpO2 holds, ${nadir}%`;
}

/** The model lays an event over a simulation by its baseline. A new tab keeps the place here. */
function modelLink(event) {
  if (!Number.isFinite(event.ptt_mean_before_ms) || !counts(event)) return null;
  const title = "Overlay this event on a simulation, in a new tab";
  return element(
    "a.viewer-link",
    { href: `/model?event=${event.id}`, target: "_blank", title },
    "Model",
  );
}

function blindNotice(judgesBlind) {
  const text = judgesBlind
    ? "Label and suggestion are hidden until you choose a type, reject it, or mark it as unsure."
    : "An earlier verdict uncovered this event's label, so the next will not be recorded as blind.";
  return element("div.viewer-finding", {}, element("h3", {}, "Blind mode"), element("p", {}, text));
}

function suggestion({ night, mayEdit, kinds }, event, accept) {
  if (!event.suggestion) return null;
  const title =
    event.suggestion === "unsure" ? "PTT cannot tell" : `PTT suggests ${event.suggestion}`;
  const [standing, caveat] = night.details.earlier_reading
    ? ["earlier version", "An earlier version read this night. Analyse it again under Overview."]
    : ["not validated", CAVEAT];
  const before = event.verdict_suggestion;
  return element(
    "div.viewer-finding",
    { style: `border-color: var(--mechanism-${event.suggestion})` },
    element(
      "div.row",
      {},
      element("h3", {}, title, against(event.suggestion, event)),
      element("small.muted", { title: caveat }, standing),
    ),
    element("p", {}, event.evidence),
    night.isPttPoorAt(event) && element("p.viewer-disagrees", {}, POOR_HERE),
    mayEdit &&
      event.suggested_kind &&
      event.suggested_kind !== event.kind &&
      element(
        "button.viewer-link",
        { onclick: accept.run, title: hint(accept) },
        `Accept as ${inSentence(kinds[event.suggested_kind])} (${accept.keys[0]})`,
      ),
    before &&
      before !== event.suggestion &&
      element("p.muted", {}, `When it was reviewed, the suggestion was “${before}”.`),
  );
}

function belts(event) {
  if (!event.belts) return null;
  const title =
    event.belts === "unsure" ? "The belts cannot tell" : `The belts suggest ${event.belts}`;
  return element(
    "div.viewer-finding",
    { style: `border-color: var(--mechanism-${event.belts})` },
    element("h3", {}, title, against(event.belts, event)),
  );
}

/** Whom a witness contradicts: the label or, failing that, PTT. */
function against(said, event) {
  const others = { label: mechanismOf(event), PTT: event.suggestion };
  const other = Object.keys(others).find((name) => differs(said, others[name]));
  return other && element("span.viewer-disagrees", {}, ` ≠ ${other}`);
}

function selection({ selected, reason, explanation }) {
  return element(
    "p.viewer-selection",
    {},
    element("b", {}, selected ? "Eligible for Compare." : "Not eligible for Compare."),
    " ",
    reason === "not_apnea" ? "Only apneas are." : explanation,
  );
}

function features(event) {
  const names = Object.keys(SIGNALS).flatMap((signal) => PERIODS.map((period) => [signal, period]));
  const valuesOf = (statistic) =>
    names.map(([signal, period]) => event[`${signal}_${statistic}_${period}_ms`]);
  const reason =
    event.suggestion && event.features_reason && element("p.remark", {}, event.features_reason);
  if (!valuesOf("mean").some(Number.isFinite)) return reason || null;
  const row = (head, cells) => element("tr", {}, element("th", {}, head), cells);
  const signals = Object.entries(SIGNALS).map(([signal, [name, meaning]]) =>
    element(
      "th",
      { colspan: PERIODS.length, title: EXPLANATIONS[signal] },
      element("b", {}, name),
      meaning,
    ),
  );
  const table = element(
    "table.viewer-features",
    {},
    element(
      "thead",
      {},
      row("", signals),
      row(
        "ms",
        names.map(([, period]) => element("th", {}, period)),
      ),
    ),
    element(
      "tbody",
      {},
      Object.entries(STATISTICS).map(([statistic, name]) =>
        row(
          name,
          valuesOf(statistic).map((value) => element("td", {}, number(value))),
        ),
      ),
    ),
  );
  return [table, reason || null];
}
