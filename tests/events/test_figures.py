"""Each figure on a night that is built to have it."""

from dataclasses import replace

import numpy as np
import pytest

from ptt_review.events.caveats import caveats
from ptt_review.events.figures import night_figures
from ptt_review.events.second_look import ReadEvent
from ptt_review.events.trends import night_trends
from ptt_review.signals.beats import Beats, Measurement, Rejection
from ptt_review.signals.desaturations import Saturation
from ptt_review.signals.position import PositionTrack
from ptt_review.store.measurements import pack_measurement, unpack_measurement
from ptt_review.vocabulary import (
    Bounds,
    EventKind,
    Mark,
    MarkKind,
    Mechanism,
    Position,
    PositionRun,
    Span,
    Stage,
    StageRun,
    Verdict,
)

HOUR_S = 3600
LENGTH_S = 4 * HOUR_S
LIGHTS = Bounds(600, 14_100)
# From lights off, in minutes: 20 awake, 90 of NREM, 30 of REM, 15 awake, 60 of N2 and 10 awake.
STAGES = [
    StageRun(0, 1800, Stage.WAKE),
    StageRun(1800, 540, Stage.N1),
    StageRun(2340, 2700, Stage.N2),
    StageRun(5040, 2160, Stage.N3),
    StageRun(7200, 1800, Stage.REM),
    StageRun(9000, 900, Stage.WAKE),
    StageRun(9900, 3600, Stage.N2),
    StageRun(13_500, 900, Stage.WAKE),
]


def night(r_s=None, **signals):
    r_s = np.arange(0.5, LENGTH_S) if r_s is None else r_s
    beats = Beats(r_s, r_s + 0.25, np.zeros(len(r_s), np.uint8), np.zeros(len(r_s), bool))
    return Measurement(beats, (Span(0, LENGTH_S),), **signals)


def event(onset_s, kind="obstructive_apnea", duration_s=20, suggestion="unsure", **review):
    read = Mechanism(suggestion)
    return ReadEvent(onset_s, duration_s, EventKind(kind), suggestion=read, **review)


def dips(depths, lag_s=20):
    """SpO2 of 96 that, for an event at each onset, falls for 20 s and recovers in 20 s."""
    percent = np.full(LENGTH_S, 96.0)
    for onset_s, depth in depths.items():
        nadir_s = onset_s + 20 + lag_s
        percent -= np.interp(np.arange(LENGTH_S), nadir_s + np.array([-20, 0, 20]), [0, depth, 0])
    return Saturation(percent.round(1))


def staged(events=(), measurement=None, **scored):
    scored = {"stages": STAGES, "bounds": LIGHTS} | scored
    return night_figures(measurement or night(), events, **scored)


def test_sleep_is_timed_from_the_lights():
    sleep = staged().sleep
    assert (sleep.lights_off_s, sleep.lights_on_s, sleep.recording_min) == (600, 14_100, 225)
    assert (sleep.total_sleep_min, sleep.efficiency_percent) == (180, 80)
    assert (sleep.latency_min, sleep.rem_latency_min, sleep.waso_min) == (20, 90, 25)
    assert sleep.stage_min == {"N1": 9, "N2": 105, "N3": 36, "R": 30}
    assert list(sleep.stage_percent.values()) == pytest.approx([5, 175 / 3, 20, 50 / 3])


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [(Bounds(), (240, 30, 30)), (Bounds(None, None, 1200, 13_500), (205, 10, 15))],
)
def test_without_lights_the_analysis_or_the_file_bounds_the_night(bounds, expected):
    sleep = staged(bounds=bounds).sleep
    assert (sleep.recording_min, sleep.latency_min, sleep.waso_min) == expected


def test_sleep_beyond_the_lights_never_makes_efficiency_pass_100():
    sleep = staged(stages=[StageRun(0, LENGTH_S, Stage.N2)]).sleep
    assert (sleep.efficiency_percent, sleep.latency_min, sleep.rem_latency_min) == (100, 0, None)


def test_what_a_hypnogram_cannot_tell_is_unknown():
    assert staged(stages=[]).sleep.total_sleep_min is None
    partial = staged(stages=STAGES[:5]).sleep
    assert (partial.total_sleep_min, partial.efficiency_percent, partial.waso_min) == (
        120,
        None,
        None,
    )
    awake = staged(stages=[StageRun(0, LENGTH_S, Stage.WAKE)]).sleep
    assert (awake.total_sleep_min, awake.efficiency_percent, awake.latency_min) == (0, 0, None)


