"""The page on which a scenario is simulated. Every change of a control simulates again."""

from typing import Any

from dash import Input, Output, State, html
from dash.exceptions import PreventUpdate

from ptt_review.analysis.model.export import ExportRequest, query_of
from ptt_review.analysis.model.simulation import (
    RECONSTRUCTION,
    RestingValue,
    ScenarioRequest,
    SimulationRequest,
    SimulationResult,
    run_simulation,
)
from ptt_review.errors import InputError, Notice, PttReviewError
from ptt_review.events.features import PERIODS
from ptt_review.model.parameters import parameters_with
from ptt_review.model.scenarios import LONGEST_S, SHORTEST_S, Apnea
from ptt_review.services.model.overlay import Overlay, average_overlay, event_overlay
from ptt_review.services.review.events import get_event
from ptt_review.shapes import Id
from ptt_review_frontend import components as ui
from ptt_review_frontend.callbacks import callback
from ptt_review_frontend.components import Children
from ptt_review_frontend.figures.canvas import blank_figure
from ptt_review_frontend.figures.model import simulation_figure
from ptt_review_frontend.inputs import Query, read_form, read_query
from ptt_review_frontend.pages.model import controls
from ptt_review_frontend.pages.model.address import address_keeper, simulation_href
from ptt_review_frontend.pages.model.frame import model_page, with_subscripts, working
from ptt_review_frontend.palette import ACCENT, KIND_COLOURS, MEASURED_COLOUR
from ptt_review_frontend.visit import Visit
from ptt_review_frontend.wording import DPTT_MEANING, SIGNAL_LABELS, number

_FIGURE, _LEGEND, _NOTICES, _RESULTS = (
    "model-figure",
    "model-legend",
    "model-notices",
    "model-results",
)
_ADDRESS = "model-address"
_CONTROLS = (
    Input(controls.EVENT, "value"),
    Input(controls.RECORDING, "value"),
    Input(controls.scenario_id("simulation", "apnea"), "value"),
    Input(controls.scenario_id("simulation", "duration_s"), "value"),
    Input(controls.scenario_id("simulation", "resistance"), "value"),
    Input(controls.SLIDERS, "value"),
    State(controls.SLIDERS, "id"),
)
_NOTHING = {"xaxis": {"visible": False}, "yaxis": {"visible": False}}


class _Address(ExportRequest):
    recording: Id | None = None
    event: Id | None = None


def layout(visit: Visit, query: Query) -> Children:
    """Lay the page out for the simulation that the address names, as it does for an export.

    ``?recording=`` lays it over that patient's average, and ``?event=`` over one event. If the
    address names no scenario, it takes the event's own.
    """
    address = read_query(_Address, query)
    asked, recording_id = address.simulation, address.recording
    parameters_with(asked.parameters)
    if address.event:
        event = get_event(*visit, address.event)
        recording_id = event.recording_id
        if address.model_fields_set.isdisjoint(ScenarioRequest.model_fields):
            asked = asked.model_copy(update=dict(controls.scenario_like(event)))
    traces = ui.card(
        None,
        html.Div(id=_LEGEND, className="row model-legend"),
        ui.stack(id=_NOTICES),
        html.Div(ui.graph(blank_figure(**_NOTHING), id=_FIGURE), className="model-figure"),
        working("Simulating…"),
    )
    body = [
        controls.controls(visit, asked, recording_id, address.event),
        traces,
        ui.stack(id=_RESULTS),
        html.Div(id=_ADDRESS, hidden=True),
    ]
    return model_page("", html.Div(body, className="model-bench"))


@callback(Output(_ADDRESS, "children"), *_CONTROLS)
def follow_controls(_: Visit, event: str | None, recording: str | None, *values: Any) -> Children:
    """Put the controls into the address, without waiting for the simulation."""
    try:
        request = _read_controls(*values)
    except InputError:  # the figure says what is wrong, and the last usable address stays
        raise PreventUpdate from None
    href = simulation_href(
        request,
        recording=int(recording) if recording else None,
        event=int(event) if recording and event and event != controls.AVERAGE else None,
    )
    return address_keeper(href)


