"""The layout of the page, and filling it with what its controls ask for."""

from typing import Any

from dash import Input, Output, dcc, html, no_update

from ptt_review.errors import InputError
from ptt_review.services.comparison.cohort import has_recorded_nights
from ptt_review.services.comparison.compare import (
    Comparison,
    ComparisonRequest,
    MeanCurves,
    average_curves,
    compare,
)
from ptt_review.services.comparison.examples import places_of_points, typical_events
from ptt_review.services.comparison.scope import Nights
from ptt_review.services.recordings import catalogue
from ptt_review.shapes import parse
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.callbacks import callback
from ptt_review_frontend.components import Children
from ptt_review_frontend.figures import comparison as plots
from ptt_review_frontend.frames import recording_page
from ptt_review_frontend.inputs import Query, read_query
from ptt_review_frontend.pages.compare import controls, notes, pair, patients, tables
from ptt_review_frontend.pages.compare.plot import plot
from ptt_review_frontend.visit import Visit

# An address with one of these has chosen its nights, synthetic or not.
_CHOOSES_NIGHTS = {"recorded_only", "recording_id", "patient_code", "batch_id"}
_PARTS = (
    *("within", "split", "cautions", "table", "test"),
    *("points", "roc", "influence", "steps"),
)


def layout(visit: Visit, query: Query) -> Children:
    """Lay out the comparison of any nights."""
    if not _CHOOSES_NIGHTS & query.keys() and has_recorded_nights(*visit):
        query = {**query, "recorded_only": ["true"]}
    return _page(visit, query, title="Compare")


def night_layout(visit: Visit, query: Query, recording_id: int) -> Children:
    """Lay out the comparison within one night."""
    recording = catalogue.get_summary(*visit, recording_id)
    any_night = {name: values for name, values in query.items() if name not in Nights.model_fields}
    content = _page(visit, any_night | {"recording_id": [str(recording_id)]}, title="")
    return recording_page(recording, "compare", content)


def _page(visit: Visit, query: Query, *, title: str) -> Children:
    request, display = read_query(ComparisonRequest, query), read_query(controls.Display, query)
    part = {name: ui.stack(id=f"compare-{name}") for name in _PARTS}
    results = ui.stack(
        ui.card("Within patients", part["within"]),
        part["split"],
        html.H2("Pooled events, as in the papers", className="compare-section"),
        part["cautions"],
        ui.columns(
            ui.card("Before, during and after", part["table"], aside="ms, mean ± SD over events"),
            ui.card("Obstructive vs. central", part["test"]),
            widths="3fr 2fr",
        ),
        ui.columns(
            ui.card("With each patient left out", part["influence"]),
            ui.card("What each rule costs", part["steps"]),
        ),
        ui.columns(
            ui.card("Every event", part["points"], aside=["A click", pair.click_choice(display)]),
            ui.card("ROC curve", part["roc"]),
            widths="3fr 2fr",
        ),
        *pair.pair_place(display),
        ui.card(
            "Mean curves", ui.stack(id="compare-curves"), aside=controls.alignment_choice(display)
        ),
        id="compare-results",
        hidden=True,
    )
    return ui.page(
        controls.filter_card(visit, request, of_one_night=not title),
        ui.stack(ui.remark("Comparing…"), id="compare-notes"),
        results,
        html.Div(id="compare-agreement"),
        dcc.Store(id="compare-means"),
        ui.widget("compare"),
        title=title,
    )


@callback(
    output={
        "hidden": Output("compare-results", "hidden"),
        "examples": Output("compare-examples", "data"),
        **{name: Output(f"compare-{name}", "children") for name in ("notes", "agreement", *_PARTS)},
    },
    inputs=[Input("compare-request", "data")],
    prevent_initial_call=True,
)
def show_comparison(visit: Visit, asked: dict[str, Any]) -> dict[str, Any]:
    """Fill the page. If the controls are refused, the figures of earlier ones are hidden."""
    try:
        request = _read_request(asked)
        result = compare(*visit, request)
    except InputError as error:
        shown = {"hidden": True, "notes": ui.banner(str(error), "error"), "agreement": None}
        return dict.fromkeys(("examples", *_PARTS), no_update) | shown
    contrast, typical = result.contrast, typical_events(*visit, result)
    return {
        "hidden": not notes.has_events(result),
        "examples": [typical.get(group) for group in plots.GROUPS],
        "notes": notes.notes_on(visit, request, result),
        "within": patients.within_patients(result),
        "split": patients.split_card(result),
        "cautions": ui.warning_banners(result.pooled_cautions),
        "table": tables.summary_table(result),
        "test": tables.contrast_table(contrast, result.unit),
        "points": _points(visit, result),
        "roc": plot(plots.roc_figure(contrast), _titled("ROC curve", result), height=300)
        if contrast.roc
        else ui.remark(contrast.note),
        "influence": patients.influence(result),
        "steps": tables.steps_table(result),
        "agreement": tables.agreement_card(result) if result.nights else None,
    }


def _read_request(asked: dict[str, Any]) -> ComparisonRequest:
    if "refusal" in asked:
        raise InputError(asked["refusal"])
    return parse(ComparisonRequest, **asked)


def _titled(title: str, result: Comparison) -> str:
    return f"{title}: {wording.feature_label(result.contrast.feature)}"


def _points(visit: Visit, result: Comparison) -> Children:
    contrast, drawn = result.contrast, len(result.points)
    compared = contrast.obstructive.n + contrast.central.n
    figure = plots.distribution_figure(result.points, contrast, places_of_points(*visit, result))
    sampled = f"A sample of {drawn:,} of the {compared:,} events is drawn."
    return [
        plot(figure, _titled("Every event", result), height=300, id="compare-distribution"),
        ui.remark(sampled) if drawn < compared else None,
    ]


@callback(
    Output("compare-means", "data"), Input("compare-request", "data"), prevent_initial_call=True
)
def average(visit: Visit, asked: dict[str, Any]) -> dict[str, Any] | None:
    """Work out the mean curves in a call of their own, so that the rest need not wait."""
    try:
        return average_curves(*visit, _read_request(asked)).model_dump(mode="json")
    except InputError:  # `show_comparison` shows it
        return None


@callback(
    Output("compare-curves", "children"),
    Input("compare-means", "data"),
    Input("compare-alignment", "value"),
    prevent_initial_call=True,
)
def show_curves(_: Visit, means: dict[str, Any] | None, alignment: str) -> Children:
    """Draw the mean curves in the chosen alignment."""
    if means is None:
        return None
    curves = MeanCurves.model_validate(means)
    graphs = [
        plot(plots.mean_curve_figure(curves, signal, alignment), f"Mean {name} from {alignment}")
        for signal, name in wording.SIGNAL_LABELS.items()
    ]
    return [ui.columns(*graphs), tables.bands_remark(curves)]
