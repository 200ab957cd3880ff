"""The page's controls, and the address that follows them."""

from typing import Any, Literal
from urllib.parse import urlencode

import dash_mantine_components as dmc
from dash import Input, Output, dcc, html, no_update

from ptt_review.analysis.report.pap_tables import PART_LABELS
from ptt_review.errors import InputError
from ptt_review.events.features import COMPARABLE_FEATURES
from ptt_review.events.reliability import Trust
from ptt_review.services.comparison.compare import ComparisonRequest
from ptt_review.services.comparison.split import BY_PART
from ptt_review.services.variables.lookup import Variable, list_variables
from ptt_review.shapes import Id, Request
from ptt_review.vocabulary import Stage
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.callbacks import browser_callback, callback, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import read_form
from ptt_review_frontend.nights import LENIENT_SEARCH, all_nights, night_choices
from ptt_review_frontend.visit import Visit

_CHOICES = (
    *("recording_id", "patient_code", "stage", "ptt_reliability", "variable"),
    *("part", "feature", "split_by"),
)
_NUMBERS = ("min_duration_s", "isolation_s", "split_at")
_SWITCHES = {
    "confirmed_only": "Confirmed only",
    "with_hypopneas": "With hypopneas",
    "with_proposals": "With proposals",
    "with_wake": "With events in wake",
}
_TYPING_PAUSE_MS = 500


class Display(Request):
    """How the page shows a comparison. The address holds this beside the filters."""

    align: Literal["onset", "end"] = "onset"
    click: Literal["open", "left", "right"] = "open"
    left: Id | None = None
    right: Id | None = None


def filter_card(visit: Visit, request: ComparisonRequest, *, of_one_night: bool) -> Children:
    """Lay out the filters of nights and of events, and the choice of what to test."""
    variables = list_variables(*visit)
    tested = [_feature_choice(request), *_split_choice(request, variables)]
    nights = _night_filters(visit, request, variables)
    return ui.card(
        None,
        html.Div(nights, className="row row-fields", hidden=of_one_night),
        html.Div(_event_filters(request), className="row row-fields"),
        html.Div(tested, className="row row-fields"),
        dcc.Store(id="compare-batch", data=request.batch_id),
        dcc.Store(id="compare-request"),
        dcc.Store(id="compare-search"),
    )


def alignment_choice(display: Display) -> Children:
    """Lay out the choice of what the mean curves are aligned on."""
    return dmc.SegmentedControl(
        id="compare-alignment",
        data=[{"value": "onset", "label": "Align on onset"}, {"value": "end", "label": "On end"}],
        value=display.align,
    )


def query_of(request: ComparisonRequest) -> str:
    """Write a request as the query of an address."""
    return urlencode(request.model_dump(mode="json", exclude_defaults=True), doseq=True)


