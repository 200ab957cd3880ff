"""Pagani's figures: ΔPTT and the pressure fall at each load, and one against the other."""

import numpy as np
import plotly.graph_objects as go

from ptt_review.analysis.studies.report import StudyReport, statistic_name
from ptt_review_frontend.figures.canvas import blank_figure, plain_text
from ptt_review_frontend.figures.studies.traces import dots, line, values
from ptt_review_frontend.palette import ACCENT, NEUTRAL, SERIES_COLOURS, translucent

_MEASURES = {"dptt_ms": "ΔPTT (ms)", "fall_cmh2o": "Fall (cmH₂O)"}


def by_load(report: StudyReport) -> go.Figure:
    """Mean and SD: over the breaths of one recording, or over the subjects of several."""
    loads = report.table("loads").where()
    rows = loads if len(loads) == len(report.periods) else report.table("group").where()
    labels = [plain_text(row["period"]) for row in rows]
    figure = blank_figure(showlegend=False, bargap=0.55)
    figure.set_subplots(2, 1, shared_xaxes=True, vertical_spacing=0.06)
    for row, (name, title) in enumerate(_MEASURES.items(), start=1):
        bars = go.Bar(
            x=labels,
            y=values(rows, statistic_name(name, "mean")),
            error_y={
                "array": values(rows, statistic_name(name, "sd")),
                "color": NEUTRAL,
                "thickness": 1.5,
            },
            marker_color=SERIES_COLOURS[row - 1],
            name=title,
            yhoverformat=".1f",
        )
        figure.add_trace(bars, row, 1).update_yaxes(title=title, row=row)
    return figure.update_xaxes(type="category")


def swing_against_fall(report: StudyReport) -> go.Figure:
    """The averaged breaths, the mean of each load, and the logarithm fitted to those means."""
    breaths, loads = (
        report.table("breaths").where(averaged=True),
        report.table("loads").where(reason=None),
    )
    falls = values(breaths, "fall_cmh2o")
    figure = blank_figure(
        xaxis={"title": "Pressure fall (cmH₂O)", "rangemode": "tozero"},
        yaxis={"title": "ΔPTT (ms)", "rangemode": "tozero"},
    )
    figure.add_trace(dots(falls, values(breaths, "dptt_ms"), "Breath", translucent(NEUTRAL, 0.55)))
    for fit in report.table("fit").where(reason=None):
        x = np.geomspace(min(falls), max(falls), 50)
        y = fit["intercept_ms"] + fit["slope_ms"] * np.log(x)
        figure.add_trace(
            line(x.tolist(), y.tolist(), f"Logarithm, R² {fit['r2']:.2f}", SERIES_COLOURS[2])
        )
    means = values(loads, "fall_mean_cmh2o"), values(loads, "dptt_mean_ms")
    return figure.add_trace(dots(*means, "Mean of a load", ACCENT, size=11))
