"""Rank statistics of two groups, in total and for each patient.

The tests compare these functions with those of SciPy. They are not taken from `scipy.stats`,
because all of them share one count of the distinct values, which millions of events need.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist
from typing import Self

import numpy as np
from numpy.typing import NDArray
lazy from scipy.special import stdtrit

from ptt_review.vocabulary import Flags, Floats, Integers

CONFIDENCE = 0.95

_RESAMPLES = 2000
_RESAMPLES_AT_ONCE = 200
_SEED = 0
_RANK_BINS = 256
_EVENTS_AT_ONCE = 32_000
_MOST_EXACT_PAIRS = 50
_LARGE_FREEDOM = 1000


@dataclass(frozen=True)
class Interval:
    """A confidence interval."""

    low: float
    high: float


@dataclass(frozen=True)
class RankTest:
    """The Mann-Whitney test of a positive group against a negative one.

    Attributes
    ----------
    levels
        The distinct values, in rising order.
    positives, negatives
        How many events of each group have each of these values.
    """

    levels: Floats
    positives: Floats
    negatives: Floats

    @classmethod
    def of(cls, values: Floats, positive: Flags) -> Self:
        """Count the values of both groups. NaN is ignored."""
        groups = [_count_values(values[rows]) for rows in (positive, ~positive)]
        levels = np.union1d(groups[0][0], groups[1][0])
        counts = np.zeros((2, len(levels)))
        for row, (distinct, count) in zip(counts, groups, strict=True):
            row[np.searchsorted(levels, distinct)] = count
        return cls(levels, *counts)

    @property
    def u(self) -> float:
        return float(_pairs_won(self.positives, self.negatives))

    @property
    def auc(self) -> float:
        return float(_auc(self.positives, self.negatives))

    @property
    def p(self) -> float:
        """The two-sided p, by the normal approximation corrected for ties and continuity."""
        if len(self.levels) == 1:
            return 1.0
        ties = self.positives + self.negatives
        pairs, n = self.positives.sum() * self.negatives.sum(), ties.sum()
        variance = pairs / 12 * (n + 1 - (ties**3 - ties).sum() / (n * (n - 1)))
        return math.erfc(max(abs(self.u - pairs / 2) - 0.5, 0) / math.sqrt(2 * variance))

    def without(self, values: Floats, positive: Flags) -> Self:
        """The test that remains when some of its events are taken out."""
        gone = RankTest.of(values, positive)
        counts = np.array([self.positives, self.negatives])
        counts[:, np.searchsorted(self.levels, gone.levels)] -= [gone.positives, gone.negatives]
        left = counts.any(axis=0)
        return type(self)(self.levels[left], *counts[:, left])

    def roc(self, most_points: int) -> list[tuple[float, float, float]]:
        """List threshold, false positive rate and true positive rate along the ROC curve."""
        false, true = (np.cumsum(n[::-1]) / n.sum() for n in (self.negatives, self.positives))
        rows = np.arange(len(false))
        if len(rows) > most_points:
            rows = np.unique(np.searchsorted(false + true, np.linspace(0, 2, most_points)))
        columns = (self.levels[::-1][rows].tolist(), false[rows].tolist(), true[rows].tolist())
        return list(zip(*columns, strict=True))


@dataclass(frozen=True)
class PatientTotals:
    """What each patient adds to a rank test. Every array has a row for each patient.

    A pair is one positive and one negative event. It is won if the positive event has the larger
    value, and a tie counts as half.

    Attributes
    ----------
    patient
        The numbers of the patients who have any value, in rising order.
    counts, sums
        The number and the sum of the values, with a column for negatives and one for positives.
    own_u
        The pairs won among the patient's own events.
    shared_u
        The pairs won among all pairs in which the patient has an event.
    histograms
        The counts of negatives and then of positives, with the values pooled by rank.
    """

    patient: Integers
    counts: Floats
    sums: Floats
    own_u: Floats
    shared_u: Floats
    histograms: NDArray[np.float32]

    @classmethod
    def of(cls, test: RankTest, values: Floats, positive: Flags, patient: Integers) -> Self:
        """Add up the events that ``test`` was made from. Patient numbers are not negative."""
        has_value = np.zeros(patient.max(initial=0) + 1, np.bool_)
        has_value[patient[np.isfinite(values)]] = True
        patients = np.flatnonzero(has_value)
        rank_bin = _rank_bins(test)
        bins, size = int(rank_bin.max(initial=0)) + 1, len(patients)
        totals = cls(
            patients,
            counts=np.zeros((size, 2)),
            sums=np.zeros((size, 2)),
            own_u=np.zeros(size),
            shared_u=np.zeros(size),
            histograms=np.zeros((size, 2 * bins), np.float32),
        )
        # The pairs that are won with a negative, and with a positive, event of each level.
        above = test.positives.sum() - np.cumsum(test.positives) + test.positives / 2
        won = np.array([above, np.cumsum(test.negatives) - test.negatives / 2])
        shift = len(test.levels).bit_length() + 1
        for keys in _sorted_keys(test, values, positive, patient, shift):
            cells, count = _count_runs(keys)
            number = cells >> shift
            group, level = cells & 1, (cells - (number << shift)) >> 1
            is_first = np.diff(number, prepend=-1) > 0
            row, starts = np.cumsum(is_first) - 1, np.flatnonzero(is_first)
            first = int(np.searchsorted(patients, number[0]))
            rows, pair = slice(first, first + len(starts)), row * 2 + group

            negatives = count * (1 - group)
            earlier = np.cumsum(negatives) - negatives
            tied = np.append(0, negatives[:-1] * (np.diff(cells) == 1))
            own = count * group * (earlier - earlier[starts][row] - tied / 2)
            totals.own_u[rows] = np.bincount(row, own)
            totals.shared_u[rows] = np.bincount(row, count * won[group, level] - own)
            for table, cell, weight in (
                (totals.counts, pair, count),
                (totals.sums, pair, count * test.levels[level]),
                (totals.histograms, pair * bins + rank_bin[level], count),
            ):
                table[rows] = np.bincount(cell, weight, table[rows].size).reshape(len(starts), -1)
        return totals

    @property
    def means(self) -> Floats:
        """Each patient's mean negative and mean positive value; NaN where there is none."""
        return self.sums / np.where(self.counts > 0, self.counts, np.nan)

    @property
    def own_auc(self) -> Floats:
        """Each patient's own AUC; NaN for a patient who lacks one of the groups."""
        return _share(self.own_u, self.counts.prod(axis=1))

    def auc_without_each(self, test: RankTest) -> Floats:
        """The AUC of all other patients' events; NaN where that leaves a group empty."""
        pairs = (self.counts.sum(axis=0) - self.counts).prod(axis=1)
        return _share(test.u - self.shared_u, pairs)


