"""What each study shows: its figures and its tables, laid out as cards."""

from collections.abc import Callable
from typing import Any

import dash_mantine_components as dmc
import plotly.graph_objects as go
from dash import Input, Output, State, dcc, html

from ptt_review.analysis.studies.names import Study
from ptt_review.analysis.studies.pressure_models import NewPressureModel
from ptt_review.analysis.studies.report import STATISTIC, StudyReport
from ptt_review.errors import PttReviewError
from ptt_review.services.studies.pressure_models import save_pressure_model
from ptt_review.services.studies.run import run_study
from ptt_review.shapes import parse
from ptt_review.vocabulary import UserRole
from ptt_review_frontend.callbacks import callback, notify, require_click
from ptt_review_frontend.components import (
    Children,
    banner,
    card,
    columns,
    empty_state,
    graph,
    stack,
    warning_banners,
)
from ptt_review_frontend.figures.studies import (
    aortic_opening,
    load_response,
    pressure,
    pressure_surge,
    sequences,
)
from ptt_review_frontend.pages.studies.address import Asked
from ptt_review_frontend.pages.studies.controls import ASKED
from ptt_review_frontend.pages.studies.tables import downloads, table_card
from ptt_review_frontend.visit import Visit
from ptt_review_frontend.wording import DPTT_MEANING

_RESULTS, _SHOWN, _FIGURES, _SAVE = (
    f"study-{name}" for name in ("results", "shown", "figures", "save")
)
_HEIGHT = 320
# The first row of tables stands above the figures, and the others below.
_TABLE_ROWS = {
    Study.SEQUENCES: [["summary"], ["paper-tests"]],
    Study.PLETH_PRESSURE: [
        ["model-rmse", "validation-rmse"],
        ["model-errors", "validation-errors"],
        ["models"],
    ],
    Study.PRESSURE_SWINGS: [["summary"]],
    Study.AORTIC_OPENING: [["summary"], ["power", "agreement"]],
    Study.LOAD_RESPONSE: [["loads"], ["fit", "friedman"], ["between-loads"]],
    Study.PRESSURE_SURGE: [["summary"], ["prediction"]],
}


def results_place() -> Children:
    """Where the results appear, once `show_results` has them."""
    return _loading(html.Div(id=_RESULTS, className="study-results"), _RESULTS)


@callback(Output(_RESULTS, "children"), Input(ASKED, "data"))
def show_results(visit: Visit, stored: Any) -> Children:
    """Run the study, which may take seconds, after the rest of the page is up."""
    asked = Asked.from_stored(stored)
    try:
        report = run_study(*visit, asked.recording_id, asked.study, asked.request)
    except PttReviewError as error:
        return card(None, empty_state("This study cannot be run", str(error)))
    rows = _TABLE_ROWS[asked.study]
    if asked.study is Study.LOAD_RESPONSE and asked.request.other_recording_id:
        rows = [*rows, ["group"], ["friedman-levels"]]
    rows = [*rows, *([each.name] for each in report.tables if STATISTIC in each.columns)]
    tables = [columns(*(table_card(asked, report.table(name)) for name in row)) for row in rows]
    return stack(
        *warning_banners(report.warnings),
        tables[0],
        *_figure_rows(visit, report),
        *tables[1:],
        downloads(asked, report),
    )


@callback(
    Output(_FIGURES, "children"),
    Input(_SHOWN, "value"),
    State(ASKED, "data"),
    prevent_initial_call=True,
)
def show_period(visit: Visit, period: str, stored: Any) -> Children:
    """Draw the figures of another period."""
    asked = Asked.from_stored(stored)
    alone = asked.request.model_copy(update={"other_recording_id": []})
    report = run_study(*visit, asked.recording_id, asked.study, alone)
    if period not in (each.label for each in report.periods):
        return banner("That period has been removed. Run the study again.", "warning")
    return _PERIOD_FIGURES[asked.study](report, period)


@callback(
    Input(_SAVE, "n_clicks"),
    State(_SHOWN, "value"),
    State(ASKED, "data"),
    prevent_initial_call=True,
)
def save_model(visit: Visit, clicks: int | None, period: str, stored: Any) -> None:
    """Keep the model of the period on show."""
    require_click(clicks)
    asked = Asked.from_stored(stored)
    new = parse(NewPressureModel, period=asked.request.period, fitted_on=period)
    saved = save_pressure_model(*visit, asked.recording_id, new)
    notify(
        f"Saved as model {saved.id}. Apply it under “Pressure around apneas” "
        "on any night of this patient."
    )
    for warning in saved.warnings:
        notify(warning.message, failed=True)


def _loading(child: Children, target: str) -> Children:
    return dcc.Loading(
        child,
        target_components={target: "children"},  # type: ignore[arg-type]
        custom_spinner=dmc.Loader(size="sm"),
        overlay_style={"visibility": "visible", "opacity": 0.4},
        delay_show=150,
    )


