// The current event's card: what it is, what PTT suggests, its eligibility and features, the
// verdict.

import { element } from "../dom.js";
import { commands, hint } from "./commands.js";
import { whyNotCounted } from "./counting.js";
import { colourOf, counts, differs, kindOf, mechanismOf } from "./events.js";
import { exampleButton } from "./example.js";
import { noteView } from "./note.js";
import { verdictButtonsView } from "./verdict-buttons.js";
import { changed, refill, releaseFocus, swatch } from "./views.js";
import { clock, EXPLANATIONS, inSentence, number, stageName, verdictText } from "./wording.js";

/** @import { Children } from "../dom.js" */
/** @import { NightEvent } from "./api-types.js" */
/** @import { Command } from "./commands.js" */
/** @import { Night } from "./night.js" */
/** @import { Viewer } from "./types.js" */

const PERIODS = ["before", "during", "after"];
const SIGNALS = { ptt: ["PTT", ""], dptt: ["ΔPTT", " swing per breath"] };
const STATISTICS = { mean: "Mean", sd: "SD", range: "Range" };
const TONES = {
  confirmed: ".tag-good",
  rejected: ".tag-bad",
  unsure: ".tag-caution",
  unreviewed: "",
};
/** @type {Record<string, string>} */
const BASES = {
  ptt_drop: "a PTT drop is counted in place of an arousal",
  unconfirmed: "no desaturation or arousal confirms it",
};
const CAVEAT =
  "The suggestion's thresholds were set using only 216 apneas of four men. Their pulse came from an arterial line, not from a finger pleth.";
const POOR_HERE =
  "PTT often fails to show breathing in this part of the night. Do not rely on this suggestion.";
const NO_EVENT = "No listed event is on this page. Press ↓ to go to the next event.";
const IN_ROUND =
  "Choose the type of this event, reject it, or mark it as unsure. This does not change the night's scoring.";

/** @param {Viewer} viewer */
export function eventCardView(viewer) {
  const { night, review, editor, saves, preferences, roundId } = viewer;
  const [facts, research] = [element("div.viewer-facts"), element("div.viewer-facts")];
  const fold = element(
    "details.viewer-research",
    { open: preferences.get("features_open") === true, ontoggle: onToggle },
    element(
      "summary",
      { onclick: ({ detail }) => detail && releaseFocus() },
      "Eligibility and PTT features",
    ),
    research,
  );
  const [note, actions] = [noteView(viewer), verdictButtonsView(viewer)];
  const card = element(
    "section.viewer-card",
    { "aria-label": "Current event" },
    element("div.viewer-card-body", { tabindex: 0 }, facts, fold),
    note.element,
    actions.element,
  );
  const { history, accept } = commands(viewer);
  const isNew = changed();

  function onToggle() {
    if (fold.open !== (preferences.get("features_open") === true))
      preferences.set("features_open", fold.open);
    viewer.redraw();
  }

  function render() {
    const event = review.current;
    const isStuck = event !== undefined && saves.isStuck("events", event.id);
    const notCounted = event && !roundId && whyNotCounted(event, viewer);
    const state = [review.isBlind, night.events.length > 0, night.reliability, viewer.mayJudge];
    const examples = String(night.details.example_event_ids);
    if (!isNew(event, isStuck, notCounted, examples, fold.open, ...state)) return;
    // Between events the card keeps its height, or the list would jump on every page.
    card.hidden = !night.events.length;
    card.dataset.id = `${event?.id ?? ""}`;
    card.classList.toggle("unfolded", fold.open && !roundId);
    actions.element.hidden = !event || !viewer.mayJudge;
    fold.hidden = event?.explanation === undefined || review.hides(event);
    note.render();
    const hasResearch = event && fold.open && !fold.hidden;
    refill(research, hasResearch && selection(event), hasResearch && features(event));
    if (!event) return refill(facts, element("p.viewer-nothing.muted", {}, NO_EVENT));
    actions.render(event);
    const header = heading(viewer, event, isStuck, history);
    if (roundId) return refill(facts, header, element("p.muted", {}, IN_ROUND));
    const findings = review.hides(event)
      ? blindNotice(editor.judgesBlind(event))
      : [suggestion(viewer, event, accept), belts(event)];
    refill(facts, header, notCounted ? notCountedNotice(night, notCounted) : null, findings);
  }

  return { element: card, render, note };
}

