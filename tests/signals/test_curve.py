import numpy as np
import pytest

from ptt_review.signals import curve as module
from ptt_review.signals.curve import Curve, expand_ranges


def tent():
    """Rises at 1 a second to 10 and falls again; averaged over 2 s."""
    time_s = np.array([0.0, 10.0, 20.0])
    return Curve.moving_average(time_s, np.array([0.0, 10.0, 0.0]), np.zeros(3, np.int64), 2)


def test_the_average_of_a_tent_is_rounded_at_its_top_and_absent_at_its_ends():
    values = tent().at(np.array([0.5, 1, 5, 10, 19, 19.5]))
    np.testing.assert_allclose(values, [np.nan, 1, 5, 9.5, 1, np.nan])


def test_a_turn_is_found_between_knots():
    starts_falling_s, stops_falling_s = tent().turns()
    assert starts_falling_s == pytest.approx([10], abs=1e-3)
    assert not len(stops_falling_s)


def test_statistics_cover_only_the_measured_part_of_each_span():
    summary = tent().summarise(np.array([-5.0, 8, 30, 4]), np.array([7.0, 12, 40, 4]))
    np.testing.assert_allclose(summary.measured_s, [6, 4, 0, 0])
    np.testing.assert_allclose(summary.range, [6, 1.5, np.nan, np.nan])
    assert (summary.mean[0], summary.sd[0]) == pytest.approx((4, 6 / np.sqrt(12)))


def test_statistics_do_not_depend_on_how_many_spans_are_taken_at_once(monkeypatch):
    start_s = np.linspace(-3, 22, 40)
    together = tent().summarise(start_s, start_s + 5)
    monkeypatch.setattr(module, "_PIECES_AT_ONCE", 3)
    np.testing.assert_array_equal(tent().summarise(start_s, start_s + 5), together)


def test_empty_and_backward_ranges_expand_to_nothing():
    owner, index = expand_ranges(np.array([5, 3, 9, 0]), np.array([7, 3, 2, 1]))
    assert (owner.tolist(), index.tolist()) == ([0, 0, 3], [5, 6, 0])
