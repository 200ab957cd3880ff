"""The respiratory swing and the PTT arousal index, on nights that are built to have them."""

from dataclasses import replace

import numpy as np
import pytest

from ptt_review.events.figures import night_drops, night_figures
from ptt_review.events.ptt_arousals import PttArousals
from ptt_review.events.respiratory_swing import RespiratorySwing, respiratory_swing
from ptt_review.events.second_look import ReadEvent
from ptt_review.events.spans import SpanSet
from ptt_review.vocabulary import EventKind, Mark, MarkKind, Span, Stage, StageRun, Verdict
from tests.support.beat_tables import beat_table, breathing, reject, with_sawtooth, without_pleth

STAGES = [
    StageRun(0, 900, Stage.WAKE),
    StageRun(900, 1800, Stage.N2),
    StageRun(2700, 900, Stage.REM),
]
DROPS_S = np.array([400, 1200, 1600, 2000, 3000])
NIGHT = beat_table(
    lambda t: breathing()(t) - 25 * np.exp(-(((t[:, None] - DROPS_S) / 7) ** 2)).sum(axis=1), 3600
)
EVENTS = [
    ReadEvent(1170, 20, EventKind.OBSTRUCTIVE_APNEA),
    ReadEvent(1570, 20, EventKind.HYPOPNEA, verdict=Verdict.REJECTED),
    ReadEvent(1940, 20, EventKind.HYPOPNEA),  # ends too long before its drop
]
AROUSALS = [Mark(at_s, 3, MarkKind.AROUSAL) for at_s in (1188, 2050, 2998)]


def test_each_drop_has_its_stage_its_cause_and_its_arousal():
    rows = night_drops(NIGHT, EVENTS, stages=STAGES, marks=AROUSALS)
    assert [row.onset_s + row.duration_s / 2 for row in rows] == pytest.approx(DROPS_S, abs=1)
    assert [(row.stage, row.cause, row.meets_arousal, row.counts) for row in rows] == [
        ("W", "spontaneous", False, False),
        ("N2", "respiratory", True, True),
        ("N2", "spontaneous", False, True),
        ("N2", "spontaneous", False, True),
        ("R", "spontaneous", True, True),
    ]


def test_the_index_is_split_by_stage_and_by_cause():
    figures = night_figures(NIGHT, EVENTS, stages=STAGES, marks=AROUSALS)
    found = figures.ptt.arousals
    rates = (found.total, found.nrem, found.rem, found.respiratory, found.spontaneous)
    assert [rate.count for rate in rates] == [4, 3, 1, 1, 3]
    assert [rate.per_hour for rate in rates] == pytest.approx([16 / 3, 6, 4, 4 / 3, 4], rel=0.01)
    assert found.total.per_hour == figures.indices.drop_index
    assert found.share_with_arousal == 0.5


def test_a_few_minutes_of_ptt_give_no_index_in_any_stage_or_for_any_cause():
    two_minutes = reject(reject(NIGHT, 0, 2940), 3060, 3600)
    figures = night_figures(two_minutes, EVENTS, stages=STAGES)
    found = figures.ptt.arousals
    assert (found.rem.count, figures.indices.drop_index) == (1, None)
    rates = (found.total, found.rem, found.respiratory, found.spontaneous)
    assert [rate.per_hour for rate in rates] == [None] * 4


def test_what_is_not_scored_or_not_measured_is_none():
    found = night_figures(NIGHT, None).ptt.arousals
    assert found == PttArousals(total=found.total)
    assert found.total.count == 5
    assert {(row.stage, row.cause, row.meets_arousal) for row in night_drops(NIGHT, None)} == {
        (None, None, None)
    }
    assert night_figures(NIGHT, EVENTS, possible_events=1).ptt.arousals.respiratory is None
    assert night_figures(reject(NIGHT, 2690, 3600), [], stages=STAGES).ptt.arousals.rem is None
    blind = night_figures(without_pleth(NIGHT), EVENTS, stages=STAGES, marks=AROUSALS).ptt
    assert (blind.arousals, blind.respiratory_swing) == (PttArousals(), RespiratorySwing())


def test_the_swing_is_that_of_the_time_asked_for():
    def ptt_ms(time_s):
        return np.where(
            time_s < 900, breathing(swing_ms=30)(time_s), breathing(swing_ms=10)(time_s)
        )

    night = with_sawtooth(beat_table(ptt_ms, 3600))
    awake = respiratory_swing(night, SpanSet.of([Span(0, 900)]))
    asleep = night_figures(night, None, stages=STAGES).ptt.respiratory_swing
    assert (awake.mean_ms, asleep.mean_ms) == pytest.approx((30, 10), rel=0.06)
    assert (awake.hours, asleep.hours) == pytest.approx((0.25, 0.75), abs=0.005)


def test_fibrillation_gives_no_swing():
    irregular = replace(NIGHT, fibrillation=(Span(0, 3600),))
    assert respiratory_swing(irregular, SpanSet.of(NIGHT.recorded)) == RespiratorySwing()
