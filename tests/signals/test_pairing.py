from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptt_review.signals.pairing import pair_pulses
from tests.support.heartbeats import beat_times, breathing_ptt_s


def feet(r_s, lag_s, swing_s=0.007):
    noise_s = 0.001 * np.random.default_rng(5).standard_normal(len(r_s))
    return r_s + lag_s + breathing_ptt_s(r_s, mean_s=0, swing_s=swing_s) + noise_s


@given(st.floats(0.1, 1.8), st.integers(40, 160), st.integers(0, 1000))
def test_any_lag_is_found_at_any_heart_rate(lag_s, rate, seed):
    r_s = beat_times(300, rate=rate, jitter_s=0.004, seed=seed)
    pairing = pair_pulses(r_s, feet(r_s, lag_s))
    assert pairing.certain
    np.testing.assert_array_equal(pairing.pulse, np.arange(len(r_s)))


def test_missed_and_extra_pulses_slip_no_later_pair():
    r_s = beat_times(300)
    true_s = feet(r_s, 1.2)
    missed = np.random.default_rng(0).random(len(r_s)) < 0.1
    missed[100:130] = True
    foot_s = np.sort(np.append(true_s[~missed], true_s[5::20] + 0.4))
    pulse = pair_pulses(r_s, foot_s).pulse
    assert (pulse[missed] == -1).all()
    np.testing.assert_array_equal(foot_s[pulse[~missed]], true_s[~missed])


@pytest.mark.parametrize("sign", [-1, 1])
def test_breathing_that_cancels_at_the_next_pulse_does_not_mislead(sign):
    r_s = beat_times(600, jitter_s=0.002, sinus_arrhythmia=0.01)
    rr_s = np.diff(r_s, prepend=r_s[0] - 60 / 65, append=r_s[-1] + 60 / 65)
    # PTT mirrors the breathing in RR, so the pulse one beat off is at the steadier lag.
    swing_s = 0.0092 * np.sin(2 * np.pi * 0.23 * (r_s - (sign < 0) * rr_s[:-1]))
    foot_s = r_s + (0.5 if sign < 0 else 1.3) + sign * swing_s
    np.testing.assert_array_equal(pair_pulses(r_s, foot_s).pulse, np.arange(len(r_s)))


@pytest.mark.parametrize(("rr_s", "lag_s"), [(1.0, 0.13), (0.8, 0.25), (0.5, 0.2), (0.9, 0.6)])
def test_a_perfectly_even_rhythm_takes_the_first_pulse_and_admits_doubt(rr_s, lag_s):
    r_s = np.arange(100) * rr_s
    pairing = pair_pulses(r_s, r_s + breathing_ptt_s(r_s, mean_s=lag_s))
    np.testing.assert_array_equal(pairing.pulse, np.arange(100))
    assert not pairing.certain


@pytest.mark.parametrize("sinus_arrhythmia", [0.005, 0.02, 0.05])
@pytest.mark.parametrize("seconds", [100, 600])
def test_breathing_alone_never_proves_a_lag(sinus_arrhythmia, seconds):
    for rate, phase in product(range(50, 130, 9), range(6)):
        r_s = beat_times(seconds, rate=rate, jitter_s=0, sinus_arrhythmia=sinus_arrhythmia)
        pairing = pair_pulses(r_s, r_s + breathing_ptt_s(r_s + 0.7 * phase, swing_s=0.01))
        np.testing.assert_array_equal(pairing.pulse, np.arange(len(r_s)))
        assert not pairing.certain


def test_a_few_premature_beats_settle_the_lag_of_a_paced_rhythm():
    r_s = np.arange(400) * 0.7
    r_s[50::60] -= 0.12
    pairing = pair_pulses(r_s, feet(r_s, 1.05))
    np.testing.assert_array_equal(pairing.pulse, np.arange(400))
    assert pairing.certain


@pytest.mark.parametrize("lag_s", [0.25, 0.72, 1.2])
def test_premature_beats_without_a_pulse_settle_the_lag_too(lag_s):
    r_s = np.arange(600) * 0.48
    r_s[20::25] -= 0.1
    ejected = np.arange(600) % 25 != 20
    pairing = pair_pulses(r_s, feet(r_s, lag_s)[ejected])
    np.testing.assert_array_equal(pairing.pulse[ejected], np.arange(ejected.sum()))
    assert pairing.certain


@pytest.mark.parametrize("step_s", [-0.25, 0.1, 0.4, 60 / 65])
def test_pairing_follows_a_step_in_the_lag(step_s):
    r_s = beat_times(900)
    lost = np.abs(np.arange(len(r_s)) - 500) < 2
    true_s = feet(r_s, 0.5 + step_s * (np.arange(len(r_s)) > 500))
    paired_s = np.append(true_s[~lost], np.nan)[pair_pulses(r_s, true_s[~lost]).pulse]
    away = np.abs(np.arange(len(r_s)) - 500) > 16
    np.testing.assert_array_equal(paired_s[away], true_s[away])


def test_pairing_follows_clocks_that_drift_apart():
    r_s = beat_times(3600)
    pulse = pair_pulses(r_s, feet(r_s, 0.25 + r_s / 3600)).pulse
    np.testing.assert_array_equal(pulse, np.arange(len(r_s)))


def test_pulses_of_another_heart_are_never_certain():
    assert not pair_pulses(beat_times(600), beat_times(600, sinus_arrhythmia=0, seed=1)).certain
