"""The page on which the model is fitted to a patient's mean apnea."""

from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, html

from ptt_review.analysis.model.fit import STANDING, FitRequest, FittedParameter, PatientFit
from ptt_review.errors import PttReviewError
from ptt_review.model.scenarios import Apnea
from ptt_review.services.model.fit import fit_recording
from ptt_review.shapes import Id
from ptt_review_frontend import components as ui
from ptt_review_frontend.callbacks import callback
from ptt_review_frontend.components import Children
from ptt_review_frontend.figures.model import fit_figure
from ptt_review_frontend.inputs import Query, read_form, read_query
from ptt_review_frontend.pages.model.address import address_keeper, simulation_href, with_query
from ptt_review_frontend.pages.model.controls import recording_select
from ptt_review_frontend.pages.model.frame import model_page, with_subscripts, working
from ptt_review_frontend.palette import ACCENT, MEASURED_COLOUR
from ptt_review_frontend.visit import Visit
from ptt_review_frontend.wording import number

_RECORDING, _APNEA, _ALL_NIGHTS, _RESULT = "fit-recording", "fit-apnea", "fit-nights", "fit-result"
_ADDRESS = "fit-address"
_CONTROLS = (Input(_RECORDING, "value"), Input(_APNEA, "value"), Input(_ALL_NIGHTS, "checked"))
_DOWNLOADS = {
    "parameters.csv": "Parameters (CSV)",
    "curves.csv": "Curves (CSV)",
    "fit.json": "Whole fit (JSON)",
}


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
        html.Div(id=_ADDRESS, hidden=True),
    ]
    result = html.Div([html.Div(id=_RESULT), working("Fitting…")], className="model-fit")
    return model_page("fit", ui.page(html.Div(pickers, className="row model-legend"), result))


@callback(Output(_ADDRESS, "children"), *_CONTROLS)
def follow_controls(_: Visit, recording: str | None, apnea: str, all_nights: bool) -> Children:
    """Put the controls into the address, without waiting for the fit."""
    request = read_form(FitRequest, apnea=apnea, all_nights=all_nights)
    return address_keeper(with_query("/model/fit", recording=recording, **_options(request)))


def _options(request: FitRequest) -> dict[str, str]:
    changed = request.model_dump(exclude_defaults=True)
    return {name: str(value).lower() for name, value in changed.items()}


@callback(Output(_RESULT, "children"), *_CONTROLS)
def show_fit(visit: Visit, recording: str | None, apnea: str, all_nights: bool) -> Children:
    """Fit with the controls' values. If that fails, the previous fit is removed."""
    if not recording:
        about = (
            "Five parameters are fitted to PTT, heart rate and SpO₂ around the patient's average "
            "apnea."
        )
        return ui.card(None, ui.empty_state("Choose a recording", about))
    try:
        request = read_form(FitRequest, apnea=apnea, all_nights=all_nights)
        fit = fit_recording(*visit, int(recording), request)
    except PttReviewError as error:
        return ui.banner(str(error), "error")
    findings = ui.stack(
        _parameters(fit, int(recording)), _errors(fit), _downloads(fit, int(recording))
    )
    return ui.stack(
        *ui.warning_banners(notice for notice in fit.warnings if notice != STANDING),
        ui.columns(_curves(fit), findings, widths="3fr 2fr"),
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


def _parameters(fit: PatientFit, recording_id: int) -> Children:
    doubts = [
        f"{each.label}: {with_subscripts(each.reason)}" for each in fit.parameters if each.reason
    ]
    link = None
    if fit.simulation.parameters:
        href = simulation_href(fit.simulation, recording=recording_id)
        link = ui.link_button("Simulate with these", href)
        if doubts:
            doubts.append(
                "A parameter that the fit could not determine keeps its calibrated value in the "
                "simulation."
            )
    return ui.card(
        "Parameters",
        ui.table(["", "Fitted", "95% interval", "Calibrated"], map(_row, fit.parameters)),
        *map(ui.remark, [*doubts, STANDING.message]),
        aside=link,
        id="fit-parameters",
    )


def _downloads(fit: PatientFit, recording_id: int) -> Children:
    folder = f"/api/v1/model/fits/recordings/{recording_id}"
    links = [
        ui.link_button(label, with_query(f"{folder}/{name}", **_options(fit.request)))
        for name, label in _DOWNLOADS.items()
    ]
    return ui.card("Download", html.Div(links, className="row model-legend"))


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
