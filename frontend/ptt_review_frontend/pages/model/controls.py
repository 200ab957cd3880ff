"""Choosing what to simulate, and what to overlay on it."""

import math
from collections.abc import Mapping
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, MATCH, Input, Output, Patch, State, html, no_update
from dash.exceptions import PreventUpdate

from ptt_review.analysis.model.simulation import ModelParameter, ScenarioRequest, SimulationRequest
from ptt_review.model.scenarios import (
    COLLAPSED_RESISTANCE,
    LONGEST_S,
    PARTIAL_RESISTANCE,
    SHORTEST_S,
    Apnea,
)
from ptt_review.services.recordings.details import get_recording
from ptt_review.services.review.events import EventFilter, ReviewedEvent, get_event, list_events
from ptt_review.vocabulary import Mechanism, Verdict
from ptt_review_frontend import wording
from ptt_review_frontend.callbacks import callback, require_click
from ptt_review_frontend.components import Children, action_button, card
from ptt_review_frontend.nights import LENIENT_SEARCH, all_nights, night_choices
from ptt_review_frontend.pages.model.frame import PARAMETERS, symbol, with_subscripts
from ptt_review_frontend.visit import Visit

RECORDING, EVENT = "model-recording", "model-event"
AVERAGE = "average"
SLIDERS = {"model_parameter": ALL, "as": "slider"}

_SLIDER_LIST, _ADD, _RESET = "model-sliders", "model-add", "model-reset"
_UNCHANGED_PERCENT = 100


def scenario_id(form: Any, field: str) -> dict[str, Any]:
    """The id of one of `scenario_fields`."""
    return {"model_form": form, "field": field}


def scenario_fields(form: str, start: ScenarioRequest) -> list[Children]:
    """The kind of event, its length and, for a partial obstruction, its resistance."""
    kinds: Any = [{"value": apnea, "label": apnea.capitalize()} for apnea in Apnea]
    duration = dmc.NumberInput(
        id=scenario_id(form, "duration_s"),
        label="Duration (s)",
        value=start.duration_s,
        min=SHORTEST_S,
        max=LONGEST_S,
        step=5,
        debounce=400,
    )
    resistance = dmc.NumberInput(
        id=scenario_id(form, "resistance"),
        label="Load (cmH₂O·s/l)",
        value=PARTIAL_RESISTANCE if start.resistance is None else start.resistance,
        min=0,
        max=COLLAPSED_RESISTANCE,
        step=5,
        debounce=400,
        disabled=start.apnea is not Apnea.PARTIAL,
    )
    return [
        dmc.SegmentedControl(id=scenario_id(form, "apnea"), data=kinds, value=start.apnea),
        html.Div([duration, resistance], className="model-pair"),
    ]


def recording_select(visit: Visit, select_id: str, recording_id: int | None) -> Children:
    """A choice among the analysed recordings."""
    nights = [night for night in all_nights(visit) if night.analysis_id]
    return dmc.Select(
        id=select_id,
        placeholder="Choose a recording",
        data=night_choices(nights),
        value=str(recording_id) if recording_id else None,
        nothingFoundMessage="No analysed recording has that name.",
        **LENIENT_SEARCH,
        clearable=True,
        limit=100,
        **_named("Recording"),
    )


def controls(
    visit: Visit, asked: SimulationRequest, recording_id: int | None, event_id: int | None
) -> Children:
    """Lay out the column beside the figure. A recording without an event stands for its average."""
    recording = recording_select(visit, RECORDING, recording_id)
    events = dmc.Select(
        id=EVENT,
        data=_event_choices(visit, recording_id) if recording_id else [],
        value=str(event_id or AVERAGE) if recording_id else None,
        placeholder="The average, or one event",
        disabled=recording_id is None,
        allowDeselect=False,
        **_named("Event"),
    )
    add = dmc.Select(
        id=_ADD,
        placeholder="Add any other parameter",
        data=[{"value": name, "label": each.label} for name, each in PARAMETERS.items()],
        searchable=True,
        **_named("Add a parameter"),
    )
    sliders = _first_sliders(asked.parameters)
    return html.Div(
        [
            card("Scenario", *scenario_fields("simulation", asked)),
            card("Overlay a patient", recording, events),
            card(
                "Parameters",
                add,
                html.Div(sliders, id=_SLIDER_LIST, className="model-sliders"),
                aside=action_button("Reset", _RESET),
            ),
        ],
        className="stack model-controls",
    )


def changed_parameters(ids: list[dict[str, str]], percents: list[float]) -> dict[str, float]:
    """The values of the sliders that have been moved."""
    names = (each["model_parameter"] for each in ids)
    return {
        name: _value_at(PARAMETERS[name], percent)
        for name, percent in zip(names, percents, strict=True)
        if percent != _UNCHANGED_PERCENT
    }


def _parameter_id(name: Any, shown_as: str) -> dict[str, Any]:
    return {"model_parameter": name, "as": shown_as}


def _named(label: str) -> dict[str, Any]:
    return {"aria-label": label}


def _value_at(parameter: ModelParameter, percent: float) -> float:
    value = float(f"{parameter.value * percent / 100:.10g}")
    return min(max(value, parameter.lowest), parameter.highest)


def _percent_at(parameter: ModelParameter, value: float) -> float:
    return round(100 * value / parameter.value, 10)


