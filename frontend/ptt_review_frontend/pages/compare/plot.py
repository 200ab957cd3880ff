"""A plot with a button that downloads it. See ``assets/widgets/compare.js``."""

from typing import Any

from dash import html

from ptt_review.formats.recording import Origin
from ptt_review_frontend import components as ui
from ptt_review_frontend.components import Children


def plot(figure: Any, title: str, *, origin: Origin | None = None, **props: Any) -> Children:
    """Lay out a plot. Its file gets the title, and a mark if the data is not recorded.

    Without an ``origin``, the plot is of all the compared nights and takes their mark.
    """
    attributes: dict[str, Any] = {"data-title": title, "aria-label": f"Download SVG of {title}"}
    if origin is not None:
        attributes["data-mark"] = "" if origin is Origin.RECORDED else f"{origin} data"
    button = html.Button("Download SVG", className="compare-download", **attributes)
    return html.Div([ui.graph(figure, **props), button], className="compare-plot")
