"""Obstructive events against central ones, with the patient as the unit.

Patients differ in the size of their swings and in the types of their events. A comparison of
pooled events can therefore invent an effect, or hide one. Here each patient is their own control.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ptt_review.errors import Notice
from ptt_review.events.comparison import FEWEST_EVENTS, Ranking
from ptt_review.events.ranks import Interval, RankTest, mean_interval, signed_rank_p
from ptt_review.signals.arrays import values_or_none

# With fewer pairs, the signed-rank test cannot give a p under 0.05.
FEWEST_PAIRS = 6

# An AUC of 0.64 is a medium effect by the convention of Vargha and Delaney.
_NOTABLE_AUC = 0.14
_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class PatientFigures:
    """One patient's events that have the feature. The means are in the feature's unit.

    Attributes
    ----------
    patient
        The patient's code, or the night's number if it has no code.
    auc
        The chance that an obstructive event of this patient has a larger value than a central one.
    pooled_auc_without
        The AUC of the pooled events of all other patients.
    """

    patient: str
    obstructive_n: int
    central_n: int
    obstructive_mean: float | None
    central_mean: float | None
    auc: float | None
    pooled_auc_without: float | None


@dataclass(frozen=True)
class WithinPatients:
    """The comparison within the patients who have both types of event.

    Attributes
    ----------
    patients
        How many patients have both types.
    auc
        The plain mean of these patients' own AUCs.
    difference
        The mean over these patients of the obstructive mean minus the central mean.
    p
        The two-sided p of Wilcoxon's signed-rank test of the patients' AUCs against 0.5.
    auc_interval, difference_interval
        95% intervals from Student's t over the patients.
    note
        What is missing and why, or how to read what is there.
    """

    patients: int
    note: str
    auc: float | None = None
    difference: float | None = None
    p: float | None = None
    auc_interval: Interval | None = None
    difference_interval: Interval | None = None


@dataclass(frozen=True)
class Influence:
    """The pooled test without the patient whose absence moves its AUC the most."""

    patient: str
    auc: float
    p: float | None


def within_patients(ranking: Ranking) -> WithinPatients:
    """Compare the two types within each patient, and give every patient the same weight."""
    totals = ranking.by_patient
    has_both = totals.counts.all(axis=1)
    aucs, differences = totals.own_auc[has_both], np.diff(totals.means[has_both])[:, 0]
    if not len(aucs):
        return WithinPatients(0, "No patient has both an obstructive and a central event here.")
    means = float(aucs.mean()), float(differences.mean())
    if len(aucs) < FEWEST_PAIRS:
        have = "1 patient has" if len(aucs) == 1 else f"{len(aucs)} patients have"
        note = f"Only {have} both types. A paired test and an interval need {FEWEST_PAIRS}."
        return WithinPatients(len(aucs), note, *means)
    note = "The p is from Wilcoxon's signed-rank test of the patients' AUCs against 0.5."
    if interval := mean_interval(aucs):
        interval = Interval(max(interval.low, 0.0), min(interval.high, 1.0))
    else:
        note += " All patients have the same AUC, so it has no interval."
    p = signed_rank_p(aucs - 0.5)
    return WithinPatients(len(aucs), note, *means, p, interval, mean_interval(differences))


def patient_figures(ranking: Ranking, names: Sequence[str]) -> list[PatientFigures]:
    """List the patients who have any value. ``names`` has a name for each patient number."""
    totals = ranking.by_patient
    central_n, obstructive_n = totals.counts.astype(np.int64).T.tolist()
    central_mean, obstructive_mean = totals.means.T
    measured = (
        *(obstructive_mean, central_mean),
        *(totals.own_auc, totals.auc_without_each(ranking.test)),
    )
    patients = [names[number] for number in totals.patient]
    columns = (patients, obstructive_n, central_n, *map(values_or_none, measured))
    return [PatientFigures(*row) for row in zip(*columns, strict=True)]


def most_influential(ranking: Ranking, names: Sequence[str]) -> Influence | None:
    """Find the patient on whom the pooled AUC depends the most, and test without that patient."""
    totals, table = ranking.by_patient, ranking.table
    without = totals.auc_without_each(ranking.test)
    if np.isnan(without).all():
        return None
    number = totals.patient[np.nanargmax(np.abs(without - ranking.test.auc))]
    own = table.patient == number
    rest = ranking.test.without(table.features[ranking.feature][own], ~table.central[own])
    return Influence(names[number], rest.auc, rest.p if _is_testable(rest) else None)


def dominance_cautions(ranking: Ranking, names: Sequence[str]) -> list[Notice]:
    """Say if one patient of several supplies more than half of a group."""
    totals = ranking.by_patient
    if len(totals.patient) < 2 or not _is_testable(ranking.test):
        return []
    return [
        Notice(
            "dominant_patient",
            f"One patient, {names[totals.patient[counts.argmax()]]}, supplies "
            f"{counts.max():,.0f} of the {counts.sum():,.0f} {group} events. The pooled figures "
            "of that group mostly describe this patient.",
        )
        for group, counts in zip(("obstructive", "central"), totals.counts.T[::-1], strict=True)
        if counts.max() > counts.sum() / 2
    ]


def baseline_cautions(before: RankTest) -> list[Notice]:
    """Say if the pooled groups differ clearly in the period before the event."""
    if not _is_testable(before):
        return []
    if abs(before.auc - 0.5) < _NOTABLE_AUC or before.p >= _SIGNIFICANCE:
        return []
    message = (
        f"The groups already differ before the event, with an AUC of {before.auc:.2f}. So the "
        "pooled difference may come from the patients or the circumstances, and not from the "
        "type of event."
    )
    return [Notice("differ_before", message)]


def _is_testable(test: RankTest) -> bool:
    return bool(min(test.positives.sum(), test.negatives.sum()) >= FEWEST_EVENTS)
