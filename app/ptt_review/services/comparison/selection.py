"""Selecting the events of a comparison, and counting what each step of the selection keeps."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy.orm import Session

from ptt_review.events.comparison import TABLE_FEATURES, EventTable, SummaryCell, SummaryTotals
from ptt_review.events.selection import Exclusion
from ptt_review.services.comparison.blocks import read_events
from ptt_review.services.comparison.cohort import Cohort
from ptt_review.services.comparison.event_array import Events
from ptt_review.services.comparison.scope import Scope, Step
from ptt_review.shapes import View
from ptt_review.store.tables.events import EventRow, SegmentRow
from ptt_review.vocabulary import EventKind, EventSource, Flags, Integers, Mechanism, Verdict

_RULES = (Step.LONG_ENOUGH, Step.ISOLATED, Step.USABLE_SIGNAL)
_TALLIED = (
    *(EventRow.source, EventRow.verdict, EventRow.blind, EventRow.kind),
    *(SegmentRow.suggestion, EventRow.accepted_suggestion),
)


class Review(NamedTuple):
    """Where an event came from, what a reviewer made of it, and what PTT suggests."""

    source: EventSource
    verdict: Verdict
    blind: bool
    kind: EventKind
    suggestion: Mechanism
    accepted_suggestion: bool


class StepCount(View):
    """How many events are left after one step of the selection."""

    step: Step
    obstructive: int
    central: int
    without_it: int | None
    """For a test of the selection rule: how many events would be compared without this test."""


@dataclass(frozen=True)
class Selection:
    """The compared events in the order of their ids, and counts of the events that were not.

    Attributes
    ----------
    table
        Each event's patient, as numbered in the `Cohort`, its type and the features asked for.
    suggestions, parts
        Each event's suggestion and part of the night, as indices of `event_array.CHOICES`.
    summary
        Table 1 of Ben-Tolila et al.
    steps
        The steps that the scope applies, in order. The last one leaves the compared events.
    reasons
        Why the selection rule keeps out events that meet all filters; "" for those that it keeps.
    reviews
        How many events of any kind, in the scope's stages and part, have each `Review`.
    """

    event_ids: Integers
    recording_ids: Integers
    table: EventTable
    suggestions: NDArray[np.uint8]
    parts: NDArray[np.uint8]
    summary: tuple[SummaryCell, ...]
    steps: list[StepCount]
    reasons: Counter[str]
    reviews: Counter[Review]


def select_events(
    session: Session, scope: Scope, cohort: Cohort, features: Sequence[str]
) -> Selection:
    """Find the events of a cohort that a scope compares, as they stand now.

    ``features`` are any of the `COMPARABLE_FEATURES`, ``usual_swing_ms``, ``duration_s``, and
    ``distance_s``, which is the distance to the nearest event that breaks isolation.
    """
    types: dict[str, Any] = dict.fromkeys(("id", "recording_id"), np.int32)
    types |= {"central": np.bool_, "suggestion": np.uint8, "part": np.uint8}
    types |= dict.fromkeys(features, np.float64)
    # The columns are made at their greatest size, as joining pieces would take twice the memory.
    columns = {name: np.empty(cohort.event_count, dtype) for name, dtype in types.items()}
    count, summary = 0, SummaryTotals()
    kept: Counter[tuple[Step, str]] = Counter()
    reasons: Counter[str] = Counter()
    reviews: Counter[Review] = Counter()
    for stored in read_events(session, cohort.recording_ids.tolist()):
        events = stored.under_rule_of(scope)
        passed, central = passed_steps(events, scope), is_central(events, scope)
        kept.update(_count_steps(passed, central))
        in_stages = events.meet(scope.stage_conditions().values())
        reviews.update({Review(*key): n for key, n in events.tally(_TALLIED, in_stages).items()})
        filtered = np.all([passed[step] for step in scope.filter_conditions()], axis=0)
        reasons.update(
            {key: n for (key,), n in events.tally([SegmentRow.reason], filtered).items()}
        )

        rows = np.flatnonzero(np.all([*passed.values()], axis=0))
        wanted = {*columns, *TABLE_FEATURES} - {"central"}
        found: dict[str, Any] = {name: events.values(name).take(rows) for name in wanted}
        found["central"] = central[rows]
        summary.add(found["central"], found)
        for name, column in columns.items():
            column[count : count + len(rows)] = found[name]
        count += len(rows)

    _sort_by_id(columns, count)
    steps = [
        StepCount(
            step=step,
            obstructive=kept[step, "obstructive"],
            central=kept[step, "central"],
            without_it=kept[step, "without_it"] if step in _RULES else None,
        )
        for step in (*scope.filter_conditions(), *_rule_steps(scope))
    ]
    patients = cohort.patients_of(columns["recording_id"])
    table = EventTable(patients, columns["central"], {n: columns[n] for n in features})
    return Selection(
        *(columns["id"], columns["recording_id"], table, columns["suggestion"], columns["part"]),
        *(summary.cells(), steps, reasons, reviews),
    )


def passed_steps(events: Events, scope: Scope) -> dict[Step, Flags]:
    """Say which events pass each step of a scope by itself. Those that pass all are compared."""
    passed = {step: events.meet([each]) for step, each in scope.filter_conditions().items()}
    for step in _rule_steps(scope):
        if step is Step.APNEA:
            passed[step] = ~events.have(SegmentRow.reason, [Exclusion.NOT_APNEA])
        else:
            passed[step] = events.array[("too_short", "crowded", "fault")[_RULES.index(step)]] == 0
    return passed


def is_central(events: Events, scope: Scope) -> Flags:
    """Say which events would be in the central group."""
    return events.have(EventRow.kind, scope.kinds(Mechanism.CENTRAL))


def _sort_by_id(columns: dict[str, Any], count: int) -> None:
    """Keep the first rows and sort them in place, so that only one column is copied at a time."""
    ids = columns["id"][:count]
    order = np.argsort(ids, kind="stable") if (ids[1:] < ids[:-1]).any() else slice(count)
    for name, column in columns.items():
        column[:count] = column[order]
        columns[name] = column[:count]


def _rule_steps(scope: Scope) -> tuple[Step, ...]:
    if not scope.selected_only:
        return ()
    return (Step.APNEA, *_RULES) if scope.with_hypopneas else _RULES


def _count_steps(passed: dict[Step, Flags], central: Flags) -> dict[tuple[Step, str], int]:
    counts, left = {}, np.ones(len(central), np.bool_)
    for step, passing in passed.items():
        left &= passing
        counts[step, "obstructive"] = int(np.count_nonzero(left & ~central))
        counts[step, "central"] = int(np.count_nonzero(left & central))
        if step in _RULES:
            others = [flags for other, flags in passed.items() if other is not step]
            counts[step, "without_it"] = int(np.count_nonzero(np.all(others, axis=0)))
    return counts
