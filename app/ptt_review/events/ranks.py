"""Rank statistics of two groups, and intervals that respect which patient an event is from.

U, its p, the area under the ROC curve and the curve itself all follow from one sort, which the
resampling then reuses; the tests hold them to SciPy's.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
lazy from scipy.special import stdtrit

from ptt_review.vocabulary import Flags, Floats, Integers

CONFIDENCE = 0.95

_RESAMPLES = 2000
_RESAMPLES_AT_ONCE = 250
_SEED = 0
_RANK_BINS = 256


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
    level
        The index of each event's value among them.
    positives, negatives
        How many events of each group have each of them.
    """

    levels: Floats
    level: Integers
    positives: Floats
    negatives: Floats

    @classmethod
    def of(cls, values: Floats, positive: Flags) -> Self:
        """Rank finite values, of which each group has at least one."""
        levels, level = np.unique(values, return_inverse=True)
        positives, negatives = (np.bincount(level, rows) for rows in (positive, ~positive))
        return cls(levels, level, positives.astype(np.float64), negatives.astype(np.float64))

    @property
    def u(self) -> float:
        return float(_pairs_won(self.positives, self.negatives))

    @property
    def auc(self) -> float:
        return float(_auc(self.positives, self.negatives))

    @property
    def p(self) -> float:
        """Two-sided, by the normal approximation with corrections for ties and continuity."""
        if len(self.levels) == 1:
            return 1.0
        pairs, n = self.positives.sum() * self.negatives.sum(), len(self.level)
        ties = self.positives + self.negatives
        variance = pairs / 12 * (n + 1 - (ties**3 - ties).sum() / (n * (n - 1)))
        return math.erfc(max(abs(self.u - pairs / 2) - 0.5, 0) / math.sqrt(2 * variance))

    def roc(self, most_points: int) -> list[tuple[float, float, float]]:
        """Threshold, false and true positive rate, spread evenly along the curve if it is long."""
        false, true = (np.cumsum(n[::-1]) / n.sum() for n in (self.negatives, self.positives))
        rows = np.arange(len(false))
        if len(rows) > most_points:
            rows = np.unique(np.searchsorted(false + true, np.linspace(0, 2, most_points)))
        columns = (self.levels[::-1][rows].tolist(), false[rows].tolist(), true[rows].tolist())
        return list(zip(*columns, strict=True))


def resampled_intervals(
    test: RankTest, values: Floats, positive: Flags, patient: Integers
) -> tuple[Interval, Interval]:
    """Percentile intervals of the AUC and of the difference in means, drawing whole patients.

    ``patient`` counts from 0 without holes. A resample is a weighted sum of per-patient totals, so
    its cost does not grow with the events. For that, many distinct values are pooled by rank.
    """
    patients = int(patient.max()) + 1
    rank_bin = _rank_bins(test)[test.level]
    bins = int(rank_bin.max()) + 1
    cell = (patient * 2 + positive) * bins + rank_bin
    histograms = np.bincount(cell, minlength=patients * 2 * bins).reshape(patients, 2 * bins)
    totals = np.bincount(patient * 2 + positive, values, patients * 2).reshape(patients, 2)
    per_patient = np.hstack([histograms, totals])

    rng = np.random.default_rng(_SEED)
    drawn = []
    for _ in range(_RESAMPLES // _RESAMPLES_AT_ONCE):
        picks = rng.integers(patients, size=(_RESAMPLES_AT_ONCE, patients))
        drawn.append(
            np.array([np.bincount(row, minlength=patients) for row in picks]) @ per_patient
        )
    negatives, positives, sums = np.split(np.concatenate(drawn), [bins, 2 * bins], axis=1)
    sizes = np.column_stack([negatives.sum(axis=1), positives.sum(axis=1)])
    both = sizes.all(axis=1)
    means = sums[both] / sizes[both]
    return _middle(_auc(positives[both], negatives[both])), _middle(means[:, 1] - means[:, 0])


def t_quantile(freedom: Floats, probability: float) -> Floats:
    """Student's t; NaN for NaN degrees of freedom."""
    return np.asarray(stdtrit(freedom, probability))


def _rank_bins(test: RankTest) -> Integers:
    """A bin for each level, such that none pools more than a sliver of either group."""
    if len(test.levels) <= _RANK_BINS:
        return np.arange(len(test.levels))
    share = (test.positives / test.positives.sum() + test.negatives / test.negatives.sum()) / 2
    return np.asarray((np.cumsum(share) - share / 2) * _RANK_BINS, dtype=np.int64)


def _pairs_won(positives: Floats, negatives: Floats) -> Floats:
    below = np.cumsum(negatives, axis=-1) - negatives / 2  # a tie counts as half
    return np.asarray((positives * below).sum(axis=-1))


def _auc(positives: Floats, negatives: Floats) -> Floats:
    pairs = positives.sum(axis=-1) * negatives.sum(axis=-1)
    return np.asarray(_pairs_won(positives, negatives) / pairs)


def _middle(values: Floats) -> Interval:
    return Interval(*np.quantile(values, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]).tolist())
