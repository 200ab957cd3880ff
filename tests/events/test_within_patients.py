from dataclasses import asdict
from itertools import product

import numpy as np
import pytest
from scipy import stats

from ptt_review.events import ranks
from ptt_review.events.comparison import (
    TABLE_FEATURES,
    EventTable,
    Ranking,
    SummaryTotals,
    pooled_contrast,
)
from ptt_review.events.features import relative_percent
from ptt_review.events.ranks import RankTest, signed_rank_p, t_quantile
from ptt_review.events.strata import PatientMeasures, compare_strata
from ptt_review.events.within_patients import (
    baseline_cautions,
    dominance_cautions,
    most_influential,
    patient_figures,
    within_patients,
)
from tests.events.test_comparison import FEATURE, assert_plain

NAMES = [f"P{number}" for number in range(100)]


def ranked(patient, central, values):
    features = {FEATURE: np.array(values, dtype=float)}
    return Ranking.of(EventTable(np.array(patient), np.array(central, bool), features), FEATURE)


def uneven_cohort(rng, patients, *, effect=0.0, decimals=6):
    """Patients differ in their level, and those with large swings have more obstructive events."""
    level = rng.lognormal(2.3, 0.6, patients)
    patient = rng.permutation(np.repeat(np.arange(patients), rng.integers(2, 60, patients)))
    central = rng.random(len(patient)) < (1 / (1 + (level / 7) ** 2))[patient]
    values = level[patient] * rng.lognormal(effect * ~central, 0.3)
    return patient, central, values.round(decimals)


def mann_whitney(values, central):
    known = np.isfinite(values)
    groups = values[known & ~central], values[known & central]
    if not all(map(len, groups)):
        return None, None
    test = stats.mannwhitneyu(*groups, method="asymptotic")
    return test.statistic / len(groups[0]) / len(groups[1]), test.pvalue


@pytest.mark.parametrize("decimals", [6, 0])
def test_each_patients_figures_equal_scipys(decimals, monkeypatch):
    monkeypatch.setattr(ranks, "_EVENTS_AT_ONCE", 70)
    rng = np.random.default_rng(3)
    patient, central, values = uneven_cohort(rng, 14, effect=0.2, decimals=decimals)
    central[patient == 2] = False
    values[(patient == 5) | (rng.random(len(values)) < 0.05)] = np.nan
    ranking = ranked(patient, central, values)

    figures = patient_figures(ranking, NAMES)
    measured = np.unique(patient[np.isfinite(values)])
    assert [each.patient for each in figures] == [NAMES[number] for number in measured]
    aucs, differences, moved = [], [], {}
    for each in figures:
        own = (patient == NAMES.index(each.patient)) & np.isfinite(values)
        auc, _ = mann_whitney(values[own], central[own])
        moved[each.patient] = mann_whitney(values[~own], central[~own])
        assert (each.obstructive_n, each.central_n) == (sum(~central[own]), sum(central[own]))
        assert (each.auc, each.pooled_auc_without) == pytest.approx((auc, moved[each.patient][0]))
        if auc is not None:
            aucs.append(auc)
            differences.append(values[own & ~central].mean() - values[own & central].mean())
            assert each.obstructive_mean - each.central_mean == pytest.approx(differences[-1])

    within = within_patients(ranking)
    assert 6 <= within.patients == len(aucs) < len(measured)
    assert (within.auc, within.difference) == pytest.approx((np.mean(aucs), np.mean(differences)))
    exact = stats.wilcoxon((np.array(aucs) - 0.5).round(10), method=stats.PermutationMethod())
    assert within.p == pytest.approx(exact.pvalue)
    for interval, sample in (
        (within.auc_interval, aucs),
        (within.difference_interval, differences),
    ):
        expected = stats.ttest_1samp(sample, 0).confidence_interval()
        assert asdict(interval) == pytest.approx(expected._asdict())

    pooled, _ = mann_whitney(values, central)
    name = max(moved, key=lambda name: abs(moved[name][0] - pooled))
    influence = most_influential(ranking, NAMES)
    assert influence.patient == name
    assert (influence.auc, influence.p) == pytest.approx(moved[name])
    assert ranking.groups[1].median_ms == np.nanmedian(values[central])
    assert ranking.groups[1].sd_ms == pytest.approx(np.nanstd(values[central], ddof=1))
    assert_plain(within, influence, *figures)


def test_patients_who_only_differ_from_each_other_fool_the_pooled_test_but_not_the_paired_one():
    rng, paired, pooled, covered = np.random.default_rng(0), [], [], []
    for _ in range(600):
        ranking = ranked(*uneven_cohort(rng, 12))
        within = within_patients(ranking)
        if within.p is not None:
            paired.append(within.p < 0.05)
            covered.append(within.auc_interval.low < 0.5 < within.auc_interval.high)
            pooled.append(ranking.test.p < 0.05)
    assert len(paired) > 550
    assert 0.02 < np.mean(paired) < 0.07
    assert 0.93 < np.mean(covered) < 0.98
    assert np.mean(pooled) > 0.8


