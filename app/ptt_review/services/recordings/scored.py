"""Reading the scorings of a stored night into its events, stages and other facts."""

from collections.abc import Mapping
from dataclasses import asdict

from sqlalchemy import delete, insert, select
from sqlalchemy.orm import Session

from ptt_review.events.counted_time import counted_time
from ptt_review.formats.recording import Recording
from ptt_review.formats.scoring.merge import merge_scorings
from ptt_review.formats.scoring.read import embedded_scoring, read_scoring
from ptt_review.formats.scoring.scoring import Scoring
from ptt_review.services.access import (
    open_signals,
    set_notices,
)
from ptt_review.services.lab import Lab
from ptt_review.services.review.reconcile import reconcile_events
from ptt_review.services.review.segments import refresh
from ptt_review.store.tables.lab import LabelMeaningRow
from ptt_review.store.tables.recordings import (
    MarkRow,
    PositionRow,
    RecordingRow,
    ScoringRow,
    StageRow,
)
from ptt_review.vocabulary import EventSource


def load_label_map(session: Session) -> dict[str, str]:
    """The meanings that this lab has given to labels."""
    return {row.key: row.meaning for row in session.scalars(select(LabelMeaningRow))}


def apply_scorings(lab: Lab, session: Session, row: RecordingRow) -> None:
    """Make a locked night's events, marks, runs and bounds those of the scorings in use."""
    recording, label_map = open_signals(lab, row), load_label_map(session)
    in_use = select(ScoringRow).filter_by(recording_id=row.id, in_use=True).order_by(ScoringRow.id)
    named = [
        (scoring_row.name, _read_and_describe(lab, recording, scoring_row, label_map))
        for scoring_row in session.scalars(in_use).all()
    ]
    night = merge_scorings(named, lab.config.limits)
    row.scored, row.possible_events = night.scored, night.possible_events
    for name, at_s in asdict(night.bounds).items():
        setattr(row, name, at_s)
    counted = counted_time(night.stages, recording.recorded, night.bounds)
    set_notices(row, "scorings", night.notices + counted.notices)
    timed = ((StageRow, night.stages), (PositionRow, night.positions), (MarkRow, night.marks))
    for table, items in timed:
        session.execute(delete(table).filter_by(recording_id=row.id))
        if items:
            session.execute(insert(table), [asdict(i) | {"recording_id": row.id} for i in items])
    if night.scored:
        set_notices(row, "proposals", ())
        reconcile_events(session, row, EventSource.PROPOSAL, ())
    reconcile_events(session, row, EventSource.SCORING, night.events)
    refresh(lab, session, row)


def _read_and_describe(
    lab: Lab, recording: Recording, row: ScoringRow, label_map: Mapping[str, str]
) -> Scoring:
    if row.sha256 is None:
        scoring = embedded_scoring(recording, label_map=label_map, limits=lab.config.limits)
    else:
        scoring = read_scoring(
            lab.files.path(row.sha256),
            name=row.name,
            clock=recording.clock,
            label_map=label_map,
            limits=lab.config.limits,
        )
    row.format = scoring.format
    row.event_count = len(scoring.events) if scoring.scores_breathing else None
    row.has_stages = bool(scoring.stages)
    row.unknown_labels = dict(scoring.unknown_labels)
    return scoring