def resampled_intervals(totals: PatientTotals) -> tuple[Interval, Interval]:
    """Give percentile intervals of the AUC and of the difference in means, drawing whole patients.

    A resample is a weighted sum of the patients' totals, so its cost does not grow with the events.
    """
    patients = len(totals.patient)
    rng = np.random.default_rng(_SEED)
    # Single precision is twice as fast, and it is exact for counts.
    weights = np.empty((_RESAMPLES_AT_ONCE, patients), np.float32)
    # The less the groups overlap, the more bins are empty for one of them.
    filled = np.flatnonzero(totals.histograms.any(axis=0))
    counts, sums = totals.histograms.take(filled, axis=1), totals.sums.T.copy()
    drawn, totalled = np.zeros((_RESAMPLES, totals.histograms.shape[1])), []
    for first in range(0, _RESAMPLES, _RESAMPLES_AT_ONCE):
        for row in weights:
            row[:] = np.bincount(rng.integers(patients, size=patients), minlength=patients)
            totalled.append(sums @ row)
        drawn[first : first + _RESAMPLES_AT_ONCE, filled] = weights @ counts
    negatives, positives = np.split(drawn, 2, axis=1)
    sizes = np.column_stack([negatives.sum(axis=1), positives.sum(axis=1)])
    both = sizes.all(axis=1)
    means = np.array(totalled)[both] / sizes[both]
    return _middle(_auc(positives[both], negatives[both])), _middle(means[:, 1] - means[:, 0])


def signed_rank_p(differences: Floats) -> float:
    """Give the two-sided p of Wilcoxon's signed-rank test. Differences of zero are left out.

    Up to 50 differences the p is exact, also with ties. Beyond that it is the normal approximation
    with corrections for ties and continuity.
    """
    # Rounding lets sizes tie that differ only by the error of a subtraction.
    rounded = differences.round(10)
    rounded = rounded[rounded != 0]
    _, level, ties = np.unique(np.abs(rounded), return_inverse=True, return_counts=True)
    doubled_ranks = (2 * np.cumsum(ties) - ties + 1)[level]
    smaller = min(doubled_ranks[rounded > 0].sum(), doubled_ranks[rounded < 0].sum())
    if len(rounded) > _MOST_EXACT_PAIRS:
        distance = max(doubled_ranks.sum() / 2 - smaller - 1, 0)
        return math.erfc(distance / math.sqrt(np.square(doubled_ranks, dtype=float).sum() / 2))
    chances = np.zeros(doubled_ranks.sum() + 1)
    chances[0] = 1
    for rank in doubled_ranks:
        chances = (chances + np.roll(chances, rank)) / 2
    return min(2 * float(chances[: smaller + 1].sum()), 1.0)


