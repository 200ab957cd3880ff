import pytest

from ptt_review.events.counted_time import counted_time
from ptt_review.events.indices import night_indices, stage_at
from ptt_review.signals.drops import Drop
from ptt_review.vocabulary import Bounds, Event, EventKind, Mark, MarkKind, Span, Stage, StageRun

# Four hours with a gap of one; two of the recorded hours are sleep, and the last half is unstaged.
RECORDED = [Span(0, 7200), Span(10800, 14400)]
STAGES = [
    StageRun(0, 1800, Stage.WAKE),
    StageRun(1800, 5400, Stage.N2),
    StageRun(7200, 5400, Stage.REM),
]
EVENTS = [
    Event(100, 20, EventKind.CENTRAL_APNEA),
    Event(1800, 20, EventKind.OBSTRUCTIVE_APNEA),
    Event(3000, 20, EventKind.OBSTRUCTIVE_APNEA),
    Event(4000, 20, EventKind.HYPOPNEA),
    Event(8000, 20, EventKind.HYPOPNEA),
    Event(11000, 20, EventKind.RERA),
    Event(14000, 20, EventKind.APNEA),
]
DROPS = [Drop(122, 10, 20), Drop(1823, 10, 20), Drop(5000, 10, 20)]
AROUSALS = [Mark(onset_s, 5, MarkKind.AROUSAL) for onset_s in (120, 1820, 3020)]


def test_with_stages_only_recorded_sleep_and_its_events_count():
    indices = night_indices(EVENTS, STAGES, RECORDED, DROPS, AROUSALS)
    assert (indices.basis, indices.hours, indices.left_out) == ("sleep", 2, 3)
    assert (indices.apnea_index, indices.hypopnea_index, indices.ahi) == (1, 0.5, 1.5)
    assert indices.counts[EventKind.CENTRAL_APNEA] == 0
    assert indices.per_hour[EventKind.RERA] == 0.5
    assert (indices.drops, indices.drop_index, indices.share_followed_by_drop) == (2, 1, 0.25)
    assert (indices.arousal_index, indices.desaturation_index) == (1.5, None)
    assert (indices.arousals, indices.desaturations) == (3, None)  # one is in wake


def test_without_stages_the_basis_is_the_recorded_time():
    indices = night_indices(EVENTS, [], RECORDED, DROPS, [])
    assert (indices.basis, indices.hours, indices.left_out) == ("recording", 3, 1)
    assert indices.ahi == pytest.approx(5 / 3)


def test_drops_are_judged_only_where_ptt_is_usable():
    indices = night_indices(EVENTS, STAGES, RECORDED, DROPS, [], usable=[Span(0, 3600)])
    assert (indices.drops, indices.drop_hours, indices.drop_index) == (1, 0.5, 2)
    assert indices.share_followed_by_drop == 0.5


@pytest.mark.parametrize(("drops", "usable"), [(None, None), ([], [])])
def test_without_ptt_drops_are_unknown(drops, usable):
    indices = night_indices(EVENTS, STAGES, RECORDED, drops, [], usable=usable)
    assert indices.drops is indices.drop_index is indices.share_followed_by_drop is None


def test_not_scored_and_never_asleep_are_not_an_index_of_zero():
    assert night_indices([], STAGES, RECORDED, [], []).ahi == 0
    unscored = night_indices(None, STAGES, RECORDED, [], [])
    assert {unscored.ahi, *unscored.counts.values()} == {None}
    awake = [StageRun(0, 14400, Stage.WAKE)]
    assert night_indices(EVENTS, awake, RECORDED, DROPS, AROUSALS).ahi is None


@pytest.mark.parametrize(
    ("time_s", "stage"), [(-1, None), (0, Stage.WAKE), (1800, Stage.N2), (12600, None)]
)
def test_a_stage_holds_from_its_onset_until_its_end(time_s, stage):
    assert stage_at(STAGES, time_s) is stage
    assert stage_at([], time_s) is None


@pytest.mark.parametrize(
    ("bounds", "bounded_by", "hours", "counted"),
    [
        (Bounds(1800, 12600), "lights", 2, 3),
        (Bounds(1800, 12600, 0, 3600), "lights", 2, 3),
        (Bounds(None, None, 1800, 12600), "analysis", 2, 3),
        (Bounds(1800, None), "lights", 2.5, 4),
        (Bounds(9000, None, None, 300), None, 3, 5),
    ],
)
def test_without_stages_the_lights_or_the_analysis_bound_the_count(
    bounds, bounded_by, hours, counted
):
    indices = night_indices(EVENTS, [], RECORDED, DROPS, [], bounds=bounds)
    assert (indices.basis, indices.bounded_by, indices.hours) == ("recording", bounded_by, hours)
    assert indices.ahi == pytest.approx(counted / hours)


@pytest.mark.parametrize(
    ("staged_h", "recorded_h", "bounds", "by_sleep", "warnings"),
    [
        ([(0, 7)], 8, None, True, []),
        ([(0, 0.001), (3, 3.001)], 8, None, False, ["hypnogram_partial"]),
        ([(0, 3)], 8, None, False, ["hypnogram_partial"]),
        ([(0, 5)], 8, None, True, ["hypnogram_partial"]),
        ([(0, 3), (4.5, 8)], 8, None, True, ["hypnogram_partial"]),
        ([(8, 16)], 24, None, True, ["hypnogram_partial"]),
        ([(8, 16)], 24, Bounds(8 * 3600, 16 * 3600), True, []),
        ([], 8, Bounds(0, 600), False, ["short_night"]),
    ],
)
def test_little_of_the_night_never_becomes_the_denominator_unannounced(
    staged_h, recorded_h, bounds, by_sleep, warnings
):
    stages = [StageRun(3600 * start, 3600 * (end - start), Stage.N2) for start, end in staged_h]
    recorded = [Span(0, 3600 * recorded_h)]
    indices = night_indices([], stages, recorded, None, [], bounds=bounds)
    assert (indices.basis == "sleep") is by_sleep
    assert [each.code for each in counted_time(stages, recorded, bounds).notices] == warnings


def test_while_labels_may_hide_events_only_a_floor_is_given():
    indices = night_indices(EVENTS, STAGES, RECORDED, DROPS, AROUSALS, possible_events=4)
    rates = {indices.ahi, indices.apnea_index, indices.hypopnea_index, *indices.per_hour.values()}
    assert (rates, indices.ahi_at_least, indices.arousal_index) == ({None}, 1.5, 1.5)
