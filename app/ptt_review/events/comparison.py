"""Obstructive events against central ones, over any number of nights.

Results hold only plain numbers, text, tuples and None, so that they can be served as they are.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ptt_review.errors import InputError
from ptt_review.events.features import PERIODS, SIGNALS
from ptt_review.events.ranks import (
    Interval,
    PatientTotals,
    RankTest,
    resampled_intervals,
)
from ptt_review.vocabulary import Flags, Floats, Integers, Mechanism

FEWEST_EVENTS = 5
FEWEST_PATIENTS = 5

TABLE_FEATURES = tuple(f"{signal}_mean_{period}_ms" for signal in SIGNALS for period in PERIODS)

_ROC_POINTS = 101
_NAMED = (Mechanism.OBSTRUCTIVE, Mechanism.CENTRAL, Mechanism.MIXED)


@dataclass(frozen=True)
class EventTable:
    """Obstructive and central events as columns. A feature is NaN where it was not measured."""

    patient: Integers
    central: Flags
    features: Mapping[str, Floats]


@dataclass(frozen=True)
class SummaryCell:
    """The mean of a signal in one period, summarised over the events of a group."""

    group: str
    signal: str
    period: str
    n: int
    mean_ms: float | None
    sd_ms: float | None


# Table 1 of Ben-Tolila et al.: 381 selected obstructive apneas.
PUBLISHED = (
    SummaryCell("published", "ptt", "before", 381, 255.0, 16.0),
    SummaryCell("published", "ptt", "during", 381, 258.0, 16.0),
    SummaryCell("published", "ptt", "after", 381, 253.0, 16.0),
    SummaryCell("published", "dptt", "before", 381, 15.0, 6.0),
    SummaryCell("published", "dptt", "during", 381, 15.0, 7.0),
    SummaryCell("published", "dptt", "after", 381, 15.0, 5.0),
)


@dataclass(frozen=True)
class Group:
    """The events of one mechanism that have the feature."""

    n: int
    patients: int
    mean_ms: float | None
    sd_ms: float | None
    median_ms: float | None


@dataclass(frozen=True)
class RocPoint:
    """The result of calling every event obstructive whose feature is at least the threshold."""

    threshold_ms: float | None
    false_positive_rate: float
    true_positive_rate: float


@dataclass(frozen=True)
class Contrast:
    """One feature, obstructive against central.

    Attributes
    ----------
    u, p
        Mann-Whitney U of the obstructive group, and its two-sided p. As in Pagani et al., it
        treats events as independent.
    auc
        The chance that an obstructive event has a larger value than a central one.
    effect_size
        The rank-biserial correlation (Cliff's delta), from -1 to 1.
    difference_ms
        The obstructive mean minus the central mean.
    auc_interval, effect_size_interval, difference_interval_ms
        95% intervals from resampling whole patients.
    note
        What is missing and why, or how to read what is there.
    """

    feature: str
    obstructive: Group
    central: Group
    patients: int
    note: str
    u: float | None = None
    p: float | None = None
    auc: float | None = None
    effect_size: float | None = None
    difference_ms: float | None = None
    roc: tuple[RocPoint, ...] = ()
    auc_interval: Interval | None = None
    effect_size_interval: Interval | None = None
    difference_interval_ms: Interval | None = None


@dataclass(frozen=True)
class Agreement:
    """The agreement of PTT's suggestions with the scored types.

    Attributes
    ----------
    labels, suggestions, confusion
        The rows, the columns and the counts of the confusion table.
    share_right
        The share of correct suggestions, among the events that had a suggestion.
    share_abstained
        The share of all ``n`` events that had no suggestion.
    """

    labels: tuple[Mechanism, ...]
    suggestions: tuple[Mechanism, ...]
    confusion: tuple[tuple[int, ...], ...]
    n: int
    right: int
    abstained: int
    share_right: float | None
    share_abstained: float | None


@dataclass(frozen=True)
class Ranking:
    """One feature of some events, counted once for all statistics that rest on its ranks."""

    feature: str
    table: EventTable
    test: RankTest

    @classmethod
    def of(cls, table: EventTable, feature: str) -> Self:
        """Rank the events that have the feature. Obstructive events are the positive group."""
        return cls(feature, table, RankTest.of(_column(table, feature), ~table.central))

    @cached_property
    def by_patient(self) -> PatientTotals:
        values = _column(self.table, self.feature)
        return PatientTotals.of(self.test, values, ~self.table.central, self.table.patient)

    @cached_property
    def groups(self) -> tuple[Group, Group]:
        """The obstructive group and the central group."""
        central, obstructive = np.count_nonzero(self.by_patient.counts, axis=0).tolist()
        return (
            _group(self.test.levels, self.test.positives, obstructive),
            _group(self.test.levels, self.test.negatives, central),
        )


class SummaryTotals:
    """Makes Table 1 from events that arrive in parts, by the updating formula of Chan et al."""

    def __init__(self) -> None:
        # For each group and feature: the count, the mean, and the sum of squared deviations.
        self._moments = {
            (group, name): (0, 0.0, 0.0)
            for group in ("obstructive", "central")
            for name in TABLE_FEATURES
        }

    def add(self, central: Flags, features: Mapping[str, Floats]) -> None:
        """Take some events, with at least their `TABLE_FEATURES`."""
        rows = {"obstructive": np.flatnonzero(~central), "central": np.flatnonzero(central)}
        for (group, name), (n, mean, squares) in self._moments.items():
            values = features[name][rows[group]]
            values = values[np.isfinite(values)]
            if len(values):
                own_mean, share = float(values.mean()), len(values) / (n + len(values))
                values -= own_mean
                self._moments[group, name] = (
                    n + len(values),
                    mean + (own_mean - mean) * share,
                    squares + float(values @ values) + (own_mean - mean) ** 2 * n * share,
                )

    def cells(self) -> tuple[SummaryCell, ...]:
        """Give the table of all events so far."""
        cells = []
        for (group, name), (n, mean, squares) in self._moments.items():
            signal, _, period, _ = name.split("_")
            sd = math.sqrt(squares / (n - 1)) if n > 1 else None
            cells.append(SummaryCell(group, signal, period, n, mean if n else None, sd))
        return tuple(cells)


def summary_table(table: EventTable) -> tuple[SummaryCell, ...]:
    """Make Table 1 of Ben-Tolila et al. for the groups "obstructive" and "central"."""
    totals = SummaryTotals()
    totals.add(table.central, {name: _column(table, name) for name in TABLE_FEATURES})
    return totals.cells()


def contrast(table: EventTable, feature: str) -> Contrast:
    """Test whether a feature differs between the groups. The same table gives the same result."""
    return pooled_contrast(Ranking.of(table, feature))


def pooled_contrast(ranking: Ranking) -> Contrast:
    """Do what `contrast` does, for a feature that is already ranked."""
    feature, test, patients = ranking.feature, ranking.test, len(ranking.by_patient.patient)
    obstructive, central = ranking.groups
    if min(obstructive.n, central.n) < FEWEST_EVENTS:
        note = (
            f"Too few events to test: {obstructive.n} obstructive and {central.n} central, "
            f"where each group needs {FEWEST_EVENTS}."
        )
        return Contrast(feature, obstructive, central, patients, note)

    auc_interval = effect_interval = difference_interval = None
    if min(obstructive.patients, central.patients) >= FEWEST_PATIENTS:
        auc_interval, difference_interval = resampled_intervals(ranking.by_patient)
        effect_interval = Interval(2 * auc_interval.low - 1, 2 * auc_interval.high - 1)
        note = (
            "The p value treats events as independent. The intervals do not, because they resample "
            "whole patients."
        )
    elif patients == 1:
        note = "All events are from one patient, so the result applies to that patient alone."
    else:
        note = (
            "The p value treats events as independent, but the events of one patient are not. "
            f"Intervals that resample patients need {FEWEST_PATIENTS} patients in each group."
        )
    return Contrast(
        feature,
        obstructive,
        central,
        patients,
        note,
        u=test.u,
        p=test.p,
        auc=test.auc,
        effect_size=2 * test.auc - 1,
        difference_ms=(obstructive.mean_ms or 0) - (central.mean_ms or 0),
        roc=(RocPoint(None, 0.0, 0.0), *(RocPoint(*point) for point in test.roc(_ROC_POINTS))),
        auc_interval=auc_interval,
        effect_size_interval=effect_interval,
        difference_interval_ms=difference_interval,
    )


def agreement(labels: Iterable[Mechanism | None], suggestions: Iterable[Mechanism]) -> Agreement:
    """Compare suggestions with labels, ignoring events whose label names no mechanism."""
    pairs = Counter(zip(labels, suggestions, strict=True))
    columns = (*_NAMED, Mechanism.UNSURE)
    confusion = tuple(tuple(pairs[label, column] for column in columns) for label in _NAMED)
    n = sum(map(sum, confusion))
    right = sum(pairs[label, label] for label in _NAMED)
    abstained = sum(row[-1] for row in confusion)
    return Agreement(
        _NAMED,
        columns,
        confusion,
        n,
        right,
        abstained,
        share_right=right / (n - abstained) if n > abstained else None,
        share_abstained=abstained / n if n else None,
    )


def _column(table: EventTable, feature: str) -> Floats:
    if feature not in table.features:
        known = ", ".join(table.features)
        raise InputError(f"There is no feature called {feature!r}. Choose one of: {known}.")
    return np.asarray(table.features[feature], dtype=np.float64)


def _group(levels: Floats, counts: Floats, patients: int) -> Group:
    n = int(counts.sum())
    if not n:
        return Group(0, 0, None, None, None)
    mean = float(counts @ levels / n)
    sd = math.sqrt(counts @ (levels - mean) ** 2 / (n - 1)) if n > 1 else None
    middle = np.searchsorted(np.cumsum(counts), [(n - 1) // 2, n // 2], side="right")
    return Group(n, patients, mean, sd, float(levels[middle].mean()))
