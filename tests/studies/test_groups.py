import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ptt_review.studies.groups import contrasts, friedman_test, mean_and_sd, median, subject_means

VALUES = np.array([[1, 10, np.nan], [5, np.nan, np.nan], [3, 20, 7], [np.nan, 40, np.nan]])


def test_means_and_sds_pass_over_what_is_missing_as_pandas_does():
    mean, sd = mean_and_sd(VALUES)
    assert mean == pytest.approx(pd.DataFrame(VALUES).mean().to_numpy())
    assert sd == pytest.approx(pd.DataFrame(VALUES).std().to_numpy(), nan_ok=True)


def test_the_recordings_of_one_subject_count_once():
    expected = pd.DataFrame(VALUES).groupby(list("BABA"), sort=False).mean().to_numpy()
    assert subject_means(VALUES, "BABA") == pytest.approx(expected, nan_ok=True)


def test_friedmans_statistic_agrees_with_scipy_ties_included():
    values = np.round(np.random.default_rng(0).normal([0, 0.3, 0.6, 0.9], 1, (30, 4)))
    ours, theirs = friedman_test(values), stats.friedmanchisquare(*values.T)
    assert ours.chi_square == pytest.approx(theirs.statistic)
    assert ours.p == pytest.approx(theirs.pvalue, abs=0.01)


def test_three_subjects_in_full_agreement_have_the_exact_p_of_one_in_36():
    found = friedman_test(np.tile([1.0, 2, 3], (3, 1)))
    assert found.p == pytest.approx(1 / 36, abs=0.005)
    assert found.kendall_w == 1


@pytest.mark.parametrize("values", [np.eye(2, 4), np.eye(5, 2), np.ones((5, 4))])
def test_friedman_needs_three_subjects_three_loads_and_some_difference(values):
    assert friedman_test(values) is None


def test_each_condition_is_tested_against_the_first_and_the_one_before_by_holms_rule():
    rise = np.arange(1, 9) / 100
    values = np.column_stack([0 * rise, 1 + rise, 1 + rise, 3 + 2 * rise])
    found = contrasts(values)
    assert [(each.condition, each.against) for each in found] == [
        (1, 0),
        (2, 0),
        (2, 1),
        (3, 0),
        (3, 2),
    ]
    assert [each.difference for each in found] == pytest.approx([1.045, 1.045, 0, 3.09, 2.045])
    # Eight changes of one sign have an exact p of 2 in 256, and there are five pairs.
    assert [each.p for each in found] == pytest.approx([10 / 256, 10 / 256, 1, 10 / 256, 10 / 256])


def test_a_pair_that_too_few_subjects_have_is_not_tested_and_costs_the_others_nothing():
    values = np.array([[0, 1, 2], [0, 2, np.nan], [0, 3, np.nan]])
    assert [each.subjects for each in contrasts(values)] == [3, 1, 1]
    assert [each.p for each in contrasts(values)] == pytest.approx(
        [0.25, np.nan, np.nan], nan_ok=True
    )


def test_a_median_passes_over_what_was_not_measured_and_is_never_a_made_up_zero():
    assert median([1.0, np.nan, 4.0]) == 2.5
    assert np.isnan(median([np.nan]))
