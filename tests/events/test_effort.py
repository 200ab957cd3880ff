from dataclasses import replace

import numpy as np
import pytest

from ptt_review.events.baseline import Baselines
from ptt_review.events.effort import read_effort
from ptt_review.events.night import prepare_night
from ptt_review.formats.recording import open_recording
from ptt_review.signals.breaths import detect_breaths
from ptt_review.signals.measure import measure_beats
from ptt_review.vocabulary import Event, EventKind, Mechanism, Span
from tests.support.beat_tables import (
    BREATH_S,
    beat_table,
    breathing,
    reject,
    with_sawtooth,
    without_pleth,
)
from tests.support.shared import SHARED_DATA, needs_shared_data

BELT_S = np.arange(0, 600, BREATH_S)
TYPED = [kind for kind in EventKind if kind.mechanism]
CENTRAL = Event(290, 20, EventKind.CENTRAL_APNEA)


def read(measurement, *events):
    return read_effort(prepare_night(measurement), [event.span for event in events])


@pytest.mark.parametrize("kind", TYPED)
@pytest.mark.parametrize("duration_s", [12, 18, 60])
@pytest.mark.parametrize("belt_s", [BELT_S, np.empty(0)], ids=["belt", "no belt"])
def test_each_mechanism_is_told_from_ptt(kind, duration_s, belt_s):
    event = Event(281.3, duration_s, kind)
    [reading] = read(beat_table(breathing([event]), noise_ms=1, belt_breaths_s=belt_s), event)
    assert reading.suggestion is kind.mechanism


def test_the_evidence_gives_the_numbers_it_rests_on():
    measurement = beat_table(breathing([CENTRAL]), heart_rate=120, noise_ms=1)
    [reading] = read(measurement, CENTRAL)
    # Eight beats a breath: the range of noise alone is 2.85 SD.
    assert (reading.baseline_ms, reading.noise_ms) == pytest.approx((14, 2.85), abs=1)
    assert reading.swing_ms == pytest.approx(2.85, abs=1)
    assert reading.evidence == (
        f"Effort fades: PTT swings by {reading.swing_ms:.1f} ms a breath, against "
        f"{reading.baseline_ms:.1f} ms in quiet breathing and {reading.noise_ms:.1f} ms from "
        "noise alone."
    )


def test_swings_lie_on_the_trace_as_measured():
    event = Event(260, 24, EventKind.OBSTRUCTIVE_APNEA)
    measurement = with_sawtooth(beat_table(breathing([event])))
    [reading] = read(measurement, event)
    beats = measurement.beats
    assert len(reading.swings) == 5
    for swing in reading.swings:
        assert event.onset_s < swing.start_s < swing.end_s < event.end_s
        ptt_ms = beats.ptt_ms[(beats.r_s >= swing.start_s) & (beats.r_s < swing.end_s)]
        assert (swing.low_ms, swing.high_ms) == pytest.approx((min(ptt_ms), max(ptt_ms)), abs=1.5)


@pytest.mark.parametrize("kind", TYPED)
def test_what_the_belt_does_during_the_event_makes_no_difference(kind):
    event = Event(290, 20, kind)
    measurement = beat_table(breathing([event]), noise_ms=1)
    stilled_s = BELT_S[(event.onset_s > BELT_S) | (event.end_s < BELT_S)]
    hurried_s = np.union1d(stilled_s, np.arange(290.5, 310, 3))
    moving, still, hurried = (
        read(replace(measurement, belt_breaths_s=belt_s), event)
        for belt_s in (BELT_S, stilled_s, hurried_s)
    )
    assert moving == still == hurried


def test_recovery_from_an_arousal_is_not_taken_for_effort():
    def ptt_ms(time_s):
        return breathing([CENTRAL])(time_s) + 2.5 * np.clip(time_s - 290, 0, 20)

    assert read(beat_table(ptt_ms, noise_ms=1), CENTRAL)[0].suggestion is Mechanism.CENTRAL


@pytest.mark.parametrize("late_s", [0, 0.9, -0.9])
def test_a_sawtooth_reset_is_not_taken_for_effort(late_s):
    event = Event(280, 40, EventKind.CENTRAL_APNEA)
    [reading] = read(with_sawtooth(beat_table(breathing([event])), late_s=late_s), event)
    assert reading.suggestion is Mechanism.CENTRAL
    assert max(swing.high_ms - swing.low_ms for swing in reading.swings) < 1


@pytest.mark.parametrize("error_s", [-1.5, 1.5])
def test_edges_that_are_scored_a_little_off_do_no_harm(error_s):
    scored = replace(CENTRAL, onset_s=CENTRAL.onset_s + error_s)
    assert read(beat_table(breathing([CENTRAL])), scored)[0].suggestion is Mechanism.CENTRAL


