"""All that is known of one recording, its events apart."""

from datetime import datetime

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.events.indices import Indices, night_indices
from ptt_review.events.selection import Exclusion, funnel
from ptt_review.formats.montage import ChannelChoice
from ptt_review.services import audit
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.recordings import access
from ptt_review.services.recordings.catalogue import RecordingSummary, summarise
from ptt_review.services.review.events import ReviewedEvent, load_events
from ptt_review.services.settings import AnalysisSettings
from ptt_review.services.shapes import View
from ptt_review.signals.beats import Rejection
from ptt_review.signals.drops import find_drops
from ptt_review.signals.series import usable_spans
from ptt_review.store.tables.events import EventRow, VerdictRow
from ptt_review.store.tables.recordings import ChannelRow, ScoringRow
from ptt_review.vocabulary import ChannelRole, Event, EventSource, Mark, Span, StageRun, Verdict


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
    marks: list[Mark]
    analysis: Analysis | None


class Findings(View):
    """The figures of an analysed night. Rejected events count nowhere."""

    indices: Indices
    funnel: dict[str, int]
    """How many apneas are left after each step of the selection."""
    beats_by_reason: dict[str, int]
    """How many beats were rejected for each reason."""
    events_by_verdict: dict[Verdict, int]
    events_by_source: dict[EventSource, int]
    reviewers: list[str]


def get_recording(lab: Lab, actor: Actor, recording_id: int) -> RecordingDetails:
    """Describe a recording."""
    with lab.database.reading() as session:
        row = access.recording_row(session, recording_id)
        channels = select(ChannelRow).filter_by(recording_id=row.id).order_by(ChannelRow.index)
        scorings = select(ScoringRow).filter_by(recording_id=row.id).order_by(ScoringRow.id)
        details = RecordingDetails.model_validate(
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
                "marks": access.load_marks(session, row.id),
                "analysis": row.analysis_id and access.analysis_row(session, row),
            }
        )
    audit.record_visit(lab, actor, recording_id)
    return details


def get_findings(lab: Lab, actor: Actor, recording_id: int) -> Findings:
    """Work out the indices and the selection funnel of a night, as its events now stand."""
    with lab.database.reading() as session:
        row = access.recording_row(session, recording_id)
        measurement = access.load_night(lab, session, row).measurement
        events = load_events(session, row.id)
        stages, marks = access.load_stages(session, row.id), access.load_marks(session, row.id)
        reviewers = _reviewers(session, row.id)
        # A few drawn or left-over events do not make a scoring, and must not pass for a low index.
        surveyed = row.scored or summarise(session, row.id).proposed
    audit.record_visit(lab, actor, recording_id)
    standing = [event for event in events if event.verdict is not Verdict.REJECTED]
    by_source = {
        source: sum(event.source is source for event in standing) for source in EventSource
    }
    counted = [Event(e.onset_s, e.duration_s, e.kind) for e in standing]
    rejections = np.bincount(measurement.beats.rejection)
    return Findings(
        indices=night_indices(
            counted if surveyed else None,
            stages,
            measurement.recorded,
            find_drops(measurement),
            marks,
            usable=usable_spans(measurement),
        ),
        funnel=funnel(_exclusion(event) for event in standing),
        beats_by_reason={
            Rejection(code).reason: count
            for code, count in enumerate(rejections.tolist())
            if code and count
        },
        events_by_verdict={v: sum(event.verdict is v for event in events) for v in Verdict},
        events_by_source=by_source,
        reviewers=reviewers,
    )


def _exclusion(event: ReviewedEvent) -> Exclusion | None:
    return None if event.selected else Exclusion(event.reason)


def _reviewers(session: Session, recording_id: int) -> list[str]:
    names = select(VerdictRow.user_name).join(EventRow).where(EventRow.recording_id == recording_id)
    return sorted(session.scalars(names.distinct()))
