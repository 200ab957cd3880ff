"""The audit log, with its filters."""

import math

import dash_mantine_components as dmc
from dash import Input, Output, ctx, dcc, html

from ptt_review.services import audit
from ptt_review.services.accounts import users
from ptt_review.store.tables.accounts import AuditAction
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.addresses import recording_href
from ptt_review_frontend.callbacks import callback
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import read_form
from ptt_review_frontend.visit import Visit

_AUDIT_PAGE = 20


def audit_card(accounts: list[users.User]) -> Children:
    """The filters, and the place that `show_audit` fills."""
    actions = [{"value": action, "label": _deed(action)} for action in AuditAction]
    common = {"placeholder": "Any", "flex": 1}
    filters = [
        dmc.Select(
            id="audit-user", label="User", data=[u.name for u in accounts], clearable=True, **common
        ),
        dmc.Select(id="audit-action", label="Action", data=actions, clearable=True, **common),
        dmc.NumberInput(
            id="audit-recording", label="Recording", min=1, hideControls=True, **common
        ),
    ]
    return ui.card(
        "Audit log",
        html.Div(filters, className="row"),
        html.Div(id="audit-table"),
        dmc.Pagination(id="audit-page", total=1, value=1, size="sm", hideWithOnePage=True),
        aside="Recordings are named by number only",
    )


def _deed(action: AuditAction) -> str:
    return action.replace("_", " ")


@callback(
    Output("audit-table", "children"),
    Output("audit-page", "total"),
    Output("audit-page", "value"),
    Input("audit-user", "value"),
    Input("audit-action", "value"),
    Input("audit-recording", "value"),
    Input("audit-page", "value"),
)
def show_audit(
    visit: Visit, user: str | None, action: str | None, recording_id: int | None, page: int
) -> tuple[Children, int, int]:
    """Show a page of the log. A new filter starts at the first."""
    page = page if ctx.triggered_id == "audit-page" else 1
    wanted = read_form(
        audit.AuditFilter,
        user_name=user,
        action=action,
        recording_id=recording_id or None,
        limit=_AUDIT_PAGE,
        offset=(page - 1) * _AUDIT_PAGE,
    )
    entries = audit.list_audit(*visit, wanted)
    rows = [
        [
            wording.moment(entry.created_at),
            entry.user_name,
            _deed(entry.action),
            entry.recording_id and dcc.Link(entry.recording_id, recording_href(entry.recording_id)),
            entry.detail,
        ]
        for entry in entries.items
    ]
    table = ui.table(["When", "Who", "Action", "Recording", "Detail"], rows, text_columns=5)
    return (
        table if rows else ui.remark("No entry matches."),
        math.ceil(entries.total / _AUDIT_PAGE),
        page,
    )