def test_a_hole_in_the_hypnogram_counts_as_wake_and_is_told():
    figures = staged(stages=[run for run in STAGES if run.stage is not Stage.N1])
    assert (figures.sleep.total_sleep_min, figures.sleep.latency_min) == (171, 29)
    assert caveats(figures.indices) == [
        "4% of the recording time has no stage, and counts as wake."
    ]


def test_an_event_counts_if_it_begins_or_ends_in_sleep():
    indices = staged([event(1700), event(1780), event(8990), event(9890)]).indices
    assert (indices.name, indices.left_out, indices.ahi) == ("AHI", 2, 2 / 3)
    assert (indices.ahi_rem, indices.ahi_nrem) == (2, 0.4)
    assert (indices.rem_hours, indices.nrem_hours) == (0.5, 2.5)


def test_arousals_count_in_wake_but_not_outside_the_lights():
    marks = [Mark(at_s, 5, MarkKind.AROUSAL) for at_s in (100, 3000, 9010, 11_000, 14_200)]
    assert staged(marks=marks).indices.arousal_index == 1


def test_positions_divide_the_sleep_and_its_events():
    runs = (
        PositionRun(0, 5400, Position.SUPINE),
        PositionRun(5400, 1800, Position.LEFT),
        PositionRun(9000, 5400, Position.RIGHT),
    )
    events = [event(at_s) for at_s in (1000, 2000, 3000, 4000, 6000, 8000)]
    from_channel = night(position=PositionTrack(runs))
    for indices in (staged(events, positions=runs).indices, staged(events, from_channel).indices):
        assert (indices.ahi_supine, indices.supine_hours) == (3, 1)
        assert (indices.ahi_nonsupine, indices.nonsupine_hours) == (1 / 1.5, 1.5)
        rates = {name: rate.per_hour for name, rate in indices.by_position.items()}
        assert rates == {"supine": 3, "left": 2, "right": 0}
    corrected = staged(events, from_channel, positions=runs[1:]).indices
    assert (corrected.ahi_supine, corrected.supine_hours) == (None, 0)
    assert staged(events).indices.supine_hours is None


def test_each_hypopnea_rule_counts_its_own_and_the_rdi_adds_reras():
    depths = {2000: 4, 3000: 3, 4000: 2, 5000: 2}
    events = [*(event(at_s, "hypopnea") for at_s in depths), event(6000, duration_s=40)]
    events += [event(6500, duration_s=10), event(7000, "rera")]
    marks = [Mark(4022, 5, MarkKind.AROUSAL)]
    indices = staged(events, night(saturation=dips(depths)), marks=marks).indices
    counts = [3 * each for each in (indices.rdi, indices.ahi, indices.ahi_3, indices.ahi_4)]
    assert counts == pytest.approx([7, 6, 5, 3])
    assert (indices.apnea_durations.mean_s, indices.apnea_durations.longest_s) == (25, 40)
    assert indices.hypopnea_durations.longest_s == 20


@pytest.mark.parametrize(
    ("off_from_s", "ahi_4", "unjudged"), [(3900, 2 / 3, 1), (2900, None, None)]
)
def test_hypopneas_without_spo2_are_told_and_too_many_void_the_rules(off_from_s, ahi_4, unjudged):
    depths = {2000: 5, 3000: 5, 4000: 5}
    saturation = dips(depths)
    saturation.percent[off_from_s:] = np.nan
    events = [event(at_s, "hypopnea") for at_s in depths]
    indices = staged(events, night(saturation=saturation)).indices
    assert (indices.ahi_4, indices.hypopneas_without_spo2) == (ahi_4, unjudged)


def test_short_events_count_if_scored_and_not_if_drawn_and_both_are_told():
    events = [event(2000, duration_s=9), event(3000, duration_s=4, drawn=True)]
    indices = staged([*events, event(4000, duration_s=10, drawn=True)]).indices
    assert indices.ahi == 2 / 3
    assert caveats(indices) == [
        "Events under 10 s that are counted: 1.",
        "Drawn events under 10 s, which are not counted: 1.",
    ]


