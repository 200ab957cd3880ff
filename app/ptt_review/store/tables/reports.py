"""Signed reports, and the heading that the lab gives them."""

from datetime import datetime
from typing import Any

from sqlalchemy.orm import Mapped, mapped_column

from ptt_review.store.tables.base import Base, Numbered, RecordingId


class SignedReportRow(Numbered):
    """A report as it was signed. Reopening its night adds who, when and why, and nothing else."""

    __tablename__ = "signed_reports"

    recording_id: Mapped[RecordingId]
    # 1 for a night's first report, 2 for the one that replaces it, and so on.
    edition: Mapped[int]
    # SHA-256 of the PDF. The recording refers to that file as it does to its other files.
    sha256: Mapped[str]
    findings: Mapped[dict[str, Any]]
    interpretation: Mapped[str]
    # The FHIR bundle without the bytes of the PDF. Releases up to 0.2.0 kept none.
    fhir_bundle: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)
    # The account, and the name that the document shows.
    signed_by: Mapped[str]
    signer: Mapped[str]
    signed_at: Mapped[datetime]
    reopened_by: Mapped[str | None]
    reopened_at: Mapped[datetime | None]
    reopening_reason: Mapped[str | None]


class LetterheadRow(Base):
    """The one row that says whose reports these are."""

    __tablename__ = "letterhead"

    lab_name: Mapped[str] = mapped_column(primary_key=True)
    address: Mapped[str]
    paper: Mapped[str]
