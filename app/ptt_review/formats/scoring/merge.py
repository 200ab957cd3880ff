"""Making one scoring out of the several files that a night may have."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from operator import attrgetter

import numpy as np

from ptt_review.errors import LimitError, Notice
from ptt_review.events.spans import SpanSet
from ptt_review.formats.limits import Limits
from ptt_review.formats.scoring.copies import are_copies
from ptt_review.formats.scoring.coverage import cut_to, laid_over, outer_bounds
from ptt_review.formats.scoring.scoring import Scoring
from ptt_review.formats.text import counted, listed
from ptt_review.vocabulary import Bounds, Event, Mark, PositionRun, StageRun, Timed

EMBEDDED_NAME = "Annotations in the recording"

# Some exports round to whole seconds, so one event can differ by this much between two files.
SAME_TIME_S = 1.0
# An event may begin where another ends, to within this.
_ROUNDING_S = 1e-6
_LISTED_LABELS = 8

_by_onset = attrgetter("onset_s")


@dataclass(frozen=True)
class NightScoring:
    """What all the scorings of a night say together.

    ``possible_events`` counts the entries that may be breathing events but whose labels are not
    understood. On a night that is not ``scored`` they play no part, and are not counted.
    """

    events: tuple[Event, ...]
    marks: tuple[Mark, ...]
    stages: tuple[StageRun, ...]
    positions: tuple[PositionRun, ...]
    bounds: Bounds
    scored: bool
    possible_events: int
    notices: tuple[Notice, ...]


def merge_scorings(scorings: Sequence[tuple[str, Scoring]], limits: Limits) -> NightScoring:
    """Join named scorings, given in the order in which they were added.

    An event that several files hold counts once. Hypnograms are never blended: the last one wins,
    as do the last positions and the last of each bound. The scoring of one file among several
    wins only within that file.
    """
    events: list[Event] = []
    marks: list[Mark] = []
    stages: tuple[StageRun, ...] = ()
    positions: tuple[PositionRun, ...] = ()
    bounds = Bounds()
    possible: Counter[str] = Counter()
    notices: list[Notice] = []
    by_person = [each for _, scoring in scorings for each in scoring.events if not each.by_machine]
    versions = Counter((name, scoring.covers) for name, scoring in scorings)
    notices += [_versions_notice(name) for (name, _), count in versions.items() if count > 1]
    for name, scoring in scorings:
        # Unknown labels are reported below, with the name of their file.
        notices += [each for each in scoring.notices if each.code != "unknown_labels"]
        copies = zip(scoring.events, are_copies(scoring.events, by_person), strict=True)
        own = [event for event, copy in copies if not (copy and event.by_machine)]
        if copied := len(scoring.events) - len(own):
            message = (
                f"Left out the automatic scoring, in {name}, of {counted(copied, 'event')} that a "
                "person scored in another file."
            )
            notices.append(Notice("machine_scoring", message))
        added = _absent_from(events, own)
        if clashes := count_overlapping(added, events):
            message = (
                f"Events of {name} that overlap different events of an earlier scoring: {clashes}. "
                "Both events of each pair count in the indices. If one scoring replaces the other, "
                "set the older scoring aside."
            )
            notices.append(Notice("scorings_overlap", message))
        events = sorted(events + added, key=_by_onset)
        marks = sorted(marks + _absent_from(marks, scoring.marks), key=_by_onset)
        if scoring.stages and cut_to(stages, scoring.covers) not in ((), scoring.stages):
            message = (
                f"There are several hypnograms. The hypnogram of {name} is used, because it was "
                "added later."
            )
            notices.append(Notice("several_hypnograms", message))
        stages = laid_over(stages, scoring.stages, scoring.covers)
        positions = laid_over(positions, scoring.positions, scoring.covers)
        own_bounds = outer_bounds(scoring, (other for _, other in scorings))
        pairs = zip(astuple(bounds), astuple(own_bounds), strict=True)
        bounds = Bounds(*(old if new is None else new for old, new in pairs))
        possible.update(scoring.possible_events)
        if scoring.unknown_labels:
            notices.append(_unknown_labels_notice(name, scoring.unknown_labels))
    if len(events) > limits.events:
        raise LimitError(
            f"The scorings hold {len(events):,} events together, and the limit for a night is "
            f"{limits.events:,}. Check that they all belong to this recording."
        )
    scored = any(scoring.scores_breathing for _, scoring in scorings)
    unread = possible.total() if scored else 0
    if unread:
        message = (
            "The AHI is only partial, because these labels may be breathing events and are not "
            f"understood: {listed(possible)}. Give each label a meaning, which may be “ignore”."
        )
        notices.append(Notice("index_partial", message))
    return NightScoring(
        tuple(events), tuple(marks), stages, positions, bounds, scored, unread, tuple(notices)
    )


def same_time_indices(ordered: Sequence[Timed], item: Timed) -> list[int]:
    """The places in a time-ordered list where onset and duration are those of ``item``."""
    first = bisect_left(ordered, item.onset_s - SAME_TIME_S, key=_by_onset)
    stop = bisect_left(ordered, item.onset_s + SAME_TIME_S, key=_by_onset)
    return [
        index
        for index in range(first, stop)
        if abs(ordered[index].duration_s - item.duration_s) <= SAME_TIME_S
    ]


def count_overlapping(items: Sequence[Timed], others: Sequence[Timed]) -> int:
    """How many of ``items`` overlap any of ``others``."""
    onset_s, end_s = np.reshape([item.span for item in items], (-1, 2)).T
    taken = SpanSet.of(other.span for other in others)
    return int(taken.overlaps(onset_s + _ROUNDING_S, end_s).sum())


def _absent_from[Scored: (Event, Mark)](
    known: Sequence[Scored], items: Sequence[Scored]
) -> list[Scored]:
    return [
        item
        for item in items
        if not any(known[index].kind is item.kind for index in same_time_indices(known, item))
    ]


def _versions_notice(name: str) -> Notice:
    message = (
        f"Several scorings are named {name}, and the events of all of them count. If one scoring "
        "is a correction, set the older scoring aside."
    )
    return Notice("scoring_versions", message)


def _unknown_labels_notice(name: str, counts: dict[str, int]) -> Notice:
    labels = sorted(counts, key=counts.__getitem__, reverse=True)
    named = ", ".join(f"“{label}” ({counts[label]})" for label in labels[:_LISTED_LABELS])
    more = len(labels) - _LISTED_LABELS
    return Notice(
        "unknown_labels",
        f"{name}: labels not understood and left out: {named}"
        + (f" and {more} more." if more > 0 else "."),
    )
