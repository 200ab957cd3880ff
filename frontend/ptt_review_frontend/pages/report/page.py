"""A night's Report page, which shows the PDF beside the fields that a reviewer fills in."""

from contextlib import suppress
from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, State, ctx, dcc, html, no_update

from ptt_review.analysis.findings import findings_of
from ptt_review.analysis.report.content import MOST_EXAMPLES
from ptt_review.analysis.snapshot import NightEvent
from ptt_review.errors import ConflictError, InputError
from ptt_review.services.accounts.export_policy import get_export_policy
from ptt_review.services.recordings.catalogue import RecordingSummary, get_summary
from ptt_review.services.recordings.findings import get_snapshot
from ptt_review.services.report import signing
from ptt_review.services.report.draft import (
    MAX_INTERPRETATION,
    Report,
    ReportChange,
    ShownDraft,
    SignedReport,
    change_report,
    draft_key,
    get_report,
    shown_revision,
)
from ptt_review.services.report.earlier_night import list_earlier_nights
from ptt_review.vocabulary import Mechanism, UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.callbacks import callback, notify, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.frames import recording_page, unanalysed_page
from ptt_review_frontend.inputs import Query, read_form
from ptt_review_frontend.pages.report.signing import (
    CHANGED,
    figure_texts,
    signing_question,
    what_changed,
)
from ptt_review_frontend.visit import Visit

_LISTED_EVENTS = 100
_WITHOUT_IDENTITY = (
    "The signed report may identify the patient, so your account cannot download it. You get a "
    "draft without the patient's identity instead."
)


def layout(visit: Visit, _: Query, recording_id: int) -> Children:
    """Lay the page out."""
    recording = get_summary(*visit, recording_id)
    if recording.analysis_id is None:
        return unanalysed_page(recording, "report")
    report = get_report(*visit, recording_id, with_concerns=False)
    address = _pdf_address(recording_id, report, appendix=False)
    may_download = get_export_policy(*visit).you_may
    panel = ui.stack(
        dcc.Store(id="report-recording", data=recording_id),
        _signed_card(visit, recording_id, report, address, may_download=may_download)
        if recording.signed_at
        else _draft_card(visit, recording, report, address),
        _earlier_card(
            [each for each in report.signed if each.reopened_at], may_download=may_download
        ),
    )
    preview = html.Div(_preview(address), id="report-frame")
    return recording_page(recording, "report", html.Div([panel, preview], className="report"))


