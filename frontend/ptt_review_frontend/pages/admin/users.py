"""The card of users, and the dialog in which an account is changed."""

from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Input, Output, State, ctx, dcc, html

from ptt_review.services.accounts import users
from ptt_review.services.accounts.roles import ROLE_DESCRIPTIONS
from ptt_review.shapes import MAX_PAGE_ITEMS, Paging
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.callbacks import (
    browser_callback,
    callback,
    notify,
    reload_page,
    require_click,
)
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import read_form
from ptt_review_frontend.pages.passwords import password_fields, typed_twice
from ptt_review_frontend.visit import Visit


def list_accounts(visit: Visit) -> list[users.User]:
    """List all accounts by name."""
    return users.list_users(*visit, Paging(limit=MAX_PAGE_ITEMS)).items


def users_card(accounts: list[users.User]) -> Children:
    """List the accounts, offer a new one, and explain the roles."""
    rows = [
        [
            # A name from an identity provider is often a long e-mail address.
            [html.Div(user.name, style={"overflowWrap": "anywhere"}), *_tags(user)],
            user.role,
            "all" if user.teams is None else ", ".join(user.teams) or "none",
            (user.signs_as or "any name") if _can_sign(user) else None,
            ui.action_button("Change…", {"user": user.id}),
        ]
        for user in accounts
    ]
    who = [
        dmc.TextInput(id="user-name", label="Name", flex=1, autoComplete="off"),
        _role_select("user-role", UserRole.REVIEWER, w=130),
        _teams_input("user-teams", accounts, placeholder="All nights", flex=1),
    ]
    secret = [
        *password_fields("user-password", "Password"),
        dmc.Button("Add the user", id="user-add", variant="default"),
    ]
    return ui.card(
        "Users",
        ui.table(["Name", "Role", "Teams", "Signs as", ""], rows, text_columns=4),
        html.Div(who, className="row row-fields"),
        html.Div(secret, className="row row-fields"),
        html.Div([ui.remark([html.B(f"{r}: "), text]) for r, text in ROLE_DESCRIPTIONS.items()]),
    )


def _can_sign(user: users.User) -> bool:
    return user.role in (UserRole.REVIEWER, UserRole.ADMIN)


def _tags(user: users.User) -> list[Children]:
    tags = [ui.tag("disabled", "bad")] if user.disabled else []
    if user.confirmed_at:
        tags.append(
            ui.tag("single sign-on", title=f"Last used {wording.moment(user.confirmed_at)}")
        )
    elif user.single_sign_on:
        tags.append(ui.tag("role withdrawn", "bad", title="The identity provider gives it no role"))
    return tags


def _role_select(select_id: str, role: UserRole, **props: Any) -> Children:
    return dmc.Select(
        id=select_id, label="Role", data=list(UserRole), value=role, allowDeselect=False, **props
    )


def _teams_input(input_id: str, accounts: list[users.User], **props: Any) -> Children:
    known = sorted({team for user in accounts for team in user.teams or ()})
    return dmc.TagsInput(id=input_id, label="Teams", data=known, acceptValueOnBlur=True, **props)


@callback(
    Input("user-add", "n_clicks"),
    State("user-name", "value"),
    State("user-role", "value"),
    State("user-teams", "value"),
    State("user-password", "value"),
    State("user-password-again", "value"),
    prevent_initial_call=True,
)
def add_user(
    visit: Visit,
    clicks: int,
    name: str | None,
    role: str,
    teams: list[str] | None,
    password: str | None,
    repeated: str | None,
) -> None:
    """Make a local account."""
    require_click(clicks)
    password = typed_twice(password, repeated)
    new = read_form(
        users.NewUser, name=name or "", role=role, teams=teams or None, password=password
    )
    notify(f"Added {users.add_user(*visit, new).name}.")
    reload_page()


