"""All that is known of one recording, its events apart."""

from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.events.effort import READING_VERSION
from ptt_review.formats.montage import ChannelChoice
from ptt_review.services import access, audit
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.recordings.catalogue import RecordingSummary, summarise
from ptt_review.shapes import View
from ptt_review.signals.position import HeldValue, PositionTrack
from ptt_review.store.tables.recordings import ChannelRow, RecordingRow, ScoringRow
from ptt_review.vocabulary import Bounds, ChannelRole, Mark, PositionRun, Span, StageRun


class Channel(View):
    """A signal of a recording."""

    index: int
    label: str
    unit: str
    hz: float
    calibrated: bool
    role: ChannelRole | None


class ScoringFile(View):
    """A scoring of a recording."""

    id: int
    name: str
    format: str
    in_use: bool
    event_count: int | None
    """Null if the file does not score breathing."""
    has_stages: bool
    unknown_labels: dict[str, int]
    """The labels that were not understood, each with its count."""


class Analysis(View):
    """One run of the signal work."""

    id: int
    version: str
    """Of ptt-review."""
    created_at: datetime
    settings: AnalysisSettings
    montage: dict[ChannelRole, ChannelChoice]
    beat_count: int
    valid_beat_count: int
    median_ptt_ms: float | None


class RecordingDetails(RecordingSummary):
    """A recording, with its channels, scorings and current analysis."""

    format: str
    recorded: list[Span]
    """The spans that hold signal, each as start and end; between them lie gaps."""
    channels: list[Channel]
    montage: dict[ChannelRole, ChannelChoice]
    """The channels that the next analysis will use."""
    channel_questions: dict[ChannelRole, list[int]]
    """Roles that could not be settled, each with the indices of its candidates."""
    settings: AnalysisSettings
    """The settings last asked for."""
    scorings: list[ScoringFile]
    stages: list[StageRun]
    positions: list[PositionRun]
    """Body positions, from a scoring or else from the position channel."""
    position_values: list[HeldValue]
    """The values that a position channel holds. `montage.position.codes` says what they mean."""
    bounds: Bounds
    """Lights off and on, and the start and stop of the lab's analysis."""
    marks: list[Mark]
    analysis: Analysis | None
    example_event_ids: list[int]
    """The events that were picked for its report."""
    outdated: bool
    """Whether an earlier version analysed it. A new analysis renews suggestions and figures."""


def get_recording(lab: Lab, actor: Actor, recording_id: int) -> RecordingDetails:
    """Describe a recording."""
    with lab.database.reading() as session:
        details = details_of(lab, session, access.recording_row(session, recording_id))
    audit.record_visit(lab, actor, recording_id)
    return details


def details_of(lab: Lab, session: Session, row: RecordingRow) -> RecordingDetails:
    """The same, for a service that enters the visit in the audit log itself."""
    channels = select(ChannelRow).filter_by(recording_id=row.id).order_by(ChannelRow.index)
    scorings = select(ScoringRow).filter_by(recording_id=row.id).order_by(ScoringRow.id)
    track = _position_track(lab, session, row)
    return RecordingDetails.model_validate(
        dict(summarise(session, row.id))
        | {
            "format": row.format,
            "recorded": row.recorded,
            "channels": session.scalars(channels).all(),
            "montage": row.montage,
            "channel_questions": row.channel_questions,
            "settings": row.settings,
            "scorings": session.scalars(scorings).all(),
            "stages": access.load_stages(session, row.id),
            "positions": access.load_positions(session, row.id) or track.runs,
            "position_values": track.values,
            "bounds": access.load_bounds(row),
            "marks": access.load_marks(session, row.id),
            "example_event_ids": row.example_event_ids or [],
            "outdated": bool(row.analysis_id) and row.reading_version != READING_VERSION,
            "analysis": row.analysis_id and access.analysis_row(session, row),
        }
    )


def _position_track(lab: Lab, session: Session, row: RecordingRow) -> PositionTrack:
    if row.analysis_id is None or ChannelRole.POSITION not in row.montage:
        return PositionTrack()
    return access.load_night(lab, session, row).measurement.position or PositionTrack()
