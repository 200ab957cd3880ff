import re
from dataclasses import replace

import numpy as np
import pytest

import ptt_review
from ptt_review.events.effort import read_effort
from ptt_review.events.night import prepare_night
from ptt_review.formats.recording import open_recording
from ptt_review.signals.measure import measure_beats
from ptt_review.vocabulary import Event, EventKind, Mechanism, Span
from tests.support.beat_tables import (
    beat_table,
    breathing,
    reject,
    with_sawtooth,
    without_pleth,
)
from tests.support.heartbeats import beat_times, measure_known
from tests.support.shared import SHARED_DATA, needs_shared_data

TYPED = [kind for kind in EventKind if kind.mechanism]
CENTRAL = Event(290, 20, EventKind.CENTRAL_APNEA)


def shallower(share):
    return lambda t: 250 + (breathing()(t) - 250) * np.where(abs(t - 300) < 10, share, 1)


def read(measurement, *events):
    return read_effort(prepare_night(measurement), events)


@pytest.mark.parametrize("kind", TYPED)
@pytest.mark.parametrize("duration_s", [12, 18, 60])
def test_each_mechanism_is_told_from_ptt(kind, duration_s):
    event = Event(281.3, duration_s, kind)
    [reading] = read(beat_table(breathing([event]), noise_ms=0.5), event)
    assert reading.suggestion is kind.mechanism


def test_a_start_that_is_lost_in_noise_is_said_to_leave_a_mixed_apnea_open():
    events = [Event(at_s, 30, EventKind.MIXED_APNEA) for at_s in range(200, 7000, 200)]
    readings = read(beat_table(breathing(events), 7200, noise_ms=2.6), *events)
    missed = [each for each in readings if each.suggestion is Mechanism.OBSTRUCTIVE]
    assert len(missed) > 10
    assert np.mean([each.evidence.endswith("is possible.") for each in missed]) > 0.85


@pytest.mark.parametrize(
    ("kind", "least", "most"), [(EventKind.MIXED_APNEA, 0.75, 1), (EventKind.APNEA, 0, 0)]
)
def test_mixed_apneas_are_told_from_obstructive_ones_in_ordinary_noise(kind, least, most):
    events = [Event(at_s, 18 + at_s % 17, kind) for at_s in range(200, 7000, 130)]
    readings = read(beat_table(breathing(events), 7200, noise_ms=1.5), *events)
    assert least <= np.mean([each.suggestion is Mechanism.MIXED for each in readings]) <= most


def test_the_evidence_gives_the_numbers_it_rests_on():
    measurement = beat_table(breathing([CENTRAL]), heart_rate=120, noise_ms=1)
    [reading] = read(measurement, CENTRAL)
    # White noise of 1 ms swings as a sine of 2.8 ms does, less what the high-pass filter takes.
    assert (reading.baseline_ms, reading.noise_ms) == pytest.approx((14, 2.5), abs=0.7)
    assert reading.swing_ms == pytest.approx(2.5, abs=1)
    assert reading.evidence == (
        f"Effort is absent: PTT swings by {reading.swing_ms:.1f} ms in the event's second half. "
        f"That is {reading.swing_ms / reading.baseline_ms:.0%} of the usual swing "
        f"({reading.baseline_ms:.1f} ms in the surrounding minutes). "
        "A swing of 37% or less means absent effort."
    )


@pytest.mark.parametrize(
    ("share", "kind", "comparison"),
    [
        (0.9, EventKind.APNEA, r"Effort continues: .* (8|9)\d% of .* must reach 45%"),
        (
            0.41,
            EventKind.APNEA,
            r"Effort is unclear: .* \(37% or less\) nor continuing \(45% or more\)",
        ),
        (0.41, EventKind.HYPOPNEA, r"Effort is reduced: .* 50% or less means reduced effort"),
    ],
)
def test_the_evidence_states_the_comparison_that_decided(share, kind, comparison):
    [reading] = read(beat_table(shallower(share)), replace(CENTRAL, kind=kind))
    assert re.match(comparison, reading.evidence)


def test_sharp_irregular_breaths_are_not_taken_for_noise():
    pauses = [Event(at_s, 20, EventKind.APNEA) for at_s in range(100, 500, 60)]
    breaths_s = np.cumsum(np.random.default_rng(1).uniform(2, 7, 150))

    def ptt_ms(time_s):
        paused = (time_s > 100) & ((time_s - 100) % 60 < 20)
        spikes = np.exp(-(((time_s[:, None] - breaths_s) / 0.4) ** 2)).sum(axis=1)
        return 250 + 20 * spikes * ~paused

    readings = read(beat_table(ptt_ms, noise_ms=0.5), *pauses)
    assert {each.suggestion for each in readings} == {Mechanism.CENTRAL}
    assert max(each.noise_ms for each in readings) < 2.5  # 0.5 ms swings by about 1.2


