"""A night in numbers: events, drops, arousals and desaturations per hour."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Literal, TypeVar

import numpy as np

from ptt_review.events.counted_time import BoundedBy, counted_time
from ptt_review.events.spans import SpanSet
from ptt_review.signals.drops import Drop, share_followed_by_drop
from ptt_review.vocabulary import (
    Bounds,
    Event,
    EventKind,
    Mark,
    MarkKind,
    Position,
    Span,
    Stage,
    StageRun,
    Timed,
)

_Item = TypeVar("_Item", bound=Timed)

_HOUR_S = 3600
# Whether a drop follows an event is known only if PTT is usable this near to its end.
_DROP_WATCH_S = 15.0


@dataclass(frozen=True)
class Rate:
    """The apneas and hypopneas in a part of the night."""

    hours: float
    count: int | None
    per_hour: float | None


@dataclass(frozen=True)
class Durations:
    """How long the events of a kind last."""

    mean_s: float
    longest_s: float


@dataclass(frozen=True)
class Indices:
    """Counts and rates of a night. What is not known is None, never 0.

    Attributes
    ----------
    basis, hours
        What the rates are per hour of: recorded sleep where a hypnogram stands for the night,
        else recording. Only what starts in that time is counted.
    counts, per_hour
        Events of each kind; None if breathing is not scored.
    left_out
        Events that start in wake, in unstaged time or outside the recording.
    ahi
        Apneas and hypopneas per hour.
    drops, drop_hours, drop_index
        PTT drops, the hours of the basis that have usable PTT, and the one over the other.
    share_followed_by_drop
        Among the counted events whose end has usable PTT.
    arousals, arousal_index, desaturations, desaturation_index
        Of the scored marks; None if the scoring has none of that kind.
    bounded_by
        The marks that bound the recording time, if any do: the lights, or the lab's analysis.
    staged_share
        The share of the recording time that has a stage; None without stages.
    possible_events, ahi_at_least
        Entries of a scoring that are not understood and may be breathing events. While there are
        any, `counts` may fall short, the rates of events are None, and only a floor is given.
    """

    basis: Literal["sleep", "recording"]
    hours: float
    counts: dict[EventKind, int | None]
    per_hour: dict[EventKind, float | None]
    left_out: int
    apnea_index: float | None
    hypopnea_index: float | None
    ahi: float | None
    drops: int | None
    drop_hours: float | None
    drop_index: float | None
    share_followed_by_drop: float | None
    arousals: int | None
    arousal_index: float | None
    desaturations: int | None
    desaturation_index: float | None
    bounded_by: BoundedBy | None
    staged_share: float | None
    possible_events: int
    ahi_at_least: float | None
    name: Literal["AHI", "REI"]
    ahi_3: float | None = None
    ahi_4: float | None = None
    hypopneas_without_spo2: int | None = None
    rdi: float | None = None
    ahi_rem: float | None = None
    ahi_nrem: float | None = None
    ahi_supine: float | None = None
    ahi_nonsupine: float | None = None
    rem_hours: float | None = None
    nrem_hours: float | None = None
    supine_hours: float | None = None
    nonsupine_hours: float | None = None
    by_position: dict[Position, Rate] | None = None
    apnea_durations: Durations | None = None
    hypopnea_durations: Durations | None = None
    short_events: int = 0
    short_drawn_events: int = 0
    airflow_lost_hours: float | None = None


def night_indices(
    events: Sequence[Event] | None,
    stages: Sequence[StageRun],
    recorded: Sequence[Span],
    drops: Sequence[Drop] | None,
    marks: Sequence[Mark],
    *,
    usable: Sequence[Span] | None = None,
    bounds: Bounds | None = None,
    possible_events: int = 0,
) -> Indices:
    """Work out the indices of a night.

    Parameters
    ----------
    events
        None if the night was not scored, which is not the same as having no events.
    drops
        None if there is no PTT to find them in.
    usable
        The time that has PTT, from `usable_spans`. Without it, all the recording is taken to.
    """
    time = counted_time(stages, recorded, bounds)
    basis = time.sleep or time.recording
    hours = basis.duration_s / _HOUR_S

    counted = _starting_in(basis, events or ())
    kinds = Counter(event.kind for event in counted)
    apneas = sum(count for kind, count in kinds.items() if kind.is_apnea)
    hypopneas = sum(count for kind, count in kinds.items() if kind.is_hypopnea)

    def event_index(count: int) -> float | None:
        return None if events is None or possible_events else _rate(count, hours)

    def count_marks(kind: MarkKind) -> int | None:
        scored = [mark for mark in marks if mark.kind is kind]
        return len(_starting_in(basis, scored)) if scored else None

    arousals, desaturations = count_marks(MarkKind.AROUSAL), count_marks(MarkKind.DESATURATION)

    with_ptt = SpanSet.of(recorded if usable is None else usable)
    watched = basis.intersection(with_ptt)
    drop_count = drop_hours = drop_index = share = None
    if drops is not None and watched.duration_s > 0:
        drop_count, drop_hours = len(_starting_in(watched, drops)), watched.duration_s / _HOUR_S
        drop_index = drop_count / drop_hours
        ends_s = np.array([event.end_s for event in counted])
        seen = with_ptt.holds(ends_s - _DROP_WATCH_S, ends_s + _DROP_WATCH_S)
        share = share_followed_by_drop(list(compress(counted, seen)), drops)

    return Indices(
        basis="sleep" if time.sleep else "recording",
        hours=hours,
        counts={kind: None if events is None else kinds[kind] for kind in EventKind},
        per_hour={kind: event_index(kinds[kind]) for kind in EventKind},
        left_out=len(events or ()) - len(counted),
        apnea_index=event_index(apneas),
        hypopnea_index=event_index(hypopneas),
        ahi=event_index(apneas + hypopneas),
        drops=drop_count,
        drop_hours=drop_hours,
        drop_index=drop_index,
        share_followed_by_drop=share,
        arousals=arousals,
        arousal_index=_rate(arousals, hours),
        desaturations=desaturations,
        desaturation_index=_rate(desaturations, hours),
        bounded_by=time.bounded_by,
        staged_share=time.staged_share,
        possible_events=possible_events,
        ahi_at_least=_rate(apneas + hypopneas, hours) if possible_events else None,
        name="AHI" if time.sleep else "REI",
    )


def stage_at(stages: Sequence[StageRun], time_s: float) -> Stage | None:
    """The stage at a moment, from runs in time order; None where none was scored."""
    index = bisect_right(stages, time_s, key=lambda run: run.onset_s) - 1
    return stages[index].stage if index >= 0 and time_s < stages[index].end_s else None


def _starting_in(time: SpanSet, items: Sequence[_Item]) -> list[_Item]:
    inside = time.contains(np.array([item.onset_s for item in items]))
    return list(compress(items, inside))


def _rate(count: int | None, hours: float) -> float | None:
    return count / hours if count is not None and hours > 0 else None
