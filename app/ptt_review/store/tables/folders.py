"""What has come in through the inbox, and what has still to leave through the outbox."""

from enum import StrEnum

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from ptt_review.store.tables.base import Base, CreatedAt, Numbered


class InboxFileRow(Numbered):
    """One version of a file that was taken from the inbox.

    The row outlives its night, so that a deleted night is not taken again. For that reason it holds
    hashes and no names.
    """

    __tablename__ = "inbox_files"

    # The hash of the file's name, size and time of change.
    stamp: Mapped[str] = mapped_column(unique=True)
    name_sha256: Mapped[str] = mapped_column(index=True)
    # The hash of the words with which the name of a scoring would begin. A scoring has none.
    title_sha256: Mapped[str | None] = mapped_column(index=True)
    # The hash of the content, as it was in the inbox.
    sha256: Mapped[str] = mapped_column(index=True)
    night_id: Mapped[int] = mapped_column(index=True)
    created_at: Mapped[CreatedAt]


class DeliveryStep(StrEnum):
    """How far a report is on its way into the outbox."""

    WAITING = "waiting"
    # Its files are in the outbox under hidden names.
    STAGED = "staged"
    # Its files have their real names. Only the hidden marker is left to remove.
    PLACED = "placed"


class DeliveryRow(Base):
    """A signed report that is due in the outbox. The row is deleted when the report is there."""

    __tablename__ = "deliveries"

    report_id: Mapped[int] = mapped_column(
        ForeignKey("signed_reports.id", ondelete="CASCADE"), primary_key=True
    )
    step: Mapped[DeliveryStep] = mapped_column(default=DeliveryStep.WAITING)