@pytest.mark.parametrize("noise_ms", [3, 6])
def test_noise_in_a_central_apnea_is_seldom_taken_for_effort(noise_ms):
    events = [replace(CENTRAL, onset_s=at_s) for at_s in range(100, 21_500, 90)]
    readings = read(beat_table(breathing(events), 21_600, noise_ms=noise_ms), *events)
    said = [each.suggestion for each in readings]
    assert said.count(Mechanism.OBSTRUCTIVE) + said.count(Mechanism.MIXED) < 0.08 * len(said)


def test_a_last_breath_and_noise_do_not_add_up_to_effort():
    pauses = [replace(CENTRAL, onset_s=at_s, duration_s=16) for at_s in range(100, 21_500, 90)]
    scored = [replace(each, onset_s=each.onset_s - 5, duration_s=21) for each in pauses]
    readings = read(beat_table(breathing(pauses), 21_600, noise_ms=3), *scored)
    assert np.mean([each.suggestion is Mechanism.OBSTRUCTIVE for each in readings]) < 0.1


def test_swings_lie_on_the_trace_as_measured():
    event = Event(260, 24, EventKind.OBSTRUCTIVE_APNEA)
    measurement = with_sawtooth(beat_table(breathing([event])))
    [reading] = read(measurement, event)
    beats = measurement.beats
    assert len(reading.swings) == 5
    for swing in reading.swings:
        assert event.onset_s < swing.start_s < swing.end_s < event.end_s
        ptt_ms = beats.ptt_ms[(beats.r_s >= swing.start_s) & (beats.r_s < swing.end_s)]
        assert (swing.low_ms, swing.high_ms) == pytest.approx((min(ptt_ms), max(ptt_ms)), abs=4)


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


def test_small_growing_swings_are_read_between_gasps_and_drops():
    kinds = [EventKind.OBSTRUCTIVE_APNEA] * 3 + [EventKind.CENTRAL_APNEA]
    events = [Event(5 + 32 * index, 23, kinds[index % 4]) for index in range(18)]

    def ptt_ms(time_s):
        index, since_s = np.divmod(time_s - 5, 32)
        swing_ms = np.where(since_s > 23, 7, (index % 4 < 3) * (2 + since_s / 5))
        return 250 - 7 * np.cos(since_s * np.pi / 16) + swing_ms / 2 * np.sin(2.2 * time_s)

    readings = read(beat_table(ptt_ms, noise_ms=0.4), *events)  # three beats to a breath
    assert [each.suggestion for each in readings] == [event.kind.mechanism for event in events]


def test_the_same_swings_are_effort_in_an_apnea_and_too_little_in_a_hypopnea():
    measurement = beat_table(shallower(0.55), noise_ms=0.3)
    apnea, hypopnea = read(measurement, CENTRAL, replace(CENTRAL, kind=EventKind.HYPOPNEA))
    assert (apnea.suggestion, hypopnea.suggestion) == (Mechanism.OBSTRUCTIVE, Mechanism.UNSURE)


def test_a_hypopnea_whose_effort_falls_only_late_is_left_open():
    [reading] = read(beat_table(shallower(0.4)), Event(270, 40, EventKind.HYPOPNEA))
    assert reading.suggestion is Mechanism.UNSURE
    assert re.search(
        r"Over the whole event.* only if both shares are 50% or less", reading.evidence
    )


def test_a_leap_of_the_oximeter_is_not_taken_for_effort():
    r_s = beat_times(300)
    event = Event(140, 20, EventKind.CENTRAL_APNEA)
    ptt_ms = breathing([event])(r_s) - 30 * (r_s > 153)
    assert read(measure_known(r_s, ptt_ms / 1000, 300), event)[0].suggestion is Mechanism.CENTRAL


