"""Obstructive against central: mean curves, distributions, ROC, and single events."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from ptt_review.events.comparison import FEWEST_EVENTS, Contrast, MeanCurve
from ptt_review.frontend.figures.canvas import blank_figure
from ptt_review.frontend.palette import (
    ACCENT,
    KIND_COLOURS,
    MECHANISM_COLOURS,
    NEUTRAL,
    translucent,
)
from ptt_review.frontend.wording import capitalised
from ptt_review.services.comparison.compare import MeanCurves, Point
from ptt_review.services.recordings.excerpts import EventExcerpt
from ptt_review.vocabulary import Floats, Mechanism

GROUPS = (Mechanism.OBSTRUCTIVE, Mechanism.CENTRAL)

_CURVE_TITLES = {"ptt": "Change in PTT (ms)", "dptt": "ΔPTT (ms)"}
_GUIDE = {"color": NEUTRAL, "width": 1, "dash": "dot"}
_JITTER = 0.3


def mean_curve_figure(curves: MeanCurves, signal: str, alignment: str) -> go.Figure:
    """One signal's mean and 95% band for both groups, aligned on "onset" or on "end"."""
    figure = blank_figure(
        xaxis={"title": {"text": f"Seconds from {alignment}"}, "dtick": 10, "fixedrange": True},
        yaxis={
            "title": {"text": _CURVE_TITLES[signal]},
            "rangemode": "tozero",
            "fixedrange": True,
        },
    )
    for group in GROUPS:
        group_curves: list[MeanCurve] = getattr(curves, group)
        curve = next(c for c in group_curves if (c.signal, c.alignment) == (signal, alignment))
        if not any(curve.n):
            continue
        colour = MECHANISM_COLOURS[group]
        band = {"x": curve.time_s, "line_width": 0, "showlegend": False, "hoverinfo": "skip"}
        # The band of two or three events is so wide that it would flatten both curves.
        if max(curve.n) >= FEWEST_EVENTS:
            shade = {"fill": "tonexty", "fillcolor": translucent(colour, 0.2)}
            figure.add_scatter(y=curve.low_ms, mode="lines", **band)
            figure.add_scatter(y=curve.high_ms, mode="lines", **shade, **band)
        figure.add_scatter(
            x=curve.time_s,
            y=curve.mean_ms,
            mode="lines",
            line={"color": colour, "width": 2},
            name=f"{capitalised(group)} (n = {max(curve.n):,})",
            showlegend=True,
            customdata=curve.n,
            hovertemplate="%{y:.1f} ms at %{x} s, n = %{customdata}<extra></extra>",
        )
    return figure.add_vline(0, line=_GUIDE)


def distribution_figure(points: Sequence[Point], contrast: Contrast, title: str) -> go.Figure:
    """Every event as a point on its group's box. A point's custom data is recording and event."""
    counts = (contrast.obstructive.n, contrast.central.n)
    figure = blank_figure(
        showlegend=False,
        xaxis={
            "tickvals": [0, 1],
            "ticktext": [
                f"{capitalised(g)} (n = {n:,})" for g, n in zip(GROUPS, counts, strict=True)
            ],
            "range": [-0.6, 1.6],
            "showgrid": False,
            "fixedrange": True,
        },
        yaxis={"title": {"text": f"{title} (ms)"}, "fixedrange": True},
    )
    for position, group in enumerate(GROUPS):
        members = [point for point in points if point.mechanism is group]
        values_ms, colour = [point.value_ms for point in members], MECHANISM_COLOURS[group]
        figure.add_box(
            y=values_ms,
            x0=position,
            width=0.75,
            boxpoints=False,
            line={"color": colour, "width": 1},
            fillcolor=translucent(colour, 0.08),
            hoverinfo="skip",
        )
        # By the golden ratio of its id, a point keeps its place when the filters change.
        spread = np.array([point.event_id for point in members]) * 0.618034 % 1
        figure.add_scatter(
            x=(position + _JITTER * (2 * spread - 1)).tolist(),
            y=values_ms,
            mode="markers",
            marker={"color": colour, "size": 7 if len(points) < 400 else 4, "opacity": 0.7},
            customdata=[[point.recording_id, point.event_id] for point in members],
            hovertemplate="%{y:.1f} ms<extra></extra>",
        )
    return figure


