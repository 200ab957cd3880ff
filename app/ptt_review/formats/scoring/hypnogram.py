"""Stages and body positions, given as epochs, runs or changes, as runs that do not overlap."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from ptt_review.events.spans import SpanSet
from ptt_review.vocabulary import Position, PositionRun, Span, Stage, StageRun

# Epochs that miss each other by less, because their times were rounded, still join.
_ROUNDING_S = 1.0
_SHORTEST_EPOCH_S = 4
# Even a list of changes may repeat a stage: stages 3 and 4 are both N3.
_MOST_REPEATS = 1 / 3
_LONGEST_EPOCH_S = 300
_FEWEST_STEPS = 3
# A hypnogram holds its stages at least this long on average. An experiment's triggers do not.
_SHORTEST_RUN_S = 15


class StageEntry(NamedTuple):
    """A stage as a file gives it. No stage means "not scored"; ``lit`` means lights were on."""

    onset_s: float
    duration_s: float | None
    stage: Stage | None
    lit: bool = False


class PositionEntry(NamedTuple):
    """A body position as a file gives it. No position means "not known"."""

    onset_s: float
    duration_s: float | None
    position: Position | None


def stage_runs(entries: Iterable[StageEntry], *, epoch_s: float, within: Span) -> list[StageRun]:
    """The hypnogram, as far as it is ``within`` the recording."""
    timed = [(span, each.stage) for span, each in _with_durations(entries, epoch_s)]
    return [StageRun(*run) for run in _runs(timed, epoch_s, within)]


def lit_spans(entries: Iterable[StageEntry], *, epoch_s: float) -> list[Span]:
    """The times for which a hypnogram says that the lights were on."""
    return list(
        SpanSet.of(span for span, each in _with_durations(entries, epoch_s) if each.lit).spans
    )


def position_runs(
    entries: Iterable[PositionEntry], *, epoch_s: float, within: Span
) -> list[PositionRun]:
    """The positions ``within`` the recording. One without a duration lasts until the next."""
    # Of two entries at the same time, a known position wins.
    ordered = sorted(entries, key=lambda each: (each.onset_s, each.position is not None))
    ordered = list({each.onset_s: each for each in ordered}.values())
    if _are_changes(ordered, epoch_s):
        ordered = [each._replace(duration_s=None) for each in ordered]
    timed = [
        (Span(each.onset_s, each.onset_s + (each.duration_s or math.inf)), each.position)
        for each in ordered
    ]
    return [PositionRun(*run) for run in _runs(timed, epoch_s, within)]


def _are_changes(entries: Sequence[PositionEntry], epoch_s: float) -> bool:
    """Whether positions stand far apart and all have one short length, which then means nothing."""
    lengths_s = {each.duration_s or 0 for each in entries}
    if len(entries) < 2 or len(lengths_s) > 1 or (length_s := lengths_s.pop()) > epoch_s:
        return False
    pairs = list(pairwise(entries))
    repeats = sum(before.position == after.position for before, after in pairs)
    apart = sum(after.onset_s - before.onset_s > length_s + _ROUNDING_S for before, after in pairs)
    return repeats <= _MOST_REPEATS * len(pairs) and apart >= len(pairs) / 2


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


def _with_durations(given: Iterable[StageEntry], epoch_s: float) -> list[tuple[Span, StageEntry]]:
    """Give a length to stages that have none.

    A list that often repeats a stage has a row per epoch. Any other list has a row per change of
    stage. Among stages with lengths, a few without are a technologist's notes.
    """
    entries = sorted(given, key=lambda each: each.onset_s)
    bare = [each for each in entries if not each.duration_s]
    steps_s = [after.onset_s - before.onset_s for before, after in pairwise(bare)]
    repeats = sum(before.stage == after.stage for before, after in pairwise(bare))
    are_epochs = repeats > _MOST_REPEATS * len(steps_s)
    step_s = _even_step_s(steps_s) if are_epochs else None
    is_held = (
        step_s is not None
        and any(each.stage is Stage.WAKE for each in bare) + len({each.stage for each in bare}) > 1
        and sum(steps_s) >= _SHORTEST_RUN_S * (len(bare) - repeats)
    )
    too_dense = bool(steps_s) and median(steps_s) < _SHORTEST_EPOCH_S and not is_held
    if too_dense or len(bare) < len(entries) / 10:
        entries = [each for each in entries if each.duration_s]
    changes_only = len(bare) == len(entries) and not are_epochs
    timed = []
    for number, each in enumerate(entries):
        until_next = changes_only and number < len(steps_s)
        length_s = each.duration_s or (steps_s[number] if until_next else step_s or epoch_s)
        timed.append((Span(each.onset_s, each.onset_s + length_s), each))
    return timed


def _even_step_s(steps_s: Sequence[float]) -> float | None:
    """The length of an epoch, if most rows are that far apart and hardly any are closer."""
    steps_s = [step_s for step_s in steps_s if step_s]
    if len(steps_s) < _FEWEST_STEPS or (usual_s := median(steps_s)) > _LONGEST_EPOCH_S:
        return None
    even = sum(math.isclose(step_s, usual_s, rel_tol=0.05) for step_s in steps_s)
    closer = sum(step_s < 0.95 * usual_s for step_s in steps_s)
    return round(usual_s, 3) if even > len(steps_s) / 2 and closer <= len(steps_s) / 10 else None
