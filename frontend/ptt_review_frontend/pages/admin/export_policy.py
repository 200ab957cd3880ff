"""The card on which an administrator chooses who may download files that identify a patient."""

import dash_mantine_components as dmc
from dash import Input, State, html

from ptt_review.services.accounts.export_policy import (
    NewExportPolicy,
    get_export_policy,
    set_export_policy,
)
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend.callbacks import callback, notify, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import read_form
from ptt_review_frontend.visit import Visit

_CHOICES = {
    UserRole.VIEWER: "Everyone except researchers",
    UserRole.TECHNOLOGIST: "Technologists, reviewers and administrators",
    UserRole.REVIEWER: "Only reviewers and administrators",
    UserRole.ADMIN: "Only administrators",
}


def export_policy_card(visit: Visit) -> Children:
    """Make the form, filled with the present rule."""
    choice = dmc.Select(
        id="export-policy-role",
        label="Who may download files that identify a patient",
        data=[{"value": role, "label": label} for role, label in _CHOICES.items()],
        value=get_export_policy(*visit).identified_exports_role,
        allowDeselect=False,
        flex=1,
    )
    save = dmc.Button("Save the rule", id="export-policy-save", variant="default")
    return ui.card(
        "Identified exports",
        html.Div([choice, save], className="row row-fields"),
        ui.remark(
            "Other accounts get their downloads without names, dates and notes, and cannot "
            "download a signed report. The rule does not change what the pages show."
        ),
    )


@callback(
    Input("export-policy-save", "n_clicks"),
    State("export-policy-role", "value"),
    prevent_initial_call=True,
)
def save_export_policy(visit: Visit, clicks: int, role: str) -> None:
    """Save the chosen rule."""
    require_click(clicks)
    set_export_policy(*visit, read_form(NewExportPolicy, identified_exports_role=role))
    notify("Saved.")
