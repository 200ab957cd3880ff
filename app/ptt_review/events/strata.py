"""A comparison that is split into strata, such as children and adults.

Strata are compared with the patient as the unit: each patient gives one value to a stratum.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ptt_review.events.comparison import FEWEST_EVENTS, FEWEST_PATIENTS, Group, Ranking
from ptt_review.events.ranks import RankTest, signed_rank_p
from ptt_review.events.within_patients import FEWEST_PAIRS, WithinPatients, within_patients
from ptt_review.vocabulary import Floats, Integers

type Measure = Literal["obstructive_mean", "central_mean", "auc"]


@dataclass(frozen=True)
class Stratum:
    """The comparison of the events on the nights that share one value of a variable.

    Attributes
    ----------
    obstructive, central, pooled_auc
        The figures of the pooled events.
    """

    label: str
    patients: int
    within_patients: WithinPatients
    obstructive: Group
    central: Group
    pooled_auc: float | None


@dataclass(frozen=True)
class StrataTest:
    """One measure of each patient, in one stratum against the first stratum.

    Attributes
    ----------
    paired
        Whether the same patients are compared in both strata, by Wilcoxon's signed-rank test.
        Otherwise different patients are compared, by the Mann-Whitney test.
    patients, means
        How many patients are compared and the mean of their values, first in ``reference``.
    left_out
        How many patients have the measure but do not fit the chosen test.
    p
        The two-sided p. It is empty with too few patients.
    """

    measure: Measure
    reference: str
    stratum: str
    paired: bool
    patients: tuple[int, int]
    means: tuple[float | None, float | None]
    left_out: int
    p: float | None


@dataclass(frozen=True)
class PatientMeasures:
    """Each patient's own values in one stratum; NaN where a patient lacks one."""

    patient: Integers
    values: Mapping[Measure, Floats]


def describe_stratum(label: str, ranking: Ranking) -> tuple[Stratum, PatientMeasures]:
    """Compare the events of one stratum, and keep what `compare_strata` needs of them."""
    totals, groups = ranking.by_patient, ranking.groups
    auc = ranking.test.auc if min(group.n for group in groups) >= FEWEST_EVENTS else None
    stratum = Stratum(label, len(totals.patient), within_patients(ranking), *groups, auc)
    central, obstructive = totals.means.T
    return stratum, PatientMeasures(
        totals.patient,
        {"obstructive_mean": obstructive, "central_mean": central, "auc": totals.own_auc},
    )


def compare_strata(strata: Mapping[str, PatientMeasures]) -> list[StrataTest]:
    """Test each measure in every later stratum against the first one."""
    labels = list(strata)
    return [
        _test(measure, (labels[0], label), (strata[labels[0]], strata[label]))
        for label in labels[1:]
        for measure in strata[label].values
    ]


def _test(
    measure: Measure, labels: tuple[str, str], strata: tuple[PatientMeasures, PatientMeasures]
) -> StrataTest:
    known = [np.isfinite(each.values[measure]) for each in strata]
    patients = [each.patient[rows] for each, rows in zip(strata, known, strict=True)]
    in_both = [np.isin(own, other) for own, other in (patients, patients[::-1])]
    # A patient who is in both strata is not independent, and one who is not has no pair. So the
    # test is chosen that has the more patients on its smaller side.
    pairs = int(in_both[0].sum())
    paired = pairs > 0 and pairs >= min(map(len, patients)) - pairs
    first, second = (
        each.values[measure][rows][shared == paired]
        for each, rows, shared in zip(strata, known, in_both, strict=True)
    )
    p = None
    if paired and pairs >= FEWEST_PAIRS:
        p = signed_rank_p(second - first)
    elif not paired and min(len(first), len(second)) >= FEWEST_PATIENTS:
        values = np.concatenate([first, second]).round(10)
        p = RankTest.of(values, np.arange(len(values)) < len(first)).p
    return StrataTest(
        measure,
        *labels,
        paired=paired,
        patients=(len(first), len(second)),
        means=(_mean(first), _mean(second)),
        left_out=sum(map(len, patients)) - 2 * pairs if paired else pairs,
        p=p,
    )


def _mean(values: Floats) -> float | None:
    return float(values.mean()) if len(values) else None
