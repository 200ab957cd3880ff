"""The details of one recording, except its events."""

from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.events.epochs import first_epoch_start_s
from ptt_review.formats.montage import ChannelChoice
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.identity import scoring_name, unless_withheld
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights import parts, state
from ptt_review.services.nights.earlier_releases import has_earlier_reading, is_of_first_release
from ptt_review.services.recordings.catalogue import RecordingSummary, load_summaries
from ptt_review.services.recordings.describing import REFERRAL_FIELDS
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
    shift_s: float
    """The seconds that a reviewer has added to all times in the scoring."""
    event_count: int | None
    """Null if the file does not score breathing."""
    has_stages: bool
    unknown_labels: dict[str, int]
    """The labels that were not understood, each with its count."""


class Analysis(View):
    """One analysis of a night's signals."""

    id: int
    version: str
    """The version of ptt-review that made the analysis."""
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
    """The recorded spans, each as start and end. The time between two spans is a gap."""
    channels: list[Channel]
    montage: dict[ChannelRole, ChannelChoice]
    """The channels of the analysis in use or, before there is one, those found at the upload."""
    montage_signature: str
    """A key that is equal for all recordings with the same channels in the same order."""
    channel_questions: dict[ChannelRole, list[int]]
    """The roles whose channel a user must choose, each with the indices of its candidates."""
    settings: AnalysisSettings
    """The settings of the analysis in use or, before there is one, those of the upload."""
    scorings: list[ScoringFile]
    stages: list[StageRun]
    first_epoch_start_s: float
    """The start of epoch 1, aligned with the stages. Negative if the recording starts within it."""
    positions: list[PositionRun]
    """Body positions, from a scoring or else from the position channel."""
    position_values: list[HeldValue]
    """The values that a position channel holds. `montage.position.codes` says what they mean."""
    bounds: Bounds
    """Lights off and on, and the start and stop of the lab's analysis."""
    marks: list[Mark]
    analysis: Analysis | None
    indication: str | None
    referrer: str | None
    height_cm: float | None
    weight_kg: float | None
    example_event_ids: list[int]
    """The events that were picked for its report."""
    outdated: bool
    """Whether release 0.1.0 analysed the night. A new analysis updates suggestions and figures."""
    earlier_reading: bool
    """Whether any earlier release made its suggestions. PTT's reliability is then unknown."""


def get_recording(lab: Lab, actor: Actor, recording_id: int) -> RecordingDetails:
    """Describe a recording."""
    with lab.database.reading() as session:
        return details_of(lab, session, open_night(session, actor, recording_id, Purpose.EVENTS))


def details_of(lab: Lab, session: Session, row: RecordingRow) -> RecordingDetails:
    """Describe a recording that has already been opened."""
    channels = select(ChannelRow).filter_by(recording_id=row.id).order_by(ChannelRow.index)
    scorings = select(ScoringRow).filter_by(recording_id=row.id).order_by(ScoringRow.id)
    choices, stages = state.choices_in_force(session, row), parts.load_stages(session, row.id)
    has_position = row.analysis_id and ChannelRole.POSITION in choices.montage
    measured = parts.load_night(lab, session, row).measurement.position if has_position else None
    track = measured or PositionTrack()
    details = RecordingDetails.model_validate(
        dict(load_summaries(session, RecordingRow.id == row.id)[row.id])
        | {
            "format": row.format,
            **{name: getattr(row, name) for name in REFERRAL_FIELDS},
            "recorded": row.recorded,
            "channels": [
                dict(Channel.model_validate(each)) | {"role": choices.roles[each.index]}
                for each in session.scalars(channels)
            ],
            "montage": choices.montage,
            "montage_signature": row.montage_signature,
            "channel_questions": choices.questions,
            "settings": choices.settings,
            "scorings": [_scoring_file(session, each) for each in session.scalars(scorings)],
            "stages": stages,
            "first_epoch_start_s": first_epoch_start_s(stages),
            "positions": parts.load_positions(session, row.id) or track.runs,
            "position_values": track.values,
            "bounds": parts.load_bounds(row),
            "marks": parts.load_marks(session, row.id),
            "example_event_ids": row.example_event_ids or [],
            "outdated": is_of_first_release(row),
            "earlier_reading": has_earlier_reading(row),
            "analysis": row.analysis_id and state.analysis_in_use(session, row),
        }
    )
    return unless_withheld(session, details, indication=None, referrer=None)


def _scoring_file(session: Session, scoring: ScoringRow) -> ScoringFile:
    file = ScoringFile.model_validate(scoring)
    return unless_withheld(session, file, name=scoring_name(session, scoring), unknown_labels={})