def _reading(parameter: ModelParameter, percent: float) -> Children:
    value = f"{_value_at(parameter, percent):.4g}"
    if percent == _UNCHANGED_PERCENT:
        return value
    return html.B(f"{value} ({percent - _UNCHANGED_PERCENT:+z.0f}%)".replace("-", "−"))


def _first_sliders(changes: Mapping[str, float]) -> list[Children]:
    """The first sliders: changed parameters, the arousal, and the paper's influential ones."""
    influential = (name for name, each in PARAMETERS.items() if each.paper_symbol)
    shown = (PARAMETERS[name] for name in dict.fromkeys([*changes, "arousal_mmhg", *influential]))
    return [_slider(each, _percent_at(each, changes.get(each.name, each.value))) for each in shown]


def _slider(parameter: ModelParameter, percent: float = _UNCHANGED_PERCENT) -> Children:
    name = parameter.name
    heading = [
        html.Span([parameter.label, symbol(parameter.paper_symbol)]),
        html.Span(_reading(parameter, percent), id=_parameter_id(name, "reading")),
    ]
    slider = dmc.Slider(
        id=_parameter_id(name, "slider"),
        value=percent,
        min=math.floor(_percent_at(parameter, parameter.lowest)),
        max=math.ceil(_percent_at(parameter, parameter.highest)),
        step=1,
        size="xs",
        thumbSize=13,
        label=None,
        thumbLabel=parameter.label,
        marks=[{"value": _UNCHANGED_PERCENT}],
    )
    about = f"{name}, in {with_subscripts(parameter.unit)} ({parameter.source})"
    return html.Div([html.Div(heading, title=about), slider], className="model-slider", key=name)


def scenario_like(event: ReviewedEvent) -> ScenarioRequest:
    """Give the scenario that is nearest to an event in kind and length."""
    apnea = Apnea.OBSTRUCTIVE if event.kind.is_apnea else Apnea.PARTIAL
    if event.kind.mechanism is Mechanism.CENTRAL:
        apnea = Apnea.CENTRAL
    duration_s = min(max(round(event.duration_s), SHORTEST_S), LONGEST_S)
    return ScenarioRequest(apnea=apnea, duration_s=duration_s)


def _event_choices(visit: Visit, recording_id: int) -> Any:
    start_time = get_recording(*visit, recording_id).start_time
    events = [
        {"value": str(event.id), "label": wording.event_name(start_time, event)}
        for event in list_events(*visit, recording_id, EventFilter()).items
        if event.verdict is not Verdict.REJECTED and event.ptt_mean_before_ms is not None
    ]
    return [{"value": AVERAGE, "label": "The patient's average"}, *events]


@callback(
    Output(scenario_id(MATCH, "resistance"), "disabled"),
    Input(scenario_id(MATCH, "apnea"), "value"),
    prevent_initial_call=True,
)
def offer_resistance(_: Visit, apnea: str) -> bool:
    """Only a partial obstruction has a resistance to choose."""
    return apnea != Apnea.PARTIAL


@callback(
    Output(EVENT, "data"),
    Output(EVENT, "value"),
    Output(EVENT, "disabled"),
    Input(RECORDING, "value"),
    prevent_initial_call=True,
)
def offer_events(visit: Visit, recording_id: str | None) -> tuple[Any, str | None, bool]:
    """List the chosen recording's events, and start from its patient's average."""
    if not recording_id:
        return [], None, True
    return _event_choices(visit, int(recording_id)), AVERAGE, False


@callback(
    Output(scenario_id("simulation", "apnea"), "value"),
    Output(scenario_id("simulation", "duration_s"), "value"),
    Input(EVENT, "value"),
    prevent_initial_call=True,
)
def match_event(visit: Visit, event_id: str | None) -> tuple[str, float]:
    """Give the scenario the kind and the length of the chosen event."""
    if not event_id or event_id == AVERAGE:
        raise PreventUpdate
    scenario = scenario_like(get_event(*visit, int(event_id)))
    return scenario.apnea, scenario.duration_s


@callback(
    Output(_parameter_id(MATCH, "reading"), "children"),
    Input(_parameter_id(MATCH, "slider"), "value"),
    State(_parameter_id(MATCH, "slider"), "id"),
    prevent_initial_call=True,
)
def show_value(_: Visit, percent: float, slider: dict[str, str]) -> Children:
    """Write a slider's value above it."""
    return _reading(PARAMETERS[slider["model_parameter"]], percent)


@callback(
    Output(_SLIDER_LIST, "children"),
    Output(_ADD, "value"),
    Input(_ADD, "value"),
    State(SLIDERS, "id"),
    prevent_initial_call=True,
)
def add_slider(_: Visit, name: str | None, shown: list[dict[str, str]]) -> tuple[Patch, None]:
    """Put a slider for the chosen parameter at the top, unless it has one."""
    sliders = Patch()
    if name in PARAMETERS and _parameter_id(name, "slider") not in shown:
        sliders.prepend(_slider(PARAMETERS[name]))
    return sliders, None


@callback(
    Output(SLIDERS, "value"),
    Input(_RESET, "n_clicks"),
    State(SLIDERS, "value"),
    prevent_initial_call=True,
)
def reset_sliders(_: Visit, clicks: int | None, percents: list[float]) -> list[Any]:
    """Return to the calibrated model."""
    require_click(clicks)
    return [no_update if each == _UNCHANGED_PERCENT else _UNCHANGED_PERCENT for each in percents]
