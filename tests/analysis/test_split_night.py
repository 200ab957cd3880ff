"""A night is divided by PAP, and each part and pressure has its own figures."""

from dataclasses import replace

import numpy as np
import pytest

import ptt_review
from ptt_review.analysis.report.content import ReportContent
from ptt_review.analysis.report.tiles import tiles
from ptt_review.events.figures import headline_figures, night_figures
from ptt_review.events.spans import SpanSet
from ptt_review.events.split_night import divide_night
from ptt_review.formats.synthetic_files import write_synthetic_night
from ptt_review.signals.pap import PapUse, pressure_runs
from ptt_review.signals.waveform import Waveform
from ptt_review.synthetic.demo import ON_CPAP, SPLIT
from ptt_review.synthetic.night import make_night
from ptt_review.vocabulary import Span

START_S = SPLIT.pap[0].start_s


def analysed(folder, drawn, *, without=(), scored=True):
    channels = tuple(each for each in drawn.channels if each.label not in without)
    write_synthetic_night(folder / "n.edf", replace(drawn, channels=channels), scored=scored)
    return ptt_review.analyze(folder / "n.edf")._night


def codes(night):
    return [warning.code for warning in night.all_warnings]


def true_ahi(drawn, start_s, end_s):
    asleep = (run for run in drawn.stages if run.stage.is_sleep)
    sleep_s = sum(max(min(run.end_s, end_s) - max(run.onset_s, start_s), 0) for run in asleep)
    return 3600 * sum(start_s <= event.onset_s < end_s for event in drawn.events) / sleep_s


@pytest.fixture(scope="module")
def drawn():
    return make_night(SPLIT)


@pytest.fixture(scope="module")
def split(drawn, tmp_path_factory):
    return analysed(tmp_path_factory.mktemp("split"), drawn)


def test_each_part_has_its_index_and_only_the_first_a_severity(drawn, split):
    before, on_pap = split.figures.parts
    assert (before.kind, on_pap.kind) == ("diagnostic", "pap")
    assert before.end_s == on_pap.start_s == pytest.approx(START_S, abs=10)
    assert before.ahi == pytest.approx(true_ahi(drawn, 0, START_S), rel=0.01)
    assert on_pap.ahi == pytest.approx(true_ahi(drawn, START_S, SPLIT.duration_s), rel=0.01)
    assert (before.severity, on_pap.severity) == ("severe", None)
    assert split.figures.indices.severity is None
    assert "split_night" in codes(split)


def test_the_titration_shows_effort_settle_and_central_apneas_come(drawn, split):
    steps = split.figures.pap.titration
    assert [step.pressure_cmh2o for step in steps] == [5, 7, 9, 11]
    edges_s = [*(step.start_s for step in SPLIT.pap), SPLIT.duration_s]
    expected = list(map(true_ahi, [drawn] * 4, edges_s, edges_s[1:], strict=False))
    assert [step.ahi for step in steps] == pytest.approx(expected, rel=0.02)
    assert steps[0].respiratory_swing_ms > 1.2 * steps[2].respiratory_swing_ms
    assert steps[0].central_ahi == steps[3].obstructive_ahi == 0
    assert steps[3].central_ahi > 5


def test_a_list_shows_the_diagnostic_index(split):
    scoring = {"stages": split.stages, "bounds": split.bounds, "possible_events": 0}
    headline = headline_figures(split.measurement, split.events, **scoring, earlier_rules=False)
    assert (headline.ahi, headline.pap_extent) == (split.figures.parts[0].ahi, "split")


def test_a_reviewer_moves_the_start_or_says_that_there_was_no_pap(drawn, split):
    moved = replace(split, pap_start=9000.0).figures
    assert moved.parts[0].ahi == pytest.approx(true_ahi(drawn, 0, 9000))
    assert [step.pressure_cmh2o for step in moved.pap.titration] == [7, 9, 11]
    assert moved.pap.found_start_s == split.figures.pap.start_s

    untreated = replace(split, pap_start="none")
    [part] = untreated.figures.parts
    assert part.ahi == untreated.figures.indices.ahi
    assert part.severity == untreated.figures.indices.severity == "severe"
    assert "split_night" not in codes(untreated)


