"""A child's night goes by the paediatric rules."""

from dataclasses import replace

import numpy as np
import pytest

import ptt_review
from ptt_review.analysis.rules import choose_rules
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import Notice
from ptt_review.events.belts import survey_belts
from ptt_review.events.figures import night_figures
from ptt_review.events.heart_rate import infant_bradycardias
from ptt_review.events.proposals import propose_events
from ptt_review.events.second_look import ReadEvent
from ptt_review.events.severity import severity_of
from ptt_review.formats.recording import open_recording
from ptt_review.signals.scoring_rules import ADULT_RULES, RuleSet, ScoringRules
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Event, EventKind, Span
from tests.support.commands import call_command
from tests.support.edf_files import edf_bytes
from tests.support.nights import write_night
from tests.support.results import summary

SIX = ScoringRules(RuleSet.PAEDIATRIC, 6, measured_breath_s=2.5)


def write_child(path, breaths_per_min=24, heart_rate_bpm=92, **changes):
    """Eight obstructive apneas of three breaths, in a quarter of an hour."""
    length_s = round(3 * 60 / breaths_per_min, 1)
    events = tuple(Event(at, length_s, EventKind.OBSTRUCTIVE_APNEA) for at in range(130, 860, 100))
    rates = {"breaths_per_min": breaths_per_min, "heart_rate_bpm": heart_rate_bpm}
    return write_night(path, events=events, **rates, **changes)


@pytest.mark.parametrize(("breaths_per_min", "bpm"), [(20, 80), (24, 92), (32, 110), (40, 130)])
def test_apneas_of_three_breaths_are_proposed_at_any_rate(tmp_path, breaths_per_min, bpm):
    path = write_child(tmp_path / "n.edf", breaths_per_min, bpm, scored=False)
    night = ptt_review.analyze(path, age_years=2)

    assert list(night.events.kind) == ["obstructive_apnea"] * 8
    np.testing.assert_allclose(night.events.onset_s, range(130, 860, 100), atol=1)
    shortest_s = night.summary["indices"]["shortest_event_s"]
    assert shortest_s == pytest.approx(120 / breaths_per_min, rel=0.05)
    assert not night.events.suggestion.isin(["central", "mixed"]).any()


def test_ptt_reads_a_short_event_only_by_a_childs_rules_and_compare_keeps_its_own(tmp_path):
    path = write_child(tmp_path / "n.edf")
    child = ptt_review.analyze(path, age_years=6)
    assert (child.events.suggestion == "obstructive").sum() >= 7
    assert set(child.events.reason) == {"too_short"}
    assert set(ptt_review.analyze(path).events.suggestion) == {"unsure"}


def test_the_command_takes_the_age(tmp_path):
    call_command("analyze", write_child(tmp_path / "n.edf"), "--out", tmp_path, "--age", "6.5")
    rules = summary(tmp_path / "n")["rules"]
    assert (rules["name"], rules["age_years"], rules["age_source"]) == ("paediatric", 6, "settings")


@pytest.mark.parametrize(
    ("settings", "record", "expected"),
    [
        ({}, None, ("paediatric", 7, "header")),
        ({}, 18, ("adult", 18, "record")),
        ({"age_years": 0}, 40, ("paediatric", 0, "settings")),
        ({"rules": "adult"}, 14.9, ("adult", 14, "record")),
    ],
)
def test_the_settings_come_before_the_record_and_that_before_the_header(
    tmp_path, settings, record, expected
):
    header = edf_bytes(patient="X F 15-MAR-2013 X", recording="Startdate 14-MAR-2021 X X X")
    (path := tmp_path / "n.edf").write_bytes(header)
    rules = choose_rules(AnalysisSettings(**settings), open_recording(path), [], record)
    assert (rules.name, rules.age_years, rules.age_source) == expected


def test_a_drawn_apnea_counts_from_two_breaths(tmp_path):
    measurement = ptt_review.analyze(write_child(tmp_path / "n.edf"))._night.measurement
    drawn = [ReadEvent(100 * s, s, EventKind.OBSTRUCTIVE_APNEA, drawn=True) for s in (4, 7)]
    assert night_figures(measurement, drawn).indices.ahi == 0
    indices = night_figures(replace(measurement, rules=SIX), drawn).indices
    assert (indices.obstructive_ahi, indices.short_drawn_events) == (pytest.approx(4), 1)


@pytest.mark.parametrize(
    ("length_s", "fall", "age_years", "slow", "is_apnea"),
    [
        (12, 0, 6, False, False),
        (8, 4, 6, False, True),
        (22, 0, 6, False, True),
        (8, 0, 6, True, False),
        (8, 0, 0, True, True),
    ],
)
def test_a_central_pause_needs_length_or_consequence(length_s, fall, age_years, slow, is_apnea):
    time_s = np.arange(0, 600, 1 / 25)
    breathes = (time_s < 300) | (time_s > 300 + length_s)
    noise = np.random.default_rng(0).normal(0, 0.01, len(time_s))
    wave = Waveform.from_array(breathes * np.sin(2 * np.pi * time_s / 2.5) + noise, 25)
    spo2 = Waveform.from_array(96 - fall * (np.abs(np.arange(600) - 325) < 8), 1)
    intervals_s = np.repeat([0.5, 1.3 if slow else 0.5, 0.5], [604, 5, 500])
    found = propose_events(
        wave,
        spo2=spo2,
        belts=survey_belts([wave], SIX.time_scale),
        rules=replace(SIX, age_years=age_years),
        bradycardias=infant_bradycardias(np.cumsum(intervals_s)),
    )
    assert [event.kind for event in found.events] == [EventKind.CENTRAL_APNEA] * is_apnea


@pytest.mark.parametrize(
    ("rules", "indices"),
    [(SIX, (0.94, 0.96, 5, 5.1, 10, 10.1)), (ADULT_RULES, (4.94, 4.96, 14.9, 15, 29.9, 30))],
)
def test_the_ranges_go_by_the_printed_index(rules, indices):
    names = ["normal", "mild", "mild", "moderate", "moderate", "severe"]
    assert [severity_of(index, rules) for index in indices] == names


def test_severity_is_withheld_where_the_rules_do_not_fit_the_patient(tmp_path):
    night = ptt_review.analyze(write_child(tmp_path / "n.edf"))._night
    measurement = replace(night.measurement, recorded=(Span(0, 7200),))
    night = replace(night, measurement=measurement, stages=())

    def severity(rules=ADULT_RULES, **changes):
        changed = replace(night, measurement=replace(measurement, rules=rules), **changes)
        return changed.figures.indices.severity

    assert (severity(), severity(SIX)) == ("normal", "mild")
    assert severity(ScoringRules(age_years=13)) == "normal"
    assert severity(ScoringRules(age_years=12)) is None
    assert severity(warnings=[Notice("child", "As release 0.2.0 stored it.")]) is None
