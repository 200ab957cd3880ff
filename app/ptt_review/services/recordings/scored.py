"""Reading the scorings of a stored night into its events, stages and other facts."""

from collections.abc import Hashable, Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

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
    verify_file,
)
from ptt_review.services.lab import Lab
from ptt_review.services.review.reconcile import reconcile_events
from ptt_review.services.review.segments import refresh
from ptt_review.store.postponing import outside
from ptt_review.store.tables.lab import LabelMeaningRow
from ptt_review.store.tables.recordings import (
    MarkRow,
    PositionRow,
    RecordingRow,
    ScoringRow,
    StageRow,
)
from ptt_review.vocabulary import EventSource

# Up to these sizes, a scoring is read in about a tenth of a second.
_QUICK_ENTRIES, _QUICK_BYTES = 2000, 50_000


def load_label_map(session: Session) -> dict[str, str]:
    """The meanings that this lab has given to labels."""
    return {row.key: row.meaning for row in session.scalars(select(LabelMeaningRow))}


def apply_scorings(lab: Lab, session: Session, row: RecordingRow) -> None:
    """Make a locked night's events, marks, runs and bounds those of the scorings in use."""
    recording, label_map = open_signals(lab, row), load_label_map(session)
    in_use = select(ScoringRow).filter_by(recording_id=row.id, in_use=True).order_by(ScoringRow.id)
    rows = session.scalars(in_use).all()
    named = [(r.name, _read_and_describe(lab, session, recording, r, label_map)) for r in rows]
    night = outside(
        session,
        tuple(_reading_key(each.sha256, each.name, label_map) for each in rows),
        lambda: merge_scorings(named, lab.config.limits),
        is_slow=sum(len(scoring.events) for _, scoring in named) > _QUICK_ENTRIES and len(rows) > 1,
    )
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


def _reading_key(sha256: str | None, name: str, label_map: Mapping[str, str]) -> Hashable:
    """What a night's scoring, once it is read, is known by to `outside`."""
    return sha256, name, frozenset(label_map.items())


def _read_and_describe(
    lab: Lab, session: Session, recording: Recording, row: ScoringRow, label_map: Mapping[str, str]
) -> Scoring:
    options: dict[str, Any] = {"label_map": label_map, "limits": lab.config.limits}
    if row.sha256 is None:
        read = partial(embedded_scoring, recording, **options)
        is_slow = len(recording.annotations) > _QUICK_ENTRIES
    else:
        verify_file(lab, row.recording_id, row.sha256)
        path = lab.files.path(row.sha256)
        read = partial(read_scoring, path, name=row.name, clock=recording.clock, **options)
        is_slow = path.stat().st_size > _QUICK_BYTES
    scoring = outside(session, _reading_key(row.sha256, row.name, label_map), read, is_slow=is_slow)
    row.format = scoring.format
    row.event_count = len(scoring.events) if scoring.scores_breathing else None
    row.has_stages = bool(scoring.stages)
    row.unknown_labels = dict(scoring.unknown_labels)
    return scoring
