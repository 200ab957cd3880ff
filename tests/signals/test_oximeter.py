import numpy as np
import pytest

from ptt_review.signals.oximeter import find_sawtooth, find_steps
from tests.support.heartbeats import beat_times, breathing_ptt_s

TIME_S = beat_times(3600)
RR_S = np.gradient(TIME_S)
QUIET_MS = 1000 * breathing_ptt_s(TIME_S) + np.random.default_rng(0).normal(0, 2, len(TIME_S))


def apneas(period_s, *, fall_s=6, quickening=0.12):
    """PTT and RR when PTT climbs through each apnea, with growing swings, and falls at its end."""
    since_s = TIME_S % period_s
    arousal = np.interp(since_s, [0, fall_s, 0.8 * period_s], [0, 1, 0])
    effort = 1 + np.clip(3 * (since_s / period_s - 0.5), 0, None)
    return 250 + (QUIET_MS - 250) * effort - 28 * arousal, RR_S * (1 - quickening * arousal)


@pytest.mark.parametrize("period_s", [60.0, 83.4, 101.7, 150.0])
def test_a_sawtooth_is_found_and_subtracted(period_s):
    saw_ms = 30 * ((TIME_S - 20) % period_s / period_s - 0.5)
    found = find_sawtooth(TIME_S, QUIET_MS + saw_ms, RR_S)
    np.testing.assert_allclose(found.times_s, np.arange(20, TIME_S[-1], period_s), atol=2)
    assert np.quantile(np.abs(found.at(TIME_S) - saw_ms), 0.98) < 2.5


def test_a_sawtooth_is_found_amid_apneas():
    ptt_ms, rr_s = apneas(67)
    ptt_ms = np.where(TIME_S % 1200 < 500, ptt_ms, QUIET_MS) + 30 * (TIME_S % 97 / 97)
    found = find_sawtooth(TIME_S, ptt_ms, np.where(TIME_S % 1200 < 500, rr_s, RR_S))
    true_s = np.arange(97, TIME_S[-1], 97)
    assert np.mean(np.abs(true_s[:, None] - found.times_s).min(axis=1) < 2) > 0.9
    assert len(found.times_s) <= len(true_s) + 1


@pytest.mark.parametrize("period_s", [45, 60, 75, 100])
@pytest.mark.parametrize(("fall_s", "quickening"), [(2, 0.12), (4, 0.08), (7, 0.12), (7, 0.0)])
def test_apneas_as_regular_as_a_clock_are_no_sawtooth(period_s, fall_s, quickening):
    ptt_ms, rr_s = apneas(period_s, fall_s=fall_s, quickening=quickening)
    assert not len(find_sawtooth(TIME_S, ptt_ms, rr_s).times_s)


@pytest.mark.parametrize("step_ms", [-200, -50, 60])
def test_a_lasting_step_is_found_and_subtracted(step_ms):
    ptt_ms = QUIET_MS + step_ms * (TIME_S > 1000)
    found = find_steps(TIME_S, ptt_ms)
    np.testing.assert_allclose(found.times_s, [1000], atol=1)
    assert np.ptp(ptt_ms - found.at(TIME_S) - QUIET_MS) < 4


@pytest.mark.parametrize(
    "change_ms",
    [
        np.interp(TIME_S, [1000, 1060], [0, 60]),
        np.interp(TIME_S, [1000, 1002, 1035, 1037], [0, -60, -60, 0]),
        apneas(60)[0] - QUIET_MS,
    ],
    ids=["gradual", "passing", "apneas"],
)
def test_other_changes_are_no_step(change_ms):
    assert not len(find_steps(TIME_S, QUIET_MS + change_ms).times_s)