@pytest.mark.parametrize(
    ("kind", "lost", "expected"),
    [
        (EventKind.OBSTRUCTIVE_APNEA, (306, 322), Mechanism.UNSURE),
        (EventKind.OBSTRUCTIVE_APNEA, (288, 304), Mechanism.UNSURE),
        (EventKind.CENTRAL_APNEA, (288, 298), Mechanism.CENTRAL),
        (EventKind.CENTRAL_APNEA, (306, 322), Mechanism.UNSURE),
        (EventKind.MIXED_APNEA, (288, 304), Mechanism.UNSURE),
        (EventKind.MIXED_APNEA, (306, 322), Mechanism.UNSURE),
    ],
)
def test_part_of_an_event_is_read_only_if_that_part_rules_out_a_mixed_one(kind, lost, expected):
    event = Event(290, 30, kind)
    [reading] = read(reject(beat_table(breathing([event]), noise_ms=1), *lost), event)
    assert reading.suggestion is expected
    assert ("Too few beats" in reading.evidence) == (expected is Mechanism.UNSURE)


GOOD = beat_table(breathing([CENTRAL]), noise_ms=1)


@pytest.mark.parametrize(
    ("measurement", "event", "cause"),
    [
        (without_pleth(GOOD), CENTRAL, "No beat"),
        (GOOD, replace(CENTRAL, onset_s=900), "No beat"),
        (replace(GOOD, fibrillation=(Span(280, 600),)), CENTRAL, "too irregular"),
        (reject(reject(GOOD, 0, 290), 310, 600), CENTRAL, "too little usable PTT"),
        (reject(GOOD, 300, 312), CENTRAL, "Too few beats in the event's second half"),
        (GOOD, replace(CENTRAL, duration_s=5), "too short"),
        (GOOD, replace(CENTRAL, duration_s=1e9), "too long"),
        (
            beat_table(breathing([CENTRAL]), noise_ms=20),
            CENTRAL,
            "cannot be distinguished from noise",
        ),
        (beat_table(breathing([CENTRAL], swing_ms=1.5)), CENTRAL, "too little"),
        (beat_table(shallower(0.41)), CENTRAL, "neither"),
    ],
)
def test_it_abstains_on_poor_evidence_and_says_why(measurement, event, cause):
    [reading] = read(measurement, event)
    assert reading.suggestion is Mechanism.UNSURE
    assert cause in reading.evidence


@pytest.mark.parametrize("heart_rate", [50, 64, 110])
def test_pure_noise_is_measured_as_such_and_hardly_ever_read(heart_rate):
    measurement = beat_table(breathing(swing_ms=0), 7200, heart_rate=heart_rate, noise_ms=4)
    readings = read(measurement, *(replace(CENTRAL, onset_s=at_s) for at_s in range(99, 7100, 35)))
    assert np.mean([each.suggestion is Mechanism.UNSURE for each in readings]) >= 0.95
    noise_ms, swing_ms = np.mean([(each.noise_ms, each.swing_ms) for each in readings], axis=0)
    assert noise_ms == pytest.approx(swing_ms, rel=0.1)


def real_night(name):
    path = SHARED_DATA / "recordings" / f"{name}.edf"
    return ptt_review.analyze(path, path.with_suffix(".events.csv")).events


@needs_shared_data
@pytest.mark.parametrize(
    ("name", "kind", "said", "least"),
    [
        ("slpdb/slp16_06180", "obstructive_apnea", {"obstructive", "mixed"}, 14),
        ("slpdb/slp37_05025", "obstructive_apnea", {"obstructive"}, 14),
        ("slpdb/slp60_00191", "central_apnea", {"central"}, 4),
        ("cheyne_stokes/v348s", "central_apnea", {"central"}, 4),
    ],
)
def test_real_apneas_are_read_as_they_were_labelled(name, kind, said, least):
    suggestions = real_night(name).query("kind == @kind").suggestion
    assert set(suggestions) <= {*said, "unsure"}
    assert suggestions.isin(said).sum() >= least


@needs_shared_data
def test_real_pauses_between_sharp_breaths_are_read_as_central():
    said = list(real_night("capnobase/capno0031").suggestion)
    assert said.count("central") >= 5
    assert set(said) <= {"central", "unsure"}


@needs_shared_data
def test_real_breathing_on_a_finger_is_read_as_effort():
    recording = open_recording(SHARED_DATA / "recordings/sleep/nox_a1.edf", name="nox_a1.edf")
    index = {channel.label: channel.index for channel in recording.channels}
    measurement = measure_beats(*(recording.waveform(index[n]) for n in ("ECG", "Pulse Waveform")))
    # Both belts show full breaths throughout these 20 s.
    [reading] = read(measurement, Event(36, 20, EventKind.APNEA))
    assert reading.suggestion is Mechanism.OBSTRUCTIVE
