import json
from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptt_review.events.assessment import assess_events, influence_s
from ptt_review.events.features import CURVE_TIME_S, event_features
from ptt_review.events.night import prepare_night
from ptt_review.events.selection import Exclusion, SelectionRules
from ptt_review.signals.beats import Beats, Measurement, Rejection
from ptt_review.signals.drops import find_drops
from ptt_review.signals.measure import measure_beats
from ptt_review.synthetic.demo import PERIODIC, SEVERE
from ptt_review.synthetic.night import NightPlan, make_night
from ptt_review.vocabulary import Event, EventKind, Mechanism, Span
from tests.support.beat_tables import beat_table, breathing, reject, without_pleth

RULES = SelectionRules()
KINDS = list(EventKind)
EVENTS = [Event(40 + 67 * index, 12 + index % 9, KINDS[index % 8]) for index in range(26)]
MEASUREMENT = beat_table(breathing(EVENTS), 1800, noise_ms=1.5)
NIGHT = prepare_night(MEASUREMENT)


def assert_same(first, second):
    assert (first.exclusion, first.features_reason) == (second.exclusion, second.features_reason)
    assert first.features == pytest.approx(second.features, abs=1e-6)
    np.testing.assert_allclose(first.curves, second.curves, atol=1e-4)
    (*reading, swings), (*other, other_swings) = astuple(first.effort), astuple(second.effort)
    assert reading == pytest.approx(other, abs=1e-6)
    np.testing.assert_allclose(swings, other_swings, atol=1e-6)


def test_every_event_gets_features_and_curves_whether_selected_or_not():
    assessments = assess_events(NIGHT, EVENTS, RULES)
    assert {each.exclusion for each in assessments} == {None, Exclusion.NOT_APNEA}
    for event, assessment in zip(EVENTS, assessments, strict=True):
        assert assessment.features == pytest.approx(event_features(MEASUREMENT, event.span))
        assert assessment.curves.shape == (2, 2, len(CURVE_TIME_S))
        assert assessment.curves.dtype == np.float32


def test_order_and_subsets_do_not_change_an_assessment():
    whole = assess_events(NIGHT, EVENTS, RULES)
    some = assess_events(NIGHT, EVENTS[::-1], RULES, only=iter([0, 20, 5]))
    for index, assessment in zip([25, 5, 20], some, strict=True):
        assert_same(assessment, whole[index])
    assert assess_events(NIGHT, EVENTS, RULES, only=[]) == assess_events(NIGHT, [], RULES) == []


def test_an_ignored_event_is_assessed_as_if_added_alone_and_bears_on_no_other():
    # Two of them crowd each other, and one lies on an event that is not ignored.
    extra = [Event(onset_s, 14, EventKind.APNEA) for onset_s in (250, 350, 366, 580, 1205)]
    events = EVENTS[::4]
    ignored = range(len(events), len(events) + len(extra))
    expected = assess_events(NIGHT, events, RULES)
    expected += [assess_events(NIGHT, [*events, each], RULES)[-1] for each in extra]
    found = assess_events(NIGHT, [*events, *extra], RULES, ignored=ignored)
    for pair in zip(found, expected, strict=True):
        assert_same(*pair)


@pytest.mark.parametrize("kind", KINDS)
def test_effort_does_not_depend_on_the_scorers_mechanism(kind):
    retyped = [replace(e, kind=kind) if e.kind.is_apnea == kind.is_apnea else e for e in EVENTS]
    first, second = (assess_events(NIGHT, events, RULES) for events in (EVENTS, retyped))
    assert [each.effort for each in first] == [each.effort for each in second]


def test_without_pleth_everything_is_empty_with_a_reason():
    assessment = assess_events(prepare_night(without_pleth(MEASUREMENT)), EVENTS, RULES)[0]
    assert assessment.exclusion is Exclusion.NO_PTT
    assert set(assessment.features.values()) == {None}
    assert assessment.features_reason
    assert assessment.effort.suggestion is Mechanism.UNSURE
    assert np.isnan(assessment.curves).all()


