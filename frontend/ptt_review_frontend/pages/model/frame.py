"""What the Model pages share."""

import re

import dash_mantine_components as dmc
from dash import html

from ptt_review.analysis.model.simulation import ModelParameter, list_parameters
from ptt_review.formats.recording import Origin
from ptt_review_frontend.components import Children, origin_badge
from ptt_review_frontend.frames import tab_bar

PARAMETERS: dict[str, ModelParameter] = {each.name: each for each in list_parameters().items}

_TABS = {
    "": "Simulate",
    "fit": "Fit to a patient",
    "sensitivity": "Sensitivity",
    "parameters": "Parameters",
}


def model_page(tab: str, body: Children) -> html.Div:
    """A Model page, under the bar of Model pages and a remark on what the model is."""
    standing = html.Span(
        "A reconstruction of the model of Ben-Tolila et al. Not validated on patients.",
        className="remark",
    )
    bar = tab_bar("/model", _TABS, tab, standing, origin_badge(Origin.SIMULATED))
    return html.Div([bar, body])


def working(text: str) -> Children:
    """A loading overlay that covers its parent while a slow callback updates it."""
    first = "The first run after installation takes about 15 s longer, to compile the model."
    parts = [dmc.Loader(size="sm"), html.B(text), html.P(first, className="remark")]
    return html.Div(parts, className="model-working", role="status")


def symbol(text: str | None) -> Children:
    """A symbol of the paper, such as "E_LV", with its subscript lowered."""
    if not text:
        return None
    base, _, index = text.replace("alpha", "α").partition("_")  # noqa: RUF001
    return html.Span([base, html.Sub(index)], className="model-symbol")


def with_subscripts(text: str) -> str:
    """Write digits as subscripts, such as "cmH₂O" for "cmH2O"."""
    return re.sub(r"(?<=[OH])2", "₂", text)
