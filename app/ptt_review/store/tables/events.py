"""Breathing events, their review history, and what was measured around them."""

from datetime import datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import ColumnElement, ForeignKey, UniqueConstraint, false
from sqlalchemy.orm import Mapped, mapped_column

from ptt_review.events.split_night import PartKind
from ptt_review.store.tables.base import Base, CreatedAt, Numbered, RecordingId
from ptt_review.vocabulary import Basis, EventKind, EventSource, Mechanism, Position, Stage, Verdict


class ReviewAction(StrEnum):
    """How a row came into an event's history."""

    DRAW = "draw"
    EDIT = "edit"
    UNDO = "undo"


class RegionPurpose(StrEnum):
    """Why a reviewer marked a region."""

    ARTEFACT = "artefact"
    PERIOD = "period"
    # These two mark an arousal that the scoring missed, and a span whose scored arousals are false.
    AROUSAL = "arousal"
    NO_AROUSAL = "no_arousal"


class Reviewable:
    """The columns of an event that a reviewer can change."""

    onset_s: Mapped[float]
    duration_s: Mapped[float]
    kind: Mapped[EventKind]
    verdict: Mapped[Verdict] = mapped_column(default=Verdict.UNREVIEWED)
    note: Mapped[str] = mapped_column(default="")
    # Whether the verdict was given with the label and the suggestion hidden.
    blind: Mapped[bool] = mapped_column(default=False)
    # What PTT suggested when the verdict was given, whatever it suggests now.
    verdict_suggestion: Mapped[Mechanism | None]
    # Who gave the verdict or chose the type. A later note or a change of the edges does not alter
    # this.
    judged_by: Mapped[str | None]
    # Whether its kind is PTT's suggestion, accepted as such. Then it is no evidence about PTT.
    accepted_suggestion: Mapped[bool] = mapped_column(server_default=false())
    # If it was accepted with many others: the night's revision that the step made.
    bulk_step: Mapped[int | None]


class EventRow(Reviewable, Numbered):
    """An event as imported, and as it stands after the last row of its history."""

    __tablename__ = "events"

    recording_id: Mapped[RecordingId]
    source: Mapped[EventSource]
    imported_onset_s: Mapped[float]
    imported_duration_s: Mapped[float]
    imported_kind: Mapped[EventKind]
    # Whether its scoring says that a machine scored it.
    by_machine: Mapped[bool] = mapped_column(server_default=false())
    basis: Mapped[Basis | None]
    stage: Mapped[Stage | None]
    # The number of rows in its history. An edit names the version it was made on.
    version: Mapped[int] = mapped_column(default=0)
    # Whether this is a drawn event whose drawing was undone. It is in no list, but its history is
    # kept.
    withdrawn: Mapped[bool] = mapped_column(default=False)
    # Whether the event is kept only for its history, because its scoring no longer contains it.
    left_over: Mapped[bool] = mapped_column(default=False)
    # The event that counts in its place; see `services/review/duplicates.py`.
    duplicate_of: Mapped[int | None]


# The events that a night's lists, counts and exports hold. Rejected ones are among them.
IS_LISTED: ColumnElement[bool] = ~EventRow.withdrawn & EventRow.duplicate_of.is_(None)


class VerdictRow(Reviewable, Numbered):
    """One step in an event's history, with the whole state after it. It is never changed."""

    __tablename__ = "verdicts"
    __table_args__ = (UniqueConstraint("event_id", "version"), Numbered.__table_args__)

    event_id: Mapped[int] = mapped_column(ForeignKey("events.id", ondelete="CASCADE"))
    version: Mapped[int]
    action: Mapped[ReviewAction]
    user_name: Mapped[str]
    created_at: Mapped[CreatedAt]


class SegmentRow(Base):
    """Selection, features and effort around an event, derived from the current analysis."""

    __tablename__ = "segments"

    event_id: Mapped[int] = mapped_column(
        ForeignKey("events.id", ondelete="CASCADE"), primary_key=True
    )
    selected: Mapped[bool]
    reason: Mapped[str]
    suggestion: Mapped[Mechanism]
    evidence: Mapped[str]
    belts: Mapped[Mechanism | None]
    desaturation_percent: Mapped[float | None]
    spo2_nadir_percent: Mapped[float | None]
    position: Mapped[Position | None]
    part: Mapped[PartKind | None]

    ptt_mean_before_ms: Mapped[float | None]
    ptt_mean_during_ms: Mapped[float | None]
    ptt_mean_after_ms: Mapped[float | None]
    ptt_sd_before_ms: Mapped[float | None]
    ptt_sd_during_ms: Mapped[float | None]
    ptt_sd_after_ms: Mapped[float | None]
    ptt_range_before_ms: Mapped[float | None]
    ptt_range_during_ms: Mapped[float | None]
    ptt_range_after_ms: Mapped[float | None]
    dptt_mean_before_ms: Mapped[float | None]
    dptt_mean_during_ms: Mapped[float | None]
    dptt_mean_after_ms: Mapped[float | None]
    dptt_sd_before_ms: Mapped[float | None]
    dptt_sd_during_ms: Mapped[float | None]
    dptt_sd_after_ms: Mapped[float | None]
    dptt_range_before_ms: Mapped[float | None]
    dptt_range_during_ms: Mapped[float | None]
    dptt_range_after_ms: Mapped[float | None]
    features_reason: Mapped[str]

    effort: Mapped[dict[str, Any]]
    # Little-endian float32, in the shape of `Assessment.curves`.
    curves: Mapped[bytes] = mapped_column(deferred=True)


class EventBlockRow(Base):
    """A night's events at one revision, for comparisons. See `services/comparison/blocks.py`.

    It can be deleted at any time. A migration that rewrites events or segments must delete it.
    """

    __tablename__ = "event_blocks"

    recording_id: Mapped[int] = mapped_column(
        ForeignKey("recordings.id", ondelete="CASCADE"), primary_key=True
    )
    revision: Mapped[int]
    layout: Mapped[str]
    events: Mapped[bytes]
    # The sums of the events' curves. The blocks of earlier releases have none.
    curves: Mapped[bytes | None]


class RegionRow(Numbered):
    """A region that a reviewer marked. Removing it leaves the row, as its history."""

    __tablename__ = "regions"

    recording_id: Mapped[RecordingId]
    purpose: Mapped[RegionPurpose]
    label: Mapped[str]
    start_s: Mapped[float]
    end_s: Mapped[float]
    created_by: Mapped[str]
    created_at: Mapped[CreatedAt]
    removed_by: Mapped[str | None]
    removed_at: Mapped[datetime | None]


class EditRow(Base):
    """The record of an edit that was sent with an id. See `services/review/repeats.py`."""

    __tablename__ = "edits"

    recording_id: Mapped[int] = mapped_column(
        ForeignKey("recordings.id", ondelete="CASCADE"), primary_key=True
    )
    user_name: Mapped[str] = mapped_column(primary_key=True)
    edit_id: Mapped[str] = mapped_column(primary_key=True)
    # SHA-256 of the request, which shows whether an id is being used for a different edit.
    fingerprint: Mapped[str]
    # The events or the region that the edit changed, and the events that were assessed again.
    subject_ids: Mapped[list[Any]]
    affected_ids: Mapped[list[Any]]
    # The night's revision after the edit.
    revision: Mapped[int]
