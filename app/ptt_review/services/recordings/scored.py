"""Reading the scorings of a stored night into its events, stages and other facts."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from sqlalchemy import delete, insert
from sqlalchemy.orm import Session

from ptt_review.events.counted_time import counted_time
from ptt_review.formats.recording import Recording
from ptt_review.formats.scoring.merge import NightScoring, merge_scorings
from ptt_review.formats.scoring.scoring import Scoring
from ptt_review.services.lab import Lab
from ptt_review.services.nights.earlier_releases import must_read_scorings_again
from ptt_review.services.nights.files import open_signals, scoring_reader
from ptt_review.services.nights.parts import load_label_map, load_scorings
from ptt_review.services.nights.state import proposals_in_force
from ptt_review.services.nights.warnings import nights_with_outdated_labels, set_notices
from ptt_review.services.review.reconcile import reconcile_events
from ptt_review.store.postponing import outside
from ptt_review.store.tables.recordings import (
    MarkRow,
    PositionRow,
    RecordingRow,
    ScoringRow,
    StageRow,
)
from ptt_review.vocabulary import EventSource, Span

# Up to these sizes, a scoring is read in about a tenth of a second.
_QUICK_ENTRIES, _QUICK_BYTES = 2000, 50_000


def is_outdated(session: Session, row: RecordingRow) -> bool:
    """Whether reading a night's scorings again could give other events."""
    has_other_meanings = nights_with_outdated_labels(session, RecordingRow.id == row.id)
    return bool(has_other_meanings) or must_read_scorings_again(session, row)


def read_scorings(
    lab: Lab, session: Session, row: RecordingRow
) -> tuple[NightScoring, dict[ScoringRow, dict[str, Any]]]:
    """Read and merge a night's scorings, with the columns that describe each. Stores nothing."""
    recording, label_map = open_signals(lab, row), load_label_map(session)
    meanings = frozenset(label_map.items())
    read = {
        stored: outside(
            session,
            (stored.sha256, stored.name, stored.shift_s, meanings),
            scoring_reader(lab, recording, stored, label_map),
            is_slow=_is_long(lab, recording, stored),
        )
        for stored in load_scorings(session, row.id)
    }
    named = [(stored.name, scoring) for stored, scoring in read.items()]
    night = outside(
        session,
        (tuple((stored.sha256, stored.name, stored.shift_s) for stored in read), meanings),
        lambda: merge_scorings(named, lab.config.limits),
        is_slow=sum(len(scoring.events) for _, scoring in named) > _QUICK_ENTRIES and len(read) > 1,
    )
    return night, {stored: _describe(scoring, label_map) for stored, scoring in read.items()}


def take_scorings(lab: Lab, session: Session, row: RecordingRow) -> None:
    """Update a locked night's events, marks, runs and bounds from the scorings in use.

    The caller must then `refresh` the night.
    """
    night, described = read_scorings(lab, session, row)
    of_night = asdict(night.bounds) | {
        "scored": night.scored,
        "possible_events": night.possible_events,
    }
    for target, columns in (*described.items(), (row, of_night)):
        for name, value in columns.items():
            setattr(target, name, value)
    counted = counted_time(night.stages, [Span(*span) for span in row.recorded], night.bounds)
    set_notices(row, "scorings", night.notices + counted.notices)
    timed = ((StageRow, night.stages), (PositionRow, night.positions), (MarkRow, night.marks))
    for table, items in timed:
        session.execute(delete(table).filter_by(recording_id=row.id))
        if items:
            session.execute(insert(table), [asdict(i) | {"recording_id": row.id} for i in items])
    reconcile_events(session, row, EventSource.SCORING, night.events)
    reconcile_events(session, row, EventSource.PROPOSAL, proposals_in_force(session, row))


def _is_long(lab: Lab, recording: Recording, scoring: ScoringRow) -> bool:
    if scoring.sha256 is None:
        return len(recording.annotations) > _QUICK_ENTRIES
    return lab.files.path(scoring.sha256).stat().st_size > _QUICK_BYTES


def _describe(scoring: Scoring, label_map: Mapping[str, str]) -> dict[str, Any]:
    return {
        "format": scoring.format,
        "event_count": len(scoring.events) if scoring.scores_breathing else None,
        "has_stages": bool(scoring.stages),
        "unknown_labels": dict(scoring.unknown_labels),
        "label_meanings": {key: label_map.get(key) for key in sorted(scoring.label_keys)},
    }
