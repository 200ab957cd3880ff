"""A copy of each night's events and features as one block of numbers.

A cohort's blocks are read many times faster than its rows. A block is used only while its
night is unchanged, so results never depend on whether there is one.
"""

import zlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import bindparam, delete, insert, select
from sqlalchemy.orm import Session

from ptt_review.events.features import FEATURE_NAMES
from ptt_review.events.selection import Exclusion
from ptt_review.events.split_night import PartKind
from ptt_review.services.comparison.scope import IN_WAKE, Condition
from ptt_review.services.lab import Lab
from ptt_review.services.review.segments import DUPLICATE, REJECTED
from ptt_review.store.tables.events import IS_LISTED, EventBlockRow, EventRow, SegmentRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import EventKind, EventSource, Flags, Mechanism, Stage, Verdict

# A block holds each of these as the index of its value.
_CHOICES: dict[Any, tuple[Any, ...]] = {
    EventRow.kind: tuple(EventKind),
    EventRow.source: tuple(EventSource),
    EventRow.verdict: tuple(Verdict),
    EventRow.stage: (None, *Stage),
    EventRow.blind: (False, True),
    EventRow.accepted_suggestion: (False, True),
    IN_WAKE: (False, True),
    SegmentRow.part: (None, *PartKind),
    SegmentRow.selected: (False, True),
    SegmentRow.reason: ("", *(each.value for each in Exclusion), REJECTED, DUPLICATE),
    SegmentRow.suggestion: tuple(Mechanism),
}
_NUMBERS = (EventRow.id, EventRow.recording_id, *(getattr(SegmentRow, n) for n in FEATURE_NAMES))
_EVENT = np.dtype(
    [(column.key, "u1") for column in _CHOICES]
    + [(column.key, "<f8" if column.key in FEATURE_NAMES else "<i4") for column in _NUMBERS]
)
# The blocks of a version with other columns or values are passed over, and made anew.
_LAYOUT = f"{zlib.crc32(repr((_EVENT.descr, [*_CHOICES.values()])).encode()):08x}"
_IS_FRESH = (
    (EventBlockRow.recording_id == RecordingRow.id)
    & (EventBlockRow.revision == RecordingRow.revision)
    & (EventBlockRow.layout == _LAYOUT)
)
_OF_NIGHT = (
    select(*_CHOICES, *_NUMBERS)
    .join_from(EventRow, SegmentRow)
    .where(EventRow.recording_id == bindparam("night"), IS_LISTED)
)
_NIGHTS_AT_ONCE = 100


@dataclass(frozen=True)
class Events:
    """The listed events of some analysed nights, with a field of ``array`` for each column."""

    array: NDArray[np.void]

    def have(self, column: Any, values: Collection[Any]) -> Flags:
        """Which of them have one of these values in a column."""
        wanted = np.array([choice in values for choice in _CHOICES[column]])
        return np.asarray(wanted[self.array[column.key]])

    def meet(self, conditions: Sequence[Condition]) -> Flags:
        """Which of them meet all of these conditions."""
        meeting = np.ones(len(self.array), np.bool_)
        for condition in conditions:
            meeting &= np.any([self.have(*option) for option in condition.items()], axis=0)
        return meeting

    def tally(self, columns: Sequence[Any], rows: Flags) -> dict[tuple[Any, ...], int]:
        """How many of some rows have each combination of values in these columns."""
        choices = [_CHOICES[column] for column in columns]
        shape = tuple(map(len, choices))
        cells = np.ravel_multi_index([self.array[column.key][rows] for column in columns], shape)
        counts = np.bincount(cells, minlength=np.prod(shape)).reshape(shape)
        return {
            tuple(values[i] for values, i in zip(choices, cell, strict=True)): int(counts[*cell])
            for cell in np.argwhere(counts)
        }


def read_events(session: Session, recording_ids: Sequence[int]) -> Iterator[Events]:
    """Yield the events of these nights as they stand, some whole nights at a time."""
    fresh = select(RecordingRow.id, EventBlockRow.events).join(EventBlockRow, _IS_FRESH)
    for first in range(0, len(recording_ids), _NIGHTS_AT_ONCE):
        some = recording_ids[first : first + _NIGHTS_AT_ONCE]
        query = fresh.where(RecordingRow.id.in_(some)).execution_options(binary_rows=True)
        stored = dict(session.execute(query).all())
        blocks = (stored[each] if each in stored else _pack(session, each) for each in some)
        yield Events(np.frombuffer(b"".join(blocks), _EVENT))


def renew_blocks(lab: Lab) -> int:
    """Store the blocks of some nights that have changed, and return how many."""
    stale = (
        select(RecordingRow.id, RecordingRow.revision)
        .outerjoin(EventBlockRow, _IS_FRESH)
        .where(EventBlockRow.recording_id.is_(None), RecordingRow.analysis_id.is_not(None))
        .limit(_NIGHTS_AT_ONCE)
    )
    with lab.database.reading() as session:
        made = {
            night.id: {"revision": night.revision, "events": _pack(session, night.id)}
            for night in session.execute(stale).all()
        }
    if not made:
        return 0
    with lab.database.writing() as session:
        # A night that is locked is about to change or go.
        there = select(RecordingRow.id).where(RecordingRow.id.in_(made))
        if ids := session.scalars(there.with_for_update(skip_locked=True)).all():
            session.execute(delete(EventBlockRow).where(EventBlockRow.recording_id.in_(ids)))
            rows = [made[each] | {"recording_id": each, "layout": _LAYOUT} for each in ids]
            session.execute(insert(EventBlockRow), rows)
    return len(ids)


def _pack(session: Session, recording_id: int) -> bytes:
    rows = session.connection().execute(_OF_NIGHT, {"night": recording_id}).all()
    array = np.empty(len(rows), _EVENT)
    for column, values in zip((*_CHOICES, *_NUMBERS), zip(*rows, strict=True), strict=False):
        choices = _CHOICES.get(column)
        array[column.key] = list(map(choices.index, values)) if choices else values
    return array.tobytes()
