import numpy as np
import pytest

from ptt_review.events.features import (
    CURVE_TIME_S,
    FEATURE_NAMES,
    aligned_curves,
    event_features,
    why_empty,
)
from ptt_review.signals.series import ptt_curves
from ptt_review.vocabulary import Event, EventKind, Span
from tests.support.beat_tables import beat_table, breathing, reject, without_pleth
from tests.support.literal_series import literal_features, literal_series


@pytest.mark.parametrize("heart_rate", [48, 64, 110])
@pytest.mark.parametrize(("swing_ms", "noise_ms"), [(14, 0.7), (14, 4), (45, 2)])
def test_every_feature_is_within_a_fifth_of_a_ms_of_a_literal_reading(
    heart_rate, swing_ms, noise_ms
):
    events = [
        Event(50.3, 10, EventKind.OBSTRUCTIVE_APNEA),
        Event(110, 21.7, EventKind.CENTRAL_APNEA),
        Event(170, 35, EventKind.MIXED_APNEA),
    ]
    course = breathing(events, swing_ms=swing_ms)
    measurement = beat_table(course, 260, heart_rate=heart_rate, noise_ms=noise_ms)
    literal = literal_series(measurement.beats.arrival_s, measurement.beats.ptt_ms)
    for event in events:
        expected = literal_features(literal, event.span)
        assert event_features(measurement, event.span) == pytest.approx(expected, abs=0.2)


def test_each_name_holds_its_own_statistic_of_its_own_period():
    measurement = beat_table(lambda time_s: 250 + time_s / 10)
    features = event_features(measurement, Span(100, 120), before_s=10, after_s=40)
    assert tuple(features) == FEATURE_NAMES
    expected = {
        "ptt_mean_before_ms": 259.5,
        "ptt_mean_during_ms": 261,
        "ptt_mean_after_ms": 264,
        "ptt_range_before_ms": 1,
        "ptt_range_after_ms": 4,
        "ptt_sd_during_ms": 2 / np.sqrt(12),
    }
    assert {name: features[name] for name in expected} == pytest.approx(expected, abs=0.03)
    assert why_empty(features) == ""


def test_a_period_that_is_mostly_unmeasured_is_empty_and_says_why():
    features = event_features(reject(beat_table(breathing()), 125, 145), Span(100, 120))
    assert [name for name, value in features.items() if value is None] == [
        name for name in FEATURE_NAMES if "after" in name
    ]
    assert why_empty(features) == (
        "PTT could be measured for less than half of the time after the event."
    )


def test_ptt_may_be_known_where_its_swings_are_not():
    measurement = reject(reject(beat_table(breathing()), 90, 103), 113, 120)
    features = event_features(measurement, Span(100, 114))
    assert features["ptt_mean_during_ms"] == pytest.approx(250, abs=2)
    assert "ΔPTT could be measured for less than half of the time during" in why_empty(features)


def test_an_event_without_signal_has_no_features():
    measurement = beat_table(breathing())
    for features in (
        event_features(without_pleth(measurement), Span(100, 120)),
        event_features(measurement, Span(1000, 1020)),
    ):
        assert set(features.values()) == {None}
        assert "before, during and after" in why_empty(features)


def test_an_event_without_a_duration_has_features_only_around_it():
    features = event_features(beat_table(breathing()), Span(100, 100))
    assert features["ptt_mean_during_ms"] is None
    assert features["ptt_mean_before_ms"] == pytest.approx(250, abs=1)


def test_curves_are_aligned_on_onset_and_on_end():
    curves = ptt_curves(beat_table(lambda time_s: 250 + time_s / 10))
    (on_onset, on_end), _ = aligned_curves(curves, [Span(20, 45), Span(100, 120)])
    assert on_end[0] == pytest.approx(254.5 + CURVE_TIME_S / 10, abs=0.05)
    assert on_end[1] == pytest.approx(0.4, abs=0.01)
    assert np.isnan(on_onset[0]).tolist() == (CURVE_TIME_S <= -19).tolist()
