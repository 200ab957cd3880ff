"""Every parameter of the model, with its value and where that comes from."""

from itertools import groupby

from dash import html

from ptt_review.analysis.model.simulation import ModelParameter
from ptt_review.model.sources import CALIBRATED
from ptt_review_frontend import components as ui
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import Query
from ptt_review_frontend.pages.model.frame import PARAMETERS, model_page, symbol, with_subscripts
from ptt_review_frontend.visit import Visit

_HEADER = ("Parameter", "Name", "Source", "Value", "Unit")


def layout(visit: Visit, query: Query) -> Children:
    """Lay the page out, with a table for each part of the model."""
    calibrated = sum(each.source == CALIBRATED for each in PARAMETERS.values())
    introduction = ui.banner(
        f"The paper gives the model's structure but no values. Of these {len(PARAMETERS)} "
        f"parameters, {calibrated} were chosen or fitted here; the others are from related "
        "published models, taken from open re-implementations. A symbol marks the parameters that "
        "the paper finds influential."
    )
    tables = [
        ui.card(part.capitalize(), ui.table(_HEADER, map(_row, members), text_columns=3))
        for part, members in groupby(PARAMETERS.values(), lambda each: each.part)
    ]
    body = html.Div(tables, className="model-catalogue")
    return model_page("parameters", ui.page(introduction, body))


def _row(parameter: ModelParameter) -> list[Children]:
    return [
        [parameter.label, symbol(parameter.paper_symbol)],
        html.Code(parameter.name),
        ui.tag(CALIBRATED, "caution") if parameter.source == CALIBRATED else parameter.source,
        f"{parameter.value:g}",
        with_subscripts(parameter.unit),
    ]