def test_a_marked_artefact_rejects_its_valid_beats_in_a_copy():
    measurement = reject(MEASUREMENT, 45, 47)
    night = prepare_night(measurement, [Span(44, 55), Span(38, 46)])
    beats = night.measurement.beats
    expected = np.where((beats.arrival_s >= 38) & (beats.r_s < 55), Rejection.MARKED_ARTEFACT, 0)
    expected[~measurement.beats.valid] = Rejection.PLETH_MOTION
    assert beats.rejection.tolist() == expected.tolist()
    assert Rejection.MARKED_ARTEFACT not in measurement.beats.rejection
    assert assess_events(night, EVENTS, RULES)[0].exclusion is Exclusion.ARTEFACT


@settings(max_examples=30)
@given(
    st.floats(0, 1800),
    st.floats(1, 90),
    st.sampled_from([*KINDS, "artefact"]),
    st.sampled_from([RULES, SelectionRules(isolation_s=300, before_s=120, after_s=120)]),
)
def test_an_edit_changes_nothing_beyond_its_influence(start_s, length_s, edit, rules):
    # Removing an event is this in reverse; moving or retyping one is a removal and an addition.
    span = Span(start_s, start_s + length_s)
    night, events = NIGHT, EVENTS
    if edit == "artefact":
        night = prepare_night(MEASUREMENT, [span])
    else:
        events = [*EVENTS, Event(start_s, length_s, edit)]
    reached = Span(span.start_s - influence_s(rules), span.end_s + influence_s(rules))
    far = [index for index, event in enumerate(EVENTS) if not event.span.overlaps(reached)]
    before = assess_events(NIGHT, EVENTS, rules, only=far)
    for pair in zip(before, assess_events(night, events, rules, only=far), strict=True):
        assert_same(*pair)


@pytest.mark.parametrize(
    "plan", [NightPlan(), SEVERE, PERIODIC], ids=["mild", "severe", "periodic"]
)
def test_a_synthetic_night_is_read_right_from_its_waveforms(plan):
    synthetic = make_night(replace(plan, duration_s=3600, seed=3, ecg_hz=128, pleth_hz=64))
    night = prepare_night(measure_beats(synthetic.waveform("ECG"), synthetic.waveform("Pleth")))
    suggestions = [each.effort.suggestion for each in assess_events(night, synthetic.events, RULES)]
    calls = [
        suggestion is truth or (suggestion, truth) == (Mechanism.OBSTRUCTIVE, Mechanism.MIXED)
        for suggestion, truth in zip(suggestions, synthetic.mechanisms, strict=True)
        if suggestion is not Mechanism.UNSURE
    ]
    assert len(calls) >= 0.8 * len(suggestions) > 20
    assert np.mean(calls) >= 0.95


@given(
    st.integers(0, 1000),
    st.sampled_from([0, 2, 5, 40, 400]),
    st.sampled_from([0, 0.1, 0.6]),
    st.sampled_from([0, 5, 900]),
)
def test_any_beat_table_gives_finite_numbers_or_none(seed, count, rejected_share, noise_ms):
    rng = np.random.default_rng(seed)
    r_s = np.cumsum(rng.choice([0.25, 0.7, 1, 1, 1, 2, 5], count))
    rejection = np.uint8(Rejection.PLETH_MOTION) * (rng.random(count) < rejected_share)
    arrival_s = r_s + rng.normal(250, noise_ms, count) / 1000
    measurement = Measurement(
        Beats(r_s, arrival_s, rejection, rng.random(count) < 0.02),
        (Span(0, 200), Span(200, 700)),
        resets_s=np.array([100.0]),
        device_ms=rng.normal(0, noise_ms, count),
    )
    events = [Event(rng.uniform(-50, 750), length_s, KINDS[0]) for length_s in (0, 1, 12, 40, 200)]
    for each in assess_events(prepare_night(measurement), events, RULES):
        json.dumps([each.features, astuple(each.effort)], allow_nan=False)
        assert bool(each.features_reason) == (None in each.features.values())
        assert not (each.curves[:, 1] < -1e-4).any()
    assert all(drop.depth_ms >= 15 for drop in find_drops(measurement))
