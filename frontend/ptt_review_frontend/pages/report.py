"""A night's report, laid out for paper."""

from datetime import UTC, datetime

from dash import html

from ptt_review import __version__
from ptt_review.formats.recording import Origin
from ptt_review.services.recordings.details import RecordingDetails, get_recording
from ptt_review.services.report import Report, make_report
from ptt_review.vocabulary import Verdict
from ptt_review_frontend import comparison as tables
from ptt_review_frontend import components as ui
from ptt_review_frontend import findings as cards
from ptt_review_frontend import wording
from ptt_review_frontend.components import Children
from ptt_review_frontend.figures.comparison import mean_curve_figure
from ptt_review_frontend.figures.night import night_figure
from ptt_review_frontend.frames import recording_page, unanalysed_page
from ptt_review_frontend.inputs import Query
from ptt_review_frontend.settings_form import setting_fields, setting_text
from ptt_review_frontend.visit import Visit

_LIMITS = (
    "This report aids a reader; ptt-review is no diagnostic device. PTT runs from the R wave to "
    "the pulse at the finger, so it includes the pre-ejection period and the oximeter's delay. "
    "Telling obstructive from central events by PTT has not been validated on patients with this "
    "software."
)


def layout(visit: Visit, _: Query, recording_id: int) -> Children:
    """Lay the page out."""
    recording = get_recording(*visit, recording_id)
    if recording.analysis is None:
        return unanalysed_page(recording, "report")
    report = make_report(*visit, recording_id)
    recording = report.recording
    strip = night_figure(recording, report.events)
    invented = (
        f"This night is {recording.origin}. It is no patient's, and proves nothing about any."
    )
    sheet = [
        _heading(report),
        None if recording.origin is Origin.RECORDED else ui.banner(invented, "warning"),
        *ui.warning_banners(recording.warnings),
        ui.card(
            None,
            cards.headline(recording, report.findings),
            ui.graph(strip, height=strip.layout.height) if strip.data else None,
        ),
        ui.columns(
            cards.indices_card(recording, report.findings),
            cards.funnel_card(recording, report.findings),
        ),
        ui.remark(_LIMITS),
        *_comparison(report),
        _method(report),
        ui.remark(
            f"Made with ptt-review {__version__} by {visit.actor.name}, "
            f"{wording.moment(datetime.now(UTC))}. Recording {recording.id}, revision "
            f"{recording.revision}, SHA-256 {recording.sha256[:16]}…"
        ),
    ]
    return recording_page(
        recording,
        "report",
        html.Article(sheet, className="report stack"),
        ui.widget("page-footer", text=_footer(recording)),
    )


def _footer(recording: RecordingDetails) -> str:
    """What tells whose night a loose sheet belongs to."""
    parts = (
        recording.origin is not Origin.RECORDED and recording.origin.upper(),
        recording.patient_code,
        recording.name,
        recording.start_date and recording.start_date.isoformat(),
    )
    return " · ".join(part for part in parts if part)


def _heading(report: Report) -> Children:
    recording, findings = report.recording, report.findings
    verdicts = ", ".join(
        f"{findings.events_by_verdict[verdict]:,} {verdict}"
        for verdict in Verdict
        if findings.events_by_verdict[verdict]
    )
    facts = [
        ["Recording", recording.name],
        ["Patient code", recording.patient_code or wording.UNKNOWN],
        ["Start", wording.start(recording.start_date, recording.start_time)],
        ["Reviewed by", ", ".join(findings.reviewers) or "Nobody yet"],
        [
            "Verdicts",
            f"{verdicts}. Rejected events count nowhere." if verdicts else wording.UNKNOWN,
        ],
    ]
    button = html.Button("Print or save as PDF", className="button button-primary print")
    return ui.stack(
        html.Div([html.H1("Pulse transit time report"), button], className="heading"),
        html.Div(ui.table([], facts, text_columns=2), className="report-facts"),
    )


def _comparison(report: Report) -> list[Children]:
    contrast = report.comparison.contrast
    title = f"Obstructive against central: {wording.feature_label(contrast.feature)}"
    if not contrast.obstructive.n + contrast.central.n:
        return [ui.card(title, ui.remark("No obstructive or central apnea is eligible."))]
    unconfirmed = any(warning.code == "proposals" for warning in report.comparison.warnings)
    curves = [
        ui.graph(mean_curve_figure(report.curves, signal, "onset"), height=200)
        for signal in ("ptt", "dptt")
    ]
    return [
        tables.summary_card(report.comparison),
        ui.card(
            title,
            *tables.contrast_table(contrast),
            ui.columns(*curves),
            tables.bands_remark(report.curves),
            aside="Eligible apneas" + ", with unconfirmed proposals" * unconfirmed,
        ),
    ]


def _method(report: Report) -> Children:
    analysis, labels = report.analysis, [channel.label for channel in report.recording.channels]
    channels = [
        [wording.capitalised(role.label), " − ".join(labels[index] for index in choice.indices)]
        for role, choice in analysis.montage.items()
    ]
    scorings = [["Scoring", each.name] for each in report.recording.scorings if each.in_use]
    settings = [
        [field.title, setting_text(getattr(analysis.settings, name))]
        for name, field in setting_fields().items()
    ]
    entries = channels + scorings + settings
    return ui.card(
        "Channels and settings",
        html.Dl([html.Div([html.Dt(name), html.Dd(value)]) for name, value in entries]),
        aside=f"Analysed {wording.moment(analysis.created_at)}, version {analysis.version}",
    )