def test_the_reports_index_on_pap_leaves_out_a_short_untreated_start(drawn, split):
    pap = PapUse((Span(1500, SPLIT.duration_s),))
    night = replace(split, measurement=replace(split.measurement, pap=pap))
    expected = true_ahi(drawn, 1500, SPLIT.duration_s)
    assert abs(night.figures.indices.ahi - expected) > 0.5
    assert tiles(ReportContent(night))[0][:2] == ("AHI on PAP", f"{expected:.1f}")


def test_a_part_without_an_index_has_no_severity(split):
    mostly_lost = replace(
        split.measurement, recorded=(Span(0, 28_800),), airflow_lost=(Span(9000, 28_800),)
    )
    events = [event for event in split.events if event.end_s < 9000]
    [part] = night_figures(mostly_lost, events, pap_start="none").parts
    assert (part.hours, part.ahi, part.severity) == (2.5, None, None)
    assert part.severity_reason == "Airflow could not be read for most of the recording."


def test_flow_alone_divides_the_night_but_gives_no_titration(drawn, tmp_path):
    pap = analysed(tmp_path, drawn, without=["CPAP Pressure", "ECG", "Pleth"]).figures.pap
    assert pap.start_s == pytest.approx(START_S, abs=10)
    assert (pap.titration, bool(pap.titration_reason)) == ((), True)


def test_without_the_devices_flow_no_index_is_proposed_on_pap(drawn, tmp_path):
    night = analysed(tmp_path, drawn, without=["CPAP Flow", "ECG", "Pleth"], scored=False)
    before, on_pap = night.figures.parts
    assert before.ahi > 30
    assert (on_pap.ahi, on_pap.reason) == (None, "Airflow could not be read for most of this time.")


@pytest.mark.parametrize("without", ["CPAP Pressure", "CPAP Flow"])
def test_a_night_wholly_on_pap_has_one_part_and_no_severity(tmp_path, without):
    night = analysed(tmp_path, make_night(ON_CPAP), without=[without])
    [part] = night.figures.parts
    assert (part.kind, part.start_s, part.end_s) == ("pap", 0, ON_CPAP.duration_s)
    assert "PAP" in night.figures.indices.severity_reason
    assert "pap_night" in codes(night)


@pytest.mark.parametrize(
    ("periods_min", "expected"),
    [
        ([(5, 12)], [("diagnostic", 0, 480)]),
        ([(5, 12), (180, 300), (340, 480)], [("diagnostic", 0, 180), ("pap", 180, 480)]),
        ([(15, 480)], [("pap", 15, 480)]),
        ([(180, 420)], [("diagnostic", 0, 180), ("pap", 180, 420)]),
        ([(0, 200)], [("pap", 0, 200), ("diagnostic", 200, 480)]),
    ],
)
def test_a_mask_fitting_or_a_break_does_not_divide_a_night(periods_min, expected):
    pap, whole = PapUse(tuple(Span(60 * a, 60 * b) for a, b in periods_min)), Span(0, 28_800)
    parts = divide_night(pap, whole, SpanSet.of([whole]))
    assert [(kind, start_s / 60, end_s / 60) for kind, (start_s, end_s) in parts] == expected


def test_pressures_are_read_through_breaths_leaks_halves_and_bilevel():
    time_s = np.arange(0, 900, 0.1)
    setting, breath = np.repeat([0, 7, 8], 3000), np.sin(2 * np.pi * time_s / 4)

    def read(samples):
        return [
            (r.onset_s, r.pressure_cmh2o) for r in pressure_runs(Waveform.from_array(samples, 10))
        ]

    leak = 3 * (np.abs(time_s - 450) < 8)
    assert read(setting - 0.2 + 0.8 * breath - leak) == [(300, 7), (600, 8)]
    assert read(setting + 4 * (breath > 0.2) * (setting > 0)) == [(300, 7), (600, 8)]
    assert read(np.repeat([0, 7, 7.5], 3000)) == [(300, 7), (600, 7.5)]
    assert read(breath) == read(setting[:30]) == []
