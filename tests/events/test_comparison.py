import json
from dataclasses import asdict

import numpy as np
import pytest
from scipy import stats

from ptt_review.errors import InputError
from ptt_review.events.comparison import (
    PUBLISHED,
    EventTable,
    agreement,
    contrast,
    summary_table,
)
from ptt_review.events.features import CURVE_TIME_S, FEATURE_NAMES
from ptt_review.events.mean_curves import CurveTotals
from ptt_review.vocabulary import Mechanism

FEATURE = "dptt_mean_during_ms"
OBSTRUCTIVE, CENTRAL, MIXED, UNSURE = Mechanism


def cohort(patients=12, each=40, *, seed=0, between_sd=2.0, decimals=6):
    """Obstructive events exceed central ones by 3 ms on average, and more in some patients."""
    rng = np.random.default_rng(seed)
    patient = np.repeat(np.arange(patients), each)
    central = rng.random(len(patient)) < 0.4
    excess = rng.normal(3, between_sd, patients)[patient]
    values = (rng.normal(10, 3, len(patient)) + excess * ~central).round(decimals)
    return EventTable(7 * patient + 100, central, dict.fromkeys(FEATURE_NAMES, values))


def groups(table):
    return table.features[FEATURE][~table.central], table.features[FEATURE][table.central]


def assert_plain(*results):
    for result in results:
        assert "np." not in repr(result)
        json.dumps(asdict(result), allow_nan=False)


@pytest.mark.parametrize("decimals", [6, 0, -1])
@pytest.mark.parametrize(("patients", "each"), [(1, 20), (12, 40)])
def test_the_rank_test_equals_scipys_with_and_without_ties(decimals, patients, each):
    table = cohort(patients, each, decimals=decimals)
    obstructive, central = groups(table)
    theirs = stats.mannwhitneyu(obstructive, central, method="asymptotic")
    result = contrast(table, FEATURE)
    assert (result.u, result.p) == pytest.approx((theirs.statistic, theirs.pvalue), rel=1e-9, abs=0)
    assert result.effect_size == pytest.approx(np.sign(obstructive[:, None] - central).mean())
    assert result.auc == pytest.approx((result.effect_size + 1) / 2)
    assert (result.central.n, result.patients) == (len(central), patients)
    assert_plain(result)


@pytest.mark.parametrize("decimals", [6, 0])
def test_the_roc_curve_is_short_and_each_point_is_true(decimals):
    table = cohort(each=400, decimals=decimals)
    obstructive, central = groups(table)
    result = contrast(table, FEATURE)
    for point in result.roc[1:]:
        assert point.true_positive_rate == np.mean(obstructive >= point.threshold_ms)
        assert point.false_positive_rate == np.mean(central >= point.threshold_ms)
    false, true = np.array([(p.false_positive_rate, p.true_positive_rate) for p in result.roc]).T
    assert len(result.roc) <= 102
    assert (false[0], true[0], false[-1], true[-1]) == (0, 0, 1, 1)
    assert np.trapezoid(true, false) == pytest.approx(result.auc, abs=0.002)


def test_intervals_equal_a_plain_bootstrap_of_patients():
    table = cohort()
    values, central = table.features[FEATURE].reshape(12, 40), table.central.reshape(12, 40)

    def statistics(patients):
        ours, theirs = values[patients][~central[patients]], values[patients][central[patients]]
        return np.mean(ours[:, None] > theirs), ours.mean() - theirs.mean()

    draws = np.random.default_rng(5).integers(12, size=(3000, 12))
    low, high = np.quantile([statistics(draw) for draw in draws], [0.025, 0.975], axis=0)
    result = contrast(table, FEATURE)
    assert asdict(result.auc_interval) == pytest.approx({"low": low[0], "high": high[0]}, abs=0.01)
    expected = {"low": low[1], "high": high[1]}
    assert asdict(result.difference_interval_ms) == pytest.approx(expected, abs=0.15)
    assert result == contrast(table, FEATURE)


def test_more_events_from_the_same_patients_do_not_shrink_the_interval():
    table = cohort()
    values = np.tile(table.features[FEATURE], 50)
    tiled = EventTable(np.tile(table.patient, 50), np.tile(table.central, 50), {FEATURE: values})
    once, often = contrast(table, FEATURE), contrast(tiled, FEATURE)
    assert asdict(often.auc_interval) == pytest.approx(asdict(once.auc_interval))


def test_groups_that_do_not_overlap_have_an_auc_of_one_in_every_resample():
    table = cohort()
    apart = {FEATURE: table.features[FEATURE] + 100 * ~table.central}
    result = contrast(EventTable(table.patient, table.central, apart), FEATURE)
    assert (result.auc, result.auc_interval.low, result.auc_interval.high) == (1, 1, 1)


