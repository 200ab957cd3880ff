"""A night's report: the PDF beside what the reviewer writes, picks, signs and reopens."""

import dash_mantine_components as dmc
from dash import Input, Output, State, ctx, dcc, html

from ptt_review.analysis.findings import findings_of
from ptt_review.analysis.report.content import MOST_EXAMPLES
from ptt_review.analysis.snapshot import NightEvent
from ptt_review.services.recordings.catalogue import RecordingSummary, get_summary
from ptt_review.services.recordings.findings import get_snapshot
from ptt_review.services.report import signing
from ptt_review.services.report.draft import (
    MAX_INTERPRETATION,
    Report,
    ReportChange,
    SignedReport,
    change_report,
    get_report,
)
from ptt_review.services.report.earlier_night import list_earlier_nights
from ptt_review.vocabulary import Mechanism, UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.callbacks import callback, notify, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.frames import recording_page, unanalysed_page
from ptt_review_frontend.inputs import Query, read_form
from ptt_review_frontend.pages.report.signing import CHANGED, figure_texts, signing_question
from ptt_review_frontend.visit import Visit

_LISTED_EVENTS = 100


def layout(visit: Visit, _: Query, recording_id: int) -> Children:
    """Lay the page out."""
    recording = get_summary(*visit, recording_id)
    if recording.analysis_id is None:
        return unanalysed_page(recording, "report")
    report = get_report(*visit, recording_id)
    address = _pdf_address(recording_id, report, appendix=False)
    panel = ui.stack(
        dcc.Store(id="report-recording", data=recording_id),
        _signed_card(visit, report, address)
        if recording.signed_at
        else _draft_card(visit, recording, report, address),
        _earlier_card([each for each in report.signed if each.reopened_at]),
    )
    preview = html.Iframe(id="report-preview", src=_framed(address), title="The report")
    return recording_page(recording, "report", html.Div([panel, preview], className="report"))


def _draft_card(
    visit: Visit, recording: RecordingSummary, report: Report, address: str
) -> Children:
    editable = visit.actor.may(UserRole.TECHNOLOGIST)
    night = get_snapshot(*visit, recording.id)
    earlier = list_earlier_nights(*visit, recording.id)
    download = html.A(
        "Download the draft", id="report-download", href=address, download="", className="button"
    )
    return ui.card(
        "In review",
        dcc.Store(id="report-saved", data=report.interpretation),
        dcc.Store(id="report-revision", data=report.revision),
        dcc.Store(id="report-figures", data=figure_texts(findings_of(night))),
        html.Div(id="report-changed"),
        dmc.Textarea(
            id="report-interpretation",
            label="Interpretation",
            description="Saved when you leave the field.",
            value=report.interpretation,
            readOnly=not editable,
            inputProps={"maxLength": MAX_INTERPRETATION},
            autosize=True,
            minRows=7,
            maxRows=14,
        ),
        dmc.MultiSelect(
            id="report-examples",
            label="Example events",
            description="Up to three. Or press Example on an event under Review.",
            data=[
                {"value": str(each.id), "label": _name(recording, each)} for each in night.standing
            ],
            value=list(map(str, report.example_event_ids)),
            maxValues=MOST_EXAMPLES,
            limit=_LISTED_EVENTS,
            searchable=True,
            readOnly=not editable,
        ),
        dmc.Select(
            id="report-earlier",
            label="Earlier night to include",
            placeholder="None" if earlier else "This patient has no earlier night",
            data=[{"value": str(each.id), "label": wording.night_name(each)} for each in earlier],
            value=report.earlier_night_id and str(report.earlier_night_id),
            disabled=not (editable and earlier),
        ),
        dmc.Checkbox(id="report-appendix", label="Add research tables and settings", checked=False),
        html.Div(
            [download, dmc.Button("Sign…", id="report-sign", disabled=not editable)],
            className="row row-end",
        ),
        dmc.Modal(id="report-signing", title="Sign this report?"),
        aside=ui.tag("Draft", "caution"),
    )


def _signed_card(visit: Visit, report: Report, address: str) -> Children:
    signed = report.signed[0]
    question = ui.stack(
        html.P("The signed report is kept. The night can then be changed, and needs a new one."),
        dmc.Textarea(id="report-reason", label="Reason", description="The next report prints it."),
        html.Div(
            dmc.Button("Reopen the night", id="report-reopen-confirm"), className="row row-end"
        ),
    )
    reopening = [
        dmc.Button("Reopen…", id="report-reopen", variant="default"),
        dmc.Modal(question, id="report-reopening", title="Reopen this night?"),
    ]
    return ui.card(
        f"Signed by {signed.signer}",
        html.P(f"{wording.moment(signed.signed_at)}, from the account {signed.signed_by}."),
        ui.remark("Nothing in this night can be changed until it is reopened."),
        html.Div(
            [
                *(reopening if visit.actor.may(UserRole.REVIEWER) else ()),
                ui.link_button("Download the report", address, primary=True),
            ],
            className="row row-end",
        ),
        aside=ui.tag(f"Edition {signed.edition}", "good"),
    )


