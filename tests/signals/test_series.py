from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptt_review.signals.series import ptt_series, usable_spans
from ptt_review.vocabulary import Event, EventKind
from tests.support.beat_tables import (
    beat_table,
    breathing,
    reject,
    remove,
    with_sawtooth,
    without_pleth,
)
from tests.support.literal_series import literal_series


def test_both_signals_follow_a_literal_reading_at_1024_hz():
    measurement = beat_table(breathing(), 200, noise_ms=2)
    time_s, ptt_f, dptt_f = literal_series(measurement.beats.arrival_s, measurement.beats.ptt_ms)
    series = ptt_series(measurement, 20, 180)
    assert series.ptt_ms == pytest.approx(np.interp(series.time_s, time_s, ptt_f), abs=0.02)
    assert series.dptt_ms == pytest.approx(np.interp(series.time_s, time_s, dptt_f), abs=0.02)


def test_the_swing_of_a_sine_is_its_height_less_what_the_average_takes():
    series = ptt_series(beat_table(breathing(swing_ms=20), 100, heart_rate=600), 20, 80)
    assert series.dptt_ms == pytest.approx(20 * np.sinc(0.7 / 4), abs=0.06)


def test_the_grid_is_regular_and_half_open():
    series = ptt_series(beat_table(breathing()), 10.1, 12, hz=4)
    assert series.time_s.tolist() == [10.25, 10.5, 10.75, 11, 11.25, 11.5, 11.75]


def troubled_night():
    apneas = [Event(100, 60, EventKind.CENTRAL_APNEA), Event(230, 9, EventKind.CENTRAL_APNEA)]

    def ptt_ms(time_s):  # the first apnea is one long fall
        return breathing(apneas)(time_s) - 0.2 * np.clip(time_s - 100, 0, 60)

    measurement = with_sawtooth(beat_table(ptt_ms, 450), period_s=190)
    return remove(reject(measurement, 270, 290), 330, 333, as_gap=True)


@given(st.floats(-10, 440), st.floats(0.2, 60))
def test_values_do_not_depend_on_the_window_asked_for(start_s, length_s):
    measurement = troubled_night()
    whole = ptt_series(measurement, -10, 500)
    part = ptt_series(measurement, start_s, start_s + length_s)
    rows = np.searchsorted(whole.time_s, part.time_s)
    np.testing.assert_allclose(part.ptt_ms, whole.ptt_ms[rows], atol=1e-6)
    np.testing.assert_allclose(part.dptt_ms, whole.dptt_ms[rows], atol=1e-6)


@pytest.mark.parametrize("drift_ms_per_s", [0, 0.1, -0.1])
@pytest.mark.parametrize("onset_s", [100, 101, 102, 103])
def test_flat_ptt_gives_a_low_swing_not_a_bridge(drift_ms_per_s, onset_s):
    course = breathing([Event(onset_s, 20, EventKind.CENTRAL_APNEA)])
    measurement = beat_table(lambda time_s: course(time_s) + drift_ms_per_s * time_s)
    assert ptt_series(measurement, onset_s + 6, onset_s + 15).dptt_ms.max() < 1
    assert ptt_series(measurement, 60, 90).dptt_ms.min() > 9


def test_constant_ptt_has_no_swing():
    series = ptt_series(beat_table(lambda time_s: np.full_like(time_s, 250)), 10, 590)
    assert series.ptt_ms == pytest.approx(250)
    assert series.dptt_ms == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda measurement: reject(measurement, 100, 106),
        lambda measurement: remove(measurement, 100, 106),
        lambda measurement: remove(measurement, 102, 103.5, as_gap=True),
    ],
    ids=["rejected beats", "no beats", "short gap"],
)
def test_nothing_is_interpolated_across_a_dropout_or_gap(spoil):
    measurement = spoil(beat_table(breathing()))
    hole, around = ptt_series(measurement, 102.3, 103.5), ptt_series(measurement, 115, 130)
    assert np.isnan([hole.ptt_ms, hole.dptt_ms]).all()
    assert np.isfinite([around.ptt_ms, around.dptt_ms]).all()


def test_a_few_rejected_beats_are_bridged_and_their_values_unused():
    measurement = beat_table(lambda time_s: 250 + 200 * ((time_s > 100) & (time_s < 102)))
    assert ptt_series(reject(measurement, 100, 102), 90, 110).ptt_ms == pytest.approx(250)


@pytest.mark.parametrize("late_s", [0, 0.9, -0.9])
def test_a_sawtooth_stays_in_ptt_and_out_of_its_swings(late_s):
    clean = beat_table(breathing(swing_ms=6))
    series = ptt_series(with_sawtooth(clean, late_s=late_s), 0, 600)
    assert np.nanmax(series.ptt_ms) > 278
    assert np.nanmax(series.dptt_ms) < 6
    assert np.isfinite(series.dptt_ms).mean() > 0.85


def test_a_step_in_the_lag_is_no_swing_even_if_its_size_is_unknown():
    measurement = beat_table(lambda time_s: breathing()(time_s) - 80 * (time_s > 300))
    assert np.nanmax(ptt_series(measurement, 0, 600).dptt_ms) > 50
    stepped = replace(measurement, steps_s=np.array([300.0]))
    assert np.nanmax(ptt_series(stepped, 0, 600).dptt_ms) < 14


@pytest.mark.parametrize("duration_s", [0.5, 1.5, 2.5])
def test_a_beat_or_two_give_no_swing(duration_s):
    assert np.isnan(ptt_series(beat_table(breathing(), duration_s), 0, 5).dptt_ms).all()


def test_usable_time_leaves_out_dropouts():
    measurement = reject(beat_table(breathing()), 100, 200)
    np.testing.assert_allclose(usable_spans(measurement), [(0, 100), (200, 600)], atol=1)
    assert usable_spans(without_pleth(measurement)) == ()
