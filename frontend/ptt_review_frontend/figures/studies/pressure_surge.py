"""Measured pressure and PTT around the end of an apnea, and one against the other."""

import plotly.graph_objects as go

from ptt_review.analysis.studies.report import QUARTILES, StudyReport
from ptt_review_frontend.figures.canvas import blank_figure
from ptt_review_frontend.figures.studies.traces import band, dots, line, values
from ptt_review_frontend.palette import KIND_COLOURS, SERIES_COLOURS

_PANELS = {"systolic_{}_mmhg": "Systolic (mmHg)", "ptt_{}_ms": "PTT (ms)"}


def surge_curves(report: StudyReport) -> go.Figure:
    """Plot the median change of pressure and of PTT, with quartiles."""
    rows = report.table("curves").where()
    time_s = values(rows, "from_end_s")
    figure = blank_figure(showlegend=False)
    figure.set_subplots(2, 1, shared_xaxes=True, vertical_spacing=0.06)
    for row, (name, title) in enumerate(_PANELS.items(), start=1):
        low, middle, high = (values(rows, name.format(each)) for each in QUARTILES)
        colour = SERIES_COLOURS[row - 1]
        figure.add_trace(band(time_s, low, high, colour), row, 1)
        figure.add_trace(line(time_s, middle, title, colour, width=2), row, 1)
        figure.update_yaxes(title=title, zeroline=True, row=row)
    figure.update_xaxes(zeroline=True)
    return figure.update_xaxes(title="Time from the end of the apnea (s)", row=2)


def rise_against_drop(report: StudyReport) -> go.Figure:
    """Plot the systolic rise against the PTT drop, with a point per apnea."""
    figure = blank_figure(
        showlegend=True, xaxis_title="Drop of PTT (ms)", yaxis_title="Systolic rise (mmHg)"
    )
    for kind, colour in KIND_COLOURS.items():
        if rows := report.table("apneas").where(kind=kind, reason=None):
            points = values(rows, "drop_ms"), values(rows, "rise_mmhg")
            figure.add_trace(dots(*points, kind.label, colour, size=7))
    return figure
