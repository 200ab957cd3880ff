"""What the figures of the studies share."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from ptt_review.analysis.studies.report import Row
from ptt_review_frontend.palette import translucent


def values(rows: Sequence[Row], name: str) -> list[Any]:
    """Return one column of a table."""
    return [row[name] for row in rows]


def line(x: Sequence[Any], y: Sequence[Any], name: str, colour: str, **style: Any) -> go.Scatter:
    """A line that breaks where a value is missing. ``style`` is Plotly's for a line."""
    style = {"color": colour, "width": 1.5} | style
    return go.Scatter(x=x, y=y, name=name, mode="lines", line=style, yhoverformat=".1f")


def dots(x: Sequence[Any], y: Sequence[Any], name: str, colour: str, size: int = 5) -> go.Scatter:
    """A cloud of points."""
    marker = {"color": colour, "size": size}
    return go.Scatter(
        x=x, y=y, name=name, mode="markers", marker=marker, xhoverformat=".1f", yhoverformat=".1f"
    )


def band(
    x: Sequence[float], low: Sequence[float], high: Sequence[float], colour: str
) -> go.Scatter:
    """The area between two curves."""
    return go.Scatter(
        x=[*x, *reversed(x)],
        y=[*low, *reversed(high)],
        mode="none",
        fill="toself",
        fillcolor=translucent(colour, 0.18),
        hoverinfo="skip",
        showlegend=False,
    )


def caption(figure: go.Figure, text: str, column: int) -> None:
    """Write a line above one of several panels that stand side by side."""
    axis = "x" if column == 1 else f"x{column}"
    place = {"xref": f"{axis} domain", "yref": "paper", "x": 0, "y": 1}
    figure.add_annotation(text=text, showarrow=False, xanchor="left", yanchor="bottom", **place)
    figure.update_layout(margin_t=24)
