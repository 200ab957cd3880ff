"""Soltan zadi's figures of measured and estimated pressure, and the estimate around apneas."""

from itertools import pairwise

import plotly.graph_objects as go

from ptt_review.analysis.studies.report import QUARTILES, StudyReport
from ptt_review.studies.pressure_model import Level
from ptt_review_frontend.figures.canvas import blank_figure
from ptt_review_frontend.figures.studies.traces import band, dots, line, values
from ptt_review_frontend.palette import KIND_COLOURS, NEUTRAL, SERIES_COLOURS

_COLOURS = dict(zip(Level, SERIES_COLOURS, strict=True))
_LONGEST_STEP_S = 1.0


def measured_and_estimated(report: StudyReport, fitted_on: str, period: str) -> go.Figure:
    """The three pressures of one period, by the model of the same period or of another."""
    rows = report.table("curves").where(fitted_on=fitted_on, period=period)
    # An empty row where beats are missing, so that no line is drawn across them.
    broken = rows[:1]
    for before, row in pairwise(rows):
        if row["time_s"] - before["time_s"] > _LONGEST_STEP_S:
            broken.append(dict.fromkeys(row))
        broken.append(row)
    time_s = values(broken, "time_s")
    figure = blank_figure(xaxis_title="Time in the recording (s)", yaxis_title="Pressure (mmHg)")
    for level in Level:
        measured = line(
            time_s, values(broken, f"{level}_measured_mmhg"), "Measured", NEUTRAL, width=1
        )
        figure.add_trace(
            measured.update(legendgroup="measured", showlegend=level is Level.SYSTOLIC)
        )
    for level, colour in _COLOURS.items():
        estimate = values(broken, f"{level}_estimated_mmhg")
        figure.add_trace(line(time_s, estimate, level.label, colour, width=2))
    by_ptt = values(broken, "systolic_line_mmhg")
    colour = _COLOURS[Level.SYSTOLIC]
    return figure.add_trace(line(time_s, by_ptt, "Linear fit on PTT", colour, dash="dot"))


def swing_curves(report: StudyReport) -> go.Figure:
    """The median estimate, and its quartiles, around the ends of the apneas."""
    figure = blank_figure(
        xaxis_title="Time from the end of the apnea (s)", yaxis_title="Estimated change (mmHg)"
    )
    for level in (Level.SYSTOLIC, Level.DIASTOLIC):
        rows = report.table("curves").where(level=level)
        time_s = values(rows, "from_end_s")
        low, middle, high = (values(rows, f"estimated_{name}_mmhg") for name in QUARTILES)
        figure.add_trace(band(time_s, low, high, _COLOURS[level]))
        figure.add_trace(line(time_s, middle, level.label, _COLOURS[level], width=2))
    return figure.update_xaxes(zeroline=True).update_yaxes(zeroline=True)


def swings_through_night(report: StudyReport) -> go.Figure:
    """The estimated systolic swing of each apnea, beside the model's validation error."""
    figure = blank_figure(
        xaxis_title="Time in the recording (min)",
        yaxis={"title": "Estimated systolic swing (mmHg)", "rangemode": "tozero"},
    )
    apneas = report.table("apneas")
    for kind, colour in KIND_COLOURS.items():
        if rows := apneas.where(kind=kind, reason=None):
            minutes = [row["onset_s"] / 60 for row in rows]
            swings = values(rows, "estimated_systolic_swing_mmhg")
            figure.add_trace(dots(minutes, swings, kind.label, colour, size=7))
    ends = [*apneas.where()[:1], *apneas.where()[-1:]]
    error = values(ends, "validation_systolic_rmse_mmhg")
    minutes = [row["onset_s"] / 60 for row in ends]
    return figure.add_trace(line(minutes, error, "Validation RMSE", NEUTRAL, dash="dash"))
