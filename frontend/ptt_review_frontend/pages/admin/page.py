"""The page's frame, and its users."""

import dash_mantine_components as dmc
from dash import ALL, Input, Output, State, ctx, dcc, html

from ptt_review.services.accounts import users
from ptt_review.shapes import MAX_PAGE_ITEMS, Paging
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend.callbacks import callback, notify, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import Query, read_form
from ptt_review_frontend.pages.admin.audit import audit_card
from ptt_review_frontend.pages.admin.letterhead import letterhead_card
from ptt_review_frontend.pages.folders import folder_cards
from ptt_review_frontend.pages.tokens import tokens_card
from ptt_review_frontend.visit import Visit

_ROLES = (
    "A viewer reads and exports. A reviewer also uploads, scores and signs reports. An admin also "
    "deletes recordings and manages users."
)


def layout(visit: Visit, _: Query) -> Children:
    """Lay the page out."""
    accounts = users.list_users(*visit, Paging(limit=MAX_PAGE_ITEMS)).items
    return ui.page(
        folder_cards(visit),
        ui.columns(
            ui.stack(_users_card(accounts), letterhead_card(visit), tokens_card(visit)),
            ui.stack(audit_card(accounts)),
        ),
        dmc.Modal(id="user-dialog"),
        title="Administration",
    )


def _users_card(accounts: list[users.User]) -> Children:
    rows = [
        [
            user.name,
            user.role,
            ui.tag("disabled", "bad") if user.disabled else None,
            ui.action_button("Change…", {"user": user.id}),
        ]
        for user in accounts
    ]
    form = [
        dmc.TextInput(id="user-name", label="Name", flex=1, autoComplete="off"),
        dmc.PasswordInput(
            id="user-password", label="Password", flex=1, autoComplete="new-password"
        ),
        _role_select("user-role", UserRole.TECHNOLOGIST),
        dmc.Button("Add the user", id="user-add", variant="default"),
    ]
    return ui.card(
        "Users",
        ui.table(["Name", "Role", "", ""], rows, text_columns=3),
        html.Div(form, className="row row-fields"),
        ui.remark(_ROLES),
    )


def _role_select(select_id: str, role: UserRole) -> Children:
    return dmc.Select(
        id=select_id, label="Role", data=list(UserRole), value=role, allowDeselect=False, w=110
    )


@callback(
    Input("user-add", "n_clicks"),
    State("user-name", "value"),
    State("user-password", "value"),
    State("user-role", "value"),
    prevent_initial_call=True,
)
def add_user(visit: Visit, clicks: int, name: str | None, password: str | None, role: str) -> None:
    """Make an account."""
    require_click(clicks)
    new = read_form(users.NewUser, name=name or "", password=password or "", role=role)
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
    accounts = users.list_users(*visit, Paging(limit=MAX_PAGE_ITEMS)).items
    user = next(user for user in accounts if user.id == ctx.triggered_id["user"])
    form = ui.stack(
        dcc.Store(id="changed-user", data=user.id),
        _role_select("changed-role", user.role),
        dmc.PasswordInput(
            id="changed-password",
            label="New password",
            placeholder="Unchanged",
            autoComplete="new-password",
        ),
        dmc.Checkbox(
            id="changed-disabled",
            label="Disabled: sign-ins and tokens stop at once",
            checked=user.disabled,
        ),
        html.Div(dmc.Button("Save", id="changed-save"), className="row row-end"),
    )
    return user.name, form, True


@callback(
    Input("changed-save", "n_clicks"),
    State("changed-user", "data"),
    State("changed-role", "value"),
    State("changed-password", "value"),
    State("changed-disabled", "checked"),
    prevent_initial_call=True,
)
def change_user(
    visit: Visit, clicks: int, user_id: int, role: str, password: str | None, disabled: bool
) -> None:
    """Save the dialog."""
    require_click(clicks)
    change = read_form(users.UserChange, role=role, password=password or None, disabled=disabled)
    notify(f"Saved {users.change_user(*visit, user_id, change).name}.")
    reload_page()
