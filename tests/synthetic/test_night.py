from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import find_peaks

from ptt_review.errors import InputError
from ptt_review.synthetic.artefacts import ArtefactKind
from ptt_review.synthetic.night import NightPlan, make_night
from ptt_review.vocabulary import Event, EventKind, MarkKind, Mechanism, Stage

CLEAN = NightPlan(
    duration_s=200, events=(), ectopic_share=0, artefacts_per_hour=0, sensor_noise=0, seed=3
)


def read(night, label, start_s=0, end_s=np.inf):
    [(_, samples)] = night.waveform(label).read(start_s, end_s)
    return samples


def night_with(kind):
    return make_night(replace(CLEAN, events=(Event(100, 28, kind),), beat_noise_ms=0))


def ptt_between(night, start_s, end_s):
    return night.ptt_ms[(night.r_s >= start_s) & (night.r_s < end_s)]


def swing_ms(night, start_s, end_s):
    return np.abs(np.diff(ptt_between(night, start_s, end_s))).mean()


def test_a_plan_always_gives_the_same_night_and_another_seed_another():
    first, again = (make_night(NightPlan(duration_s=300)) for _ in range(2))
    other = make_night(NightPlan(duration_s=300, seed=1))
    for channel in first.channels:
        assert np.array_equal(read(first, channel.label), read(again, channel.label))
        assert not np.array_equal(read(first, channel.label), read(other, channel.label))


def test_the_truth_does_not_depend_on_the_sampling_rates():
    slow = make_night(NightPlan(duration_s=600, ecg_hz=128, pleth_hz=25))
    fast = make_night(NightPlan(duration_s=600, ecg_hz=500, pleth_hz=200))
    assert np.array_equal(slow.ptt_ms, fast.ptt_ms)
    assert (slow.events, slow.artefacts) == (fast.events, fast.artefacts)


def test_the_ecg_peaks_at_the_true_r_waves():
    night = make_night(replace(CLEAN, ecg_hz=2000, ectopic_share=0.05))
    peaks, _ = find_peaks(read(night, "ECG"), height=0.7)
    assert peaks / 2000 == pytest.approx(night.r_s, abs=0.0005)


def test_intersecting_tangents_on_the_pleth_give_the_true_ptt():
    night = make_night(replace(CLEAN, pleth_hz=2000, oximeter_delay_ms=100))
    pleth = read(night, "Pleth")
    slope = np.gradient(pleth) * 2000
    steepest = find_peaks(slope, height=4, distance=600)[0][1:-1]
    troughs = np.array([pleth[index - 400 : index].min() for index in steepest])
    feet_s = steepest / 2000 - (pleth[steepest] - troughs) / slope[steepest]
    true_s = (night.r_s + night.ptt_ms / 1000)[1 : len(feet_s) + 1]
    assert feet_s == pytest.approx(true_s, abs=0.0002)
    assert night.ptt_ms.mean() == pytest.approx(350, abs=8)


@pytest.mark.parametrize("kind", EventKind)
def test_airflow_falls_as_the_scoring_rules_ask(kind):
    night = night_with(kind)
    left = np.ptp(read(night, "Airflow", 100, 128)) / np.ptp(read(night, "Airflow", 80, 100))
    low, high = (0, 0.1) if kind.is_apnea else (0.1, 0.7) if kind.is_hypopnea else (0.7, 1)
    assert low < left < high


@pytest.mark.parametrize("kind", EventKind)
def test_ptt_swings_follow_the_true_mechanism(kind):
    night = night_with(kind)
    halves = ((100, 111), (117, 128))
    early, late = (swing_ms(night, *span) / swing_ms(night, 40, 100) for span in halves)
    assert (early < 0.6, late < 0.6) == {
        Mechanism.OBSTRUCTIVE: (False, False),
        Mechanism.CENTRAL: (True, True),
        Mechanism.MIXED: (True, False),
    }[night.mechanisms[0]]


def test_the_belts_oppose_each_other_against_a_closed_airway():
    night = night_with(EventKind.OBSTRUCTIVE_APNEA)
    before, during = (
        np.corrcoef(read(night, "Thorax", *span), read(night, "Abdomen", *span))[0, 1]
        for span in ((60, 100), (100, 128))
    )
    assert before > 0.9
    assert during < -0.9


