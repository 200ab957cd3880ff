"""The page's filters, and filling it with what they ask for."""

from typing import Any
from urllib.parse import urlencode

import dash_mantine_components as dmc
from dash import Input, Output, dcc, html
from dash.exceptions import PreventUpdate

from ptt_review.analysis.report.pap_tables import PART_LABELS
from ptt_review.errors import ScoringBlindError
from ptt_review.events.features import FEATURE_NAMES
from ptt_review.events.reliability import Trust
from ptt_review.formats.text import counted
from ptt_review.services.comparison.compare import (
    Comparison,
    ComparisonRequest,
    MeanCurves,
    average_curves,
    compare,
)
from ptt_review.services.comparison.examples import typical_events
from ptt_review.services.comparison.scope import Nights
from ptt_review.services.recordings import catalogue
from ptt_review.shapes import parse
from ptt_review.vocabulary import Mechanism, Stage
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.callbacks import browser_callback, callback, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.figures import comparison as plots
from ptt_review_frontend.frames import recording_page
from ptt_review_frontend.inputs import Query, read_query
from ptt_review_frontend.nights import LENIENT_SEARCH, all_nights, night_choices
from ptt_review_frontend.pages.compare import tables
from ptt_review_frontend.pages.compare.pair import SIDES, click_choice, example
from ptt_review_frontend.visit import Visit

_LISTS = ("recording_id", "patient_code", "stage", "ptt_reliability")
_SWITCHES = {
    "confirmed_only": "Confirmed only",
    "with_hypopneas": "With hypopneas",
    "with_proposals": "With proposals",
    "with_wake": "With events in wake",
}


def layout(visit: Visit, query: Query) -> Children:
    """Lay out the comparison of any nights."""
    return _page(visit, read_query(ComparisonRequest, query), title="Compare")


def night_layout(visit: Visit, query: Query, recording_id: int) -> Children:
    """Lay out the comparison within one night."""
    recording = catalogue.get_summary(*visit, recording_id)
    any_night = {name: values for name, values in query.items() if name not in Nights.model_fields}
    request = read_query(ComparisonRequest, any_night | {"recording_id": [str(recording_id)]})
    return recording_page(recording, "compare", _page(visit, request, title=""))


def _page(visit: Visit, request: ComparisonRequest, *, title: str) -> Children:
    switches = [
        dmc.Checkbox(id=f"compare-{name}", label=label, checked=getattr(request, name))
        for name, label in _SWITCHES.items()
    ]
    filters = [
        html.Div(_night_filters(visit, request), className="row row-fields", hidden=not title),
        dmc.MultiSelect(
            id="compare-stage",
            label="Stages",
            placeholder="All",
            data=list(Stage),
            value=request.stage,
            w=110,
        ),
        dmc.Select(
            id="compare-part",
            label="Part",
            placeholder="All",
            data=[{"value": kind.value, "label": label} for kind, label in PART_LABELS.items()],
            value=request.part,
            clearable=True,
            w=120,
        ),
        dmc.SegmentedControl(
            id="compare-selection",
            data=[
                {"value": "selected", "label": "Eligible events"},
                {"value": "all", "label": "All"},
            ],
            value="selected" if request.selected_only else "all",
        ),
        dmc.Group(switches, gap="sm", mb=7),
    ]
    alignment = dmc.SegmentedControl(
        id="compare-alignment",
        data=[{"value": "onset", "label": "Align on onset"}, {"value": "end", "label": "On end"}],
        value="onset",
    )
    feature = dmc.Select(
        id="compare-feature",
        data=[{"value": name, "label": wording.feature_label(name)} for name in FEATURE_NAMES],
        value=request.feature,
        allowDeselect=False,
        w=200,
        **{"aria-label": "Feature"},
    )
    results = ui.stack(
        ui.columns(
            html.Div(id="compare-table", className="fill"),
            ui.card("Obstructive vs. central", ui.stack(id="compare-test"), aside=feature),
            widths="3fr 2fr",
        ),
        ui.columns(
            ui.card(
                "Every event", ui.stack(id="compare-points"), aside=["A click", click_choice()]
            ),
            ui.card("ROC curve", ui.stack(id="compare-roc")),
            widths="3fr 2fr",
        ),
        html.Div(id="compare-pair"),
        ui.card("Mean curves", ui.stack(id="compare-curves"), aside=alignment),
        id="compare-results",
        hidden=True,
    )
    return ui.page(
        ui.card(None, html.Div(filters, className="row row-fields")),
        ui.stack(ui.remark("Comparing…"), id="compare-notes"),
        results,
        html.Div(id="compare-agreement"),
        dcc.Store(id="compare-batch", data=request.batch_id),
        *(dcc.Store(id=f"compare-{name}") for name in ("request", "search", "means", *SIDES)),
        title=title,
    )