/**
 * @param {Night} night
 * @param {string} reason
 */
function notCountedNotice({ countingRules }, reason) {
  const lead = `Not counted in the ${countingRules?.basis === "recording" ? "REI" : "AHI"}.`;
  return element("p.viewer-not-counted", {}, element("b", {}, lead), " ", reason);
}

/**
 * @param {Viewer} viewer
 * @param {NightEvent} event
 * @param {boolean} isStuck
 * @param {Command} history
 */
function heading(viewer, event, isStuck, history) {
  const { night, review, kinds } = viewer;
  const isHidden = review.hides(event);
  const facts = [
    clock(night.details, event.onset_s),
    `${number(event.duration_s)} s`,
    event.stage && stageName(event.stage),
    event.position,
    desaturation(event),
    event.source === "reviewer" && "drawn by a reviewer",
    event.by_machine && "scored automatically",
    event.basis && BASES[event.basis],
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

/** @param {NightEvent} event */
function desaturation({ desaturation_percent: depth, spo2_nadir_percent: nadir }) {
  if (!Number.isFinite(depth)) return null;
  return depth ? `SpO2 falls ${depth}%, to ${nadir}%` : `SpO2 stays at ${nadir}%`;
}

/**
 * A link that overlays the event on a simulation. It opens a new tab, to keep the place here.
 * @param {NightEvent} event
 */
function modelLink(event) {
  if (!Number.isFinite(event.ptt_mean_before_ms) || !counts(event)) return null;
  const title = "Overlay this event on a simulation, in a new tab";
  return element(
    "a.viewer-link",
    { href: `/model?event=${event.id}`, target: "_blank", title },
    "Model",
  );
}

/** @param {boolean} judgesBlind */
function blindNotice(judgesBlind) {
  const text = judgesBlind
    ? "The type and the suggestion are hidden until you choose a type, reject the event, or mark it as unsure."
    : "You saw this event's type after an earlier verdict, so your next verdict will not be recorded as blind.";
  return element("div.viewer-finding", {}, element("h3", {}, "Blind mode"), element("p", {}, text));
}

/**
 * @param {Viewer} viewer
 * @param {NightEvent} event
 * @param {Command} accept
 */
function suggestion({ night, mayEdit, kinds }, event, accept) {
  if (!event.suggestion) return null;
  const title =
    event.suggestion === "unsure" ? "PTT cannot tell" : `PTT suggests ${event.suggestion}`;
  const [standing, caveat] = night.details.earlier_reading
    ? [
        "earlier version",
        "An earlier version of ptt-review analysed this night. Analyse it again on the Overview page.",
      ]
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

/** @param {NightEvent} event */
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

/**
 * Say what a suggestion disagrees with: the event's type, or else PTT.
 * @param {string | null | undefined} said
 * @param {NightEvent} event
 */
function against(said, event) {
  const others = { "the label": mechanismOf(event), PTT: event.suggestion };
  const other = Object.entries(others).find(([, each]) => differs(said, each))?.[0];
  return other && element("span.viewer-disagrees", {}, `, unlike ${other}`);
}

/** @param {NightEvent} event */
function selection({ selected, reason, explanation }) {
  return element(
    "p.viewer-selection",
    {},
    element("b", {}, selected ? "Eligible for Compare." : "Not eligible for Compare."),
    " ",
    reason === "not_apnea" ? "Only apneas are eligible." : explanation,
  );
}

/** @param {NightEvent} event */
function features(event) {
  const names = Object.keys(SIGNALS).flatMap((signal) => PERIODS.map((period) => [signal, period]));
  /** @param {string} statistic */
  const valuesOf = (statistic) =>
    names.map(([signal, period]) => event[`${signal}_${statistic}_${period}_ms`]);
  const reason =
    event.suggestion && event.features_reason && element("p.remark", {}, event.features_reason);
  if (!valuesOf("mean").some(Number.isFinite)) return reason || null;
  /**
   * @param {string} head
   * @param {Children} cells
   */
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
