"""Loading the parts of a night that has been opened."""

from collections.abc import Sequence
from dataclasses import fields
from functools import lru_cache

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.errors import NotFoundError
from ptt_review.events.arousals import amend_arousals
from ptt_review.events.night import Night, prepare_night
from ptt_review.events.split_night import PapStart
from ptt_review.services.lab import Lab
from ptt_review.services.nights.files import CACHED_NIGHTS, forget_open_files
from ptt_review.services.nights.state import analysis_in_use
from ptt_review.signals.beats import Measurement
from ptt_review.store.measurements import unpack_measurement
from ptt_review.store.tables.events import RegionPurpose, RegionRow
from ptt_review.store.tables.lab import LabelMeaningRow
from ptt_review.store.tables.recordings import (
    AnalysisRow,
    ChannelRow,
    MarkRow,
    PositionRow,
    RecordingRow,
    ScoringRow,
    StageRow,
)
from ptt_review.vocabulary import Bounds, Mark, MarkKind, PositionRun, Span, StageRun


def load_night(lab: Lab, session: Session, recording: RecordingRow) -> Night:
    """The beats of the analysis in use, with the artefacts that reviewers and scorers marked."""
    analysis_id = analysis_in_use(session, recording).id
    artefacts = load_artefacts(session, recording.id)
    return _prepare_unchanging(lab, analysis_id, artefacts, _load_false_spo2(session, recording.id))


def load_measurement(session: Session, analysis_id: int) -> Measurement:
    """Load an analysis as stored. Unlike `load_night`, this evicts nothing from the cache."""
    archive = session.scalar(select(AnalysisRow.measurement).filter_by(id=analysis_id))
    if archive is None:
        raise NotFoundError("The recording has just been deleted.")
    return unpack_measurement(archive)


def load_artefacts(session: Session, recording_id: int) -> tuple[Span, ...]:
    """The regions that reviewers marked as artefact."""
    return _load_regions(session, recording_id, RegionPurpose.ARTEFACT)


def _load_regions(session: Session, recording_id: int, purpose: RegionPurpose) -> tuple[Span, ...]:
    query = (
        select(RegionRow.start_s, RegionRow.end_s)
        .filter_by(recording_id=recording_id, purpose=purpose, removed_at=None)
        .order_by(RegionRow.start_s)
    )
    return tuple(Span(*row) for row in session.execute(query))


def load_label_map(session: Session) -> dict[str, str]:
    """The meanings that the lab has given to labels, by their keys."""
    return dict(session.execute(select(LabelMeaningRow.key, LabelMeaningRow.meaning)).all())


def load_scorings(session: Session, recording_id: int) -> Sequence[ScoringRow]:
    """The scorings in use, in the order in which they were added."""
    query = select(ScoringRow).filter_by(recording_id=recording_id, in_use=True)
    return session.scalars(query.order_by(ScoringRow.id)).all()


def load_channel_labels(session: Session, recording_id: int) -> Sequence[str]:
    """The label of every channel, in the order of the file."""
    query = select(ChannelRow.label).filter_by(recording_id=recording_id)
    return session.scalars(query.order_by(ChannelRow.index)).all()


def load_stages(session: Session, recording_id: int) -> list[StageRun]:
    """The hypnogram, in time order."""
    query = select(StageRow.onset_s, StageRow.duration_s, StageRow.stage)
    query = query.filter_by(recording_id=recording_id).order_by(StageRow.onset_s)
    return [StageRun(*row) for row in session.execute(query)]


def load_positions(session: Session, recording_id: int) -> list[PositionRun]:
    """The scored body positions, in time order."""
    query = select(PositionRow.onset_s, PositionRow.duration_s, PositionRow.position)
    query = query.filter_by(recording_id=recording_id).order_by(PositionRow.onset_s)
    return [PositionRun(*row) for row in session.execute(query)]


def load_bounds(recording: RecordingRow) -> Bounds:
    """Lights off and on, and the start and stop of the lab's analysis."""
    return Bounds(*(getattr(recording, each.name) for each in fields(Bounds)))


def load_pap_start(recording: RecordingRow) -> PapStart:
    """The start of PAP, if a reviewer has set it."""
    return "none" if recording.without_pap else recording.pap_start_s


def load_marks(session: Session, recording_id: int) -> list[Mark]:
    """The arousals and desaturations in time order: as scored, with the reviewers' amendments."""
    query = select(MarkRow.onset_s, MarkRow.duration_s, MarkRow.kind)
    query = query.filter_by(recording_id=recording_id).order_by(MarkRow.onset_s)
    return amend_marks(session, recording_id, [Mark(*row) for row in session.execute(query)])


def amend_marks(session: Session, recording_id: int, scored: Sequence[Mark]) -> list[Mark]:
    """Some scored marks, with the arousals that reviewers have added to or removed from a night."""
    return amend_arousals(
        scored,
        added=_load_regions(session, recording_id, RegionPurpose.AROUSAL),
        removed=_load_regions(session, recording_id, RegionPurpose.NO_AROUSAL),
    )


def _load_false_spo2(session: Session, recording_id: int) -> tuple[Span, ...]:
    """Load only the marks of false SpO2. Every window needs them, and other marks are many."""
    query = select(MarkRow).filter_by(recording_id=recording_id, kind=MarkKind.SPO2_ARTEFACT)
    rows = session.scalars(query.order_by(MarkRow.onset_s))
    return tuple(Span(row.onset_s, row.onset_s + row.duration_s) for row in rows)


@lru_cache(maxsize=CACHED_NIGHTS)
def _prepare_unchanging(
    lab: Lab, analysis_id: int, artefacts: tuple[Span, ...], false_spo2: tuple[Span, ...]
) -> Night:
    with lab.database.reading() as session:
        measurement = load_measurement(session, analysis_id)
    return prepare_night(measurement, artefacts, false_spo2)


def forget_cached() -> None:
    """Drop what this process holds in memory of any night."""
    forget_open_files()
    _prepare_unchanging.cache_clear()
