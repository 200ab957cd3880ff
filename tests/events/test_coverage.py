"""Nights that are partly lost or do not fit their scoring, each built to be so."""

from dataclasses import replace

import numpy as np
import pytest

from ptt_review.events.coverage import coverage_notices
from ptt_review.events.figures import headline_figures, night_figures
from ptt_review.events.night import spo2_artefacts, without_spo2
from ptt_review.events.second_look import ReadEvent
from ptt_review.signals.beats import Beats, Measurement
from ptt_review.signals.desaturations import Saturation
from ptt_review.signals.pap import PapUse
from ptt_review.vocabulary import Bounds, EventKind, Mark, MarkKind, Span, Stage, StageRun

LENGTH_S = 4 * 3600


def apneas(seed=0):
    onsets_s = np.cumsum(np.random.default_rng(seed).integers(60, 120, 200)).tolist()
    return [ReadEvent(at, 20, EventKind.OBSTRUCTIVE_APNEA) for at in onsets_s if at < 14_300]


def night(events, *, ecg_until_s=LENGTH_S, spo2_until_s=LENGTH_S):
    percent = np.full(LENGTH_S, 96.0)
    for event in events:
        percent -= np.interp(np.arange(LENGTH_S) - event.onset_s, [15, 35, 50], [0, 6, 0])
    percent[spo2_until_s:] = np.nan
    r_s = np.arange(0.5, ecg_until_s)
    beats = Beats(r_s, r_s + 0.25, np.zeros(len(r_s), np.uint8), np.zeros(len(r_s), bool))
    falls = tuple(event.span for event in events)
    return Measurement(
        beats,
        (Span(0, LENGTH_S),),
        saturation=Saturation(percent),
        airflow_falls=falls,
        pap=PapUse((), ()),
    )


def told(measurement, events, stages=()):
    """The figures and their warnings, which must be those that a list of nights shows."""
    figures = night_figures(measurement, events, stages=stages)
    headline = headline_figures(
        measurement, events, stages=stages, bounds=Bounds(), possible_events=0, earlier_rules=False
    )
    assert tuple(coverage_notices(figures.coverage)) == headline.notices
    return figures, [notice.code for notice in headline.notices]


def moved(events, by_s):
    shifted = (replace(event, onset_s=event.onset_s + by_s) for event in events)
    return [event for event in shifted if 0 <= event.onset_s < 14_300]


@pytest.mark.parametrize("seed", range(4))
def test_a_sound_night_has_no_warning_though_its_scorer_is_a_little_off(seed):
    events = apneas(seed)
    figures, codes = told(night(events), moved(events[::2], 2 * seed))
    assert (codes, figures.indices.severity) == ([], "moderate")


def test_hours_without_events_are_scored_if_the_signals_are_quiet_too():
    events = apneas()[:40]
    assert told(night(events), events)[1] == []


@pytest.mark.parametrize("kept", [slice(40), slice(80, None)], ids=["stops", "starts late"])
def test_a_scoring_of_a_part_of_the_night_has_no_severity(kept):
    events = apneas()
    figures, codes = told(night(events), events[kept])
    assert (codes, figures.indices.severity) == (["scoring_partial"], None)
    assert figures.parts[0].severity is None
    assert figures.coverage.scored_part_index == pytest.approx(40, abs=3)


@pytest.mark.parametrize("late_s", [-3600, -30, 20, 60, 3600])
def test_the_shift_that_fits_undoes_the_error(late_s):
    events = apneas()
    figures, codes = told(night(events), moved(events, late_s))
    assert (codes, figures.indices.severity) == (["scoring_misaligned"], None)
    assert figures.coverage.scoring_shift_s == -late_s


def test_without_airflow_desaturations_tell_of_it_but_give_no_shift():
    events = apneas()
    measurement = replace(night(events), airflow_falls=())
    figures, codes = told(measurement, moved(events, 3600))
    assert (codes, figures.coverage.scoring_shift_s) == (["scoring_misaligned"], None)
    assert told(measurement, events)[1] == []


def test_each_lost_signal_gives_the_time_that_is_left():
    events = apneas()
    figures, codes = told(night(events, ecg_until_s=1440, spo2_until_s=3600), events)
    coverage = figures.coverage
    assert codes == ["oximetry_partial", "ecg_lost"]
    shares = coverage.oximetry_share, coverage.ecg_share, coverage.ptt_share
    assert shares == pytest.approx((0.25, 0.1, 0.1), abs=0.001)
    assert figures.heart_rate.hours == pytest.approx(0.4, abs=0.005)


def test_a_night_without_sleep_does_not_blame_the_oximeter():
    events = apneas()
    figures, codes = told(night(events), events, [StageRun(0, LENGTH_S, Stage.WAKE)])
    assert codes == []
    assert "oximeter" not in figures.oximetry.reason


@pytest.mark.parametrize("sleep_s", [30, 120])
def test_a_moment_of_sleep_gives_no_rate(sleep_s):
    events = apneas()
    at_s = events[0].onset_s
    stages = [
        StageRun(0, at_s, Stage.WAKE),
        StageRun(at_s, sleep_s, Stage.N2),
        StageRun(at_s + sleep_s, LENGTH_S - at_s - sleep_s, Stage.WAKE),
    ]
    figures, _ = told(night(events), events, stages)
    assert figures.indices.ahi is figures.oximetry.odi_3 is figures.parts[0].ahi is None


def test_a_scorers_artefact_is_no_reading():
    events = apneas()[:1]
    marks = [Mark(events[0].onset_s, 60, MarkKind.SPO2_ARTEFACT)]
    measurement = without_spo2(night(events), spo2_artefacts(marks))
    assert night_figures(measurement, events).oximetry.nadir_percent == 96


def test_lone_central_apneas_do_not_count_towards_cheyne_stokes_breathing():
    onsets_s = [100, 160, 220, *range(1000, 14_000, 300)]
    events = [ReadEvent(at, 20, EventKind.CENTRAL_APNEA) for at in onsets_s]
    assert (
        night_figures(night(events), events).periodic_breathing.meets_cheyne_stokes_counts is False
    )