def test_a_night_that_an_earlier_version_analysed_keeps_its_count_and_says_so():
    events = [event(3000, duration_s=4, drawn=True), event(9890)]
    marks = [Mark(9010, 5, MarkKind.AROUSAL)]
    indices = staged(events, marks=marks, earlier_rules=True).indices
    assert (indices.left_out, indices.short_events, indices.arousals) == (1, 1, 0)
    assert "Analyse the night again" in caveats(indices)[0]


def test_the_rei_leaves_out_the_hours_without_airflow():
    dead = night(airflow_lost=(Span(2 * HOUR_S, LENGTH_S),))
    events = [event(at_s) for at_s in range(300, 7500, 300)]  # the last is the sensor's fall
    indices = night_figures(dead, events).indices
    assert (indices.name, indices.hours, indices.ahi) == ("REI", 2, 12)
    assert "120 min, which the REI leaves out" in caveats(indices)[1]
    with_stages = staged(events, dead).indices
    assert (with_stages.hours, with_stages.airflow_lost_hours) == (3, 1.5)


def test_time_that_a_scorer_read_by_other_signals_is_not_lost():
    dead = night(airflow_lost=(Span(1000, 1050), Span(2 * HOUR_S, LENGTH_S)))
    assert night_figures(dead, [event(1000, duration_s=50), event(9000)]).indices.hours == 4


def test_oximetry_is_over_the_sleep_that_has_readings():
    saturation = dips({1000: 20, 2000: 2, 3000: 3, 4000: 4, 5000: 12})
    saturation.percent[9900:] = np.nan
    found = staged([], night(saturation=saturation)).oximetry
    assert (found.hours, found.nadir_percent, found.odi_3, found.odi_4) == (2, 84, 1.5, 1)
    assert found.mean_percent == pytest.approx(96 - 20 * (2 + 3 + 4 + 12) / 7200, abs=1e-3)
    assert (found.below_90_min, found.below_90_share) == (19 / 60, 19 / 7200)
    assert night_figures(night(saturation=saturation), []).oximetry.nadir_percent == 76


@pytest.mark.parametrize("lag_s", [10, 35])
@pytest.mark.parametrize("apart_s", [40, 60, 300])
def test_hypoxic_burden_is_the_area_of_the_events_desaturations(lag_s, apart_s):
    depths = {2000 + apart_s * number: (4, 8)[number % 2] for number in range(16)}
    saturation = dips(depths | {11_000: 15}, lag_s)  # the last has no event
    found = staged([event(at_s) for at_s in depths], night(saturation=saturation)).oximetry
    assert found.hypoxic_burden == pytest.approx(16 * (6 * 40 / 2) / 60 / 3, rel=0.02)


def test_hypoxic_burden_leaves_out_the_hours_that_the_rei_does():
    dead = night(saturation=dips({3000: 6}), airflow_lost=(Span(2 * HOUR_S, LENGTH_S),))
    found = night_figures(dead, [event(3000)]).oximetry
    assert (found.hours, found.hypoxic_burden) == (4, pytest.approx(1, rel=0.02))


def test_what_is_not_measured_or_not_scored_is_unknown():
    assert staged().oximetry.reason == "There is no SpO2 channel."
    off = staged([], night(saturation=Saturation(np.full(LENGTH_S, np.nan)))).oximetry
    assert (off.mean_percent, off.odi_3, bool(off.reason)) == (None, None, True)
    measured = night(saturation=dips({3000: 5}))
    unscored = staged(None, measured)
    assert (
        unscored.oximetry.hypoxic_burden is unscored.indices.ahi_4 is unscored.indices.rdi is None
    )
    assert unscored.ptt.readings is unscored.periodic_breathing.duration_min is None
    assert staged([], measured).oximetry.hypoxic_burden == 0


def test_heart_rate_is_of_sleep_and_passes_over_single_beats_and_noise():
    parts = ((0, 1700, 0.5), (1700, 5000, 1), (5000, 5060, 0.75), (5060, 5120, 1.25))
    r_s = np.concatenate([*(np.arange(*part) for part in parts), np.arange(5120, LENGTH_S)])
    r_s = np.sort([*r_s[r_s != 3000], 4000.4, *np.arange(6000.25, 6020, 0.5)])
    measurement = night(r_s)
    measurement.beats.rejection[(r_s >= 6000) & (r_s <= 6020)] = Rejection.ECG_NOISE
    rate = staged([], measurement).heart_rate
    assert (rate.lowest_bpm, rate.highest_bpm) == (48, 80)
    assert rate.mean_bpm == pytest.approx(60 + 8 / 180, abs=0.01)
    assert staged([], night(np.empty(0))).heart_rate.mean_bpm is None


