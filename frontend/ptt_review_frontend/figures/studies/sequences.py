"""Porta's figures: the three beat series, and pressure against transit time."""

from collections.abc import Sequence

import plotly.graph_objects as go

from ptt_review.analysis.studies.report import Row, StudyReport
from ptt_review.formats.text import counted
from ptt_review.studies.sequences import SEQUENCE_BEATS
from ptt_review_frontend.figures.canvas import blank_figure
from ptt_review_frontend.figures.studies.traces import (
    band,
    caption,
    dots,
    line,
    values,
)
from ptt_review_frontend.palette import ACCENT, NEUTRAL, SERIES_COLOURS, translucent

_SERIES = {"rr_ms": "RR (ms)", "systolic_mmhg": "Systolic (mmHg)", "transit_ms": "Transit (ms)"}


def beat_series(report: StudyReport, period: str) -> go.Figure:
    """RR, systolic pressure and transit time of each beat of a period."""
    beats = report.table("beats").where(period=period)
    measured = {name: title for name, title in _SERIES.items() if any(values(beats, name))}
    rows = max(len(measured), 1)
    figure = blank_figure(showlegend=False)
    figure.set_subplots(rows, 1, shared_xaxes=True, vertical_spacing=0.05)
    for row, (name, title) in enumerate(measured.items(), start=1):
        trace = line(values(beats, "r_s"), values(beats, name), title, ACCENT, width=1)
        figure.add_trace(trace, row, 1).update_yaxes(title=title, row=row)
    return figure.update_xaxes(title="Time in the recording (s)", row=rows)


def pressure_against_transit(report: StudyReport, period: str) -> go.Figure:
    """The regression and the sequences, in the beats as measured and in one shuffle of them."""
    figure = blank_figure(legend={"y": -0.16, "yanchor": "top", "x": 0.5, "xanchor": "center"})
    figure.set_subplots(1, 2, shared_yaxes=True, horizontal_spacing=0.03)
    for column, title in enumerate(("As measured", "Shuffled"), start=1):
        points = report.table("points").where(period=period, shuffled=column == 2)
        count = sum(values(points, "starts_sequence"))
        caption(figure, f"{title}: {counted(count, 'sequence')}", column)
        for trace in _plane(points):
            trace.update(legendgroup=trace.name, showlegend=column == 1 and bool(trace.name))
            figure.add_trace(trace, 1, column)
    figure.update_xaxes(title="Transit time (ms)", matches="x")
    return figure.update_yaxes(title="Systolic pressure (mmHg)", col=1)


def share_against_chance(report: StudyReport, period: str) -> go.Figure:
    """Plot the chance distribution of the share of sequences for each test, and the real share."""
    figure = blank_figure(
        barmode="overlay", xaxis_title="Share of sequences (%)", yaxis_title="Draws (%)"
    )
    for test, colour in (("shuffles", NEUTRAL), ("surrogates", SERIES_COLOURS[1])):
        rows = report.table("chance").where(period=period, test=test)
        x, y = values(rows, "sequence_percent"), values(rows, "draws_percent")
        colour = translucent(colour, 0.75)
        bars = go.Bar(x=x, y=y, name=test.capitalize(), marker={"color": colour, "line_width": 0})
        figure.add_trace(bars.update(xhoverformat=".1f", yhoverformat=".1f"))
    if draws := values(report.table("chance").where(period=period), "draws_percent"):
        shares = values(report.table("summary").where(period=period), "sequence_percent")
        figure.update_xaxes(autorangeoptions_include=1.08 * shares[0])
        figure.add_trace(line(2 * shares, [0, max(draws)], "Found", ACCENT, width=2))
    return figure


def _plane(points: Sequence[Row]) -> list[go.Scatter]:
    x, y = values(points, "transit_ms"), values(points, "systolic_mmhg")
    firsts = [index for index, row in enumerate(points) if row["starts_sequence"]]
    ramps_x, ramps_y = (
        [each for first in firsts for each in (*series[first : first + SEQUENCE_BEATS], None)]
        for series in (x, y)
    )
    fitted = sorted(
        (row for row in points if row["fitted_mmhg"] is not None), key=lambda row: row["transit_ms"]
    )
    low, high = (
        [row["fitted_mmhg"] + sign * row["fitted_margin_mmhg"] for row in fitted]
        for sign in (-1, 1)
    )
    fitted_x = values(fitted, "transit_ms")
    return [
        dots(x, y, "Beat", translucent(NEUTRAL, 0.55), size=4),
        band(fitted_x, low, high, SERIES_COLOURS[2]),
        line(
            fitted_x,
            values(fitted, "fitted_mmhg"),
            "Regression, with the paper's 95% band",
            SERIES_COLOURS[2],
        ),
        line(ramps_x, ramps_y, "Sequence", ACCENT),
    ]
