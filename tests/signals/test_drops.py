from dataclasses import replace

import numpy as np
import pytest

from ptt_review.signals.drops import Drop, find_drops, share_followed_by_drop
from ptt_review.vocabulary import Timed
from tests.support.beat_tables import beat_table, breathing, reject, with_sawtooth, without_pleth


def dipped(*dips, swing_ms=14):
    """Breathing with square dips, each an onset, a duration and a depth."""

    def ptt_ms(time_s):
        lost = sum(ms * ((time_s >= at) & (time_s < at + length)) for at, length, ms in dips)
        return breathing(swing_ms=swing_ms)(time_s) - lost

    return beat_table(ptt_ms, noise_ms=0.5)


def test_drops_are_found_once_each_with_their_time_and_depth():
    dips = [(100, 10, 20), (130, 8, 30), (300, 27, 17)]
    found = [(drop.onset_s, drop.duration_s, drop.depth_ms) for drop in find_drops(dipped(*dips))]
    np.testing.assert_allclose(found, dips, atol=1.2)


@pytest.mark.parametrize(
    "dip",
    [(100, 10, 13), (100, 1.5, 25), (100, 35, 25), (100, 600, 25), (100, 10, -25)],
    ids=["shallow", "brief", "long", "lasting", "a rise"],
)
def test_other_changes_are_no_drops(dip):
    assert find_drops(dipped(dip)) == []


@pytest.mark.parametrize("breath_s", [2.5, 3, 4, 5, 6])
def test_large_swings_of_breathing_are_no_drops(breath_s):
    assert find_drops(beat_table(breathing(swing_ms=45, breath_s=breath_s))) == []


@pytest.mark.parametrize("late_s", [0, 0.9, -0.9])
def test_sawtooth_resets_are_no_drops_but_real_ones_between_them_are(late_s):
    measurement = with_sawtooth(dipped((250, 10, 20)), period_s=45, late_s=late_s)
    unnoticed = replace(measurement, device_ms=np.empty(0), resets_s=np.empty(0))
    assert len(find_drops(unnoticed)) > 10
    assert [drop.onset_s for drop in find_drops(measurement)] == pytest.approx([250], abs=1)


@pytest.mark.parametrize("onset_s", [207, 220, 250, 283, 295])
def test_a_real_drop_is_kept_anywhere_on_the_sawtooth(onset_s):
    [drop] = find_drops(with_sawtooth(dipped((onset_s, 10, 20))))
    assert (drop.onset_s, drop.depth_ms) == pytest.approx((onset_s, 20), abs=1.2)


@pytest.mark.parametrize("onset_s", [220, 250, 280])
def test_the_climb_of_a_sawtooth_does_not_hide_a_drop_near_the_limit(onset_s):
    plain = dipped((onset_s, 12, 16.5))
    assert len(find_drops(with_sawtooth(plain))) == len(find_drops(plain)) == 1


def test_taking_off_a_ramp_makes_no_drop():
    # The delay climbs in one late step, where the correction expects a steady ramp.
    measurement = beat_table(lambda time_s: 250 + 30 * (time_s % 30 > 20), noise_ms=0.5)
    ramp_ms = measurement.beats.r_s % 30
    assert (
        find_drops(replace(measurement, device_ms=ramp_ms, resets_s=np.arange(30.0, 600, 30))) == []
    )


def test_a_step_in_the_lag_is_no_drop_even_if_its_size_is_unknown():
    assert find_drops(replace(dipped((100, 20, 40)), steps_s=np.array([100.0, 120.0]))) == []


def test_no_drop_is_read_across_a_dropout_or_without_ptt():
    assert find_drops(reject(dipped((100, 20, 20)), 95, 105)) == []
    assert find_drops(without_pleth(dipped((100, 20, 20)))) == []


def test_an_event_is_followed_by_a_drop_that_starts_near_its_end():
    events = [Timed(onset_s, 20) for onset_s in (100, 200, 300, 400)]
    drops = [Drop(onset_s, 10, 20) for onset_s in (335, 123, 214, 436)]
    assert share_followed_by_drop(events, drops) == 0.5
    assert share_followed_by_drop(events, []) == 0
    assert share_followed_by_drop([], drops) is None
