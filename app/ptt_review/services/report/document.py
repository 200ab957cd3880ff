"""A stored night's PDF: a draft made now, or the exact file that was signed."""

from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.analysis.excerpts import breathing_waveforms
from ptt_review.analysis.report.content import Example, ReportContent
from ptt_review.errors import NotFoundError, StorageError
from ptt_review.formats.recording import Origin
from ptt_review.formats.result_files import download_name
from ptt_review.services.access import Purpose, list_nights, may_export_identity, open_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.files import open_signals, unless_deleted
from ptt_review.services.nights.filing import load_chart
from ptt_review.services.nights.snapshot import load_snapshot
from ptt_review.services.report.earlier_night import earlier_night_id
from ptt_review.services.report.letterhead import load_letterhead
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.store.tables.reports import SignedReportRow
lazy from ptt_review.analysis.report.pdf import render_report

_INTERPRETATION_WITHHELD = (
    "This copy leaves out the patient's identity, the date, the interpretation and any signature."
)


@dataclass(frozen=True)
class Pdf:
    """A report, and a name for its file that does not identify the patient."""

    file_name: str
    content: bytes


def report_pdf(lab: Lab, actor: Actor, recording_id: int, *, appendix: bool = False) -> Pdf:
    """The current signed report, exactly as it was signed, or else a draft.

    Someone whose downloads may not identify a patient always gets a draft without identity.
    """
    with lab.database.reading() as session:
        signed = report_in_force(session, recording_id)
        if signed and may_export_identity(session, actor):
            return _signed_pdf(lab, session, actor, signed)
        row = open_night(session, actor, recording_id, Purpose.EXPORT, "draft report")
        content = load_content(lab, session, actor, row)
    pdf = render_report(content, appendix=appendix, other_font=lab.config.report_font)
    return Pdf(download_name(content.night.origin, recording_id, "report-draft.pdf"), pdf)


def signed_pdf(lab: Lab, actor: Actor, report_id: int) -> Pdf:
    """The file of a signed report, whether or not it is still the current one."""
    with lab.database.reading() as session:
        return _signed_pdf(lab, session, actor, signed_report_row(session, actor, report_id))


def signed_report_row(session: Session, actor: Actor, report_id: int) -> SignedReportRow:
    """Fetch a signed report of a night that the actor may see. The caller must open that night."""
    query = select(SignedReportRow).filter_by(id=report_id).join(RecordingRow)
    report = session.scalar(query.where(list_nights(session, actor, Purpose.LIST).condition))
    if report is None:
        raise NotFoundError(f"There is no signed report {report_id}.")
    return report


def report_in_force(session: Session, recording_id: int) -> SignedReportRow | None:
    """A night's signed report, unless it has been reopened since."""
    query = select(SignedReportRow).filter_by(recording_id=recording_id, reopened_at=None)
    return session.scalar(query)


def load_content(lab: Lab, session: Session, actor: Actor, row: RecordingRow) -> ReportContent:
    """Load the whole content of an opened night's report."""
    night = load_snapshot(lab, session, row)
    picked = [event for event in night.standing if event.id in (row.example_event_ids or ())]
    breathing = breathing_waveforms(open_signals(lab, row), night.used) if picked else {}
    with unless_deleted(lab, row.id):
        examples = [Example.cut(event, breathing, night.measurement) for event in picked]
    earlier = None
    if earlier_id := earlier_night_id(session, actor, row):
        earlier = load_snapshot(
            lab, session, open_night(session, actor, earlier_id, Purpose.EVENTS)
        )
    return ReportContent(
        night,
        chart=load_chart(session, row),
        earlier=earlier,
        letterhead=load_letterhead(session),
        interpretation=_INTERPRETATION_WITHHELD if night.identity_withheld else row.interpretation,
        examples=examples,
        provenance=f"recording {row.id}, SHA-256 {row.sha256[:12]}",
    )


def _signed_pdf(lab: Lab, session: Session, actor: Actor, report: SignedReportRow) -> Pdf:
    detail = f"signed report, edition {report.edition}"
    row = open_night(session, actor, report.recording_id, Purpose.EXPORT_IDENTIFIED, detail)
    content = read_signed_pdf(lab, report)
    ending = f"report-{report.edition}{'-reopened' if report.reopened_at else ''}.pdf"
    return Pdf(download_name(Origin(row.origin), row.id, ending), content)


def read_signed_pdf(lab: Lab, report: SignedReportRow) -> bytes:
    """The file of a signed report whose night has been opened."""
    with unless_deleted(lab, report.recording_id):
        if lab.files.damage(report.sha256):
            raise StorageError(
                f"The file of signed report {report.id} is missing from the data folder, or "
                f"damaged. Copy files/{report.sha256} from a backup.",
                code="file_missing",
            )
        return lab.files.path(report.sha256).read_bytes()
