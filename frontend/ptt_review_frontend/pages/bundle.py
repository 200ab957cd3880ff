"""The button that downloads a comparison's bundle, with the progress of a large one."""

from dash import html
from pydantic import BaseModel

from ptt_review_frontend import components as ui
from ptt_review_frontend.components import Children
from ptt_review_frontend.visit import Visit


def bundle_control(visit: Visit, filters: BaseModel) -> Children:
    """The control for the `ComparisonRequest` that a page shows. It needs no callback.

    Lay it out again when the filters change. It then follows the new filters, and finds a bundle
    that the same user has started for them in this tab.
    """
    query = filters.model_dump(mode="json", exclude_defaults=True)
    control = ui.widget("bundle", query=query, user=visit.actor.name)
    # A widget reads its properties only once, so other filters need another element.
    return html.Div(control, key=filters.model_dump_json())
