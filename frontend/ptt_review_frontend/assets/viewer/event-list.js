// The list of events with its filters. Only visible rows are built, so a long list is not slower.

import { element } from "../dom.js";
import { watchSize } from "./brush.js";
import { commands, hint } from "./commands.js";
import { colourOf, counts, differs, isDisputed, kindOf, mechanismOf } from "./events.js";
import { filterChoices } from "./filters.js";
import { awaitingAcceptance } from "./gallery.js";
import { arrange, changed, chooser, fill, setState, swatch, write } from "./views.js";
import { capitalised, clock, number, TRUST_TONES, UNKNOWN, VERDICTS } from "./wording.js";

/** @import { NightEvent, Reliability } from "./api-types.js" */
/** @import { Viewer } from "./types.js" */

const ROW_PX = 24;
const SPARE_ROWS = 3;
const COLUMNS = [
  ["Onset", "Clock time of the onset"],
  ["Type", ""],
  ["s", "Duration in seconds"],
  ["PTT", "What PTT suggests: obstructive, central or mixed"],
  [
    "Elig.",
    "Eligible for Compare: an apnea that is long enough, is isolated and has a clean signal",
  ],
  ["", ""],
];
const NOT_IN_ROUND = ["PTT", "Elig."];
const IN_DISPUTE = "In dispute: the event's type, the belts and PTT do not all agree";

/** @param {Viewer} viewer */
export function eventListView(viewer) {
  const { night, review, saves } = viewer;
  const head = headView(viewer);
  // ↑ and ↓ move through the list wherever the focus is. With the focus, a screen reader follows
  // them.
  const rows = element("div.viewer-rows", { role: "listbox", "aria-label": "Events", tabindex: 0 });
  const nothing = element("p.viewer-nothing.muted");
  const scroller = element("div.viewer-scroller", { tabindex: -1 }, rows, nothing);
  const columns = COLUMNS.filter(([text]) => !(viewer.roundId && NOT_IN_ROUND.includes(text))).map(
    ([text, title]) => element("span", { title }, text),
  );
  const list = element(
    "section.viewer-list",
    {},
    head.element,
    element("div.viewer-columns", {}, columns),
    scroller,
  );
  const size = watchSize(scroller, viewer);
  const isNewCurrent = changed();
  let built = new Map();
  let scrollTop = 0;

  scroller.addEventListener("scroll", () => {
    if (scrollTop === scroller.scrollTop) return;
    scrollTop = scroller.scrollTop;
    viewer.redraw();
  });
  // This acts on the press, because a row may be rebuilt before the button is released.
  rows.addEventListener("pointerdown", ({ target, button }) => {
    const node = target instanceof Element ? target.closest("[data-id]") : null;
    const event = night.event(Number(node?.getAttribute("data-id")));
    if (!event || button !== 0) return;
    viewer.note.finish();
    review.open(event);
  });

  /**
   * Return an event's row. It is rebuilt only if it has changed, as one or two do per key press.
   * @param {NightEvent} event
   * @param {number} place
   */
  function rowFor(event, place) {
    const entry = built.get(event.id) ?? { isNew: changed() };
    const state = [event === review.current, review.isBlind, saves.isStuck("events", event.id)];
    if (entry.isNew(event, place, ...state)) entry.node = row(viewer, event, place);
    return entry;
  }

  function render() {
    head.render();
    const { listed, current } = review;
    const place = current ? listed.indexOf(current) : -1;
    rows.style.height = `${listed.length * ROW_PX}px`;
    const scrolledTo = scrollTop;
    if (isNewCurrent(current?.id, review.filter, size.height) && current) {
      // Two rows stay visible on either side: the last verdict, and what comes next.
      const margin = Math.min(2 * ROW_PX, (size.height - ROW_PX) / 2);
      const [least, most] = [(place + 1) * ROW_PX + margin - size.height, place * ROW_PX - margin];
      scrollTop = Math.max(
        Math.min(Math.max(scrollTop, least), most, listed.length * ROW_PX - size.height),
        0,
      );
    }
    const first = Math.max(Math.floor(scrollTop / ROW_PX) - SPARE_ROWS, 0);
    const inSight = listed.slice(first, Math.ceil((scrollTop + size.height) / ROW_PX) + SPARE_ROWS);
    built = new Map(inSight.map((event, index) => [event.id, rowFor(event, first + index)]));
    arrange(
      rows,
      [...built.values()].map(({ node }) => node),
    );
    rows.ariaActiveDescendantElement = built.get(current?.id)?.node ?? null;
    rows.hidden = !listed.length;
    nothing.hidden = listed.length > 0;
    write(nothing, whyEmpty(viewer));
    // This comes last, because scrolling makes the browser lay out everything that has changed.
    if (scrollTop !== scrolledTo) scroller.scrollTop = scrollTop;
  }

  return { element: list, render };
}

/** @param {Viewer} viewer */
function whyEmpty({ night, review, mayEdit }) {
  if (night.events.length) {
    return review.filter.disagrees
      ? "No event in this list is in dispute."
      : "No event matches these filters.";
  }
  if (night.details.scored) return "The scoring has no breathing events.";
  const proposals = night.details.analysis_id ? ", and no event was proposed" : "";
  const remedy = mayEdit ? " Add a scoring under Overview, or draw events (D)." : "";
  return `Breathing has not been scored${proposals}. That does not mean there were no events.${remedy}`;
}

