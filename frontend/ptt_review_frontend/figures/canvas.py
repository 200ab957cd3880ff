"""The blank figure that all others start from."""

from typing import Any

import plotly.graph_objects as go

from ptt_review_frontend.palette import ACCENT, NEUTRAL

_AXIS = {
    "automargin": True,
    "zeroline": False,
    "title": {"standoff": 8, "font": {"size": 12}},
    "ticks": "",
}
# Backgrounds are clear, and assets/figures.css colours text and grid, so no figure needs a theme.
_TEMPLATE = go.layout.Template(
    layout={
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "font": {"family": "Inter, system-ui, sans-serif", "size": 12},
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
        "colorway": [ACCENT, NEUTRAL],
        "legend": {
            "orientation": "h",
            "x": 1,
            "xanchor": "right",
            "y": 1,
            "yanchor": "bottom",
            "traceorder": "normal",
        },
        "hovermode": "closest",
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
)


def blank_figure(**layout: Any) -> go.Figure:
    """An empty figure in the product's style."""
    return go.Figure(layout={"template": _TEMPLATE, **layout})


def plain_text(text: str) -> str:
    """Escape a user's text for a figure, where Plotly would interpret tags and templates."""
    for sign, entity in (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("%{", "%&#123;")):
        text = text.replace(sign, entity)
    return text
