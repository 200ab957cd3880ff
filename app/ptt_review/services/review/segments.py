"""Deriving eligibility, features and effort from the stored beats and the current events."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import delete, func, insert, select
from sqlalchemy.orm import Session

from ptt_review.events.assessment import Assessment, assess_events, influence_s
from ptt_review.events.indices import position_at
from ptt_review.events.night import Night
from ptt_review.events.selection import SelectionRules
from ptt_review.events.spans import SpanSet
from ptt_review.events.split_night import Division, PartKind
from ptt_review.events.tally import Tally
from ptt_review.formats.result_columns import assessed_columns
from ptt_review.services.lab import Lab
from ptt_review.services.nights.earlier_releases import has_earlier_reading, keep_readings
from ptt_review.services.nights.figures import update_headline
from ptt_review.services.nights.parts import (
    load_night,
    load_pap_start,
    load_positions,
)
from ptt_review.services.nights.state import settings_in_force
from ptt_review.services.review.counting import load_tally
from ptt_review.services.review.duplicates import mark_duplicates
from ptt_review.store.postponing import outside
from ptt_review.store.tables.events import IS_LISTED, EventRow, SegmentRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import Event, Span, Verdict

REJECTED = "rejected"
DUPLICATE = "duplicate"
CURVE_DTYPE = "<f4"
_IGNORED_AS = {Verdict.REJECTED: REJECTED}
_IDS_PER_STATEMENT = 5000
_MOST_UNDER_LOCK = 100  # events; each takes about a millisecond to assess

type _Segment = dict[str, Any]


class _Entry(NamedTuple):
    event: Event
    why_ignored: str | None


class _Assessor(NamedTuple):
    """The inputs of segments, except the events. It has no reference to a database session."""

    night: Night
    rules: SelectionRules

    def __call__(self, entries: Sequence[_Entry], only: Sequence[int]) -> dict[int, _Segment]:
        events = [entry.event for entry in entries]
        ignored = [index for index, entry in enumerate(entries) if entry.why_ignored]
        found = assess_events(self.night, events, self.rules, only=only, ignored=ignored)
        return {
            index: _segment(assessment, entries[index].why_ignored)
            for index, assessment in zip(only, found, strict=True)
        }


def refresh(
    lab: Lab,
    session: Session,
    recording: RecordingRow,
    *,
    near: Sequence[Span] | None = None,
    night: Night | None = None,
) -> list[int]:
    """Update everything that a change within ``near`` (by default, anywhere) can affect.

    ``night`` is needed for an analysis that is not committed yet. Returns the ids of the events
    that were assessed again.
    """

    def analysed_night() -> Night:
        return night or load_night(lab, session, recording)

    def tally() -> Tally | None:
        if recording.analysis_id is None:
            return None
        return load_tally(session, recording, analysed_night().measurement)

    changed = mark_duplicates(session, recording, tally)
    near = None if near is None else [*near, *changed]
    assessed: list[int] = []
    if recording.analysis_id is not None and near != []:
        assessed = _assess_night(session, recording, analysed_night(), near)
    _count_events(session, recording)
    return assessed


def _assess_night(
    session: Session, recording: RecordingRow, night: Night, near: Sequence[Span] | None
) -> list[int]:
    """Write the segments of a night's events and its AHI, and return those events' ids."""
    query = select(
        *(EventRow.id, EventRow.verdict, EventRow.duplicate_of),
        *(EventRow.onset_s, EventRow.duration_s, EventRow.kind),
    ).filter_by(recording_id=recording.id, withdrawn=False)
    rows = session.execute(query.order_by(EventRow.onset_s, EventRow.id)).all()
    events = [Event(row.onset_s, row.duration_s, row.kind) for row in rows]
    # Ignored events do not affect their neighbours, but their own figures are still shown.
    entries = [
        _Entry(event, DUPLICATE if row.duplicate_of else _IGNORED_AS.get(row.verdict))
        for event, row in zip(events, rows, strict=True)
    ]
    rules = settings_in_force(session, recording)
    affected = range(len(events)) if near is None else _within_reach(events, near, rules)
    found = _assess_briefly(session, _Assessor(night, rules), entries, affected)
    positions = night.measurement.positions(load_positions(session, recording.id))
    divisions = load_tally(session, recording, night.measurement).divisions(
        load_pap_start(recording)
    )
    segments = [
        found[index]
        | {
            "event_id": rows[index].id,
            "position": position_at(positions, rows[index].onset_s),
            "part": _part_at(divisions, rows[index].onset_s),
        }
        for index in affected
    ]

    if has_earlier_reading(recording):
        keep_readings(session, recording, segments, [events[index] for index in affected])

    assessed = [rows[index].id for index in affected]
    for first in range(0, len(assessed), _IDS_PER_STATEMENT):
        part = slice(first, first + _IDS_PER_STATEMENT)
        session.execute(delete(SegmentRow).where(SegmentRow.event_id.in_(assessed[part])))
        session.connection().execute(insert(SegmentRow), segments[part])
    update_headline(session, recording, night.measurement)
    return assessed


def _part_at(divisions: Sequence[Division], time_s: float) -> PartKind | None:
    return next((kind for kind, span in divisions if span.start_s <= time_s < span.end_s), None)


def _assess_briefly(
    session: Session, assess: _Assessor, entries: list[_Entry], affected: Sequence[int]
) -> dict[int, _Segment]:
    """Assess many events outside the lock, then reassess the edited ones inside the lock."""
    entries_then, found_then = outside(
        session,
        assess,
        lambda: (entries, assess(entries, affected)),
        is_slow=len(affected) > _MOST_UNDER_LOCK,
    )
    if entries_then == entries and found_then.keys() >= set(affected):
        return found_then
    now, then = Counter(entries), Counter(entries_then)
    changed = [entry.event.span for entry in (now - then) + (then - now)]
    stale = set(_within_reach([entry.event for entry in entries], changed, assess.rules))
    known = {entries_then[index]: segment for index, segment in found_then.items()}
    found = {i: known[entries[i]] for i in affected if i not in stale and entries[i] in known}
    return found | assess(entries, [index for index in affected if index not in found])


def _count_events(session: Session, recording: RecordingRow) -> None:
    """Update the counts that lists show."""
    counts = (
        select(
            func.count(),
            func.count().filter(EventRow.verdict != Verdict.UNREVIEWED),
            func.count().filter(SegmentRow.selected),
        )
        .select_from(EventRow)
        .outerjoin(SegmentRow)
        .where(EventRow.recording_id == recording.id, IS_LISTED)
    )
    total, reviewed, selected = session.execute(counts).one()
    recording.event_count, recording.reviewed_count = total, reviewed
    recording.selected_count = selected


def _within_reach(
    events: Sequence[Event], spans: Sequence[Span], rules: SelectionRules
) -> list[int]:
    """The indices of the events that a change within the spans can affect."""
    # A millisecond more, because the limits of the rule are inclusive.
    reach_s = influence_s(rules) + 0.001
    onset_s, end_s = np.array([(event.onset_s, event.end_s) for event in events]).reshape(-1, 2).T
    return np.flatnonzero(SpanSet.of(spans).overlaps(onset_s - reach_s, end_s + reach_s)).tolist()


def _segment(assessment: Assessment, why_ignored: str | None) -> _Segment:
    effort = assessment.effort
    segment = assessed_columns(assessment) | {
        "effort": {
            "baseline_ms": effort.baseline_ms,
            "noise_ms": effort.noise_ms,
            "swing_ms": effort.swing_ms,
            "swings": list(map(vars, effort.swings)),
        },
        "curves": assessment.curves.astype(CURVE_DTYPE).tobytes(),
    }
    return segment | {"selected": False, "reason": why_ignored} if why_ignored else segment