def test_an_apnea_ends_in_a_ptt_drop_a_faster_heart_and_a_late_desaturation():
    night = night_with(EventKind.OBSTRUCTIVE_APNEA)
    assert ptt_between(night, 132, 141).mean() < ptt_between(night, 70, 100).mean() - 8
    assert len(ptt_between(night, 130, 146)) > len(ptt_between(night, 110, 126))
    assert 135 < np.argmin(read(night, "SpO2")) < 145
    assert [mark.kind for mark in night.marks] == [MarkKind.DESATURATION, MarkKind.AROUSAL]


def test_an_ectopic_beat_is_early_and_followed_by_a_pause():
    night = make_night(replace(CLEAN, ectopic_share=0.05))
    rr_s, beats = np.diff(night.r_s), np.flatnonzero(night.ectopic)
    assert len(beats) > 3
    assert (rr_s[beats - 1] < 0.75 * np.median(rr_s)).all()
    assert (rr_s[beats] > 1.2 * np.median(rr_s)).all()


def test_artefacts_spoil_their_own_channel_and_nothing_else():
    plan = replace(CLEAN, duration_s=600)
    clean, spoilt = make_night(plan), make_night(replace(plan, artefacts_per_hour=120))
    assert {artefact.kind for artefact in spoilt.artefacts} == set(ArtefactKind)
    for label in ("ECG", "Pleth"):
        changed = read(clean, label) != read(spoilt, label)
        time_s = np.arange(len(changed)) / clean.waveform(label).hz
        planted = np.zeros_like(changed)
        for artefact in spoilt.artefacts:
            if (artefact.kind is ArtefactKind.MUSCLE) == (label == "ECG"):
                planted |= (time_s >= artefact.onset_s) & (time_s < artefact.end_s)
        assert np.mean(changed != planted) < 0.002


def test_a_long_night_has_every_kind_and_stage_with_clusters_and_isolated_events():
    night = make_night(NightPlan(duration_s=6 * 3600, ecg_hz=16, pleth_hz=16, breathing_hz=4))
    gaps_s = np.array([after.onset_s - before.end_s for before, after in pairwise(night.events)])
    assert {event.kind for event in night.events} == set(EventKind)
    assert {run.stage for run in night.stages} == set(Stage)
    assert 0.15 < np.mean(gaps_s < 30) < 0.35
    awake = [run.span for run in night.stages if run.stage is Stage.WAKE]
    assert not any(event.span.overlaps(span) for event in night.events for span in awake)


def test_misscoring_changes_the_labels_and_not_the_patient():
    plan = NightPlan(event_mix={EventKind.CENTRAL_APNEA: 1})
    right, wrong = make_night(plan), make_night(replace(plan, misscored_share=0.25))
    swapped = sum(event.kind is EventKind.OBSTRUCTIVE_APNEA for event in wrong.events)
    assert swapped == round(len(right.events) / 4) > 0
    assert set(wrong.mechanisms) == {Mechanism.CENTRAL}
    assert np.array_equal(right.ptt_ms, wrong.ptt_ms)


@given(st.integers(10, 400), st.integers(0, 999), st.integers(40, 130))
def test_any_plan_fills_the_night_with_finite_samples(duration_s, seed, rate_bpm):
    night = make_night(
        NightPlan(duration_s=duration_s, seed=seed, heart_rate_bpm=rate_bpm, artefacts_per_hour=60)
    )
    for channel in night.channels:
        assert channel.waveform.spans == ((0, duration_s),)
        assert np.isfinite(read(night, channel.label)).all()
    assert sum(run.duration_s for run in night.stages) == duration_s


@pytest.mark.parametrize("spans", [[(50, 20), (60, 20)], [(190, 20)], [(-1, 20)]])
def test_events_that_cannot_be_acted_out_are_refused(spans):
    with pytest.raises(InputError, match="time order, apart, and inside"):
        replace(CLEAN, events=tuple(Event(*span, EventKind.APNEA) for span in spans))
