"""The address of a Model page follows its controls, so that it can be reloaded and shared."""

from urllib.parse import urlencode

from dash import html

from ptt_review.analysis.model.export import query_of
from ptt_review.analysis.model.simulation import SimulationRequest
from ptt_review_frontend.components import Children, widget


def with_query(path: str, **values: object) -> str:
    """Add to a path those values that are not empty."""
    query = urlencode({name: value for name, value in values.items() if value})
    return f"{path}?{query}" if query else path


def simulation_href(
    request: SimulationRequest, *, recording: int | None = None, event: int | None = None
) -> str:
    """Give the address of a simulation, laid over an event or a recording's patient average."""
    overlay = {"event": event} if event else {"recording": recording}
    href = with_query("/model", **overlay)
    # With an event, even the default scenario is written out. Otherwise the event's own scenario
    # would be used.
    if request == SimulationRequest() and not event:
        return href
    return f"{href}{'&' if '?' in href else '?'}{query_of(request)}"


def address_keeper(href: str) -> Children:
    """Make the element that writes an address into the browser without opening it."""
    return html.Div(widget("model-address", href=href), key=href)
