"""A night's test of PTT, on nights that are built to pass or to fail it."""

from dataclasses import replace

import numpy as np
import pytest

import ptt_review
from ptt_review.events.belts import survey_belts
from ptt_review.events.figures import night_figures
from ptt_review.events.night import reject_marked
from ptt_review.events.reliability import Trust
from ptt_review.events.second_look import ReadEvent
from ptt_review.signals.breaths import breathing_at
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import ChannelRole, EventKind, Span, Stage, StageRun, Verdict
from tests.support.beat_tables import beat_table, breathing, reject, without_pleth
from tests.support.shared import SHARED_DATA, needs_shared_data

HOUR_S = 3600
CLEAN = beat_table(breathing(), HOUR_S, noise_ms=1)
PAUSES = [ReadEvent(at_s, 40, EventKind.CENTRAL_APNEA) for at_s in range(40, HOUR_S - 40, 80)]
PAUSING = beat_table(breathing(PAUSES), HOUR_S, noise_ms=1)
TIME_S = np.arange(0, HOUR_S, 0.1)


def outcome(measurement, events=None, **scored):
    return night_figures(measurement, events, **scored).ptt.reliability


def with_belt(measurement, samples):
    rows = breathing_at(Waveform.from_array(samples, 10), measurement.beats.r_s)
    return replace(measurement, breathing={**measurement.breathing, ChannelRole.THORAX: rows})


def test_clean_breathing_is_good_even_on_a_night_that_is_not_scored():
    found = outcome(CLEAN)
    assert (found.verdict, found.seen_share, found.misread) == (Trust.GOOD, 1, 0)
    assert found.sentence == "PTT saw breathing in 180 of 180 test stretches."
    assert (found.correlation, found.correlated_with) == (None, None)


@pytest.mark.parametrize(("swing_ms", "verdict"), [(11, Trust.LIMITED), (0, Trust.POOR)])
def test_noise_lowers_the_verdict_though_every_beat_is_valid(swing_ms, verdict):
    assert outcome(beat_table(breathing(swing_ms=swing_ms), HOUR_S, noise_ms=4)).verdict is verdict


def test_the_spans_show_when_the_probe_slipped():
    slipped = reject(CLEAN, 1800, 2700)
    found = outcome(slipped)
    assert [(each.start_s, each.end_s, each.verdict) for each in found.spans] == [
        (0, 1800, Trust.GOOD),
        (1800, 2700, Trust.POOR),
        (2700, 3600, Trust.GOOD),
    ]
    assert (found.verdict, found.seen, found.unusable) == (Trust.LIMITED, 135, 45)
    assert found.sentence.endswith("135 of 180 test stretches; in 45 PTT was not usable.")


def test_marked_artefact_and_fibrillation_count_against_a_night():
    span = Span(0, 2400)
    for spoilt in (reject_marked(CLEAN, [span]), replace(CLEAN, fibrillation=(span,))):
        found = outcome(spoilt)
        assert (found.verdict, found.unusable) == (Trust.POOR, 120)


def test_events_are_left_out_until_they_are_rejected():
    assert outcome(PAUSING, PAUSES).seen_share == 1
    found = outcome(PAUSING, [replace(each, verdict=Verdict.REJECTED) for each in PAUSES])
    assert found.misread == 2 * len(PAUSES)


def test_pauses_that_only_the_belts_show_are_left_out():
    belts = survey_belts([Waveform.from_array(breathing(PAUSES)(TIME_S), 10)])
    found = outcome(replace(PAUSING, belts=belts))
    assert (found.stretches, found.seen_share) == (180 - 2 * len(PAUSES), 1)


def test_only_sleep_is_tested_where_there_are_stages():
    stages = [StageRun(0, 1800, Stage.WAKE), StageRun(1800, 1800, Stage.N2)]
    found = outcome(reject(CLEAN, 0, 1800), stages=stages)
    assert (found.verdict, found.stretches) == (Trust.GOOD, 90)
    assert [each.verdict for each in found.spans] == [Trust.UNKNOWN, Trust.GOOD]


RUN = [ReadEvent(at_s, 25, EventKind.OBSTRUCTIVE_APNEA) for at_s in range(0, HOUR_S, 40)]


@pytest.mark.parametrize(
    ("measurement", "events", "options", "words"),
    [
        (without_pleth(CLEAN), None, {}, "no PTT to test"),
        (CLEAN, RUN, {}, "too little normal breathing"),
        (CLEAN, [], {"earlier_reading": True}, "Analyse it again"),
    ],
)
def test_what_cannot_be_tested_is_unknown_and_says_why(measurement, events, options, words):
    found = outcome(measurement, events, **options)
    assert (found.verdict, found.seen_share) == (Trust.UNKNOWN, None)
    assert words in found.sentence


@pytest.mark.parametrize("phase", [0, 1.5, np.pi])
def test_the_correlation_is_that_of_the_swing_in_its_noise_at_any_phase(phase):
    noisy = beat_table(breathing(), HOUR_S, heart_rate=90, noise_ms=4)
    found = outcome(with_belt(noisy, 500 + 3 * np.sin(np.pi / 2 * TIME_S + phase)))
    # A sine of 7 ms has a variance of 24.5, and the filter leaves about 0.8 of the noise's 16.
    assert found.correlation == pytest.approx((24.5 / (24.5 + 0.8 * 16)) ** 0.5, abs=0.03)
    assert found.correlated_with is ChannelRole.THORAX


def test_a_loose_belt_does_not_follow_ptt_and_a_flat_one_gives_no_figure():
    loose = outcome(with_belt(CLEAN, np.random.default_rng(0).normal(size=len(TIME_S))))
    assert loose.correlation < 0.4
    assert loose.verdict is Trust.GOOD
    assert outcome(with_belt(CLEAN, np.full(len(TIME_S), 0.3))).correlation is None


@needs_shared_data
def test_two_real_nights_with_as_many_usable_beats_are_told_apart():
    clear, noisy = (
        ptt_review.analyze(SHARED_DATA / f"recordings/bidmc/{name}.edf").summary["ptt"][
            "reliability"
        ]
        for name in ("bidmc01", "bidmc21")
    )
    assert (clear["verdict"], clear["correlation"] > 0.85) == ("good", True)
    assert noisy["verdict"] in ("limited", "poor")
    assert noisy["correlation"] < 0.4
