"""Checking all of a lab's stored data. Nothing is changed, and people can continue to work."""

from collections.abc import Iterator
from dataclasses import dataclass
from zipfile import BadZipFile
from zlib import error as ZlibError  # noqa: N812

from sqlalchemy import select

from ptt_review.services.backups.manifest import Track
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.earlier_releases import ends_early
from ptt_review.store.measurements import unpack_measurement
from ptt_review.store.tables.recordings import AnalysisRow, FileRow, RecordingRow
from ptt_review.store.tables.reports import SignedReportRow
from ptt_review.vocabulary import UserRole


@dataclass(frozen=True)
class Verification:
    """How much was checked, and each fault with its remedy."""

    recordings: int
    files: int
    faults: list[str]


def verify(lab: Lab, actor: Actor, *, track: Track = iter) -> Verification:
    """Check the database, every file against its hash, and every analysis that is in use."""
    actor.require(UserRole.ADMIN)
    lab.database.check_integrity()
    with lab.database.reading() as session:
        hashes = sorted(set(session.scalars(select(FileRow.sha256))))
        recording_ids = session.scalars(select(RecordingRow.id).order_by(RecordingRow.id)).all()
    faults = [fault for sha256 in track(hashes) for fault in _check_file(lab, sha256)]
    faults += filter(None, (_check_analysis(lab, each) for each in recording_ids))
    return Verification(len(recording_ids), len(hashes), faults)


def _check_file(lab: Lab, sha256: str) -> Iterator[str]:
    if damage := lab.files.damage(sha256):
        # This is checked last, because the file's recording may have been deleted in the meantime.
        with lab.database.reading() as session:
            holders = session.scalars(select(FileRow.recording_id).filter_by(sha256=sha256)).all()
            is_report = session.scalar(select(SignedReportRow.id).filter_by(sha256=sha256))
        remedy = "Upload the night again, or copy the file from a backup. The verdicts are kept."
        if is_report:
            remedy = "This file is a signed report. It can only be restored from a backup."
        for recording_id in holders:
            yield f"Recording {recording_id}: files/{sha256} {damage}. {remedy}"


def _check_analysis(lab: Lab, recording_id: int) -> str | None:
    query = select(RecordingRow.duration_s, AnalysisRow.measurement).where(
        RecordingRow.id == recording_id, AnalysisRow.id == RecordingRow.analysis_id
    )
    with lab.database.reading() as session:
        row = session.execute(query).one_or_none()
    if row is None:
        return None
    try:
        measurement = unpack_measurement(row.measurement)
    except BadZipFile, ZlibError, EOFError, KeyError, ValueError:
        return f"Recording {recording_id}: its beats are damaged. Analyse it again."
    if ends_early(measurement, row.duration_s):
        return (
            f"Recording {recording_id}: its file was incomplete when it was analysed. Analyse it "
            "again."
        )
    return None
