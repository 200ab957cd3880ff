"""The user's own account: what it may do, its password and its API tokens."""

import dash_mantine_components as dmc
from dash import Input, State, html

from ptt_review.services.accounts.roles import ROLE_DESCRIPTIONS
from ptt_review.services.accounts.sign_in import PasswordChange, change_password
from ptt_review.services.accounts.users import MIN_PASSWORD_LENGTH, User, own_account
from ptt_review_frontend import components as ui
from ptt_review_frontend.callbacks import callback, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import Query, read_form
from ptt_review_frontend.pages.passwords import password_fields, typed_twice
from ptt_review_frontend.pages.tokens import tokens_card
from ptt_review_frontend.visit import Visit


def layout(visit: Visit, _: Query) -> Children:
    """Lay the page out."""
    user = own_account(*visit)
    return ui.page(
        ui.columns(
            ui.stack(tokens_card(visit)),
            ui.stack(_access_card(user), _password_card(user)),
            widths="2fr 1fr",
        ),
        title=f"Your account: {visit.actor.name}, {visit.actor.role}",
    )


def _access_card(user: User) -> Children:
    if user.teams is None:
        nights = "You see the nights of all teams."
    elif user.teams:
        nights = f"You see only the nights of these teams: {', '.join(user.teams)}."
    else:
        nights = "You are in no team, so you see no nights. Ask an administrator to add you to one."
    return ui.card(
        "Access",
        html.P([html.B(f"{user.role}: "), ROLE_DESCRIPTIONS[user.role]]),
        html.P(nights),
        html.P(f"You sign reports as {user.signs_as}.") if user.signs_as else None,
    )


def _password_card(user: User) -> Children:
    if user.single_sign_on:
        return ui.card("Password", html.P("You use single sign-on, so you have no password here."))
    return ui.card(
        "Password",
        dmc.PasswordInput(
            id="password-current", label="Current password", autoComplete="current-password"
        ),
        *password_fields("password-new", "New password"),
        ui.remark(f"A password needs at least {MIN_PASSWORD_LENGTH} characters."),
        dmc.Button("Change it and sign in again", id="password-change", variant="default"),
    )


@callback(
    Input("password-change", "n_clicks"),
    State("password-current", "value"),
    State("password-new", "value"),
    State("password-new-again", "value"),
    prevent_initial_call=True,
)
def save_password(
    visit: Visit, clicks: int, current: str | None, new: str | None, repeated: str | None
) -> None:
    """Change the password. That ends every sign-in, so the page then asks for a new one."""
    require_click(clicks)
    new = typed_twice(new, repeated)
    change = read_form(PasswordChange, password=current or "", new_password=new)
    change_password(*visit, change, address="account page")
    reload_page()
