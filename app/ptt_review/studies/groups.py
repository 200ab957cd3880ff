"""Results taken across subjects."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
lazy from scipy.stats import rankdata, wilcoxon

from ptt_review.vocabulary import Floats, Integers

FEWEST_CONDITIONS = 3
FEWEST_SUBJECTS = 3
_PERMUTATIONS = 9999


@dataclass(frozen=True)
class Friedman:
    """Friedman's statistic, corrected for ties, with its p and Kendall's concordance.

    The p comes from permutations, since its chi-square form needs many subjects.
    """

    chi_square: float
    p: float
    kendall_w: float


@dataclass(frozen=True)
class ConditionContrast:
    """The difference between two conditions, in subjects with both. It is NaN with too few."""

    condition: int
    against: int
    subjects: int
    difference: float
    p: float


@dataclass(frozen=True)
class Pooled:
    """Measures pooled across subjects. ``yes`` counts the subjects whose values are mostly 1."""

    mean: Floats
    sd: Floats
    subjects: Integers
    yes: Integers


def pool(values: Floats, subjects: Sequence[Hashable]) -> Pooled:
    """Sum up a row per recording and a column per measure. Each subject counts once."""
    means = subject_means(values, subjects)
    return Pooled(*mean_and_sd(means), np.isfinite(means).sum(axis=0), (means > 0.5).sum(axis=0))


def subject_means(values: Floats, subjects: Sequence[Hashable]) -> Floats:
    """Average the rows of each subject, ignoring NaN. Subjects keep their order."""
    rows = defaultdict(list)
    for subject, row in zip(subjects, values, strict=True):
        rows[subject].append(row)
    return np.array([mean_and_sd(np.array(each))[0] for each in rows.values()])


def mean_and_sd(values: Floats) -> tuple[Floats, Floats]:
    """The mean and sample SD along the first axis, ignoring NaN. The SD needs two values."""
    count = np.isfinite(values).sum(axis=0)
    mean = np.nansum(values, axis=0) / np.where(count > 0, count, np.nan)
    squares = np.nansum((values - mean) ** 2, axis=0)
    return mean, np.sqrt(squares / np.where(count > 1, count - 1, np.nan))


def median(values: Sequence[float]) -> float:
    """The median, ignoring NaN. It is NaN if there is no other value."""
    known = [each for each in values if np.isfinite(each)]
    return float(np.median(known)) if known else np.nan


def complete_rows(values: Floats) -> Floats:
    """The subjects that have a value in every condition."""
    return values[np.isfinite(values).all(axis=1)]


def friedman_test(values: Floats, *, seed: int = 0) -> Friedman | None:
    """Test a row per subject and a column per condition; None with too few, or only ties."""
    subjects, conditions = values.shape
    if subjects < FEWEST_SUBJECTS or conditions < FEWEST_CONDITIONS:
        return None
    ranks = rankdata(values, axis=1) - (conditions + 1) / 2
    if not ranks.any():
        return None
    rng = np.random.default_rng(seed)
    shuffled_sums = sum(rng.permuted(np.tile(row, (_PERMUTATIONS, 1)), axis=1) for row in ranks)
    # Sums of squared half ranks are exact in floating point, so equal ones compare as equal.
    observed = np.sum(ranks.sum(axis=0) ** 2)
    as_large = np.sum(np.sum(shuffled_sums**2, axis=1) >= observed)
    kendall_w = float(observed / np.sum(ranks**2) / subjects)
    p = float((as_large + 1) / (_PERMUTATIONS + 1))
    return Friedman(kendall_w * subjects * (conditions - 1), p, kendall_w)


def contrasts(values: Floats) -> list[ConditionContrast]:
    """Test each condition against the first, and against the one before it.

    ``values`` has a row per subject. The test is Wilcoxon's on signed ranks, two-sided, and its p
    is raised by Holm's rule for the number of pairs tested.
    """
    pairs = [(at, other) for at in range(1, values.shape[1]) for other in sorted({0, at - 1})]
    changes = [np.diff(complete_rows(values[:, [other, at]])).ravel() for at, other in pairs]
    p = np.full(len(pairs), np.nan)
    for row, change in enumerate(changes):
        if len(change) >= FEWEST_SUBJECTS:
            p[row] = wilcoxon(change).pvalue if change.any() else 1
    order = np.argsort(p)[: np.isfinite(p).sum()]
    p[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return [
        ConditionContrast(*pair, len(change), float(mean_and_sd(change)[0]), float(raised))
        for pair, change, raised in zip(pairs, changes, p, strict=True)
    ]
