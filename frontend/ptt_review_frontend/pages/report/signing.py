"""The dialog that signs the revision which the page shows, or says what has changed since."""

import dash_mantine_components as dmc
from dash import Input, Output, State, html, no_update

from ptt_review.analysis.figure_table import CLOCK, FIGURES
from ptt_review.analysis.findings import Findings
from ptt_review.errors import ConflictError
from ptt_review.formats.text import counted
from ptt_review.formats.wording import UNKNOWN
from ptt_review.services.recordings.findings import get_findings
from ptt_review.services.report import signing
from ptt_review.services.report.draft import ANALYSIS_WAITING, Report, get_report
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend.addresses import recording_href
from ptt_review_frontend.callbacks import callback, notify, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import read_form
from ptt_review_frontend.visit import Visit

CHANGED = "This night has changed since you opened this page."

_LISTED_FIGURES = 8


def figure_texts(findings: Findings) -> dict[str, str]:
    """Each figure as it reads, by its label."""
    shown = (figure for figure in FIGURES.values() if figure.section and figure.unit != CLOCK)
    return {each.label_for(findings): each.text(findings) for each in shown}


def signing_question(
    visit: Visit, recording_id: int, report: Report, revision: int, figures: dict[str, str]
) -> Children:
    """The dialog for a page that shows ``revision``, with these ``figures``."""
    visit.actor.require(UserRole.REVIEWER)
    if report.revision != revision:
        return _what_changed(visit, recording_id, report, figures)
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
            id="report-signer", label="Your name", value=signing.last_signer_name(*visit)
        ),
        html.Div(buttons, className="row row-end row-fields"),
    )


def _what_changed(
    visit: Visit, recording_id: int, report: Report, figures: dict[str, str]
) -> Children:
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
        html.Div(dmc.Button("Read the new report", id="report-reread"), className="row row-end"),
    )


@callback(
    Output("report-signing", "children", allow_duplicate=True),
    Input("report-sign-confirm", "n_clicks"),
    State("report-recording", "data"),
    State("report-revision", "data"),
    State("report-figures", "data"),
    State("report-signer", "value"),
    State("report-appendix", "checked"),
    running=[(Output("report-sign-confirm", "loading"), True, False)],
    prevent_initial_call=True,
)
def sign(
    visit: Visit,
    clicks: int,
    recording_id: int,
    revision: int,
    figures: dict[str, str],
    signer: str,
    appendix: bool,
) -> Children:
    """Sign the revision on the page. The dialog has pointed out any unreviewed events."""
    require_click(clicks)
    sign_off = read_form(
        signing.SignOff, revision=revision, signer=signer, appendix=appendix, accept_unreviewed=True
    )
    try:
        signing.sign_report(*visit, recording_id, sign_off)
    except ConflictError:
        report = get_report(*visit, recording_id, since_revision=revision)
        if report.revision == revision:
            raise
        return _what_changed(visit, recording_id, report, figures)
    notify("The report is signed.")
    reload_page()
    return no_update


@callback(Input("report-reread", "n_clicks"), prevent_initial_call=True)
def read_again(_: Visit, clicks: int) -> None:
    """Show the report as it is now."""
    require_click(clicks)
    reload_page()
