"""The dialog that signs the revision which the page shows, or says what has changed since."""

from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, State, html, no_update

from ptt_review.analysis.figure_table import CLOCK, FIGURES
from ptt_review.analysis.findings import Findings
from ptt_review.errors import ConflictError
from ptt_review.formats.text import counted
from ptt_review.formats.wording import UNKNOWN
from ptt_review.services.recordings.findings import get_findings
from ptt_review.services.report import signing
from ptt_review.services.report.concerns import ANALYSIS_WAITING
from ptt_review.services.report.draft import Report, ShownDraft, get_report, shown_revision
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend.addresses import recording_href
from ptt_review_frontend.callbacks import callback, notify, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import read_form
from ptt_review_frontend.visit import Visit

CHANGED = "This night has changed since you opened this page."

_FIXED_NAME = "An administrator has set the name under which your account signs."
_LISTED_FIGURES = 8


def figure_texts(findings: Findings) -> dict[str, str]:
    """Give the text of each figure, by its label."""
    shown = (figure for figure in FIGURES.values() if figure.section and figure.unit != CLOCK)
    return {each.label_for(findings): each.text(findings) for each in shown}


def signing_question(visit: Visit, recording_id: int, report: Report) -> Children:
    """Lay out the dialog for a report that has not changed since the page showed it."""
    visit.actor.require(UserRole.REVIEWER)
    signer = signing.get_signer_name(*visit)
    is_analysing = any(each.code == ANALYSIS_WAITING for each in report.concerns)
    review = ui.link_button("Review them first", recording_href(recording_id, "review"))
    wait = ui.link_button("Wait for the analysis", recording_href(recording_id), primary=True)
    buttons = [
        review if report.unreviewed_events else None,
        dmc.Button(
            "Stop it and sign" if is_analysing else "Sign and lock",
            id="report-sign-confirm",
            variant="default" if is_analysing else "filled",
        ),
        wait if is_analysing else None,
    ]
    return ui.stack(
        *ui.warning_banners(report.concerns),
        html.P("Signing stores this PDF permanently, and locks the night until it is reopened."),
        dmc.TextInput(
            id="report-signer",
            label="Your name",
            value=signer.name,
            readOnly=signer.is_fixed,
            variant="filled" if signer.is_fixed else "default",
            description=_FIXED_NAME if signer.is_fixed else None,
        ),
        html.Div(buttons, className="row row-end row-fields"),
    )


def what_changed(
    visit: Visit, recording_id: int, report: Report, figures: dict[str, str]
) -> Children:
    """Lay out the dialog that lists the changes, and the ``figures`` that now read differently."""
    in_force = next((each for each in report.signed if not each.reopened_at), None)
    if in_force:  # perhaps by this visitor, with a click whose answer was lost
        return ui.stack(
            html.P(f"This report has already been signed, from the account {in_force.signed_by}."),
            _reread_button("Show the signed report"),
        )
    rows = [
        [label, figures.get(label, UNKNOWN), text]
        for label, text in figure_texts(get_findings(*visit, recording_id)).items()
        if text != figures.get(label)
    ]
    more = len(rows) - _LISTED_FIGURES
    return ui.stack(
        ui.banner(f"{CHANGED} Nothing was signed.", "warning"),
        html.Ul([html.Li(each) for each in report.changes]),
        ui.table(["Figure", "You saw", "Now"], rows[:_LISTED_FIGURES]) if rows else None,
        ui.remark(f"And {counted(more, 'other figure')}.") if more > 0 else None,
        _reread_button("Read the new report"),
    )


def _reread_button(label: str) -> Children:
    return html.Div(dmc.Button(label, id="report-reread"), className="row row-end")


# These fields are saved as soon as they change. A callback that names them tells the browser not to
# carry their values over to the page that it draws again.
_SAVED_FIELDS = (State("report-examples", "value"), State("report-earlier", "value"))


@callback(
    Output("report-signing", "children", allow_duplicate=True),
    Input("report-sign-confirm", "n_clicks"),
    State("report-recording", "data"),
    State("report-shown", "data"),
    State("report-text", "data"),
    State("report-figures", "data"),
    State("report-signer", "value"),
    State("report-appendix", "checked"),
    *_SAVED_FIELDS,
    prevent_initial_call=True,
)
def sign(
    visit: Visit,
    clicks: int,
    recording_id: int,
    shown: dict[str, Any],
    text: dict[str, Any],
    figures: dict[str, str],
    signer: str,
    appendix: bool,
    examples: list[str],
    _earlier: str | None,
) -> Children:
    """Sign the report that is on the page. The dialog has pointed out any unreviewed events."""
    require_click(clicks)
    if not text["isSaved"]:
        raise ConflictError(
            "Your latest text has not been saved yet, so nothing was signed. Sign when the "
            "interpretation is marked as saved."
        )
    on_screen = ShownDraft(shown["revision"], text["saved"], list(map(int, examples)))
    revision = shown_revision(*visit, recording_id, on_screen)
    if revision is not None:
        sign_off = read_form(
            signing.SignOff,
            revision=revision,
            signer=signer,
            appendix=appendix,
            accept_unreviewed=True,
        )
        try:
            signing.sign_report(*visit, recording_id, sign_off)
        except ConflictError:
            if get_report(*visit, recording_id, with_concerns=False).revision == revision:
                raise
        else:
            notify("The report is signed.")
            reload_page()
            return no_update
    report = get_report(*visit, recording_id, shown["revision"], with_concerns=False)
    return what_changed(visit, recording_id, report, figures)


@callback(Input("report-reread", "n_clicks"), *_SAVED_FIELDS, prevent_initial_call=True)
def read_again(_: Visit, clicks: int, *_fields: object) -> None:
    """Show the report as it is now."""
    require_click(clicks)
    reload_page()
