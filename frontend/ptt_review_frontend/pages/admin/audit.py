"""The audit log, with its filters."""

import math
from typing import Any
from urllib.parse import urlencode

import dash_mantine_components as dmc
from dash import Input, Output, ctx, dcc, html

from ptt_review.errors import PttReviewError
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
_CALENDAR_LABELS: Any = {
    f"{direction}{period}": f"{direction.capitalize()} {period.lower()}"
    for direction in ("previous", "next")
    for period in ("Month", "Year", "Decade")
}


def audit_card(accounts: list[users.User]) -> Children:
    """Lay out the filters, and the places that `show_audit` fills."""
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
    days = [
        dmc.DateInput(
            id=f"audit-{name}",
            label=name.capitalize(),
            value=None,
            valueFormat="YYYY-MM-DD",
            placeholder="YYYY-MM-DD",
            clearable=True,
            clearButtonProps={"aria-label": f"Clear “{name.capitalize()}”"},
            ariaLabels=_CALENDAR_LABELS,
            weekendDays=[],
            hideOutsideDates=True,
            size="xs",
            w=150,
        )
        for name in ("from", "to")
    ]
    return ui.card(
        "Audit log",
        html.Div(filters, className="row"),
        html.Div(
            [*days, html.Div(id="audit-download", className="row")], className="row row-fields"
        ),
        html.Div(id="audit-table"),
        dmc.Pagination(id="audit-page", total=1, value=1, size="sm", hideWithOnePage=True),
        aside="Recordings are identified by their number only",
    )


def _deed(action: AuditAction) -> str:
    return action.replace("_", " ")


@callback(
    Output("audit-table", "children"),
    Output("audit-download", "children"),
    Output("audit-page", "total"),
    Output("audit-page", "value"),
    Input("audit-user", "value"),
    Input("audit-action", "value"),
    Input("audit-recording", "value"),
    Input("audit-from", "value"),
    Input("audit-to", "value"),
    Input("audit-page", "value"),
)
def show_audit(
    visit: Visit,
    user: str | None,
    action: str | None,
    recording_id: int | None,
    from_date: str | None,
    to_date: str | None,
    page: int,
) -> tuple[Children, Children, int, int]:
    """Show a page of the log. A new filter starts at the first page."""
    page = page if ctx.triggered_id == "audit-page" else 1
    try:
        wanted = read_form(
            audit.AuditFilter,
            user_name=user,
            action=action,
            recording_id=recording_id or None,
            from_date=from_date or None,
            to_date=to_date or None,
            limit=_AUDIT_PAGE,
            offset=(page - 1) * _AUDIT_PAGE,
        )
        entries = audit.list_audit(*visit, wanted)
    except PttReviewError as error:  # the entries of the previous filter must not stay visible
        return ui.banner(str(error), "error"), None, 1, 1
    rows = [
        [
            html.Span(wording.moment(entry.created_at), style={"whiteSpace": "nowrap"}),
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
        ui.link_button("Download CSV", f"/api/v1/audit.csv?{urlencode(wanted.conditions())}"),
        math.ceil(entries.total / _AUDIT_PAGE),
        page,
    )