def _earlier_card(reports: list[SignedReport]) -> Children:
    entries = [
        html.Div(
            [
                html.A(
                    f"Edition {each.edition}",
                    href=f"/api/v1/signed-reports/{each.id}/report.pdf",
                    download="",
                ),
                f", signed by {each.signer}, {wording.moment(each.signed_at)}",
                ui.remark(
                    f"Reopened by {each.reopened_by}, {wording.moment(each.reopened_at)}: "
                    f"{each.reopening_reason}"
                ),
            ]
        )
        for each in reports
    ]
    return ui.card("Earlier reports", *entries, aside="Superseded") if entries else None


def _name(recording: RecordingSummary, event: NightEvent) -> str:
    name = wording.event_name(recording.start_time, event)
    read = event.suggestion not in (None, Mechanism.UNSURE)
    return f"{name}, PTT {event.suggestion}" if read else name


def _pdf_address(recording_id: int, report: Report, *, appendix: bool) -> str:
    """The revision is nothing to the server. It makes the browser fetch a changed draft."""
    query = f"appendix={str(appendix).lower()}&revision={report.revision}"
    return f"/api/v1/recordings/{recording_id}/report.pdf?{query}"


def _framed(address: str) -> str:
    return f"{address}#navpanes=0&view=FitH"


@callback(
    Output("report-saved", "data"),
    Output("report-revision", "data"),
    Output("report-changed", "children"),
    Output("report-preview", "src"),
    Output("report-download", "href"),
    Output("report-signing", "children"),
    Output("report-signing", "opened"),
    Input("report-interpretation", "n_blur"),
    Input("report-sign", "n_clicks"),
    Input("report-examples", "value"),
    Input("report-earlier", "value"),
    Input("report-appendix", "checked"),
    State("report-interpretation", "value"),
    State("report-saved", "data"),
    State("report-revision", "data"),
    State("report-figures", "data"),
    State("report-recording", "data"),
    prevent_initial_call=True,
)
def save_draft(
    visit: Visit,
    _blurs: int,
    _clicks: int,
    examples: list[str],
    earlier: str | None,
    appendix: bool,
    text: str,
    saved: str,
    revision: int,
    figures: dict[str, str],
    recording_id: int,
) -> tuple[str, int, Children, str, str, Children, bool]:
    """Save what has changed and show it. Signing comes through here, so nothing unsaved is lost."""
    causes, changes = set(ctx.triggered_prop_ids.values()), dict[str, object]()
    if text.strip() != saved:
        changes |= {"interpretation": text, "replaces": saved}
    if "report-examples" in causes:
        changes |= {"example_event_ids": examples}
    if "report-earlier" in causes:
        changes |= {"earlier_night_id": earlier}
    if changes:
        before, after = change_report(*visit, recording_id, read_form(ReportChange, **changes))
        # The page has shown its own change, but not one that someone else made before it.
        revision = after if before == revision else revision
    report = get_report(*visit, recording_id, since_revision=revision)
    address = _pdf_address(recording_id, report, appendix=appendix)
    question = None
    if "report-sign" in causes:
        question = signing_question(visit, recording_id, report, revision, figures)
    changed = ui.banner([CHANGED, *(f" {each}" for each in report.changes)], "warning")
    banner = changed if report.revision != revision else None
    return text.strip(), revision, banner, _framed(address), address, question, question is not None


@callback(
    Output("report-reopening", "opened"),
    Input("report-reopen", "n_clicks"),
    prevent_initial_call=True,
)
def ask_for_reason(_: Visit, clicks: int) -> bool:
    """Open the question."""
    require_click(clicks)
    return True


@callback(
    Input("report-reopen-confirm", "n_clicks"),
    State("report-recording", "data"),
    State("report-reason", "value"),
    prevent_initial_call=True,
)
def reopen(visit: Visit, clicks: int, recording_id: int, reason: str | None) -> None:
    """Reopen the night."""
    require_click(clicks)
    signing.reopen_night(*visit, recording_id, read_form(signing.Reopening, reason=reason or ""))
    notify("The night is open again.")
    reload_page()
