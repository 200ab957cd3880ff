"""Obstructive against central: mean curves, distributions, ROC, and single events."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from ptt_review.events.comparison import FEWEST_EVENTS, Contrast
from ptt_review.events.mean_curves import MeanCurve
from ptt_review.services.comparison.compare import MeanCurves, Point
from ptt_review.vocabulary import Mechanism
from ptt_review_frontend.figures.canvas import blank_figure
from ptt_review_frontend.palette import (
    ACCENT,
    MECHANISM_COLOURS,
    NEUTRAL,
    translucent,
)
from ptt_review_frontend.wording import capitalised, feature_label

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


def distribution_figure(points: Sequence[Point], contrast: Contrast, feature: str) -> go.Figure:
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
        yaxis={
            "title": {"text": f"{feature_label(feature)} (ms)"},
            # A swing or a spread is read from zero. The level of PTT is mostly the device's.
            "rangemode": "normal" if feature.startswith("ptt_mean") else "tozero",
            "fixedrange": True,
        },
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
        xaxis=axis | {"title": {"text": "1 − specificity"}},
        yaxis=axis | {"title": {"text": "Sensitivity for obstructive"}},
    )
    figure.add_scatter(x=[0, 1], y=[0, 1], mode="lines", line=_GUIDE, hoverinfo="skip")
    return figure.add_scatter(
        x=[point.false_positive_rate for point in contrast.roc],
        y=[point.true_positive_rate for point in contrast.roc],
        customdata=[point.threshold_ms for point in contrast.roc],
        mode="lines",
        line={"color": ACCENT, "width": 2},
        hovertemplate="From %{customdata:.1f} ms: "
        "sensitivity %{y:.0%}, false positives %{x:.0%}<extra></extra>",
    )
