"""What the Model pages share."""

import re

from dash import html

from ptt_review.formats.recording import Origin
from ptt_review.services.model.simulation import ModelParameter, list_parameters
from ptt_review_frontend.components import Children, origin_badge
from ptt_review_frontend.frames import tab_bar

PARAMETERS: dict[str, ModelParameter] = {each.name: each for each in list_parameters().items}

_TABS = {"": "Simulate", "sensitivity": "Sensitivity", "parameters": "Parameters"}


def model_page(tab: str, body: Children) -> html.Div:
    """A page under a bar with the other two, and with what the model is."""
    standing = html.Span(
        "A reconstruction of the model of Ben-Tolila et al. Not validated on patients.",
        className="remark",
    )
    bar = tab_bar("/model", _TABS, tab, standing, origin_badge(Origin.SIMULATED))
    return html.Div([bar, body])


def symbol(text: str | None) -> Children:
    """A symbol of the paper, such as "E_LV", with its subscript lowered."""
    if not text:
        return None
    base, _, index = text.replace("alpha", "α").partition("_")  # noqa: RUF001
    return html.Span([base, html.Sub(index)], className="model-symbol")


def with_subscripts(text: str) -> str:
    """Such as "cmH₂O" for "cmH2O"."""
    return re.sub(r"(?<=[OH])2", "₂", text)