def _night_filters(visit: Visit, request: ComparisonRequest) -> list[Children]:
    nights = all_nights(visit)
    codes = {night.patient_code for night in nights if night.patient_code} | {*request.patient_code}
    common = {"placeholder": "All", "clearable": True, "limit": 100} | LENIENT_SEARCH
    return [
        dmc.MultiSelect(
            id="compare-patient_code",
            label="Patients",
            data=sorted(codes),
            value=request.patient_code,
            w=150,
            **common,
        ),
        dmc.MultiSelect(
            id="compare-recording_id",
            label="Nights",
            data=night_choices(nights),
            value=list(map(str, request.recording_id)),
            w=210,
            **common,
        ),
        dmc.MultiSelect(
            id="compare-ptt_reliability",
            label="PTT reliability",
            placeholder="All",
            data=list(Trust),
            value=request.ptt_reliability,
            w=120,
        ),
        dmc.Checkbox(
            id="compare-recorded_only",
            label="No synthetic nights",
            checked=request.recorded_only,
            mb=7,
        ),
    ]


@callback(
    Output("compare-request", "data"),
    Output("compare-search", "data"),
    inputs={
        "selection": Input("compare-selection", "value"),
        "feature": Input("compare-feature", "value"),
        "part": Input("compare-part", "value"),
        "batch_id": Input("compare-batch", "data"),
        "recorded_only": Input("compare-recorded_only", "checked"),
        **{name: Input(f"compare-{name}", "value") for name in _LISTS},
        **{name: Input(f"compare-{name}", "checked") for name in _SWITCHES},
    },
)
def read_filters(_: Visit, selection: str, **filters: Any) -> tuple[dict[str, Any], str]:
    """Turn the controls into a request, and into the query that names it."""
    request = parse(ComparisonRequest, selected_only=selection == "selected", **filters)
    return request.model_dump(mode="json"), _search(request)


def _search(request: ComparisonRequest) -> str:
    return urlencode(request.model_dump(mode="json", exclude_defaults=True), doseq=True)


# The address follows the filters, so that it can be shared and Back returns to them.
browser_callback(
    "search => history.replaceState({}, '', location.pathname + (search ? `?${search}` : ''))",
    Input("compare-search", "data"),
    prevent_initial_call=True,
)