def mean_interval(values: Floats) -> Interval | None:
    """Give Student's interval of a mean. Values that are all equal say nothing of its width."""
    if len(values) < 2 or not np.ptp(values.round(10)):
        return None
    quantile = t_quantile(np.array(len(values) - 1.0), (1 + CONFIDENCE) / 2)
    reach = quantile * values.std(ddof=1) / math.sqrt(len(values))
    return Interval(float(values.mean() - reach), float(values.mean() + reach))


def t_quantile(freedom: Floats, probability: float) -> Floats:
    """Give a quantile of Student's t, or NaN where the degrees of freedom are NaN."""
    if (freedom < _LARGE_FREEDOM).any():
        return np.asarray(stdtrit(freedom, probability))
    # Large cohorts, whose answers take longest, are spared the half second of importing SciPy.
    # This is Fisher's expansion in powers of 1 / freedom, and it is right to eight decimals here.
    z = NormalDist().inv_cdf(probability)
    first, second = (z**3 + z) / 4, (5 * z**5 + 16 * z**3 + 3 * z) / 96
    return z + first / freedom + second / freedom**2


def _count_values(values: Floats) -> tuple[Floats, Integers]:
    """The distinct finite values and their counts. To save memory, this sorts in place."""
    values.sort()
    return _count_runs(values[: np.isfinite(values).sum()])


def _count_runs[Number: np.number](values: NDArray[Number]) -> tuple[NDArray[Number], Integers]:
    is_first = np.ones(len(values), np.bool_)
    is_first[1:] = values[1:] != values[:-1]
    starts = np.flatnonzero(is_first)
    return values[starts], np.diff(starts, append=len(values))


def _sorted_keys(
    test: RankTest, values: Floats, positive: Flags, patient: Integers, shift: int
) -> Iterator[Integers]:
    """Yield a key for each event, in rising order and some whole patients at a time.

    A key has the group in its lowest bit, then the level, and from bit ``shift`` on the patient.
    """
    keys, count = np.empty(len(values), np.int64), 0
    for first in range(0, len(values), _EVENTS_AT_ONCE):
        some = slice(first, first + _EVENTS_AT_ONCE)
        # Values are found twice as fast in rising order, even with the time of sorting them.
        order = np.argsort(values[some])
        level = np.empty_like(order)
        level[order] = np.searchsorted(test.levels, values[some][order])
        found = (patient[some].astype(np.int64) << shift) + level * 2 + positive[some]
        found = found[np.isfinite(values[some])]
        keys[count : count + len(found)] = found
        count += len(found)
    keys = keys[:count]
    keys.sort()
    marks = keys[::_EVENTS_AT_ONCE]
    cuts = np.unique(np.searchsorted(keys, marks >> shift << shift))
    for first, stop in pairwise([*cuts, count]):
        yield keys[first:stop]


def _rank_bins(test: RankTest) -> Integers:
    """A bin for each level, such that no bin holds more than a small share of either group."""
    if len(test.levels) <= _RANK_BINS:
        return np.arange(len(test.levels))
    share = sum(each / max(each.sum(), 1) for each in (test.positives, test.negatives)) / 2
    return np.asarray((np.cumsum(share) - share / 2) * _RANK_BINS, dtype=np.int64)


def _pairs_won(positives: Floats, negatives: Floats) -> Floats:
    below = np.cumsum(negatives, axis=-1) - negatives / 2  # a tie counts as half
    return np.asarray((positives * below).sum(axis=-1))


def _auc(positives: Floats, negatives: Floats) -> Floats:
    pairs = positives.sum(axis=-1) * negatives.sum(axis=-1)
    return np.asarray(_pairs_won(positives, negatives) / pairs)


def _share(won: Floats, pairs: Floats) -> Floats:
    return won / np.where(pairs > 0, pairs, np.nan)


def _middle(values: Floats) -> Interval:
    return Interval(*np.quantile(values, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]).tolist())
