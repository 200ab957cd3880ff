"""The question that stands in for a page which would end a reader's blindness."""

from collections.abc import Collection

import dash_mantine_components as dmc
from dash import Input, State, dcc, html

from ptt_review.formats.text import counted
from ptt_review.services.rounds.blinding import round_spoilt_by_night, unblind
from ptt_review_frontend import components as ui
from ptt_review_frontend.addresses import round_href
from ptt_review_frontend.callbacks import callback, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.visit import Visit


def question_before_night(visit: Visit, recording_id: int) -> Children:
    """For a reader who is scoring this night blind; None for anyone else."""
    round_id = round_spoilt_by_night(*visit, recording_id)
    if round_id is None:
        return None
    text = (
        "Its pages show how the events were scored and reviewed. If you open it, what you score "
        "in it from then on is marked as not blind."
    )
    back = ui.link_button("Back to the round", round_href(round_id), primary=True)
    title = "You are scoring this night blind"
    return ui.page(_question(title, text, [recording_id], "Open it anyway", back))


def question_before_results(recording_ids: Collection[int]) -> Children:
    """For someone who could still score these nights blind."""
    text = (
        f"They show the events of {counted(len(recording_ids), 'night')} that you have not opened. "
        "If you look now, what you score there later is marked as not blind."
    )
    return _question("The results are hidden", text, recording_ids, "Show the results")


def _question(
    title: str, text: str, recording_ids: Collection[int], answer: str, *other_ways: Children
) -> Children:
    buttons = [*other_ways, dmc.Button(answer, id="unblind", variant="default")]
    return ui.card(
        None,
        dcc.Store(id="unblind-nights", data=sorted(recording_ids)),
        ui.empty_state(title, text, html.Div(buttons, className="row")),
    )


@callback(Input("unblind", "n_clicks"), State("unblind-nights", "data"), prevent_initial_call=True)
def show_anyway(visit: Visit, clicks: int, recording_ids: list[int]) -> None:
    """Give up being blind, after which the page is no longer held back."""
    require_click(clicks)
    unblind(*visit, recording_ids)
    reload_page()