def _draft_card(
    visit: Visit, recording: RecordingSummary, report: Report, address: str
) -> Children:
    editable = visit.actor.may(UserRole.TECHNOLOGIST)
    may_sign = visit.actor.may(UserRole.REVIEWER)
    # The widget enables and handles this button, because it must save the text first.
    sign = dmc.Button("Sign…", id="report-sign", disabled=True)
    night = get_snapshot(*visit, recording.id)
    earlier = list_earlier_nights(*visit, recording.id)
    download = html.A(
        "Download the draft", id="report-download", href=address, download="", className="button"
    )
    return ui.card(
        "In review",
        dcc.Store(id="report-shown", data=_shown(report.revision, report)),
        dcc.Store(id="report-figures", data=figure_texts(findings_of(night))),
        # The interpretation's widget writes to these two.
        dcc.Store(id="report-text", data={"saved": report.interpretation, "isSaved": True}),
        dcc.Store(id="report-request"),
        html.Div(id="report-changed"),
        _interpretation(visit, recording.id, report, is_signed=False),
        dmc.MultiSelect(
            id="report-examples",
            label="Example events",
            description="Pick up to three, here or with the Example button under Review.",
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
        html.Div([download, sign if may_sign else None], className="row row-end"),
        ui.remark("A reviewer signs the report.") if editable and not may_sign else None,
        dmc.Modal(id="report-signing", title="Sign this report?"),
        aside=ui.tag("Draft", "caution"),
    )


def _interpretation(
    visit: Visit, recording_id: int, report: Report, *, is_signed: bool
) -> Children:
    if not visit.actor.sees_identity:
        return ui.remark("The interpretation is withheld, because it may identify the patient.")
    return ui.widget(
        "interpretation",
        recordingId=recording_id,
        text=report.interpretation,
        mostCharacters=MAX_INTERPRETATION,
        draftKey=draft_key(*visit, recording_id),
        mayEdit=visit.actor.may(UserRole.TECHNOLOGIST),
        isSigned=is_signed,
    )


def _shown(revision: int, report: Report) -> dict[str, Any]:
    """The revision that the page shows, and the stored choices that its fields started from."""
    return {
        "revision": revision,
        "examples": list(map(str, report.example_event_ids)),
        "earlier": report.earlier_night_id and str(report.earlier_night_id),
    }


def _signed_card(
    visit: Visit, recording_id: int, report: Report, address: str, *, may_download: bool
) -> Children:
    signed = report.signed[0]
    question = ui.stack(
        html.P("The signed report is kept. The night can then be changed, and needs a new report."),
        dmc.Textarea(
            id="report-reason",
            label="Reason",
            description="The reason is printed in the next report.",
        ),
        html.Div(
            dmc.Button("Reopen the night", id="report-reopen-confirm"), className="row row-end"
        ),
    )
    reopening = [
        dmc.Button("Reopen…", id="report-reopen", variant="default"),
        dmc.Modal(question, id="report-reopening", title="Reopen this night?"),
    ]
    download = "Download the report" if may_download else "Download the draft"
    return ui.card(
        f"Signed by {signed.signer}",
        html.P(f"{wording.moment(signed.signed_at)}, from the account {signed.signed_by}."),
        ui.remark("Nothing in this night can be changed until it is reopened."),
        _interpretation(visit, recording_id, report, is_signed=True),
        None if may_download else ui.remark(_WITHOUT_IDENTITY),
        html.Div(
            [
                *(reopening if visit.actor.may(UserRole.REVIEWER) else ()),
                ui.link_button(download, address, primary=True),
            ],
            className="row row-end",
        ),
        aside=ui.tag(f"Edition {signed.edition}", "good"),
    )


def _earlier_card(reports: list[SignedReport], *, may_download: bool) -> Children:
    entries = [
        html.Div(
            [
                html.A(
                    f"Edition {each.edition}",
                    href=f"/api/v1/signed-reports/{each.id}/report.pdf",
                    download="",
                )
                if may_download
                else f"Edition {each.edition}",
                f", signed by {each.signer}, {wording.moment(each.signed_at)}",
                ui.remark(
                    f"Reopened by {each.reopened_by}, {wording.moment(each.reopened_at)}"
                    + (f": {each.reopening_reason}" if each.reopening_reason else "")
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
    """The server ignores the revision. It is there to make the browser fetch a changed draft."""
    query = f"appendix={str(appendix).lower()}&revision={report.revision}"
    return f"/api/v1/recordings/{recording_id}/report.pdf?{query}"


def _preview(address: str) -> Children:
    # The key makes a new frame. A new address in the old frame would be a step for Back to undo.
    source = f"{address}#navpanes=0&view=FitH"
    return html.Iframe(id="report-preview", src=source, title="The report", key=address)


@callback(
    output={
        "shown": Output("report-shown", "data"),
        "examples": Output("report-examples", "value"),
        "earlier": Output("report-earlier", "value"),
        "banner": Output("report-changed", "children"),
        "preview": Output("report-frame", "children"),
        "download": Output("report-download", "href"),
        "dialog": Output("report-signing", "children"),
        "is_open": Output("report-signing", "opened"),
    },
    inputs={
        "request": Input("report-request", "data"),
        "examples": Input("report-examples", "value"),
        "earlier": Input("report-earlier", "value"),
        "appendix": Input("report-appendix", "checked"),
    },
    state={
        "text": State("report-text", "data"),
        "shown": State("report-shown", "data"),
        "shown_address": State("report-download", "href"),
        "figures": State("report-figures", "data"),
        "recording_id": State("report-recording", "data"),
    },
    prevent_initial_call=True,
)
def update_draft(
    visit: Visit,
    *,
    request: dict[str, Any] | None,
    examples: list[str],
    earlier: str | None,
    appendix: bool,
    text: dict[str, Any],
    shown: dict[str, Any],
    shown_address: str,
    figures: dict[str, str],
    recording_id: int,
) -> dict[str, Any]:
    """Save the choices and renew the preview. Signing comes through here, so no choice is lost."""
    is_request = "report-request" in ctx.triggered_prop_ids.values()
    wants_to_sign = is_request and bool(request and request["toSign"])
    has_new_examples = set(examples) != set(shown["examples"])
    has_new_earlier = earlier != shown["earlier"]
    if (has_new_examples or has_new_earlier) and not _save_choices(
        visit, recording_id, shown, examples, earlier
    ):
        wants_to_sign = False
    # A field that was changed now shows what is stored, with any examples that others picked.
    stored = _shown(shown["revision"], get_report(*visit, recording_id, with_concerns=False))
    shown = shown | {
        name: stored[name]
        for name, is_new in (("examples", has_new_examples), ("earlier", has_new_earlier))
        if is_new
    }
    on_screen = ShownDraft(
        shown["revision"], text["saved"], list(map(int, shown["examples"])), has_new_earlier
    )
    current = shown_revision(*visit, recording_id, on_screen)
    revision = shown["revision"] if current is None else current
    report = get_report(*visit, recording_id, revision, with_concerns=wants_to_sign)
    has_changed = report.revision != current

    dialog: Children = no_update
    if wants_to_sign and has_changed:
        dialog = what_changed(visit, recording_id, report, figures)
    elif wants_to_sign:
        dialog = signing_question(visit, recording_id, report)
    address = _pdf_address(recording_id, report, appendix=appendix)
    return {
        "shown": shown | {"revision": revision},
        "examples": shown["examples"] if has_new_examples else no_update,
        "earlier": shown["earlier"] if has_new_earlier else no_update,
        "banner": ui.banner(" ".join([CHANGED, *report.changes]), "warning")
        if has_changed
        else None,
        "preview": no_update if address == shown_address else _preview(address),
        "download": address,
        "dialog": dialog,
        "is_open": True if wants_to_sign else no_update,
    }


def _save_choices(
    visit: Visit, recording_id: int, shown: dict[str, Any], examples: list[str], earlier: str | None
) -> bool:
    """Save only what this page has changed, and tell whether it was accepted."""
    changes: dict[str, object] = {
        "add_example_event_ids": [each for each in examples if each not in shown["examples"]],
        "remove_example_event_ids": [each for each in shown["examples"] if each not in examples],
    }
    if earlier != shown["earlier"]:
        changes["earlier_night_id"] = earlier
    try:
        change_report(*visit, recording_id, read_form(ReportChange, **changes))
    except (ConflictError, InputError) as error:
        notify(str(error), failed=True)
        return False
    return True


@callback(
    Output("report-reopening", "opened"),
    Input("report-reopen", "n_clicks"),
    prevent_initial_call=True,
)
def ask_for_reason(_: Visit, clicks: int) -> bool:
    """Open the dialog that asks for the reason."""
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
    reopening = read_form(signing.Reopening, reason=reason or "")
    # A conflict means that the night is open already, perhaps by a click whose answer was lost.
    with suppress(ConflictError):
        signing.reopen_night(*visit, recording_id, reopening)
    notify("The night is open again.")
    reload_page()
