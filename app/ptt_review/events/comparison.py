"""Obstructive events against central ones, over any number of nights.

Results hold only plain numbers, text, tuples and None, so that they can be served as they are.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ptt_review.errors import InputError
from ptt_review.events.features import ALIGNMENTS, CURVE_TIME_S, PERIODS, SIGNALS
from ptt_review.events.ranks import (
    CONFIDENCE,
    Interval,
    RankTest,
    resampled_intervals,
    t_quantile,
)
from ptt_review.vocabulary import Flags, Floats, Integers, Mechanism

FEWEST_EVENTS = 5
FEWEST_PATIENTS = 5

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
    """What comes of calling every event obstructive whose feature is at least the threshold."""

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
class MeanCurve:
    """The mean of one signal around onsets or ends, with its 95% confidence band.

    PTT is each event's change from its own mean over the 30 s before onset, because devices add
    different delays. ``band_basis`` says which were taken to be independent.
    """

    alignment: str
    signal: str
    band_basis: Literal["patients", "events"]
    time_s: tuple[float, ...]
    n: tuple[int, ...]
    mean_ms: tuple[float | None, ...]
    low_ms: tuple[float | None, ...]
    high_ms: tuple[float | None, ...]


@dataclass(frozen=True)
class Agreement:
    """Suggestions against labels.

    Attributes
    ----------
    labels, suggestions, confusion
        The rows, the columns and the counts of the confusion table.
    share_right
        Among the events for which there was a suggestion.
    share_abstained
        Among all ``n``.
    """

    labels: tuple[Mechanism, ...]
    suggestions: tuple[Mechanism, ...]
    confusion: tuple[tuple[int, ...], ...]
    n: int
    right: int
    abstained: int
    share_right: float | None
    share_abstained: float | None


def summary_table(table: EventTable) -> tuple[SummaryCell, ...]:
    """The first paper's Table 1, for the groups "obstructive" and "central"."""
    cells = []
    for group, rows in (("obstructive", ~table.central), ("central", table.central)):
        for signal in SIGNALS:
            for period in PERIODS:
                values = _column(table, f"{signal}_mean_{period}_ms")
                values = values[rows & np.isfinite(values)]
                cells.append(SummaryCell(group, signal, period, len(values), *_mean_sd(values)))
    return tuple(cells)


def contrast(table: EventTable, feature: str) -> Contrast:
    """Test whether a feature differs between the groups. The same table gives the same result."""
    values = _column(table, feature)
    known = np.isfinite(values)
    values, is_central = values[known], table.central[known]
    names, patient = np.unique(table.patient[known], return_inverse=True)
    obstructive, central = (_group(values[r], patient[r]) for r in (~is_central, is_central))
    if min(obstructive.n, central.n) < FEWEST_EVENTS:
        note = (
            f"Too few events to test: {obstructive.n} obstructive and {central.n} central, "
            f"where each group needs {FEWEST_EVENTS}."
        )
        return Contrast(feature, obstructive, central, len(names), note)

    test = RankTest.of(values, ~is_central)
    auc_interval = effect_interval = difference_interval = None
    if min(obstructive.patients, central.patients) >= FEWEST_PATIENTS:
        auc_interval, difference_interval = resampled_intervals(test, values, ~is_central, patient)
        effect_interval = Interval(2 * auc_interval.low - 1, 2 * auc_interval.high - 1)
        note = "The p treats events as independent; the intervals resample patients and do not."
    elif len(names) == 1:
        note = "All events are from one patient, so the result speaks for that patient alone."
    else:
        note = (
            "The p treats events as independent, which those of one patient are not. Intervals "
            f"that resample patients need {FEWEST_PATIENTS} patients in each group."
        )
    return Contrast(
        feature,
        obstructive,
        central,
        len(names),
        note,
        u=test.u,
        p=test.p,
        auc=test.auc,
        effect_size=2 * test.auc - 1,
        difference_ms=float(values[~is_central].mean() - values[is_central].mean()),
        roc=(RocPoint(None, 0.0, 0.0), *(RocPoint(*point) for point in test.roc(_ROC_POINTS))),
        auc_interval=auc_interval,
        effect_size_interval=effect_interval,
        difference_interval_ms=difference_interval,
    )