def test_in_severe_disease_the_breaths_between_events_are_the_baseline():
    kinds = [EventKind.OBSTRUCTIVE_APNEA, EventKind.CENTRAL_APNEA]
    events = [Event(5 + 40 * index, 26, kinds[index % 2]) for index in range(15)]
    readings = read(beat_table(breathing(events), noise_ms=1), *events)
    assert [each.suggestion for each in readings] == [event.kind.mechanism for event in events]
    assert all("between events" in reading.evidence for reading in readings)


@pytest.mark.parametrize(
    ("kind", "lost", "expected"),
    [
        (EventKind.OBSTRUCTIVE_APNEA, (306, 322), Mechanism.OBSTRUCTIVE),
        (EventKind.OBSTRUCTIVE_APNEA, (288, 304), Mechanism.UNSURE),
        (EventKind.CENTRAL_APNEA, (288, 304), Mechanism.CENTRAL),
        (EventKind.CENTRAL_APNEA, (306, 322), Mechanism.UNSURE),
        (EventKind.MIXED_APNEA, (288, 304), Mechanism.UNSURE),
        (EventKind.MIXED_APNEA, (306, 322), Mechanism.UNSURE),
    ],
)
def test_half_an_event_is_read_only_if_that_half_rules_out_a_mixed_one(kind, lost, expected):
    event = Event(290, 30, kind)
    [reading] = read(reject(beat_table(breathing([event]), noise_ms=1), *lost), event)
    assert reading.suggestion is expected
    assert "4 of the event's 7 breaths" in reading.evidence


GOOD = beat_table(breathing([CENTRAL]), noise_ms=1)


@pytest.mark.parametrize(
    ("measurement", "event", "cause"),
    [
        (without_pleth(GOOD), CENTRAL, "No beat"),
        (GOOD, replace(CENTRAL, onset_s=900), "No beat"),
        (replace(GOOD, fibrillation=(Span(280, 600),)), CENTRAL, "too irregular"),
        (reject(reject(GOOD, 0, 280), 320, 600), CENTRAL, "Too few breaths"),
        (reject(GOOD, 300, 312), CENTRAL, "usable in only 2 of the event's 4 breaths"),
        (GOOD, replace(CENTRAL, duration_s=5), "too short"),
        (GOOD, replace(CENTRAL, duration_s=1e9), "too long"),
        (beat_table(breathing([CENTRAL]), noise_ms=9), CENTRAL, "cannot be told from noise"),
        (beat_table(breathing([CENTRAL], swing_ms=1.5)), CENTRAL, "too little"),
        (
            beat_table(
                lambda t: 250 + (breathing()(t) - 250) * np.where(abs(t - 300) < 10, 0.6, 1)
            ),
            CENTRAL,
            "neither",
        ),
    ],
)
def test_it_abstains_on_poor_evidence_and_says_why(measurement, event, cause):
    [reading] = read(measurement, event)
    assert reading.suggestion is Mechanism.UNSURE
    assert cause in reading.evidence


@pytest.mark.parametrize("heart_rate", [50, 64, 110])
@pytest.mark.parametrize("belt_s", [np.arange(0, 3600, 4.0), np.empty(0)], ids=["belt", "no belt"])
def test_pure_noise_is_measured_as_such_and_never_read_as_effort(heart_rate, belt_s):
    measurement = beat_table(
        breathing(swing_ms=0), 3600, heart_rate=heart_rate, noise_ms=4, belt_breaths_s=belt_s
    )
    night = prepare_night(measurement)
    spans = [Span(start_s, start_s + 20) for start_s in range(100, 3500, 100)]
    assert {reading.suggestion for reading in read_effort(night, spans)} == {Mechanism.UNSURE}
    noise_ms = [Baselines(night, spans).near(span).beat_noise_ms for span in spans]
    assert np.mean(noise_ms) == pytest.approx(4, rel=0.15)


@needs_shared_data
def test_real_breathing_is_read_as_effort():
    recording = open_recording(SHARED_DATA / "recordings/sleep/nox_a1.edf", name="nox_a1.edf")
    index = {channel.label: channel.index for channel in recording.channels}
    ecg, pleth, belt = (recording.waveform(index[n]) for n in ("ECG", "Pulse Waveform", "Abdomen"))
    measurement = replace(measure_beats(ecg, pleth), belt_breaths_s=detect_breaths(belt))
    # Both belts show full breaths throughout these 20 s.
    [reading] = read(measurement, Event(36, 20, EventKind.APNEA))
    assert reading.suggestion is Mechanism.OBSTRUCTIVE
