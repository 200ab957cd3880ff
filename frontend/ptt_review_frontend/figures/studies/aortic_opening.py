"""Vaini's figures: the marked beat, the three times, their spectra, and transit against arrival."""

from collections.abc import Sequence
from statistics import fmean, median

import numpy as np
import plotly.graph_objects as go

from ptt_review.analysis.studies.aortic_opening import TIMES
from ptt_review.analysis.studies.report import Row, StudyReport
from ptt_review.studies.variability import HIGH_BAND_HZ, LOW_BAND_HZ
from ptt_review_frontend.figures.canvas import blank_figure
from ptt_review_frontend.figures.studies.traces import caption, dots, line, values
from ptt_review_frontend.palette import ACCENT, NEUTRAL, SERIES_COLOURS, translucent

_COLOURS = dict(zip(reversed(TIMES), SERIES_COLOURS, strict=True))
_SHADE = {"fillcolor": translucent(NEUTRAL, 0.1), "line_width": 0, "layer": "below"}
# Each panel of the beat: its column, its name, and its marks with where their labels go.
_PANELS = (
    ("ecg", "ECG", {"q_s": ("Q", "bottom"), "r_s": ("R", "top"), "s_s": ("S", "bottom")}),
    ("seismocardiogram", "SCG", {"minimum_s": ("MIN", "bottom"), "opening_s": ("AO", "top")}),
)


def marked_beat(report: StudyReport, period: str) -> go.Figure:
    """The median beat, with the median place of each mark and the S1 zone."""
    samples, beats = (report.table(name).where(period=period) for name in ("median-beat", "beats"))
    time_ms = values(samples, "from_r_ms")
    figure = blank_figure(showlegend=False, margin_t=20)
    figure.set_subplots(2, 1, shared_xaxes=True, row_heights=[2, 3], vertical_spacing=0.08)
    for row, (name, title, marks) in enumerate(_PANELS, start=1):
        signal = values(samples, name)
        figure.add_trace(line(time_ms, signal, title, ACCENT), row, 1)
        figure.update_yaxes(title=title, showticklabels=False, showgrid=False, row=row)
        for column, (label, side) in marks.items():
            offsets_ms = [1000 * (b[column] - b["r_s"]) for b in beats if b[column] is not None]
            if offsets_ms and samples:
                x = median(offsets_ms)
                y = float(np.interp(x, time_ms, signal))
                figure.add_trace(dots([x], [y], label, SERIES_COLOURS[2], size=8), row, 1)
                shift = 13 if side == "top" else -13
                figure.add_annotation(
                    x=x, y=y, text=label, showarrow=False, yshift=shift, row=row, col=1
                )
    envelope = line(time_ms, values(samples, "envelope"), "Envelope", NEUTRAL, width=1, dash="dot")
    figure.add_trace(envelope, 2, 1)
    if zone_ms := [each["from_r_ms"] for each in samples if each["in_s1_zone"]]:
        figure.add_vrect(zone_ms[0], zone_ms[-1], row=2, col=1, **_SHADE)
    return figure.update_xaxes(title="Time from the R wave (ms)", row=2)


def time_profiles(report: StudyReport, period: str) -> go.Figure:
    """The three times, each minus its mean: beat by beat, and averaged."""
    beats = report.table("beats").where(period=period)
    time_s = values(beats, "r_s")
    has_average = any(beat["averaged_arrival_time_ms"] is not None for beat in beats)
    panels = 2 if has_average else 1
    figure = blank_figure().set_subplots(panels, 1, shared_xaxes=True, vertical_spacing=0.06)
    for name, colour in _COLOURS.items():
        trace = line(time_s, _centred(beats, f"{name}_ms"), TIMES[name], colour, width=1)
        figure.add_trace(trace.update(legendgroup=name), 1, 1)
    for name in ("arrival_time", "aortic_transit") if has_average else ():
        trace = line(time_s, _centred(beats, f"averaged_{name}_ms"), TIMES[name], _COLOURS[name])
        figure.add_trace(trace.update(legendgroup=name, showlegend=False), 2, 1)
    figure.update_yaxes(title="Each beat (ms)", row=1).update_yaxes(title="Averaged (ms)", row=2)
    return figure.update_xaxes(title="Time in the recording (s)", row=panels)


def spectra(report: StudyReport, period: str) -> go.Figure:
    """The power density of each time, over the two bands."""
    figure = blank_figure(xaxis_title="Frequency (Hz)", yaxis_title="Density (ms²/Hz)")
    for name, colour in _COLOURS.items():
        if rows := report.table("spectra").where(period=period, series=name):
            density = values(rows, "density_ms2_per_hz")
            figure.add_trace(line(values(rows, "frequency_hz"), density, TIMES[name], colour))
    for label, band_hz in (("LF", LOW_BAND_HZ), ("HF", HIGH_BAND_HZ)):
        figure.add_vrect(*band_hz, annotation_text=label, annotation_position="top left", **_SHADE)
    return figure


def transit_against_arrival(report: StudyReport, period: str) -> go.Figure:
    """Each beat and, given enough, their moving average, with a line and a parabola."""
    beats = report.table("beats").where(period=period)
    [agreement] = report.table("agreement").where(period=period)
    panels = {"": "Each beat"}
    if agreement["averaged_linear_r2"] is not None:
        groups = {each.name: each.group for each in report.table("agreement").columns}
        panels["averaged_"] = groups["averaged_linear_r2"]
    figure = blank_figure(showlegend=False).set_subplots(1, len(panels), horizontal_spacing=0.09)
    for column, (prefix, title) in enumerate(panels.items(), start=1):
        x, y = (values(beats, f"{prefix}{name}_ms") for name in ("arrival_time", "aortic_transit"))
        fits = report.table("fits").where(period=period, averaged=bool(prefix))
        fit_x = values(fits, "arrival_time_ms")
        for trace in (
            dots(x, y, "Beat", translucent(ACCENT, 0.7), size=4),
            line(fit_x, values(fits, "linear_ms"), "Line", SERIES_COLOURS[2]),
            line(fit_x, values(fits, "parabolic_ms"), "Parabola", SERIES_COLOURS[1], dash="dash"),
        ):
            figure.add_trace(trace, 1, column)
        r2 = agreement[f"{prefix}linear_r2"]
        caption(figure, f"{title}: {'too few beats' if r2 is None else f'R² {r2:.2f}'}", column)
    figure.update_xaxes(title="Arrival time (ms)")
    return figure.update_yaxes(title="Aortic transit (ms)", col=1)


def _centred(beats: Sequence[Row], name: str) -> list[float | None]:
    series = values(beats, name)
    mean = fmean([each for each in series if each is not None] or [0])
    return [None if each is None else each - mean for each in series]