/**
 * @param {Viewer} viewer
 * @param {NightEvent} event
 * @param {number} place
 */
function row(viewer, event, place) {
  const { night, review, saves } = viewer;
  const isHidden = review.hides(event);
  const isStuck = saves.isStuck("events", event.id);
  const { label, sign } = VERDICTS[event.verdict];
  return element(
    `div.viewer-event.${event.verdict}${counts(event) ? "" : ".faded"}${isStuck ? ".unsaved" : ""}`,
    {
      role: "option",
      "aria-selected": String(event === review.current),
      "data-id": event.id,
      style: `top: ${place * ROW_PX}px; height: ${ROW_PX}px`,
    },
    element("span", {}, clock(night.details, event.onset_s)),
    element(
      "span.viewer-kind",
      {},
      swatch(colourOf(event, review)),
      element("span", {}, kindOf(event, viewer)),
      !isHidden && isDisputed(event) && element("b.viewer-disagrees", { title: IN_DISPUTE }, "≠"),
      event.source === "proposal" && element("small", { title: "Proposed by ptt-review" }, "prop."),
      event.by_machine && element("small", { title: "Scored automatically" }, "auto"),
      event.duplicate_of &&
        element(
          "small",
          { title: "Duplicate of an overlapping event, so it is not counted" },
          "dup.",
        ),
      event.note !== "" && element("small", { title: "This event has a note" }, "✎"),
    ),
    element("span", {}, number(event.duration_s, 0)),
    isHidden || viewer.roundId ? element("span") : suggestionCell(event),
    element(
      "span.muted",
      { title: !isHidden && event.explanation },
      !isHidden && event.selected && "●",
    ),
    element("span.viewer-verdict", { title: isStuck ? "Not saved" : label }, isStuck ? "!" : sign),
  );
}

/** @param {NightEvent} event */
function suggestionCell(event) {
  const { suggestion } = event;
  const isRead = suggestion && suggestion !== "unsure";
  const said = isRead ? `PTT suggests ${suggestion}` : "No suggestion";
  const letter = isRead ? capitalised(suggestion)[0] : UNKNOWN;
  const isAgainst = counts(event) && differs(suggestion, mechanismOf(event));
  return element(isAgainst ? "span.viewer-disagrees" : "span.muted", { title: said }, letter);
}

/** @param {Reliability} reliability */
function trustTag({ verdict, sentence }) {
  const title = `PTT reliability. ${sentence} This tests whether PTT shows breathing effort on this night. It is not a clinical validation.`;
  return element(`span.tag${TRUST_TONES[verdict] ?? ""}`, { title }, `PTT: ${verdict}`);
}

/**
 * The progress of the review, and the filters.
 * @param {Viewer} viewer
 */
function headView(viewer) {
  const { night, review } = viewer;
  const { disagreements, gallery } = commands(viewer);
  const [progress, done] = [element("h2"), element("i")];
  const meter = element("div.meter", {}, done);
  const queue = element("button.button", {
    onclick: disagreements.run,
    title: hint(disagreements),
  });
  /** @type {[string, HTMLSelectElement][]} */
  const filters = Object.entries(filterChoices(viewer)).map(([name, [label, choices]]) => [
    name,
    chooser(label, choices, (value) => review.setFilter({ [name]: value })),
  ]);
  const openGallery = element("button.button", { onclick: gallery.run, title: hint(gallery) });
  const trust = element("span");
  const proposals = element("p.viewer-proposals");
  const head = element(
    "header",
    {},
    element("div.row", {}, progress, meter, queue),
    element(
      "div.viewer-filters",
      {},
      filters.map(([, select]) => select),
      viewer.roundId ? null : [trust, openGallery],
    ),
    proposals,
  );
  const isNew = changed();

  function render() {
    const { details } = night;
    if (
      !isNew(
        night.events,
        details,
        night.reliability,
        review.filter,
        review.isBlind,
        viewer.mayEdit,
      )
    )
      return;
    const events = night.events.filter((event) => !event.duplicate_of);
    /** @param {(event: NightEvent) => boolean} test */
    const count = (test) => events.filter(test).length;
    const reviewed = count((event) => event.verdict !== "unreviewed");
    const none = details.scored ? "No events" : "Not scored";
    write(progress, events.length ? `${reviewed} of ${events.length} reviewed` : none);
    done.style.width = `${(100 * reviewed) / (events.length || 1)}%`;
    meter.hidden = !events.length;
    queue.hidden =
      review.isBlind || !(review.filter.disagrees || events.some((event) => event.suggestion));
    setState(queue, "aria-pressed", review.filter.disagrees);
    write(queue, review.isBlind ? "" : `In dispute: ${count(isDisputed)}`);
    for (const [name, select] of filters) {
      select.value = Reflect.get(review.filter, name);
      select.disabled = !events.length || (review.isBlind && name !== "verdict");
      select.classList.toggle("set", select.value !== "");
    }
    const acceptable = viewer.mayEdit && !review.isBlind ? awaitingAcceptance(viewer).length : 0;
    fill(trust, night.reliability && trustTag(night.reliability));
    openGallery.hidden = !acceptable;
    write(openGallery, `Gallery: ${acceptable}`);
    proposals.hidden = details.scored || !events.length;
    const hasProposals = events.some((event) => event.source === "proposal");
    const origin = hasProposals ? "are automatic proposals" : "were drawn by reviewers";
    write(proposals, `Not scored. These events ${origin}.`);
  }

  return { element: head, render };
}