def test_an_effect_that_pooling_hides_is_found_within_patients():
    # The patients with mostly central events have by far the larger swings.
    rows = [
        (patient, is_central, 20 * (patient % 2) + (1 if is_central else 2) + event / 10)
        for patient, event in product(range(8), range(5))
        for is_central in [(event > 0) == (patient % 2 == 1)]
    ]
    ranking = ranked(*zip(*rows, strict=True))
    within = within_patients(ranking)
    assert pooled_contrast(ranking).auc < 0.5
    assert (within.auc, within.p, within.auc_interval) == (1, 2 / 2**8, None)
    assert "same AUC" in within.note


@pytest.mark.parametrize(
    ("pairs", "said"), [(0, "No patient"), (1, "1 patient has"), (5, "need 6")]
)
def test_too_few_patients_get_a_note_instead_of_a_test(pairs, said):
    rows = [(9, False, 5), *((n, kind, 3 - kind) for n in range(pairs) for kind in (False, True))]
    ranking = ranked(*zip(*rows, strict=True))
    within = within_patients(ranking)
    assert (within.auc, within.p, within.auc_interval) == (1 if pairs else None, None, None)
    assert said in within.note
    assert (most_influential(ranking, NAMES) is None) == (pairs == 0)


@pytest.mark.parametrize("count", [11, 40, 300])
def test_the_signed_rank_test_equals_scipys(count):
    differences = np.random.default_rng(count).normal(0.2, 1, count).round(9 if count == 40 else 1)
    method = {11: stats.PermutationMethod(), 40: "exact", 300: "asymptotic"}[count]
    expected = stats.wilcoxon(differences, method=method, correction=True).pvalue
    assert signed_rank_p(differences) == pytest.approx(expected)
    assert signed_rank_p(np.zeros(count)) == 1


def test_the_t_quantile_of_a_large_cohort_equals_scipys():
    freedom = np.array([1000, 9999, np.nan])
    np.testing.assert_allclose(t_quantile(freedom, 0.975), stats.t.ppf(0.975, freedom), atol=1e-8)


def test_a_patient_is_named_who_supplies_more_than_half_of_a_group():
    patient = [0] * 6 + [1] * 5 + [0] * 5 + [1] * 5
    (caution,) = dominance_cautions(ranked(patient, [False] * 11 + [True] * 10, range(21)), NAMES)
    assert "P0, supplies 6 of the 11 obstructive events" in caution.message
    assert dominance_cautions(ranked([0] * 20, [False, True] * 10, range(20)), NAMES) == []


@pytest.mark.parametrize(
    ("shift", "count", "is_said"), [(1, 100, 1), (-1, 100, 1), (0.2, 5000, 0), (0.7, 5, 0)]
)
def test_a_difference_before_the_event_must_be_both_large_and_significant(shift, count, is_said):
    normal = stats.norm.ppf((np.arange(count) + 0.5) / count)
    test = RankTest.of(np.append(normal + shift, normal), np.arange(2 * count) < count)
    assert len(baseline_cautions(test)) == is_said


def test_table_1_is_the_same_when_its_events_come_in_parts():
    rng, totals = np.random.default_rng(0), SummaryTotals()
    values, central = rng.normal(250, 10, 90) + np.arange(90), rng.random(90) < 0.3
    for rows in np.split(np.arange(90), [0, 1, 40]):
        totals.add(central[rows], dict.fromkeys(TABLE_FEATURES, values[rows]))
    cell = totals.cells()[-1]
    expected = (central.sum(), values[central].mean(), values[central].std(ddof=1))
    assert (cell.n, cell.mean_ms, cell.sd_ms) == pytest.approx(expected)


def test_a_share_of_an_unknown_or_tiny_usual_swing_is_empty():
    shares = relative_percent(np.array([6.0, 6, 6, np.nan]), np.array([8, 1.9, np.nan, 8]))
    np.testing.assert_array_equal(shares, [75, np.nan, np.nan, np.nan])


def strata_test(first, second):
    strata = {
        label: PatientMeasures(np.array([*values]), {"auc": np.array([*values.values()])})
        for label, values in (("before", first), ("after", second))
    }
    (test,) = compare_strata(strata)
    assert_plain(test)
    return test


def test_strata_of_different_patients_are_not_paired_and_leave_out_one_who_is_in_both():
    first, second = np.random.default_rng(1).random((2, 8)) + np.array([[0], [0.3]])
    test = strata_test(dict(enumerate(first)), dict(enumerate(second, start=7)))
    expected = stats.mannwhitneyu(first[:-1], second[1:], method="asymptotic")
    assert (test.paired, test.patients, test.left_out) == (False, (7, 7), 1)
    assert test.p == pytest.approx(expected.pvalue)
    assert strata_test(dict(enumerate(first[:4])), dict(enumerate(second, start=7))).p is None


def test_strata_of_the_same_patients_are_paired():
    first, second = np.random.default_rng(1).random((2, 9)) + np.array([[0], [0.3]])
    second[0] = np.nan
    test = strata_test(dict(enumerate(first)), dict(enumerate(second)))
    assert (test.paired, test.patients, test.left_out) == (True, (8, 8), 1)
    assert test.p == pytest.approx(stats.wilcoxon(first[1:], second[1:]).pvalue)
    assert test.means == pytest.approx((first[1:].mean(), second[1:].mean()))
