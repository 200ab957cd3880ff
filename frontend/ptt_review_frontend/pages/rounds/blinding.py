"""The questions that a reader is asked before a page would unblind them."""

from typing import Any

import dash_mantine_components as dmc
from dash import Input, State, dcc, html

from ptt_review.errors import ScoringBlindError
from ptt_review.formats.text import counted
from ptt_review.services.rounds.blinding import unblind
from ptt_review.services.rounds.results import RoundScope, list_called
from ptt_review.shapes import parse
from ptt_review_frontend import components as ui
from ptt_review_frontend.addresses import round_href
from ptt_review_frontend.callbacks import callback, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.visit import Visit


def question_before_night(error: ScoringBlindError) -> Children:
    """Ask before showing a night that the visitor is scoring blind."""
    text = (
        "This page shows how the night's events were scored and reviewed. If you open it, your "
        "later scores in this night are marked as not blind."
    )
    buttons = [
        ui.link_button("Back to the round", round_href(error.round_id), primary=True),
        dmc.Button("Open it anyway", id="unblind", variant="default"),
        dcc.Store(id="unblind-nights", data=list(error.recording_ids)),
    ]
    return ui.page(_question("You are scoring this night blind", text, buttons))


def question_before_results(error: ScoringBlindError, scope: RoundScope) -> Children:
    """Ask before showing results for nights that the visitor could still score blind."""
    nights = counted(len(error.recording_ids), "night")
    text = (
        f"The results would reveal the types of events in {nights} that you could still score "
        "blind. If you view them now, any scores that you give to those events later are marked as "
        "not blind."
    )
    buttons = [
        dmc.Button("Show the results", id="unblind-results", variant="default"),
        dcc.Store(id="unblind-scope", data=scope.model_dump(mode="json")),
    ]
    return _question("The results are hidden", text, buttons)


def _question(title: str, text: str, buttons: list[Children]) -> Children:
    return ui.card(None, ui.empty_state(title, text, html.Div(buttons, className="row")))


@callback(Input("unblind", "n_clicks"), State("unblind-nights", "data"), prevent_initial_call=True)
def open_anyway(visit: Visit, clicks: int, recording_ids: list[int]) -> None:
    """End blind scoring of the night, so that the page can be shown."""
    require_click(clicks)
    unblind(*visit, recording_ids)
    reload_page()


@callback(
    Input("unblind-results", "n_clicks"), State("unblind-scope", "data"), prevent_initial_call=True
)
def show_results(visit: Visit, clicks: int, scope: dict[str, Any]) -> None:
    """Fetch the results. This unblinds the reader only if they can be shown."""
    require_click(clicks)
    list_called(visit.lab, visit.actor.without_asking(), parse(RoundScope, **scope))
    reload_page()
