"""One's own account: the password, and API tokens."""

import dash_mantine_components as dmc
from dash import Input, State

from ptt_review.services.accounts.sign_in import PasswordChange, change_password
from ptt_review.services.accounts.users import MIN_PASSWORD_LENGTH
from ptt_review_frontend import components as ui
from ptt_review_frontend.callbacks import callback, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import Query, read_form
from ptt_review_frontend.pages.tokens import tokens_card
from ptt_review_frontend.visit import Visit


def layout(visit: Visit, _: Query) -> Children:
    """Lay the page out."""
    password = ui.card(
        "Password",
        dmc.PasswordInput(
            id="password-current", label="Current password", autoComplete="current-password"
        ),
        dmc.PasswordInput(
            id="password-new",
            label="New password",
            description=f"At least {MIN_PASSWORD_LENGTH} characters.",
            autoComplete="new-password",
        ),
        dmc.Button("Change it and sign in again", id="password-change", variant="default"),
    )
    return ui.page(
        ui.columns(tokens_card(visit), ui.stack(password), widths="2fr 1fr"),
        title=f"Your account: {visit.actor.name}, {visit.actor.role}",
    )


@callback(
    Input("password-change", "n_clicks"),
    State("password-current", "value"),
    State("password-new", "value"),
    prevent_initial_call=True,
)
def save_password(visit: Visit, clicks: int, current: str | None, new: str | None) -> None:
    """Change the password. That ends every sign-in, so the reload leads to the sign-in page."""
    require_click(clicks)
    change = read_form(PasswordChange, password=current or "", new_password=new or "")
    change_password(*visit, change, address="account page")
    reload_page()
