"""Rounds of independent scoring. Nothing here changes a night's own events or figures."""

from datetime import datetime

from sqlalchemy import ForeignKey, UniqueConstraint, false
from sqlalchemy.orm import Mapped, mapped_column

from ptt_review.store.tables.base import Base, CreatedAt, Numbered, RecordingId
from ptt_review.vocabulary import EventKind, Mechanism, Verdict


class RoundRow(Numbered):
    """A fixed set of events, for any number of readers."""

    __tablename__ = "rounds"

    name: Mapped[str]
    created_by: Mapped[str]
    created_at: Mapped[CreatedAt]
    hides_ptt: Mapped[bool] = mapped_column(server_default=false())
    # SHA-256 of the request that started it, if that had an id. A repeat is recognised by this.
    request_sha256: Mapped[str | None] = mapped_column(index=True, unique=True)


class RoundEventRow(Numbered):
    """An event as it was when its round began. It is kept when its night gets a new scoring."""

    __tablename__ = "round_events"

    round_id: Mapped[int] = mapped_column(ForeignKey("rounds.id", ondelete="CASCADE"), index=True)
    recording_id: Mapped[RecordingId]
    # This is no foreign key, because the night's event may be removed. Its id is never reused.
    night_event_id: Mapped[int]
    onset_s: Mapped[float]
    duration_s: Mapped[float]
    # Null for an event that was proposed or drawn.
    scored_kind: Mapped[EventKind | None]
    # Null if an earlier release analysed the night.
    suggestion: Mapped[Mechanism | None]


class RoundVisitRow(Base):
    """Someone who has opened a round to score it, and so is kept blind to its nights."""

    __tablename__ = "round_visits"

    round_id: Mapped[int] = mapped_column(
        ForeignKey("rounds.id", ondelete="CASCADE"), primary_key=True
    )
    user_name: Mapped[str] = mapped_column(primary_key=True)


class ReaderRow(Base):
    """Someone who has scored an event of a round, or has finished it."""

    __tablename__ = "readers"

    round_id: Mapped[int] = mapped_column(
        ForeignKey("rounds.id", ondelete="CASCADE"), primary_key=True
    )
    user_name: Mapped[str] = mapped_column(primary_key=True)
    finished_at: Mapped[datetime | None]


class CallRow(Numbered):
    """A reader's score for an event. A changed score is a new row, and the last row counts."""

    __tablename__ = "calls"
    __table_args__ = (
        UniqueConstraint("round_event_id", "user_name", "version"),
        Numbered.__table_args__,
    )

    round_event_id: Mapped[int] = mapped_column(ForeignKey("round_events.id", ondelete="CASCADE"))
    user_name: Mapped[str]
    version: Mapped[int]
    verdict: Mapped[Verdict]
    kind: Mapped[EventKind | None]
    # Whether the reader had never been shown the night's own events.
    blind: Mapped[bool] = mapped_column(server_default=false())
    created_at: Mapped[CreatedAt]
