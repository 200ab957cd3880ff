import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ptt_review.studies.groups import friedman_test, mean_and_sd, subject_means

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
