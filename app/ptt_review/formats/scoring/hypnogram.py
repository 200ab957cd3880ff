"""Stages and body positions, given as epochs, runs or changes, as runs that do not overlap."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from ptt_review.vocabulary import Position, PositionRun, Span, Stage, StageRun

# Epochs that miss each other by less, because their times were rounded, still join.
_ROUNDING_S = 1.0
_SHORTEST_EPOCH_S = 4
# Even a list of changes may repeat a stage: stages 3 and 4 are both N3.
_MOST_REPEATS = 1 / 3


class StageEntry(NamedTuple):
    """A stage as a file gives it. No stage means "not scored"."""

    onset_s: float
    duration_s: float | None
    stage: Stage | None


class PositionEntry(NamedTuple):
    """A body position as a file gives it. No position means "not known"."""

    onset_s: float
    duration_s: float | None
    position: Position | None


def stage_runs(entries: Iterable[StageEntry], *, epoch_s: float, within: Span) -> list[StageRun]:
    """The hypnogram, as far as it is ``within`` the recording."""
    timed = _with_durations(sorted(entries, key=lambda each: each.onset_s), epoch_s)
    return [StageRun(*run) for run in _runs(timed, epoch_s, within)]


def position_runs(
    entries: Iterable[PositionEntry], *, epoch_s: float, within: Span
) -> list[PositionRun]:
    """The positions ``within`` the recording. One without a duration lasts until the next."""
    timed = [
        (Span(each.onset_s, each.onset_s + (each.duration_s or math.inf)), each.position)
        for each in sorted(entries, key=lambda each: each.onset_s)
    ]
    return [PositionRun(*run) for run in _runs(timed, epoch_s, within)]


def _runs[State: (Stage, Position)](
    timed: Sequence[tuple[Span, State | None]], epoch_s: float, within: Span
) -> list[tuple[float, float, State]]:
    """Join equal neighbours, and let a later entry cut an earlier one."""
    runs: list[tuple[Span, State]] = []
    for (span, state), following in zip(timed, [*timed[1:], None], strict=False):
        end_s = span.end_s
        if following and following[0].start_s < end_s + _ROUNDING_S:
            end_s = following[0].start_s
        start_s, end_s = max(span.start_s, within.start_s), min(end_s, within.end_s)
        if end_s == math.inf:
            end_s = start_s + epoch_s
        if state is None or end_s <= start_s:
            continue
        if runs and runs[-1][1] is state and abs(runs[-1][0].end_s - start_s) < 1e-3:
            start_s = runs.pop()[0].start_s
        runs.append((Span(start_s, end_s), state))
    return [(span.start_s, round(span.duration_s, 6), state) for span, state in runs]


def _with_durations(entries: list[StageEntry], epoch_s: float) -> list[tuple[Span, Stage | None]]:
    """Give a length to stages that have none.

    A list that often repeats a stage is one of epochs, and any other is one of changes.
    Among stages with lengths, a few without are a technologist's notes.
    """
    bare = [each for each in entries if not each.duration_s]
    steps_s = [after.onset_s - before.onset_s for before, after in pairwise(bare)]
    too_dense = bool(steps_s) and median(steps_s) < _SHORTEST_EPOCH_S
    if too_dense or len(bare) < len(entries) / 10:
        entries = [each for each in entries if each.duration_s]
    repeats = sum(before.stage == after.stage for before, after in pairwise(bare))
    changes_only = len(bare) == len(entries) and repeats <= _MOST_REPEATS * len(steps_s)
    timed = []
    for number, each in enumerate(entries):
        until_next = changes_only and number < len(steps_s)
        length_s = each.duration_s or (steps_s[number] if until_next else epoch_s)
        timed.append((Span(each.onset_s, each.onset_s + length_s), each.stage))
    return timed