class CurveTotals:
    """Averages the `Assessment.curves` of a group, in memory that does not grow with its events.

    With enough patients the band comes from the spread between them (a cluster-robust standard
    error); with fewer, from the spread between events.
    """

    def __init__(self, patients: int) -> None:
        shape = (len(ALIGNMENTS), len(SIGNALS), len(CURVE_TIME_S))
        self._present = np.zeros(patients, np.bool_)
        self._counts = np.zeros((patients, *shape), np.int32)
        self._sums = np.zeros((patients, *shape))
        self._squares = np.zeros(shape)

    def add(self, curves: NDArray[np.float32], patient: Integers) -> None:
        """Take some stacked curves, and for each the number of its patient, counted from 0."""
        # Levelled in the stored precision, so that every release gives the same digits.
        values = _from_own_level(curves.copy()).astype(np.float64)
        missing = np.isnan(values)
        values[missing] = 0
        present, member = np.unique(patient, return_inverse=True)
        belongs = (member == np.arange(len(present))[:, None]).astype(np.float32)
        self._present[present] = True
        self._counts[present] += np.tensordot(belongs, ~missing, axes=1).astype(np.int32)
        self._sums[present] += np.tensordot(belongs, values, axes=1)
        self._squares += np.einsum("e...,e...->...", values, values)

    def means(self) -> tuple[MeanCurve, ...]:
        """A curve for each alignment and signal."""
        by_patient = self._present.sum() >= FEWEST_PATIENTS
        n = self._counts.sum(axis=0)
        divisor = np.where(n > 0, n, np.nan)
        mean = self._sums.sum(axis=0) / divisor
        if by_patient:
            units = np.count_nonzero(self._counts, axis=0)
            spread = ((self._sums - self._counts * mean) ** 2).sum(axis=0)
        else:
            units, spread = n, np.maximum(self._squares - n * mean**2, 0)
        freedom = np.where(units > 1, units - 1, np.nan)
        error = np.sqrt(spread * units / freedom) / divisor
        reach = t_quantile(freedom, (1 + CONFIDENCE) / 2) * error
        return tuple(
            MeanCurve(
                alignment,
                signal,
                "patients" if by_patient else "events",
                tuple(CURVE_TIME_S.tolist()),
                tuple(n[row, column].tolist()),
                *(_plain(line[row, column]) for line in (mean, mean - reach, mean + reach)),
            )
            for row, alignment in enumerate(ALIGNMENTS)
            for column, signal in enumerate(SIGNALS)
        )


def agreement(labels: Iterable[Mechanism | None], suggestions: Iterable[Mechanism]) -> Agreement:
    """Compare suggestions with labels, passing over events whose label names no mechanism."""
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


def _mean_sd(values: Floats) -> tuple[float | None, float | None]:
    mean = float(values.mean()) if len(values) else None
    return mean, float(values.std(ddof=1)) if len(values) > 1 else None


def _group(values: Floats, patient: Integers) -> Group:
    median = float(np.median(values)) if len(values) else None
    return Group(
        len(values), int(np.count_nonzero(np.bincount(patient))), *_mean_sd(values), median
    )


def _from_own_level(curves: NDArray[np.float32]) -> NDArray[np.float32]:
    """Turn PTT, in place, into its change from the level before onset."""
    ptt = SIGNALS.index("ptt")
    before = curves[:, ALIGNMENTS.index("onset"), ptt, CURVE_TIME_S < 0]
    count = np.isfinite(before).sum(axis=1)
    level = np.nansum(before, axis=1) / np.where(count > 0, count, np.nan)
    curves[:, :, ptt] -= level.astype(np.float32)[:, None, None]
    return curves


def _plain(values: Floats) -> tuple[float | None, ...]:
    return tuple(value if math.isfinite(value) else None for value in values.tolist())
