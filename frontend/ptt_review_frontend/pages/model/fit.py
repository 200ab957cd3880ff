"""The page on which the model is fitted to a patient's mean apnea."""

from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, html

from ptt_review.analysis.model.export import query_of
from ptt_review.analysis.model.fit import STANDING, FitRequest, FittedParameter, PatientFit
from ptt_review.analysis.model.simulation import SimulationRequest
from ptt_review.errors import PttReviewError
from ptt_review.model.scenarios import Apnea
from ptt_review.services.model.fit import fit_recording
from ptt_review.shapes import Id
from ptt_review_frontend import components as ui
from ptt_review_frontend.callbacks import callback
from ptt_review_frontend.components import Children
from ptt_review_frontend.figures.model import fit_figure
from ptt_review_frontend.inputs import Query, read_form, read_query
from ptt_review_frontend.pages.model.controls import recording_select
from ptt_review_frontend.pages.model.frame import model_page, with_subscripts, working
from ptt_review_frontend.palette import ACCENT, MEASURED_COLOUR
from ptt_review_frontend.visit import Visit
from ptt_review_frontend.wording import number

_RECORDING, _APNEA, _ALL_NIGHTS, _RESULT = "fit-recording", "fit-apnea", "fit-nights", "fit-result"


class _Address(FitRequest):
    recording: Id | None = None


def layout(visit: Visit, query: Query) -> Children:
    """Lay the page out. ``?recording=`` fits that one at once."""
    address = read_query(_Address, query)
    kinds: Any = [
        {"value": kind, "label": kind.capitalize()} for kind in (Apnea.OBSTRUCTIVE, Apnea.CENTRAL)
    ]
    pickers = [
        html.Div(recording_select(visit, _RECORDING, address.recording), className="model-night"),
        dmc.SegmentedControl(id=_APNEA, data=kinds, value=address.apnea),
        dmc.Checkbox(id=_ALL_NIGHTS, label="All the patient's nights", checked=address.all_nights),
    ]
    result = html.Div([html.Div(id=_RESULT), working("Fitting…")], className="model-fit")
    return model_page("fit", ui.page(html.Div(pickers, className="row model-legend"), result))


@callback(
    Output(_RESULT, "children"),
    Input(_RECORDING, "value"),
    Input(_APNEA, "value"),
    Input(_ALL_NIGHTS, "checked"),
)
def show_fit(visit: Visit, recording: str | None, apnea: str, all_nights: bool) -> Children:
    """Fit what the controls say. If that fails, no earlier fit stays beside them."""
    if not recording:
        about = "Five parameters are fitted to PTT, heart rate and SpO₂ around its mean apnea."
        return ui.card(None, ui.empty_state("Choose a recording", about))
    try:
        request = read_form(FitRequest, apnea=apnea, all_nights=all_nights)
        fit = fit_recording(*visit, int(recording), request)
    except PttReviewError as error:
        return ui.banner(str(error), "error")
    return ui.stack(
        *ui.warning_banners(notice for notice in fit.warnings if notice != STANDING),
        ui.columns(_curves(fit), ui.stack(_parameters(fit), _errors(fit)), widths="3fr 2fr"),
    )


def _curves(fit: PatientFit) -> Children:
    legend = [
        ui.swatch(MEASURED_COLOUR, f"Patient: {fit.label}, ± standard error"),
        ui.origin_badge(fit.origin),
        ui.swatch(ACCENT, "Fitted model"),
    ]
    return ui.card(
        None,
        html.Div(legend, className="row model-legend"),
        ui.graph(fit_figure(fit), height=560, id="fit-figure"),
        ui.remark(
            "Averaged over breaths, with each apnea stretched to the median length. The model's "
            "PTT and SpO₂ are shifted to the patient's level."
        ),
    )


def _parameters(fit: PatientFit) -> Children:
    simulation = SimulationRequest(
        apnea=Apnea(fit.request.apnea), duration_s=fit.duration_s, parameters=fit.simulated_with
    )
    doubts = [
        f"{each.label}: {with_subscripts(each.reason)}" for each in fit.parameters if each.reason
    ]
    return ui.card(
        "Parameters",
        ui.table(["", "Fitted", "95% interval", "Calibrated"], map(_row, fit.parameters)),
        *map(ui.remark, [*doubts, STANDING.message]),
        aside=ui.link_button("Simulate with these", f"/model?{query_of(simulation)}"),
        id="fit-parameters",
    )


def _row(parameter: FittedParameter) -> list[Children]:
    label = html.Span(f"{parameter.label}, {with_subscripts(parameter.unit)}", title=parameter.name)
    calibrated = html.Span(number(parameter.calibrated), className="muted")
    if parameter.value is None:
        return [label, ui.tag("not determined", "caution", title=parameter.reason), "", calibrated]
    interval = f"{number(parameter.low)} to {number(parameter.high)}"
    return [label, html.B(number(parameter.value)), interval, calibrated]


def _errors(fit: PatientFit) -> Children:
    rows = (
        [
            with_subscripts(f"{curve.signal.label}, {curve.unit}"),
            html.B(number(curve.rms_error)),
            number(curve.flat_rms_error),
        ]
        for curve in fit.curves
    )
    return ui.card("Residual error (RMS)", ui.table(["", "Fitted model", "Constant"], rows))