@callback(
    output={
        "hidden": Output("compare-results", "hidden"),
        **{
            name: Output(f"compare-{name}", "children")
            for name in ("notes", "table", "test", "points", "roc", "agreement")
        },
        **{side: Output(f"compare-{side}", "data") for side in SIDES},
    },
    inputs=[Input("compare-request", "data")],
    prevent_initial_call=True,
)
def show_comparison(visit: Visit, asked: dict[str, Any]) -> dict[str, Any]:
    """Fill the page."""
    request = parse(ComparisonRequest, **asked)
    result = compare(*visit, request)
    contrast, typical = result.contrast, typical_events(*visit, result)
    compared = contrast.obstructive.n + contrast.central.n
    figure = plots.distribution_figure(result.points, contrast, request.feature)
    sampled = f"A sample of {len(result.points):,} of the {compared:,} events is drawn."
    warnings = [html.Div(warning.message) for warning in result.warnings]
    anything = any(cell.n for cell in result.table if cell.group != "published")
    return {
        "hidden": not anything,
        "notes": [
            _scope_line(request, result) if anything else None,
            tables.left_out_banner(result) if request.selected_only else None,
            ui.banner(warnings, "warning") if warnings else None,
            None if anything else _nothing_to_compare(request, result),
        ],
        "table": tables.summary_card(result),
        "test": tables.contrast_table(contrast),
        "points": [
            ui.graph(figure, height=300, id="compare-distribution"),
            ui.remark(sampled) if len(result.points) < compared else None,
        ],
        "roc": ui.graph(plots.roc_figure(contrast), height=300)
        if contrast.roc
        else ui.remark(contrast.note),
        "agreement": tables.agreement_card(result) if result.nights else None,
        **{
            side: example(typical.get(Mechanism(group)))
            for side, group in zip(SIDES, plots.GROUPS, strict=True)
        },
    }


@callback(
    Output("compare-selection", "value"),
    Input("compare-all", "n_clicks", allow_optional=True),
    prevent_initial_call=True,
)
def compare_all(_: Visit, clicks: int | None) -> str:
    """Take in the events that are not eligible."""
    require_click(clicks)
    return "all"


def _scope_line(request: ComparisonRequest, result: Comparison) -> Children:
    batch = f" in batch {request.batch_id}" if request.batch_id else ""
    text = (
        f"{counted(result.nights, 'night')} of "
        f"{counted(result.patients, 'patient')}{batch}. "
        "Rejected, mixed and unclassified events are left out."
    )
    if request.with_hypopneas and request.selected_only:
        text += " Hypopneas are never eligible: choose All to see them."
    download = ui.link_button(
        "Download the comparison", f"/api/v1/comparison.csv?{_search(request)}"
    )
    return html.Div([html.P(text, className="muted"), download], className="heading")


def _nothing_to_compare(request: ComparisonRequest, result: Comparison) -> Children:
    codes = {warning.code for warning in result.warnings}
    if not result.nights and ScoringBlindError.code in codes:
        advice = "Submit your scores in the round to see these nights here."
    elif not result.nights:
        advice = "No analysed night meets these filters."
    elif "proposals" in codes and not request.with_proposals:
        advice = "Confirm the proposals in the viewer, or tick With proposals."
    elif "not_scored" in codes and result.nights == 1:
        advice = "Add a scoring on this night's overview."
    elif request.selected_only and result.not_selected:
        advice = "No obstructive or central event here is eligible."
    else:
        advice = "No obstructive or central event with a PTT meets these filters."
    return ui.card(None, ui.empty_state("Nothing to compare", advice))


@callback(
    Output("compare-means", "data"), Input("compare-request", "data"), prevent_initial_call=True
)
def average(visit: Visit, asked: dict[str, Any]) -> dict[str, Any]:
    """Work out the mean curves, beside the rest, which need not wait for them."""
    return average_curves(*visit, parse(ComparisonRequest, **asked)).model_dump(mode="json")


@callback(
    Output("compare-curves", "children"),
    Input("compare-means", "data"),
    Input("compare-alignment", "value"),
    prevent_initial_call=True,
)
def show_curves(_: Visit, means: dict[str, Any] | None, alignment: str) -> Children:
    """Draw the mean curves in the chosen alignment."""
    if means is None:
        raise PreventUpdate
    curves = MeanCurves.model_validate(means)
    graphs = [
        ui.graph(plots.mean_curve_figure(curves, signal, alignment)) for signal in ("ptt", "dptt")
    ]
    return [ui.columns(*graphs), tables.bands_remark(curves)]
