"""What the page says above its results: what was compared, and what was left out."""

from typing import Any

from dash import html

from ptt_review.errors import ScoringBlindError
from ptt_review.events.selection import Exclusion
from ptt_review.formats.text import counted
from ptt_review.services.comparison.compare import Comparison, ComparisonRequest
from ptt_review.services.comparison.scope import Step
from ptt_review_frontend import components as ui
from ptt_review_frontend.components import Children
from ptt_review_frontend.pages.compare.controls import query_of
from ptt_review_frontend.pages.compare.tables import steps_table
from ptt_review_frontend.visit import Visit

_WHY_LEFT_OUT = {
    Exclusion.NOT_APNEA: "not an apnea",
    Exclusion.TOO_SHORT: "too short",
    Exclusion.NOT_ISOLATED: "too close to another event",
    Exclusion.OUTSIDE_RECORDING: "outside the recording",
    Exclusion.NO_PTT: "without PTT",
    Exclusion.FIBRILLATION: "in an irregular rhythm",
    Exclusion.ECTOPY: "among ectopic beats",
    Exclusion.ARTEFACT: "in unusable signal",
    Exclusion.LAG_STEP: "at a step in the oximeter's delay",
    Exclusion.INCOMPLETE_SEGMENT: "at a gap or an end of the recording",
}
# What to say if this step leaves no event.
_ADVICE = {
    Step.NOT_REJECTED: "Every obstructive and central event here has been rejected.",
    Step.CONFIRMED: "No obstructive or central event here has been confirmed. "
    "Confirm some in the viewer, or untick Confirmed only.",
    Step.NOT_PROPOSED: "Confirm the proposals in the viewer, or tick With proposals.",
    Step.ASLEEP: "All of these events are in wake. Tick With events in wake to compare them.",
    Step.IN_STAGE: "None of these events begins in the chosen stages.",
    Step.IN_PART: "None of these events is in the chosen part of the night.",
}


def has_events(result: Comparison) -> bool:
    """Say whether any compared event has a PTT."""
    return any(cell.n for cell in result.table if cell.group != "published")


def notes_on(visit: Visit, request: ComparisonRequest, result: Comparison) -> list[Children]:
    """Lay out the scope with its downloads, the warnings, and any reason for an empty page."""
    # With Confirmed only, proposals are just some of the events that nobody has confirmed.
    warnings = [
        html.Div(warning.message)
        for warning in result.warnings
        if not (warning.code == "proposals" and request.confirmed_only)
    ]
    return [
        _scope_line(visit, request, result) if has_events(result) else None,
        _left_out_banner(result) if request.selected_only else None,
        ui.banner(warnings, "warning") if warnings else None,
        None if has_events(result) else _nothing_to_compare(request, result),
    ]


def _scope_line(visit: Visit, request: ComparisonRequest, result: Comparison) -> Children:
    batch = f" in batch {request.batch_id}" if request.batch_id else ""
    text = (
        f"{counted(result.nights, 'night')} of {counted(result.patients, 'patient')}{batch}. "
        "Rejected, mixed and unclassified events are left out."
    )
    if request.with_hypopneas and request.selected_only:
        text += " Hypopneas are never eligible: choose All to see them."
    search = query_of(request)
    table = ui.link_button("Download the comparison", f"/api/v1/comparison.csv?{search}")
    # A widget reads its properties only once, so other filters need another element.
    bundle = html.Div(ui.widget("bundle", search=search, user=visit.actor.name), key=f"?{search}")
    is_synthetic = any(warning.code == "synthetic" for warning in result.warnings)
    mark: dict[str, Any] = {"data-cohort-mark": "includes synthetic data" if is_synthetic else ""}
    downloads = html.Div([table, bundle], className="row")
    return html.Div([html.P(text, className="muted"), downloads], className="heading", **mark)


def _left_out_banner(result: Comparison) -> Children:
    if not result.not_selected:
        return None
    total = result.selected + sum(result.not_selected.values())
    reasons = ", ".join(f"{n:,} {_WHY_LEFT_OUT[why]}" for why, n in result.not_selected.items())
    text = f"Eligible: {result.selected:,} of {counted(total, 'event')}. Left out: {reasons}."
    if Exclusion.NOT_ISOLATED in result.not_selected:
        text += (
            " In severe sleep apnea few events are isolated. You can lower the isolation above, "
            "but the windows before and after an event may then overlap its neighbours."
        )
    button = html.Button(f"Compare all {total:,}", id="compare-all", className="button")
    return ui.banner(html.Div([html.P(text), button], className="heading"))


def _nothing_to_compare(request: ComparisonRequest, result: Comparison) -> Children:
    has_steps = result.steps[0].obstructive or result.steps[0].central
    return ui.card(
        None,
        ui.empty_state("Nothing to compare", _advice(request, result)),
        *(steps_table(result) if has_steps else ()),
    )


def _advice(request: ComparisonRequest, result: Comparison) -> str:
    codes = {warning.code for warning in result.warnings}
    if not result.nights and ScoringBlindError.code in codes:
        return "Submit your scores in the round to see these nights here."
    if not result.nights:
        synthetic = " Synthetic nights are left out." if request.recorded_only else ""
        return f"No analysed night meets these filters.{synthetic}"
    emptied_by = next((n.step for n in result.steps if not (n.obstructive or n.central)), None)
    if emptied_by is None:
        return "PTT could not be measured around any of these events."
    if emptied_by is not Step.TYPED:
        return _ADVICE.get(emptied_by, "No obstructive or central event here is eligible.")
    if "proposals" in codes:
        return "No event here is obstructive or central. Give the proposals a type in the viewer."
    if "not_scored" in codes and result.nights == 1:
        return "Add a scoring on this night's overview."
    return "No event here is obstructive or central."
