from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from ptt_review.events.selection import Exclusion, SelectionRules, funnel, select_events
from ptt_review.signals.beats import Rejection
from ptt_review.vocabulary import Event, EventKind, Span
from tests.support.beat_tables import beat_table, breathing, reject, remove, without_pleth

CLEAN = beat_table(breathing(), 400)
APNEA = Event(200, 20, EventKind.OBSTRUCTIVE_APNEA)

# Times in whole tenths of a second: exact for the plain reading, rounded for the product.
tenths = st.integers(0, 4000) | st.integers(0, 80).map(lambda step: 50 * step + 3)
lengths = st.sampled_from([0, 50, 99, 100, 101, 200, 900])
scorings = st.lists(st.tuples(tenths, lengths, st.sampled_from(EventKind)), max_size=8)


def plain_reading(scoring, index, shortest, distance, window, hypopneas):
    onset, length, kind = scoring[index]
    if not kind.is_apnea or length < shortest:
        return False
    for other, (start, duration, its_kind) in enumerate(scoring):
        counts = other != index and (its_kind.is_apnea or (hypopneas and its_kind.is_hypopnea))
        if counts and start - (onset + length) < distance and onset - (start + duration) < distance:
            return False
    return onset - window >= 0 and onset + length + window <= 4000


@settings(max_examples=300)
@given(
    scorings,
    st.sampled_from([50, 100]),
    st.sampled_from([0, 100, 300]),
    st.sampled_from([103, 300]),
    st.booleans(),
)
@example([(403, 100, EventKind.APNEA), (803, 100, EventKind.APNEA)], 100, 300, 300, False)
@example([(500, 900, EventKind.APNEA), (900, 100, EventKind.APNEA)], 100, 0, 300, False)
def test_selection_equals_a_plain_reading_of_the_rule(scoring, shortest, distance, window, count):
    rules = SelectionRules(
        min_duration_s=shortest / 10,
        isolation_s=distance / 10,
        before_s=window / 10,
        after_s=window / 10,
        hypopneas_break_isolation=count,
    )
    events = [
        Event(onset * 0.1, (onset + length) * 0.1 - onset * 0.1, kind)
        for onset, length, kind in scoring
    ]
    assert [reason is None for reason in select_events(CLEAN, events, rules)] == [
        plain_reading(scoring, index, shortest, distance, window, count)
        for index in range(len(scoring))
    ]


def reason(measurement, event=APNEA, **rules):
    return select_events(measurement, [event], SelectionRules(**rules))[0]


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([Event(200, 20, EventKind.HYPOPNEA)], Exclusion.NOT_APNEA),
        ([Event(200, 9.9, EventKind.APNEA), APNEA], Exclusion.TOO_SHORT),
        ([APNEA, Event(249.9, 3, EventKind.MIXED_APNEA)], Exclusion.NOT_ISOLATED),
        ([APNEA, APNEA], Exclusion.NOT_ISOLATED),
        ([Event(390, 20, EventKind.APNEA)], Exclusion.OUTSIDE_RECORDING),
        ([Event(29.9, 20, EventKind.APNEA)], Exclusion.INCOMPLETE_SEGMENT),
    ],
)
def test_an_event_left_out_gives_its_first_reason(events, expected):
    assert select_events(CLEAN, events, SelectionRules(), only=[0]) == [expected]


@pytest.mark.parametrize(
    ("measurement", "expected", "lenient"),
    [
        (
            replace(CLEAN, fibrillation=(Span(245, 400),)),
            Exclusion.FIBRILLATION,
            {"exclude_fibrillation": False},
        ),
        (
            reject(CLEAN, 0, 400, Rejection.ECTOPIC, every=12),
            Exclusion.ECTOPY,
            {"max_ectopic_percent": 10},
        ),
        (reject(CLEAN, 175, 183), Exclusion.ARTEFACT, {"max_dropout_s": 12}),
        (remove(CLEAN, 242, 260), Exclusion.ARTEFACT, {"max_dropout_s": 12}),
        (reject(CLEAN, 0, 400, every=4), Exclusion.ARTEFACT, {"min_usable_percent": 70}),
        (reject(CLEAN, 200, 220, every=2), Exclusion.ARTEFACT, {"min_usable_during_percent": 40}),
        (
            replace(CLEAN, steps_s=np.array([180.0])),
            Exclusion.LAG_STEP,
            {"exclude_lag_steps": False},
        ),
        (remove(CLEAN, 240, 241, as_gap=True), Exclusion.INCOMPLETE_SEGMENT, {"after_s": 20}),
    ],
)
def test_each_fault_of_the_signal_excludes_until_its_limit_is_eased(measurement, expected, lenient):
    assert reason(measurement) is expected
    assert reason(measurement, **lenient) is None


def test_an_apnea_across_a_gap_or_without_pleth_is_left_out():
    assert reason(remove(CLEAN, 205, 206, as_gap=True)) is Exclusion.OUTSIDE_RECORDING
    assert reason(without_pleth(CLEAN)) is Exclusion.NO_PTT


def test_one_ectopic_beat_a_reset_and_faults_outside_the_segment_do_no_harm():
    measurement = reject(reject(CLEAN, 204, 205.9, Rejection.ECTOPIC), 0, 169.9)
    measurement = replace(
        measurement,
        fibrillation=(Span(250, 400),),
        resets_s=np.array([190.0]),
        steps_s=np.array([260.0]),
    )
    assert reason(measurement) is None


def test_the_funnel_counts_what_is_left_at_each_step():
    assert funnel([*Exclusion, None, None]) == {
        "scored": 11,
        "long_enough": 10,
        "isolated": 9,
        "clean": 3,
        "selected": 2,
    }
    assert set(funnel([]).values()) == {0}


def test_every_reason_and_every_setting_is_explained():
    assert all(exclusion.explanation.endswith(".") for exclusion in Exclusion)
    for field in SelectionRules.model_json_schema()["properties"].values():
        assert field["description"]
        assert field["type"] == "boolean" or field["minimum"] <= field["default"] < field["maximum"]


@pytest.mark.parametrize(
    "rules", [{"isolation_s": -1}, {"before_s": float("nan")}, {"after_s": 1e9}, {"isolation": 5}]
)
def test_impossible_settings_are_refused(rules):
    with pytest.raises(ValidationError):
        SelectionRules(**rules)
