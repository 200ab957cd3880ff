import numpy as np
import pytest

from ptt_review.signals.r_waves import RWaves
from ptt_review.signals.rhythm import read_rhythm
from tests.support.heartbeats import beat_times


def read(r_s):
    none = np.zeros(len(r_s), dtype=bool)
    return read_rhythm(RWaves(r_s, np.zeros(len(r_s), dtype=int), none, ~none, none))


@pytest.mark.parametrize("every", [2, 3, 25])
def test_premature_beats_are_ectopic_and_no_fibrillation(every):
    r_s = beat_times(300)
    early = np.arange(5, len(r_s) - 1, every)
    r_s[early] -= 0.3
    ectopic, fibrillation = read(r_s)
    np.testing.assert_array_equal(np.flatnonzero(ectopic), early)
    assert fibrillation == ()


def test_an_episode_of_fibrillation_is_found_with_its_ends():
    sinus_s = np.diff(beat_times(300))
    irregular_s = np.random.default_rng(0).lognormal(np.log(0.7), 0.2, 400)
    r_s = np.cumsum(np.concatenate([sinus_s, irregular_s, sinus_s]))
    [span] = read(r_s)[1]
    assert span == pytest.approx((r_s[len(sinus_s)], r_s[len(sinus_s) + 400]), abs=20)


@pytest.mark.parametrize("rate", [55, 70, 90])
def test_the_deep_sinus_arrhythmia_of_a_child_is_neither(rate):
    ectopic, fibrillation = read(beat_times(600, rate=rate, sinus_arrhythmia=0.15, jitter_s=0.02))
    assert ectopic.mean() < 0.01
    assert fibrillation == ()


def test_the_sudden_quickening_of_an_arousal_is_neither():
    cycle_s = np.concatenate([np.linspace(0.9, 1.25, 25), [0.95, 0.75], np.linspace(0.7, 0.9, 15)])
    ectopic, fibrillation = read(np.cumsum(np.tile(cycle_s, 12)))
    assert not ectopic.any()
    assert fibrillation == ()
