"""Periodic breathing: central events that follow one another within two minutes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from ptt_review.events.second_look import ReadEvent
from ptt_review.events.spans import SpanSet
from ptt_review.vocabulary import Mechanism, Span

_LEAST_EVENTS = 3
# The cycles of heart failure, which are the longest, last up to about two minutes.
_LONGEST_CYCLE_S = 120.0
# The AASM's rule (Berry et al., 2012).
_CHEYNE_STOKES_CYCLE_S = 40.0
_CHEYNE_STOKES_PER_HOUR = 5
_CHEYNE_STOKES_HOURS = 2


@dataclass(frozen=True)
class PeriodicBreathing:
    """Runs of three or more central events. All fields are None if breathing is not scored.

    Attributes
    ----------
    spans, duration_min, share
        The runs, their length together, and its share of the time that counts.
    cycle_s
        The median time from the onset of one event in a run to the next.
    meets_cheyne_stokes_counts
        Whether cycle length and rate are those of Cheyne-Stokes breathing, counting only the
        events in such runs. Whether the breaths between wax and wane is for the reader to see.
    """

    spans: tuple[Span, ...] = ()
    duration_min: float | None = None
    share: float | None = None
    cycle_s: float | None = None
    meets_cheyne_stokes_counts: bool | None = None


def periodic_breathing(events: Sequence[ReadEvent], time: SpanSet) -> PeriodicBreathing:
    """Find the runs among the apneas and hypopneas that count, which are in time order.

    An event without a type counts as central if PTT suggests so, since most labs do not type
    hypopneas.
    """
    runs: list[list[ReadEvent]] = [[]]
    for event in events:
        if runs[-1] and not (_is_central(event) and _follows(runs[-1], event)):
            runs.append([])
        if _is_central(event):
            runs[-1].append(event)
    runs = [run for run in runs if len(run) >= _LEAST_EVENTS]
    spans = tuple(Span(run[0].onset_s, run[-1].end_s) for run in runs)
    within_s = time.intersection(SpanSet.of(spans)).duration_s
    slow = [run for run in runs if median(_cycles_s(run)) >= _CHEYNE_STOKES_CYCLE_S]
    central = sum(map(len, slow))
    hours = time.duration_s / 3600
    return PeriodicBreathing(
        spans=spans,
        duration_min=within_s / 60,
        share=within_s / time.duration_s if hours else None,
        cycle_s=median(cycle_s for run in runs for cycle_s in _cycles_s(run)) if runs else None,
        meets_cheyne_stokes_counts=hours >= _CHEYNE_STOKES_HOURS
        and central >= _CHEYNE_STOKES_PER_HOUR * hours,
    )


def _is_central(event: ReadEvent) -> bool:
    return (event.kind.mechanism or event.suggestion) is Mechanism.CENTRAL


def _follows(run: Sequence[ReadEvent], event: ReadEvent) -> bool:
    return event.onset_s - run[-1].onset_s <= _LONGEST_CYCLE_S


def _cycles_s(run: Sequence[ReadEvent]) -> list[float]:
    return [later.onset_s - earlier.onset_s for earlier, later in pairwise(run)]
