"""Obstructive against central: mean curves, distributions, ROC, and single events."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from ptt_review.events.comparison import FEWEST_EVENTS, Contrast
from ptt_review.events.features import unit_of
from ptt_review.events.mean_curves import MeanCurve
from ptt_review.services.comparison.compare import MeanCurves, Point
from ptt_review.services.comparison.examples import Place
from ptt_review.vocabulary import Mechanism
from ptt_review_frontend.figures.canvas import blank_figure, plain_text
from ptt_review_frontend.palette import (
    ACCENT,
    MECHANISM_COLOURS,
    NEUTRAL,
    translucent,
)
from ptt_review_frontend.wording import capitalised, clock, feature_label

GROUPS = (Mechanism.OBSTRUCTIVE, Mechanism.CENTRAL)
GUIDE = {"color": NEUTRAL, "width": 1, "dash": "dot"}

_CURVE_TITLES = {"ptt": "Change in PTT (ms)", "dptt": "ΔPTT (ms)"}
_JITTER = 0.3


def mean_curve_figure(curves: MeanCurves, signal: str, alignment: str) -> go.Figure:
    """Draw one signal's mean and 95% band for both groups, aligned on "onset" or on "end"."""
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
    return figure.add_vline(0, line=GUIDE)


def groups_axis(labels: Sequence[str]) -> dict[str, Any]:
    """Describe an axis with the obstructive group at 0 and the central group at 1."""
    ticks = {"tickvals": [0, 1], "ticktext": list(labels)}
    return ticks | {"range": [-0.6, 1.6], "showgrid": False, "fixedrange": True}


def feature_axis(feature: str) -> dict[str, Any]:
    """Describe an axis for the values of a feature."""
    return {
        "title": {"text": f"{feature_label(feature)} ({unit_of(feature)})"},
        # A swing or a spread is read from zero. The level of PTT is mostly the device's.
        "rangemode": "normal" if feature.startswith("ptt_mean") else "tozero",
        "fixedrange": True,
    }


def distribution_figure(
    points: Sequence[Point], contrast: Contrast, places: Mapping[int, Place]
) -> go.Figure:
    """Draw every event as a point on its group's box. Its custom data is recording and event."""
    counts = (contrast.obstructive.n, contrast.central.n)
    labels = [f"{capitalised(g)} (n = {n:,})" for g, n in zip(GROUPS, counts, strict=True)]
    figure = blank_figure(
        showlegend=False, xaxis=groups_axis(labels), yaxis=feature_axis(contrast.feature)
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
            text=[_where(places.get(point.event_id)) for point in members],
            hovertemplate=f"%{{y:.1f}} {unit_of(contrast.feature)}<br>%{{text}}<extra></extra>",
        )
    return figure


def roc_figure(contrast: Contrast) -> go.Figure:
    """Draw how well a threshold on the feature tells obstructive events from central ones."""
    axis = {"range": [-0.02, 1.02], "dtick": 0.25, "tickformat": ".0%", "fixedrange": True}
    figure = blank_figure(
        showlegend=False,
        xaxis=axis | {"title": {"text": "1 − specificity"}},
        yaxis=axis | {"title": {"text": "Sensitivity for obstructive"}},
    )
    figure.add_scatter(x=[0, 1], y=[0, 1], mode="lines", line=GUIDE, hoverinfo="skip")
    return figure.add_scatter(
        x=[point.false_positive_rate for point in contrast.roc],
        y=[point.true_positive_rate for point in contrast.roc],
        customdata=[point.threshold_ms for point in contrast.roc],
        mode="lines",
        line={"color": ACCENT, "width": 2},
        hovertemplate=f"From %{{customdata:.1f}} {unit_of(contrast.feature)}: "
        "sensitivity %{y:.0%}, false positives %{x:.0%}<extra></extra>",
    )


def _where(place: Place | None) -> str:
    if place is None:
        return "This event has just been deleted."
    if place.onset_s is None:
        return f"{plain_text(place.night)}<br>The time is withheld, since you may score it blind."
    return f"{plain_text(place.night)}, {clock(place.start_time, place.onset_s)}"
