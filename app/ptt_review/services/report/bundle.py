"""The FHIR bundle of a signed report. It is fixed at signing, as the PDF is."""

from dataclasses import dataclass, replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.analysis.figure_table import Section, time_if_short
from ptt_review.analysis.report.content import ReportContent, Signature
from ptt_review.analysis.report.fhir import SignedFacts, bundle_bytes, make_bundle
from ptt_review.events.caveats import caveats
from ptt_review.formats.recording import Origin
from ptt_review.formats.result_files import download_name
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.filing import load_chart
from ptt_review.services.report.document import read_signed_pdf, signed_report_row
from ptt_review.store.tables.folders import DeliveryRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.store.tables.reports import SignedReportRow
lazy from ptt_review.analysis.report.sentences import cautions

_SIGNED_EARLIER = (
    "This report was signed before FHIR bundles were stored. Its warnings are only in the PDF, and "
    "the bundle has the patient's current details."
)


@dataclass(frozen=True)
class ReportFiles:
    """The two files of a signed report, and a name for both that does not identify the patient."""

    stem: str
    pdf: bytes
    bundle: bytes


def keep_bundle(
    lab: Lab, session: Session, row: RecordingRow, report: SignedReportRow, content: ReportContent
) -> None:
    """Store the bundle in the signing transaction, and queue it for the outbox if there is one."""
    notes = [f"{lead} {text}".strip() for lead, text in cautions(content)]
    if oximetry := time_if_short(Section.OXIMETRY, content.findings):
        notes.append(f"SpO2: {oximetry}")
    facts = replace(
        _facts(session, row, report),
        chart=content.chart,
        lab_name=content.letterhead.lab_name,
        cautions=notes,
        index_notes=caveats(content.findings.indices),
    )
    report.fhir_bundle = make_bundle(facts)
    if lab.config.outbox:
        session.flush()
        session.add(DeliveryRow(report_id=report.id))


def signed_bundle(lab: Lab, actor: Actor, report_id: int) -> ReportFiles:
    """Export a signed report with its bundle, which names the patient."""
    with lab.database.reading() as session:
        report = signed_report_row(session, actor, report_id)
        detail = f"FHIR bundle, edition {report.edition}"
        row = open_night(session, actor, report.recording_id, Purpose.EXPORT_IDENTIFIED, detail)
        return report_files(lab, session, row, report)


def report_files(
    lab: Lab, session: Session, row: RecordingRow, report: SignedReportRow
) -> ReportFiles:
    """The files of a report whose night has been opened."""
    pdf = read_signed_pdf(lab, report)
    bundle = report.fhir_bundle or make_bundle(_facts(session, row, report))
    return ReportFiles(file_stem(row, report), pdf, bundle_bytes(bundle, pdf))


def file_stem(row: RecordingRow, report: SignedReportRow) -> str:
    """The name of a report's files. The hash separates the files of labs that share an outbox."""
    return download_name(Origin(row.origin), row.id, f"report-{report.edition}-{report.sha256[:8]}")


def _facts(session: Session, row: RecordingRow, report: SignedReportRow) -> SignedFacts:
    """Build a report's facts from its rows. A report of an earlier release has nothing more."""
    reason = select(SignedReportRow.reopening_reason).filter_by(
        recording_id=row.id, edition=report.edition - 1
    )
    signature = Signature(
        report.signer,
        report.signed_by,
        report.signed_at,
        report.edition,
        session.scalar(reason) or "",
    )
    return SignedFacts(
        # A night that is completed gets another hash, but keeps its number and time of upload.
        night_key=f"{row.id} {row.created_at.isoformat()}",
        origin=Origin(row.origin),
        start_date=row.start_date,
        patient_code=row.patient_code,
        chart=load_chart(session, row),
        signature=signature,
        findings=report.findings,
        interpretation=report.interpretation,
        cautions=[_SIGNED_EARLIER],
    )