@callback(
    Output(_FIGURE, "figure"),
    Output(_LEGEND, "children"),
    Output(_NOTICES, "children"),
    Output(_RESULTS, "children"),
    *_CONTROLS,
)
def show_simulation(
    visit: Visit, event: str | None, recording: str | None, *values: Any
) -> tuple[Children, ...]:
    """Simulate with the controls' values. If that fails, the previous result is removed."""
    try:
        request = _read_controls(*values)
        result = run_simulation(request)
    except PttReviewError as error:
        return blank_figure(**_NOTHING), None, ui.banner(str(error), "error"), None
    notices = [notice for notice in result.warnings if notice != RECONSTRUCTION]
    overlay = None
    try:
        if recording and event == controls.AVERAGE:
            overlay = average_overlay(*visit, int(recording), request.apnea)
        elif recording and event:
            overlay = event_overlay(*visit, int(event))
    except PttReviewError as error:
        notices.append(Notice(error.code, str(error)))
    notices += overlay.warnings if overlay else []
    figure = simulation_figure(result, overlay)
    return figure, _legend(request, overlay), ui.warning_banners(notices), _results(result)


def _read_controls(
    apnea: str,
    duration_s: Any,
    resistance: Any,
    percents: list[float],
    sliders: list[dict[str, str]],
) -> SimulationRequest:
    _require_number(duration_s, f"a duration of {SHORTEST_S:g} to {LONGEST_S:g} s")
    if apnea == Apnea.PARTIAL:
        _require_number(resistance, "the load")
    return read_form(
        SimulationRequest,
        apnea=apnea,
        duration_s=duration_s,
        resistance=resistance if apnea == Apnea.PARTIAL else None,
        parameters=controls.changed_parameters(sliders, percents),
    )


def _require_number(value: Any, what: str) -> None:
    if not isinstance(value, int | float):
        raise InputError(f"Give {what}.")


def _legend(request: SimulationRequest, overlay: Overlay | None) -> list[Children]:
    event = f"{request.apnea.label}, {request.duration_s:g} s"
    entries: list[Children] = [
        ui.swatch(KIND_COLOURS[request.apnea.kind], event),
        ui.swatch(ACCENT, "Model"),
    ]
    if overlay:
        measured = ui.swatch(MEASURED_COLOUR, f"Patient: {overlay.label}")
        shifted = f"{overlay.averaged} The patient's PTT is shifted to the model's baseline."
        entries += [measured, ui.origin_badge(overlay.origin), ui.remark(shifted.strip())]
    return entries


def _results(result: SimulationResult) -> list[Children]:
    query = query_of(result.request)
    rows: list[list[Children]] = []
    for signal, label in SIGNAL_LABELS.items():
        names = [f"{signal}_mean_{period}_ms" for period in PERIODS]
        rows.append([html.B(label), *(html.B(number(result.features[name])) for name in names)])
        if result.paper_features:
            texts = ["Paper", *(number(result.paper_features[name], 0) for name in names)]
            rows.append([html.Span(text, className="muted") for text in texts])
    standing = (
        "The model was calibrated to the paper's values, so agreement with them is not a "
        "validation."
        if result.paper_features
        else "Only the 20 s obstruction was calibrated, not this scenario."
    )
    return [
        ui.card(
            "Means (ms)",
            ui.table(["", *map(str.capitalize, PERIODS)], rows),
            ui.figures(
                ("Lowest SaO₂", number(result.lowest_sao2_percent, 0) + "%"),
                ("PTT drop", number(result.ptt_dip_ms, 1, "ms")),
                ("Pressure surge", number(result.pressure_surge_mmhg, 0, "mmHg")),
            ),
            ui.remark(f"{DPTT_MEANING} {standing}"),
            aside=ui.link_button("Export EDF+", f"/api/v1/model/simulation.edf?{query}"),
        ),
        ui.card("At rest", ui.table([], map(_resting_row, result.resting))),
    ]


def _resting_row(sign: RestingValue) -> list[Children]:
    decimals = 2 if sign.highest < 1 else int(sign.highest < 20)
    value = number(sign.value, decimals, sign.unit).replace(" %", "%")
    usual = f"Usual: {sign.lowest:g} to {sign.highest:g} {sign.unit}"
    if sign.is_usual:
        return [with_subscripts(sign.label), html.Span(value, title=usual)]
    arrow = "↓" if sign.value < sign.lowest else "↑"
    return [with_subscripts(sign.label), ui.tag(f"{arrow} {value}", "caution", title=usual)]