@pytest.mark.parametrize("each", [0, 1, 8])
def test_too_few_events_give_a_note_instead_of_a_p(each):
    table = cohort(1, each)
    result = contrast(table, FEATURE)
    assert result.p is result.auc is None
    assert result.note.startswith(f"Too few events to test: {np.sum(~table.central)} obstructive")
    assert_plain(result, *summary_table(table))


def test_too_few_patients_give_no_interval():
    result = contrast(cohort(4), FEATURE)
    assert result.auc_interval is None
    assert "need 5 patients" in result.note


def test_equal_values_show_no_difference():
    result = contrast(cohort(decimals=-3), FEATURE)
    assert (result.p, result.auc, result.effect_size) == (1, 0.5, 0)


def test_an_unknown_feature_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match=f"'swing'.*{FEATURE}"):
        contrast(cohort(), "swing")


def test_the_summary_leaves_out_what_was_not_measured_and_lines_up_with_the_paper():
    features = dict.fromkeys(FEATURE_NAMES, np.full(4, np.nan))
    features[FEATURE] = np.array([10, 14, np.nan, 3])
    table = EventTable(np.zeros(4, np.int64), np.array([False, False, False, True]), features)
    cells = summary_table(table)
    assert [(cell.group, cell.n, cell.mean_ms, cell.sd_ms) for cell in cells if cell.n] == [
        ("obstructive", 2, 12, np.sqrt(8)),
        ("central", 1, 3, None),
    ]
    assert [(c.signal, c.period) for c in cells] == 2 * [(c.signal, c.period) for c in PUBLISHED]
    assert contrast(table, FEATURE).obstructive.n == 2


def mean_curves(curves, patient):
    totals = CurveTotals(patients=6)
    for part in np.array_split(np.arange(len(curves)), 4):
        totals.add(curves[part], patient[part])
    return totals.means()


def stacked(count, seed=0):
    return np.random.default_rng(seed).normal(15, 3, (count, 2, 2, 61)).astype(np.float32)


def test_the_band_of_one_patient_is_the_t_interval_of_the_events():
    curves = stacked(9)
    curves[0, 1, 1, 40] = np.nan
    curve = mean_curves(curves, np.zeros(9, np.int64))[3]
    expected = stats.ttest_1samp(curves[1:, 1, 1, 40], 0).confidence_interval()
    assert (curve.alignment, curve.signal, curve.band_basis) == ("end", "dptt", "events")
    assert curve.n[39:41] == (9, 8)
    assert (curve.low_ms[40], curve.high_ms[40]) == pytest.approx(expected, rel=1e-5)


def test_the_band_of_a_cohort_is_the_t_interval_of_its_patients():
    patient = np.tile(np.arange(6), 200)
    curves = stacked(1200) + patient[:, None, None, None].astype(np.float32)
    curve = mean_curves(curves, patient)[1]
    means = curves[:, 0, 1, 7].reshape(200, 6).mean(axis=0)
    expected = stats.ttest_1samp(means, 0).confidence_interval()
    assert curve.band_basis == "patients"
    assert (curve.low_ms[7], curve.high_ms[7]) == pytest.approx(expected, rel=1e-5)


def test_ptt_is_shown_as_change_so_that_devices_can_be_pooled():
    curves = np.zeros((3, 2, 2, 61), np.float32)
    curves[:, :, 0] = np.array([250, 900, 400])[:, None, None] - 12 * (CURVE_TIME_S >= 0)
    curves[2, 0, 0, :30] = np.nan  # no level to count from
    given = curves.copy()
    for curve in mean_curves(curves, np.arange(3))[::2]:
        assert curve.mean_ms == tuple(-12 * (CURVE_TIME_S >= 0))
        assert set(curve.n) == {2}
    np.testing.assert_array_equal(curves, given)


@pytest.mark.parametrize("count", [0, 1])
def test_one_curve_or_none_has_no_band(count):
    results = mean_curves(stacked(count), np.zeros(count, np.int64))
    assert {value for curve in results for value in curve.low_ms} == {None}
    assert_plain(*results)


def test_agreement_counts_abstentions_apart_and_passes_over_untyped_labels():
    result = agreement(
        [OBSTRUCTIVE, OBSTRUCTIVE, OBSTRUCTIVE, CENTRAL, MIXED, None],
        [OBSTRUCTIVE, OBSTRUCTIVE, UNSURE, CENTRAL, CENTRAL, CENTRAL],
    )
    assert result.confusion == ((2, 0, 0, 1), (0, 1, 0, 0), (0, 1, 0, 0))
    assert (result.n, result.share_right, result.share_abstained) == (5, 0.75, 0.2)
    assert agreement([CENTRAL], [UNSURE]).share_right is agreement([], []).share_abstained is None
    assert_plain(result)