@pytest.mark.parametrize(
    ("count", "cycle_s", "minutes", "meets"),
    [(16, 60, 15 + 1 / 3, True), (16, 32, 8 + 1 / 3, False), (3, 60, 2 + 1 / 3, False)],
)
def test_periodic_breathing_has_its_length_and_its_cycle(count, cycle_s, minutes, meets):
    events = [event(2000 + cycle_s * number, "central_apnea") for number in range(count)]
    found = staged(events).periodic_breathing
    assert (found.duration_min, found.share) == pytest.approx((minutes, minutes / 180))
    assert (found.cycle_s, found.meets_cheyne_stokes_counts) == (cycle_s, meets)


@pytest.mark.parametrize(
    ("middle", "periodic"),
    [
        (event(2060, "hypopnea", suggestion="central"), True),
        (event(2060, "hypopnea"), False),
        (event(2060, suggestion="central"), False),
        (event(2060, "central_apnea", verdict=Verdict.REJECTED), False),
    ],
)
def test_only_central_events_in_a_row_are_periodic(middle, periodic):
    events = [event(2000, "central_apnea"), middle, event(2120, "central_apnea")]
    events += [event(at_s, "central_apnea") for at_s in (2400, 2700, 3000)]
    assert staged(events).periodic_breathing.spans == ((2000, 2140),) * periodic


def test_ptt_types_the_untyped_and_its_abstentions_leave_a_range():
    read = [("central_apnea", "central")] * 2 + [("obstructive_apnea", "mixed")]
    read += [("hypopnea", "central")] * 3 + [("hypopnea", "unsure")] * 2
    read += [("hypopnea", "obstructive")] * 2 + [("rera", "central")]
    events = [event(2000 + 200 * n, kind, suggestion=says) for n, (kind, says) in enumerate(read)]
    ptt = staged([event(1000, "central_apnea", suggestion="central"), *events]).ptt
    assert ptt.readings == {"obstructive": 2, "central": 5, "mixed": 1, "unsure": 2}
    assert (ptt.untyped, ptt.untyped_readings["central"]) == (7, 3)
    assert (ptt.central_share_scored, ptt.central_share) == (0.2, 0.2)
    assert (ptt.central_share_with_ptt, ptt.central_share_at_most) == (0.5, 0.7)


def test_each_disagreement_has_what_the_reviewer_decided():
    scored = event(2000, suggestion="central", imported_kind=EventKind.OBSTRUCTIVE_APNEA)
    reviews = {
        "unreviewed": {},
        "kept_scoring": {"verdict": Verdict.CONFIRMED},
        "followed_ptt": {"kind": EventKind.CENTRAL_APNEA},
        "retyped_otherwise": {"kind": EventKind.MIXED_APNEA},
        "unsure": {"verdict": Verdict.UNSURE},
        "rejected": {"verdict": Verdict.REJECTED},
    }
    ptt = staged([replace(scored, **review) for review in reviews.values()]).ptt
    assert [each.decision for each in ptt.disagreements] == list(reviews)
    assert ptt.decisions == dict.fromkeys(reviews, 1)
    assert (ptt.central_share_scored, ptt.central_share) == (0, 0.2)


def test_trends_keep_each_nadir_and_leave_holes_empty():
    r_s = np.arange(0.5, LENGTH_S / 2)
    trends = night_trends(night(r_s, saturation=dips({3000: 10})))
    assert (trends.step_s, len(trends.ptt_ms), trends.spo2_low_percent[3040 // 5]) == (5, 2880, 86)
    assert (trends.heart_rate_bpm[100], trends.ptt_ms[100]) == (60, 250)
    assert trends.heart_rate_bpm[-1] is trends.ptt_ms[-1] is None
    assert [(fall.end_s, fall.depth_percent) for fall in trends.desaturations] == [(3040, 10)]


@pytest.mark.parametrize("runs", [(), (PositionRun(0, 9000, Position.SUPINE),)])
def test_a_stored_night_has_the_same_figures(runs):
    lost = (Span(4000, 5000),) * len(runs)
    measured = night(saturation=dips({3000: 9}), position=PositionTrack(runs), airflow_lost=lost)
    stored = unpack_measurement(pack_measurement(measured))
    assert staged([event(3000)], stored) == staged([event(3000)], measured)