def _figure_rows(visit: Visit, report: StudyReport) -> list[Children]:
    if report.study is Study.PRESSURE_SWINGS:
        return [_swing_figures(report)]
    if report.study is Study.PRESSURE_SURGE:
        return [_surge_figures(report)]
    if report.study is Study.LOAD_RESPONSE:
        return [_load_figures(report)]
    labels = [each.label for each in report.periods]
    fitting = report.study is Study.PLETH_PRESSURE
    # The first period with something to show.
    usable = report.table("models" if fitting else "summary").where(reason=None)
    shown = usable[0]["period"] if usable else labels[0]
    picker = [
        html.Label("Model fitted on" if fitting else "Figures of", htmlFor=_SHOWN),
        dmc.Select(id=_SHOWN, data=labels, value=shown, allowDeselect=False, w=240),
    ]
    if fitting and usable and visit.actor.may(UserRole.TECHNOLOGIST):
        picker.append(dmc.Button("Save this model for the patient", id=_SAVE, variant="default"))
    figures = html.Div(_PERIOD_FIGURES[report.study](report, shown), id=_FIGURES)
    return [html.Div(picker, className="row study-picker"), _loading(figures, _FIGURES)]


def _figure_card(title: str, figure: go.Figure, otherwise: str, aside: str = "") -> Children:
    """A figure or, if it has no point to draw, the reason."""
    drawn = any(value is not None for trace in figure.data for value in trace.y or ())
    if not drawn:
        return card(title, html.P(otherwise, className="study-blank"))
    # A graph has no height until Plotly has loaded, and the tables below would jump.
    place = html.Div(graph(figure, height=_HEIGHT), style={"height": _HEIGHT})
    return card(title, place, aside=aside)


def _sequence_figures(report: StudyReport, period: str) -> Children:
    return columns(
        _figure_card("Beat by beat", sequences.beat_series(report, period), "No usable beats."),
        _figure_card(
            "Systolic pressure against transit time",
            sequences.pressure_against_transit(report, period),
            "Too few usable beats.",
        ),
        _figure_card(
            "Against chance",
            sequences.share_against_chance(report, period),
            "Too few usable beats.",
        ),
        widths="3fr 5fr 3fr",
    )


def _model_figures(report: StudyReport, period: str) -> Children:
    tested = {row["period"] for row in report.table("curves").where(fitted_on=period)}
    other = next(iter(tested - {period}), "")
    return columns(
        _figure_card(
            "In the period fitted",
            pressure.measured_and_estimated(report, period, period),
            "This period has no model.",
            period,
        ),
        _figure_card(
            "Validated in the next period",
            pressure.measured_and_estimated(report, period, other),
            "It takes a model, and a second period with usable pressure and pleth.",
            other,
        ),
    )


def _opening_figures(report: StudyReport, period: str) -> Children:
    return stack(
        columns(
            _figure_card(
                "The median beat",
                aortic_opening.marked_beat(report, period),
                "Too few usable beats.",
                "Shaded: the S1 zone",
            ),
            _figure_card(
                "The three times, each less its mean",
                aortic_opening.time_profiles(report, period),
                "No opening was found.",
            ),
            widths="2fr 3fr",
        ),
        columns(
            _figure_card(
                "Spectra",
                aortic_opening.spectra(report, period),
                "Too short for spectra: they take 60 s of unbroken beats.",
            ),
            _figure_card(
                "Aortic transit against arrival time",
                aortic_opening.transit_against_arrival(report, period),
                "No beat has both an aortic opening and a pulse.",
                "Solid: line. Dashed: parabola",
            ),
            widths="2fr 3fr",
        ),
    )


def _swing_figures(report: StudyReport) -> Children:
    nothing = "No apnea has an unbroken pleth around it."
    return columns(
        _figure_card(
            "Estimated pressure around the end of an apnea",
            pressure.swing_curves(report),
            nothing,
            "Median and quartiles",
        ),
        _figure_card(
            "Estimated swing of each apnea", pressure.swings_through_night(report), nothing
        ),
    )


def _surge_figures(report: StudyReport) -> Children:
    nothing = "No apnea has unbroken pressure and PTT around its end."
    return columns(
        _figure_card(
            "Change around the end of an apnea",
            pressure_surge.surge_curves(report),
            nothing,
            "Median and quartiles",
        ),
        _figure_card("Each apnea", pressure_surge.rise_against_drop(report), nothing),
    )


def _load_figures(report: StudyReport) -> Children:
    nothing = "No load has 16 usable breaths in a row."
    return columns(
        _figure_card("At each load", load_response.by_load(report), nothing, "Mean and SD"),
        _figure_card(
            "ΔPTT against the pressure fall",
            load_response.swing_against_fall(report),
            nothing,
            DPTT_MEANING,
        ),
        widths="2fr 3fr",
    )


_PERIOD_FIGURES: dict[Study, Callable[[StudyReport, str], Children]] = {
    Study.SEQUENCES: _sequence_figures,
    Study.PLETH_PRESSURE: _model_figures,
    Study.AORTIC_OPENING: _opening_figures,
}
