"""A stored night's PDF: a draft made now, or the very file that was signed."""

from collections import Counter
from dataclasses import dataclass, fields

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.analysis.excerpts import breathing_waveforms
from ptt_review.analysis.report.content import Example, ReportContent, ReportEvent
from ptt_review.errors import ConflictError, NotFoundError, StorageError
from ptt_review.events.figures import NightFigures
from ptt_review.formats.recording import Origin
from ptt_review.formats.result_files import download_name
from ptt_review.services import access, audit
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.recordings.catalogue import get_summary
from ptt_review.services.recordings.details import Analysis, RecordingDetails, get_recording
from ptt_review.services.recordings.findings import Findings, get_findings, get_trends
from ptt_review.services.report.draft import EARLIER_VERSION
from ptt_review.services.report.letterhead import get_letterhead
from ptt_review.services.review.events import load_events, load_reviewers
from ptt_review.store.files import hash_file
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.store.tables.reports import SignedReportRow
from ptt_review.vocabulary import ChannelRole, EventSource
lazy from ptt_review.analysis.report.pdf import render_report

_ATTEMPTS = 3


@dataclass(frozen=True)
class Pdf:
    """A report, and a name for its file that tells nothing of the patient."""

    file_name: str
    content: bytes


@dataclass(frozen=True)
class Snapshot:
    """A night at one revision."""

    revision: int
    findings: Findings
    content: ReportContent


def report_pdf(lab: Lab, actor: Actor, recording_id: int, *, appendix: bool = False) -> Pdf:
    """The signed report in force, just as it was signed, or else a draft."""
    with lab.database.reading() as session:
        signed = report_in_force(session, recording_id)
    if signed:
        return signed_pdf(lab, actor, signed.id)
    content = take_snapshot(lab, actor, recording_id).content
    pdf = render_report(content, appendix=appendix, other_font=lab.config.report_font)
    audit.record_export(lab, actor, "draft report", recording_id=recording_id)
    return Pdf(download_name(content.origin, recording_id, "report-draft.pdf"), pdf)


def signed_pdf(lab: Lab, actor: Actor, report_id: int) -> Pdf:
    """The file of a signed report, whether or not that is still in force."""
    with lab.database.reading() as session:
        report = signed_report_row(session, report_id)
        origin = Origin(access.recording_row(session, report.recording_id).origin)
    path = lab.files.path(report.sha256)
    if not path.is_file() or hash_file(path, "report").sha256 != report.sha256:
        raise StorageError(
            f"The file of signed report {report_id} is missing from the data folder, or damaged. "
            f"Copy files/{report.sha256} from a backup.",
            code="file_missing",
        )
    detail = f"signed report, edition {report.edition}"
    audit.record_export(lab, actor, detail, recording_id=report.recording_id)
    ending = f"report-{report.edition}{'-reopened' if report.reopened_at else ''}.pdf"
    return Pdf(download_name(origin, report.recording_id, ending), path.read_bytes())


def signed_report_row(session: Session, report_id: int) -> SignedReportRow:
    """Fetch a signed report that must exist."""
    report = session.get(SignedReportRow, report_id)
    if report is None:
        raise NotFoundError(f"There is no signed report {report_id}.")
    return report


def report_in_force(session: Session, recording_id: int) -> SignedReportRow | None:
    """A night's signed report, unless it has been reopened since."""
    query = select(SignedReportRow).filter_by(recording_id=recording_id, reopened_at=None)
    return session.scalar(query)


def take_snapshot(lab: Lab, actor: Actor, recording_id: int) -> Snapshot:
    """Gather all that a report says, so that its parts tell of the same events."""
    for _ in range(_ATTEMPTS):
        recording = get_recording(lab, actor, recording_id)
        findings = get_findings(lab, actor, recording_id)
        if recording.analysis:
            content = _content(lab, actor, recording, recording.analysis, findings)
            if get_summary(lab, actor, recording_id).revision == recording.revision:
                return Snapshot(recording.revision, findings, content)
    raise ConflictError("Someone is changing this night just now. Try again shortly.")


def _content(
    lab: Lab, actor: Actor, recording: RecordingDetails, analysis: Analysis, findings: Findings
) -> ReportContent:
    with lab.database.reading() as session:
        row = access.recording_row(session, recording.id)
        events = {
            event.id: ReportEvent.from_columns(
                dict(event) | {"drawn": event.source is EventSource.REVIEWER}
            )
            for event in load_events(session, row.id)
        }
        examples = _examples(lab, session, row, analysis, events)
        interpretation, reviewed_by = (
            row.interpretation,
            Counter(sorted(load_reviewers(session, row.id).values())),
        )
    return ReportContent(
        file_name=recording.name,
        origin=recording.origin,
        start_date=recording.start_date,
        start_time=recording.start_time,
        duration_s=recording.duration_s,
        figures=NightFigures(*(getattr(findings, each.name) for each in fields(NightFigures))),
        trends=get_trends(lab, actor, recording.id),
        stages=recording.stages,
        events=list(events.values()),
        usable_beat_share=recording.valid_beat_share,
        warnings=[*recording.warnings, *([EARLIER_VERSION] if recording.outdated else [])],
        channels=_channel_labels(recording, analysis),
        scorings=[scoring.name for scoring in recording.scorings if scoring.in_use],
        settings=analysis.settings,
        letterhead=get_letterhead(lab, actor),
        patient_code=recording.patient_code,
        interpretation=interpretation,
        examples=examples,
        reviewed_by=reviewed_by,
        provenance=f"recording {recording.id}, SHA-256 {recording.sha256[:12]}",
    )


def _examples(
    lab: Lab,
    session: Session,
    row: RecordingRow,
    analysis: Analysis,
    events: dict[int, ReportEvent],
) -> list[Example]:
    wanted = row.example_event_ids or ()
    picked = [event for event_id, event in events.items() if event_id in wanted and event.stands]
    if not picked:
        return []
    breathing = breathing_waveforms(access.open_signals(lab, row), analysis.montage)
    measurement = access.load_night(lab, session, row).measurement
    return [Example.cut(event, breathing, measurement) for event in picked]


def _channel_labels(recording: RecordingDetails, analysis: Analysis) -> dict[ChannelRole, str]:
    return {
        role: " − ".join(recording.channels[index].label for index in choice.indices)
        for role, choice in analysis.montage.items()
    }
