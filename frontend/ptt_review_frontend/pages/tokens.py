"""The card of API tokens: one's own or, for an administrator, everyone's."""

from datetime import UTC, datetime

import dash_mantine_components as dmc
from dash import ALL, Input, Output, State, ctx, html

from ptt_review.services.accounts.tokens import (
    NewToken,
    Token,
    add_token,
    list_tokens,
    revoke_token,
)
from ptt_review.services.accounts.users import own_account
from ptt_review.shapes import MAX_PAGE_ITEMS, Paging
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.callbacks import callback, notify, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import read_form
from ptt_review_frontend.visit import Visit


def tokens_card(visit: Visit) -> Children:
    """List the tokens, and offer a new one."""
    settings = visit.lab.config.sign_in
    form = [
        dmc.TextInput(id="token-label", label="What the new token is for", flex=1),
        dmc.NumberInput(
            id="token-days",
            label="Days until it expires",
            placeholder=f"{settings.token_days:g}" if settings.token_days else "Never",
            min=1,
            hideControls=True,
            w=150,
        ),
        dmc.Button("Make a token", id="token-add", variant="default"),
    ]
    return ui.card(
        "API tokens",
        html.Div(_token_table(visit), id="token-table"),
        html.Div(form, className="row row-fields"),
        ui.stack(id="token-secret"),
        ui.remark(
            f"Your tokens pause when you have not signed in for {settings.confirm_days:g} days. "
            "They work again after your next sign-in."
        )
        if own_account(*visit).single_sign_on
        else None,
        aside=html.A("How to use the API", href="/docs", target="_blank"),
    )


def _token_table(visit: Visit) -> Children:
    rows = [
        [
            token.label or wording.UNKNOWN,
            token.user_name,
            wording.moment(token.created_at),
            _expiry(token),
            ui.asking_first(
                ui.action_button("Revoke", {"revoke": token.id}, destructive=True),
                "Revoke this token?",
                "Programs that use it lose their access at once. This cannot be undone.",
                "Revoke the token",
            ),
        ]
        for token in list_tokens(*visit, Paging(limit=MAX_PAGE_ITEMS)).items
    ]
    if not rows:
        return ui.remark(
            "There are no tokens. A token lets a program do everything that its user can do."
        )
    return ui.table(["For", "User", "Made", "Expires", ""], rows, text_columns=4)


def _expiry(token: Token) -> Children:
    if token.expires_at is None:
        return "never"
    moment = wording.moment(token.expires_at)
    return (
        moment if token.expires_at > datetime.now(UTC) else ui.tag("expired", "bad", title=moment)
    )


@callback(
    Output("token-table", "children"),
    Output("token-secret", "children"),
    Input("token-add", "n_clicks"),
    State("token-label", "value"),
    State("token-days", "value"),
    prevent_initial_call=True,
)
def make_token(
    visit: Visit, clicks: int, label: str | None, days: float | str | None
) -> tuple[Children, Children]:
    """Make a token, and show its secret once."""
    require_click(clicks)
    new = read_form(NewToken, label=label or "", expires_in_days=None if days == "" else days)
    token = add_token(*visit, new)
    secret = ui.banner(["Copy it now; it is not shown again: ", html.Code(token.secret)])
    return _token_table(visit), secret


@callback(Input({"revoke": ALL}, "n_clicks"), prevent_initial_call=True)
def revoke(visit: Visit, clicks: list[int | None]) -> None:
    """Revoke a token."""
    require_click(clicks)
    revoke_token(*visit, ctx.triggered_id["revoke"])
    notify("The token was revoked.")
    reload_page()