def roc_figure(contrast: Contrast) -> go.Figure:
    """How well a threshold on the feature tells obstructive events from central ones."""
    axis = {"range": [-0.02, 1.02], "dtick": 0.25, "tickformat": ".0%", "fixedrange": True}
    figure = blank_figure(
        showlegend=False,
        xaxis=axis | {"title": {"text": "Central called obstructive"}},
        yaxis=axis | {"title": {"text": "Obstructive found"}},
    )
    figure.add_scatter(x=[0, 1], y=[0, 1], mode="lines", line=_GUIDE, hoverinfo="skip")
    return figure.add_scatter(
        x=[point.false_positive_rate for point in contrast.roc],
        y=[point.true_positive_rate for point in contrast.roc],
        customdata=[point.threshold_ms for point in contrast.roc],
        mode="lines",
        line={"color": ACCENT, "width": 2},
        hovertemplate="From %{customdata:.1f} ms: %{y:.0%} found, %{x:.0%} false<extra></extra>",
    )


def event_figure(shown: EventExcerpt, beside: Sequence[EventExcerpt]) -> go.Figure:
    """One event's signals, with PTT and ΔPTT on the same gain as the events ``beside`` it."""
    event, series = shown.event, shown.series
    ptt_span_ms = 1.1 * max(np.ptp(_known(each.series.ptt_ms)) for each in beside)
    known_ms = _known(series.ptt_ms)
    middle_ms = (known_ms.min() + known_ms.max()) / 2
    rows: list[tuple[str, Floats, Floats, list[float] | None]] = [
        (capitalised(role.label), excerpt.time_s, excerpt.values, None)
        for role, excerpt in shown.breathing.items()
    ]
    ptt_range_ms = [middle_ms - ptt_span_ms / 2, middle_ms + ptt_span_ms / 2]
    dptt_range_ms = [0, 1.1 * max(_known(each.series.dptt_ms).max() for each in beside)]
    rows.append(("PTT (ms)", series.time_s, series.ptt_ms, ptt_range_ms))
    rows.append(("ΔPTT (ms)", series.time_s, series.dptt_ms, dptt_range_ms))

    heights = np.array([2.0 if value_range else 1.0 for *_, value_range in rows])
    edges = 1 - np.append(0, heights.cumsum()) / heights.sum()
    figure = blank_figure(
        showlegend=False,
        xaxis={
            "title": {"text": "Seconds from onset"},
            "anchor": f"y{len(rows)}",
            "fixedrange": True,
        },
    )
    for number, (title, time_s, values, value_range) in enumerate(rows, start=1):
        figure.layout[f"yaxis{number}"] = {
            "domain": [max(edges[number], 0), edges[number - 1] - 0.02],
            "title": {"text": title, "font": {"size": 11}},
            "range": value_range,
            "showticklabels": bool(value_range),
            "showgrid": bool(value_range),
            "fixedrange": True,
        }
        figure.add_scatter(
            x=time_s - event.onset_s,
            y=values,
            yaxis=f"y{number}",
            mode="lines",
            line={"color": ACCENT if value_range else NEUTRAL, "width": 1.5 if value_range else 1},
            hovertemplate="%{y:.1f} at %{x:.1f} s<extra></extra>",
        )
    colour = translucent(KIND_COLOURS[event.kind], 0.14)
    span = {"x0": 0, "x1": event.duration_s, "y0": 0, "y1": 1, "yref": "paper"}
    return figure.add_shape(type="rect", fillcolor=colour, line_width=0, layer="below", **span)


def _known(values: Floats) -> Floats:
    known = values[np.isfinite(values)]
    return known if len(known) else np.zeros(1)
