"""A night's events as one array of numbers, and how it is made from the night's rows."""

import zlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from ptt_review.events.features import FEATURE_NAMES, RELATIVE_FEATURES, relative_percent
from ptt_review.events.night import reject_marked
from ptt_review.events.selection import Exclusion, distances_s, falls_short, segment_fault
from ptt_review.events.split_night import PartKind
from ptt_review.services.comparison.scope import IN_WAKE, Condition, Scope
from ptt_review.services.nights.earlier_releases import is_of_first_release
from ptt_review.services.nights.parts import load_artefacts, load_measurement
from ptt_review.services.nights.state import analysis_in_use, settings_in_force
from ptt_review.services.review.segments import DUPLICATE, REJECTED
from ptt_review.store.tables.events import IS_LISTED, EventRow, SegmentRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import (
    Event,
    EventKind,
    EventSource,
    Flags,
    Floats,
    Mechanism,
    Stage,
    Verdict,
)

_REASONS = ("", *(each.value for each in Exclusion), REJECTED, DUPLICATE)
# The array holds each of these columns as the index of its value.
CHOICES: dict[Any, tuple[Any, ...]] = {
    EventRow.kind: tuple(EventKind),
    EventRow.source: tuple(EventSource),
    EventRow.verdict: tuple(Verdict),
    EventRow.stage: (None, *Stage),
    EventRow.blind: (False, True),
    EventRow.accepted_suggestion: (False, True),
    IN_WAKE: (False, True),
    SegmentRow.part: (None, *PartKind),
    SegmentRow.reason: _REASONS,
    SegmentRow.suggestion: tuple(Mechanism),
}
_IDS = (EventRow.id, EventRow.recording_id)
_MEASURES = (
    EventRow.duration_s,
    SegmentRow.effort["baseline_ms"].as_float().label("usual_swing_ms"),
)
# Features are stored to a microsecond, so whole microseconds hold them exactly in half the room.
_FEATURES = tuple(getattr(SegmentRow, name) for name in FEATURE_NAMES)
_PER_MS, _NOT_MEASURED = 1000, np.iinfo(np.int32).min
EVENT = np.dtype(
    [(column.key, "u1") for column in CHOICES]
    # The outcome of each test of the selection rule by itself, where `reason` has only the first
    # that fails. A fault of the signal is an index of `_REASONS`.
    + [("too_short", "?"), ("crowded", "?"), ("fault", "u1")]
    # Which of the block's sums of curves holds the event, counted from 1. It is 0 if none does.
    + [("summed_in", "u1")]
    + [(column.key, "<i4") for column in (*_IDS, *_FEATURES)]
    + [(name, "<f8") for name in ("distance_s", *(column.key for column in _MEASURES))],
    align=True,
)
LAYOUT = f"{zlib.crc32(repr((EVENT.descr, [*CHOICES.values()])).encode()):08x}"

_OF_NIGHT = (
    select(*CHOICES, *_IDS, *_MEASURES, *_FEATURES, EventRow.onset_s)
    .join_from(EventRow, SegmentRow)
    .where(EventRow.recording_id == bindparam("night"), IS_LISTED)
    .order_by(EventRow.id)
)
_BEFORE_SIGNAL = (Exclusion.TOO_SHORT, Exclusion.NOT_ISOLATED)
_NEVER_TESTED = (Exclusion.NOT_APNEA, REJECTED, DUPLICATE)