def _night_filters(
    visit: Visit, request: ComparisonRequest, variables: list[Variable]
) -> list[Children]:
    nights = all_nights(visit)
    codes = {night.patient_code for night in nights if night.patient_code} | {*request.patient_code}
    common = {"placeholder": "All", "clearable": True, "limit": 100} | LENIENT_SEARCH
    return [
        dmc.MultiSelect(
            id="compare-patient_code",
            label="Patients",
            data=sorted(codes),
            value=request.patient_code,
            w=170,
            **common,
        ),
        dmc.MultiSelect(
            id="compare-recording_id",
            label="Nights",
            data=night_choices(nights),
            value=list(map(str, request.recording_id)),
            w=230,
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
        dmc.TagsInput(
            id="compare-variable",
            label="Groups and variables",
            placeholder="Choose, or type as in bmi>=30",
            data=[f"{each.name}={group}" for each in variables for group in each.groups],
            value=request.variable,
            splitChars=[],
            limit=100,
            w=320,
        ),
        dmc.Checkbox(
            id="compare-recorded_only",
            label="No synthetic nights",
            checked=request.recorded_only,
            mb=7,
        ),
    ]


def _event_filters(request: ComparisonRequest) -> list[Children]:
    switches = [
        dmc.Checkbox(id=f"compare-{name}", label=label, checked=getattr(request, name))
        for name, label in _SWITCHES.items()
    ]
    return [
        dmc.MultiSelect(
            id="compare-stage",
            label="Stages",
            placeholder="All",
            data=list(Stage),
            value=request.stage,
            w=90,
        ),
        dmc.Select(
            id="compare-part",
            label="Part",
            placeholder="All",
            data=[{"value": kind.value, "label": label} for kind, label in PART_LABELS.items()],
            value=request.part,
            clearable=True,
            w=110,
        ),
        dmc.SegmentedControl(
            id="compare-selection",
            data=[
                {"value": "selected", "label": "Eligible events"},
                {"value": "all", "label": "All"},
            ],
            value="selected" if request.selected_only else "all",
        ),
        _number(request, "min_duration_s", "As analysed"),
        _number(request, "isolation_s", "As analysed"),
        dmc.Group(switches, gap="sm", mb=7),
    ]


def _feature_choice(request: ComparisonRequest) -> Children:
    return dmc.Select(
        id="compare-feature",
        label="Feature",
        data=[{"value": n, "label": wording.feature_label(n)} for n in COMPARABLE_FEATURES],
        value=request.feature,
        allowDeselect=False,
        w=260,
    )


def _split_choice(request: ComparisonRequest, variables: list[Variable]) -> list[Children]:
    names = {BY_PART: "Part of the night (PAP)"} | {each.name: each.name for each in variables}
    if request.split_by:  # a variable that has been deleted can then be cleared
        names.setdefault(request.split_by, request.split_by)
    return [
        dmc.Select(
            id="compare-split_by",
            label="Split by",
            placeholder="Nothing",
            data=[{"value": name, "label": label} for name, label in names.items()],
            value=request.split_by,
            clearable=True,
            w=200,
        ),
        html.Div(_number(request, "split_at", "The median"), id="compare-cut", hidden=True),
        dcc.Store(id="compare-numeric", data=[v.name for v in variables if v.kind == "number"]),
    ]


def _number(request: ComparisonRequest, name: str, placeholder: str) -> Children:
    value = getattr(request, name)
    return dmc.NumberInput(
        id=f"compare-{name}",
        label=ComparisonRequest.model_fields[name].title,
        placeholder=placeholder,
        value="" if value is None else value,
        hideControls=True,
        debounce=_TYPING_PAUSE_MS,
        w=120,
    )


@callback(
    Output("compare-request", "data"),
    Output("compare-search", "data"),
    inputs={
        "selection": Input("compare-selection", "value"),
        "batch_id": Input("compare-batch", "data"),
        "recorded_only": Input("compare-recorded_only", "checked"),
        **{name: Input(f"compare-{name}", "value") for name in (*_CHOICES, *_NUMBERS)},
        **{name: Input(f"compare-{name}", "checked") for name in _SWITCHES},
    },
)
def read_filters(_: Visit, selection: str, **filters: Any) -> tuple[dict[str, Any], Any]:
    """Turn the controls into a request and the query that names it, or into a refusal."""
    given = {name: value for name, value in filters.items() if value not in ("", None)}
    try:
        request = read_form(ComparisonRequest, selected_only=selection == "selected", **given)
    except InputError as error:
        return {"refusal": str(error)}, no_update
    # The page's default for synthetic nights depends on the lab, so the address always states it.
    stated = "" if request.recorded_only else "recorded_only=False"
    return request.model_dump(mode="json"), "&".join(filter(None, [query_of(request), stated]))


@callback(
    Output("compare-selection", "value"),
    Input("compare-all", "n_clicks", allow_optional=True),
    prevent_initial_call=True,
)
def compare_all(_: Visit, clicks: int | None) -> str:
    """Take in the events that are not eligible."""
    require_click(clicks)
    return "all"


# The address follows the controls, so that it can be shared and Back returns to them.
browser_callback(
    """(search, align, click, left, right) => {
        if (search == null || !location.pathname.match(/\\/compare\\/?$/)) return;
        const query = new URLSearchParams(search);
        if (align !== "onset") query.set("align", align);
        if (click !== "open") query.set("click", click);
        if (left) query.set("left", left);
        if (right) query.set("right", right);
        history.replaceState(history.state, "", `${location.pathname}?${query}`);
    }""",
    Input("compare-search", "data"),
    Input("compare-alignment", "value"),
    Input("compare-click", "value"),
    Input("compare-left", "data"),
    Input("compare-right", "data"),
    prevent_initial_call=True,
)
browser_callback(
    "selection => [selection === 'all', selection === 'all']",
    Output("compare-min_duration_s", "disabled"),
    Output("compare-isolation_s", "disabled"),
    Input("compare-selection", "value"),
)
browser_callback(
    "(name, numeric) => !numeric.includes(name)",
    Output("compare-cut", "hidden"),
    Input("compare-split_by", "value"),
    Input("compare-numeric", "data"),
)
# A cut that suits one variable is meaningless for the next.
browser_callback(
    "() => ''",
    Output("compare-split_at", "value"),
    Input("compare-split_by", "value"),
    prevent_initial_call=True,
)
