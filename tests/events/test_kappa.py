import numpy as np
import pytest

from ptt_review.events.kappa import cohens_kappa


def calls_of(table, patient=lambda index: 0):
    cells = [(row, column) for (row, column), n in np.ndenumerate(table) for _ in range(n)]
    return [(patient(index), *cell) for index, cell in enumerate(cells)]


def test_kappa_and_its_interval_are_those_worked_out_by_hand():
    # Agreement 0.7 and chance 0.5; Fleiss's large-sample standard error is 0.0402.
    found = cohens_kappa(calls_of(np.array([[200, 50], [100, 150]])), 2)
    assert (found.n, found.agreed, found.confusion) == (500, 350, [[200, 50], [100, 150]])
    assert found.kappa == pytest.approx(0.4)
    assert (found.low, found.high) == pytest.approx((0.321, 0.479), abs=0.01)


def test_patients_who_differ_widen_the_interval():
    table = np.array([[200, 50], [100, 150]])
    pooled = cohens_kappa(calls_of(table), 2)
    unlike = cohens_kappa(calls_of(table, lambda index: index // 50), 2)
    assert "10 patients" in unlike.note
    assert unlike.high - unlike.low > 3 * (pooled.high - pooled.low)


@pytest.mark.parametrize(
    ("table", "kappa", "why"),
    [
        ([[0, 0], [0, 0]], None, "needs 10 events"),
        ([[4, 1], [0, 4]], None, "needs 10 events"),
        ([[30, 0], [0, 0]], None, "more than one category"),
        ([[15, 0], [0, 15]], 1, "no confidence interval"),
    ],
)
def test_what_cannot_be_estimated_is_empty_with_a_reason(table, kappa, why):
    found = cohens_kappa(calls_of(np.array(table)), 2)
    assert (found.kappa, found.low, found.high) == (kappa, None, None)
    assert why in found.note