@dataclass(frozen=True)
class Events:
    """The listed events of some analysed nights, with a field of ``array`` for each column."""

    array: NDArray[np.void]

    def have(self, column: Any, values: Collection[Any]) -> Flags:
        """Say which events have one of these values in a column."""
        wanted = np.array([choice in values for choice in CHOICES[column]])
        return np.asarray(wanted.take(self.array[column.key]))

    def meet(self, conditions: Iterable[Condition]) -> Flags:
        """Say which events meet all of these conditions."""
        meeting = np.ones(len(self.array), np.bool_)
        for condition in conditions:
            meeting &= np.any([self.have(*option) for option in condition.items()], axis=0)
        return meeting

    def tally(self, columns: Sequence[Any], rows: Flags) -> dict[tuple[Any, ...], int]:
        """Count how many of some rows have each combination of values in these columns."""
        choices = [CHOICES[column] for column in columns]
        shape = tuple(map(len, choices))
        cells = np.zeros(len(rows), np.uint16)
        for column, size in zip(columns, shape, strict=True):
            cells = cells * size + self.array[column.key]
        counts = np.bincount(cells[rows], minlength=np.prod(shape)).reshape(shape)
        return {
            tuple(values[i] for values, i in zip(choices, cell, strict=True)): int(counts[*cell])
            for cell in np.argwhere(counts)
        }

    def values(self, feature: str) -> Floats:
        """Give one of the `COMPARABLE_FEATURES`, or another measured column; NaN where empty."""
        if feature in RELATIVE_FEATURES:
            dptt_ms = self.values(RELATIVE_FEATURES[feature])
            return relative_percent(dptt_ms, self.array["usual_swing_ms"])
        if feature not in FEATURE_NAMES:
            return np.asarray(self.array[feature])
        values = self.array[feature] / _PER_MS
        values[values == _NOT_MEASURED / _PER_MS] = np.nan
        return np.asarray(values)

    def under_rule_of(self, scope: Scope) -> Self:
        """Select the events again, with the scope's limits of duration and isolation."""
        if not scope.varies_rule:
            return self
        array, tested = self.array.copy(), ~self.have(SegmentRow.reason, _NEVER_TESTED)
        if scope.min_duration_s is not None:
            array["too_short"] = tested & falls_short(array["duration_s"], scope.min_duration_s)
        if scope.isolation_s is not None:
            array["crowded"] = tested & falls_short(array["distance_s"], scope.isolation_s)
        array["reason"][tested] = array["fault"][tested]
        array["reason"][array["crowded"]] = _REASONS.index(Exclusion.NOT_ISOLATED)
        array["reason"][array["too_short"]] = _REASONS.index(Exclusion.TOO_SHORT)
        return type(self)(array)


def load_events(session: Session, recording_id: int) -> Events:
    """Make the array of one analysed night from its rows, in the order of the events' ids."""
    rows = session.connection().execute(_OF_NIGHT, {"night": recording_id}).all()
    events = Events(np.zeros(len(rows), EVENT))
    columns = (*CHOICES, *_IDS, *_MEASURES, *_FEATURES)
    for column, values in zip(columns, zip(*rows, strict=True), strict=False):
        if column in CHOICES:
            events.array[column.key] = list(map(CHOICES[column].index, values))
        elif column.key in FEATURE_NAMES:
            whole = np.rint(np.array(values, np.float64) * _PER_MS)
            events.array[column.key] = np.where(np.isnan(whole), _NOT_MEASURED, whole)
        else:
            events.array[column.key] = values
    night = session.get_one(RecordingRow, recording_id)
    if is_of_first_release(night):  # it stored the swing of quiet breathing under that name
        events.array["usual_swing_ms"] = np.nan
    timed = [Event(row.onset_s, row.duration_s, row.kind) for row in rows]
    _fill_in_tests(session, night, events, timed)
    return events


def _fill_in_tests(
    session: Session, night: RecordingRow, events: Events, timed: Sequence[Event]
) -> None:
    """Work out the tests of the selection rule that an event's stored reason does not answer."""
    array, rules = events.array, settings_in_force(session, night)
    rejected = np.flatnonzero(events.have(SegmentRow.reason, [REJECTED])).tolist()
    array["distance_s"] = distances_s(timed, rules, rejected)
    too_short, crowded = (events.have(SegmentRow.reason, [each]) for each in _BEFORE_SIGNAL)
    array["too_short"] = too_short
    array["crowded"] = crowded | too_short & falls_short(array["distance_s"], rules.isolation_s)
    array["fault"] = np.where(events.have(SegmentRow.reason, _NEVER_TESTED), 0, array["reason"])
    if untested := np.flatnonzero(too_short | crowded).tolist():
        stored = load_measurement(session, analysis_in_use(session, night).id)
        measurement = reject_marked(stored, load_artefacts(session, night.id))
        faults = (segment_fault(measurement, timed[row].span, rules) for row in untested)
        array["fault"][untested] = [_REASONS.index(fault or "") for fault in faults]