@callback(
    Output("user-dialog", "title"),
    Output("user-dialog", "children"),
    Output("user-dialog", "opened"),
    Input({"user": ALL}, "n_clicks"),
    prevent_initial_call=True,
)
def open_dialog(visit: Visit, clicks: list[int | None]) -> tuple[str, Children, bool]:
    """Show what can be changed in an account."""
    require_click(clicks)
    accounts = list_accounts(visit)
    user = next(user for user in accounts if user.id == ctx.triggered_id["user"])
    fixed_teams = users.teams_come_from_provider(visit.lab, user)
    provided = "role, the teams" if fixed_teams else "role"
    passwords = ui.stack(
        html.Div(
            password_fields("changed-password", "New password", placeholder="Unchanged"),
            className="row row-fields",
        ),
        ui.remark("A new password also unlocks the account after too many wrong passwords."),
        hidden=user.single_sign_on,
    )
    form = ui.stack(
        dcc.Store(id="changed-user", data={"id": user.id, "shown": _shown_values(user)}),
        ui.banner(f"The identity provider decides the {provided} and the password of this account.")
        if user.single_sign_on
        else None,
        _role_select("changed-role", user.role, readOnly=user.single_sign_on),
        ui.stack(
            dmc.Checkbox(
                id="changed-limited",
                label="Limit to the nights of some teams",
                checked=user.teams is not None,
                disabled=fixed_teams,
            ),
            html.Div(
                _teams_input(
                    "changed-teams",
                    accounts,
                    value=user.teams or [],
                    description="Press Enter after each name. A user with no team sees no nights.",
                    readOnly=fixed_teams,
                ),
                id="changed-teams-part",
                hidden=user.teams is None,
            ),
            id="changed-limits-part",
            hidden=user.role is UserRole.ADMIN,
        ),
        dmc.TextInput(
            id="changed-signs-as",
            label="Signs reports as",
            description="If this is empty, the user can sign under any name.",
            value=user.signs_as or "",
            autoComplete="off",
        ),
        passwords,
        dmc.Checkbox(
            id="changed-disabled",
            label="Disabled: sign-ins and tokens stop working immediately",
            checked=user.disabled,
        ),
        html.Div(dmc.Button("Save", id="changed-save"), className="row row-end"),
    )
    return user.name, form, True


def _shown_values(user: users.User) -> dict[str, Any]:
    return user.model_dump(mode="json", include={"role", "teams", "signs_as", "disabled"})


# An administrator is never limited to teams.
browser_callback(
    "(role, isLimited) => [role === 'admin', !isLimited]",
    Output("changed-limits-part", "hidden"),
    Output("changed-teams-part", "hidden"),
    Input("changed-role", "value"),
    Input("changed-limited", "checked"),
)


@callback(
    Input("changed-save", "n_clicks"),
    State("changed-user", "data"),
    State("changed-role", "value"),
    State("changed-limited", "checked"),
    State("changed-teams", "value"),
    State("changed-signs-as", "value"),
    State("changed-password", "value"),
    State("changed-password-again", "value"),
    State("changed-disabled", "checked"),
    prevent_initial_call=True,
)
def change_user(
    visit: Visit,
    clicks: int,
    user: dict[str, Any],
    role: str,
    is_limited: bool,
    teams: list[str] | None,
    signs_as: str | None,
    password: str | None,
    repeated: str | None,
    disabled: bool,
) -> None:
    """Save the dialog."""
    require_click(clicks)
    entered = {
        "role": role,
        "teams": (teams or []) if is_limited and role != UserRole.ADMIN else None,
        "signs_as": signs_as or None,
        "disabled": disabled,
    }
    # Only what was edited is sent, so that another administrator's change is not undone.
    edited = {name: value for name, value in entered.items() if value != user["shown"][name]}
    if typed_twice(password, repeated):
        edited["password"] = password
    saved = users.change_user(*visit, user["id"], read_form(users.UserChange, **edited))
    notify(f"Saved {saved.name}." if edited else "Nothing was changed.")
    reload_page()
