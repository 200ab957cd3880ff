"""The administration page, which arranges its cards."""

import dash_mantine_components as dmc

from ptt_review_frontend import components as ui
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import Query
from ptt_review_frontend.pages.admin.audit import audit_card
from ptt_review_frontend.pages.admin.export_policy import export_policy_card
from ptt_review_frontend.pages.admin.letterhead import letterhead_card
from ptt_review_frontend.pages.admin.users import list_accounts, users_card
from ptt_review_frontend.pages.folders import folder_cards
from ptt_review_frontend.pages.tokens import tokens_card
from ptt_review_frontend.visit import Visit


def layout(visit: Visit, _: Query) -> Children:
    """Lay the page out."""
    accounts = list_accounts(visit)
    return ui.page(
        folder_cards(visit),
        ui.columns(
            ui.stack(
                users_card(accounts),
                letterhead_card(visit),
                export_policy_card(visit),
                tokens_card(visit),
            ),
            ui.stack(audit_card(accounts)),
        ),
        dmc.Modal(id="user-dialog"),
        title="Administration",
    )
