"""The overview's frame: warnings and findings."""

from dataclasses import replace
from typing import Any

from dash import Input, State, dcc, html
from dash.exceptions import PreventUpdate

from ptt_review.analysis.findings import findings_of
from ptt_review.analysis.report.sentences import why_no_ptt
from ptt_review.analysis.snapshot import OTHER_RULES, NightSnapshot
from ptt_review.errors import Notice
from ptt_review.events.caveats import caveats
from ptt_review.events.coverage import SCORING_MISALIGNED
from ptt_review.services.nights.earlier_releases import EARLIER_VERSION
from ptt_review.services.nights.state import Status
from ptt_review.services.nights.warnings import LABELS_CHANGED
from ptt_review.services.recordings.details import RecordingDetails, get_recording
from ptt_review.services.recordings.findings import get_snapshot
from ptt_review.signals.position import POSITION_UNCLEAR
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.addresses import event_href, recording_href
from ptt_review_frontend.callbacks import callback, go_to
from ptt_review_frontend.components import Children
from ptt_review_frontend.figures.night import night_figure
from ptt_review_frontend.frames import recording_page
from ptt_review_frontend.inputs import Query
from ptt_review_frontend.pages.overview import counts
from ptt_review_frontend.pages.overview.about import about_card
from ptt_review_frontend.pages.overview.analysis import (
    BUSY,
    CHANNEL_CHOICES,
    CHANNEL_DOUBTS,
    CHANNELS,
    analysis_card,
    outdated_banner,
    question_cards,
)
from ptt_review_frontend.pages.overview.conclusion import conclusion_card
from ptt_review_frontend.pages.overview.findings import (
    breathing_card,
    oximetry_card,
    ptt_card,
    sleep_card,
)
from ptt_review_frontend.pages.overview.housekeeping import exports_card
from ptt_review_frontend.pages.overview.pap import pap_card, pap_form
from ptt_review_frontend.pages.overview.scorings import LABELS, scorings_card
from ptt_review_frontend.pages.overview.shifts import shift_offer
from ptt_review_frontend.pages.overview.status import status_banner
from ptt_review_frontend.visit import Visit


def layout(visit: Visit, _: Query, recording_id: int) -> Children:
    """Lay the page out."""
    recording = get_recording(*visit, recording_id)
    exports = exports_card(visit, recording)
    if recording.signed_at and visit.actor.may(UserRole.TECHNOLOGIST):
        # Nobody may change a signed night, so it looks as it does to a viewer.
        visit = visit._replace(actor=replace(visit.actor, role=UserRole.VIEWER))
    questions = question_cards(visit, recording)
    # A question says all that its warning, and the job that stopped for it, would say.
    asking = questions and recording.status is Status.NEEDS_CHANNELS
    needless = {"channel_unclear", POSITION_UNCLEAR} if questions else set()
    needless |= {POSITION_UNCLEAR} if recording.positions else set()
    # The banner that offers a new analysis says that too.
    needless.add(EARLIER_VERSION.code)
    night = get_snapshot(*visit, recording.id) if recording.analysis else None
    shift_s = night.figures.coverage.scoring_shift_s if night else None
    in_force = night.all_warnings if night else recording.warnings
    warnings = [each for each in in_force if each.code not in needless]
    body = ui.page(
        dcc.Store(id="overview-recording", data=recording.id),
        _signed_banner(recording),
        None if asking else status_banner(visit, recording),
        outdated_banner(visit, recording),
        *questions,
        *(_warning(visit, recording, each, shift_s) for each in warnings),
        *(_findings(visit, recording, night, exports) if night else ()),
        ui.columns(
            ui.stack(scorings_card(visit, recording), analysis_card(visit, recording)),
            ui.stack(about_card(visit, recording)),
        ),
    )
    return recording_page(recording, "", body)


def _warning(
    visit: Visit, recording: RecordingDetails, notice: Notice, shift_s: float | None
) -> Children:
    """A warning, with the way to its remedy if that is on this page."""
    remedies: dict[str, Children] = {
        "unknown_labels": html.A("Say what they mean", href=f"#{LABELS}")
    }
    for code in (*CHANNEL_DOUBTS, *CHANNEL_CHOICES):
        remedies[code] = html.A("Check the channels", href=f"#{CHANNELS}")
    if recording.status not in BUSY:
        remedies[LABELS_CHANGED.code] = ui.action_button("Apply the new meaning", "labels-apply")
        remedies[OTHER_RULES.code] = ui.action_button("Analyse again", {"renew": "rules"})
    if shift_s:
        remedies[SCORING_MISALIGNED] = html.Span(shift_offer(recording, shift_s))
    remedy = remedies.get(notice.code) if visit.actor.may(UserRole.TECHNOLOGIST) else None
    if notice.code == "desaturations_unexplained":
        address = f"{recording_href(recording.id, 'review')}?filter=unexplained"
        remedy = dcc.Link("Step through them", address)
    return ui.banner([f"{notice.message} ", remedy], "warning")


def _findings(
    visit: Visit, recording: RecordingDetails, night: NightSnapshot, exports: Children
) -> list[Children]:
    findings = findings_of(night)
    address = recording_href(recording.id, "review")
    verb = "Review" if visit.actor.may(UserRole.TECHNOLOGIST) else "View the events"
    label = verb if recording.event_count else "View the signals"
    links = [ui.link_button(label, address, primary=True)]
    top = [counts.headline(recording, findings), html.Div(links, className="row")]
    notes = " ".join([counts.rules_text(findings), *caveats(findings.indices)])
    figure = night_figure(
        recording, night.standing, night.trends, findings.ptt.reliability.spans, findings.parts
    )
    strip = ui.graph(figure, height=figure.layout.height, id="overview-night")
    return [
        conclusion_card(findings, address) if night.usable_beat_share else None,
        ui.card(
            None,
            html.Div(top, className="heading"),
            ui.remark(notes) if notes else None,
            strip if figure.data else None,
            None if findings.pap.extent else pap_form(visit, recording, findings),
        ),
        pap_card(visit, recording, findings),
        ui.columns(
            breathing_card(findings),
            ptt_card(findings)
            if night.usable_beat_share
            else ui.card("PTT", ui.remark(why_no_ptt(night))),
            oximetry_card(findings),
            sleep_card(recording, findings),
        ),
        ui.columns(
            counts.indices_card(recording, findings),
            ui.stack(counts.details_card(recording, findings), exports),
        ),
    ]


def _signed_banner(recording: RecordingDetails) -> Children:
    text = (
        f"{recording.signed_by} signed this night's report, {wording.moment(recording.signed_at)}. "
        "To change anything, reopen it under "
    )
    report = dcc.Link("Report", recording_href(recording.id, "report"))
    return ui.banner(html.P([text, report, "."])) if recording.signed_at else None


@callback(
    Input("overview-night", "clickData"),
    State("overview-recording", "data"),
    prevent_initial_call=True,
)
def open_event(_: Visit, click: dict[str, Any] | None, recording_id: int) -> None:
    """Open a clicked event in the viewer."""
    if not click or "customdata" not in click["points"][0]:
        raise PreventUpdate
    go_to(event_href(recording_id, click["points"][0]["customdata"]))
