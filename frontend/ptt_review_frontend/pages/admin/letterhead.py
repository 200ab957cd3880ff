"""The card on which an administrator gives the lab's reports their heading."""

import dash_mantine_components as dmc
from dash import Input, State, html

from ptt_review.analysis.report.content import Paper
from ptt_review.services.report.letterhead import NewLetterhead, get_letterhead, set_letterhead
from ptt_review_frontend import components as ui
from ptt_review_frontend.callbacks import callback, notify, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import read_form
from ptt_review_frontend.visit import Visit


def letterhead_card(visit: Visit) -> Children:
    """Make the form, filled with the current letterhead."""
    now = get_letterhead(*visit)
    fields = [
        dmc.TextInput(id="letterhead-address", label="Address", value=now.address, flex=1),
        dmc.Select(
            id="letterhead-paper",
            label="Paper",
            data=list(Paper),
            value=now.paper,
            allowDeselect=False,
            w=90,
        ),
        dmc.Button("Save the letterhead", id="letterhead-save", variant="default"),
    ]
    return ui.card(
        "Letterhead",
        dmc.TextInput(id="letterhead-name", label="Laboratory", value=now.lab_name),
        html.Div(fields, className="row row-fields"),
        aside="Signed reports are not changed",
    )


@callback(
    Input("letterhead-save", "n_clicks"),
    State("letterhead-name", "value"),
    State("letterhead-address", "value"),
    State("letterhead-paper", "value"),
    prevent_initial_call=True,
)
def save_letterhead(visit: Visit, clicks: int, lab_name: str, address: str, paper: str) -> None:
    """Save the form."""
    require_click(clicks)
    set_letterhead(
        *visit, read_form(NewLetterhead, lab_name=lab_name, address=address, paper=paper)
    )
    notify("Saved.")
