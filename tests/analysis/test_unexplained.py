"""Proposals that miss most desaturations do not reassure."""

from dataclasses import replace

import pytest

import ptt_review
from ptt_review.formats.synthetic_files import write_synthetic_night
from ptt_review.synthetic.night import NightPlan, make_night
from ptt_review.vocabulary import Event, EventKind, Verdict

EVENTS = tuple(Event(at, 22, EventKind.OBSTRUCTIVE_APNEA) for at in range(200, 7000, 170))
PLAN = NightPlan(duration_s=7200, events=EVENTS, ecg_hz=10, pleth_hz=10, breathing_hz=16)


def analysed(folder, seen):
    """Every event desaturates, but the airflow shows only those that are ``seen``."""
    night = make_night(PLAN)
    airflow = make_night(replace(PLAN, events=seen)).channels[2]
    path = folder / "n.edf"
    write_synthetic_night(
        path, replace(night, channels=(airflow, night.channels[-1])), scored=False
    )
    return ptt_review.analyze(path)._night


def is_doubted(night):
    return "desaturations_unexplained" in [warning.code for warning in night.all_warnings]


def test_missed_events_are_told_and_listed_until_a_reviewer_draws_them(tmp_path):
    night = analysed(tmp_path, EVENTS[:10])
    assert is_doubted(night)
    assert night.figures.indices.severity is night.figures.parts[0].severity is None
    assert "desaturations" in night.figures.indices.severity_reason
    nadirs_s = [fall.end_s for fall in night.unexplained_desaturations]
    assert nadirs_s == pytest.approx([event.end_s + 13 for event in EVENTS[10:]], abs=6)

    drawn = [replace(night.events[0], onset_s=each.onset_s, drawn=True) for each in EVENTS[10:30]]
    reviewed = replace(night, events=[*night.events, *drawn])
    assert not is_doubted(reviewed)
    assert reviewed.figures.indices.severity == "moderate"
    assert len(reviewed.unexplained_desaturations) == 10
    assert not is_doubted(replace(night, scored=True))


def test_a_rejected_event_explains_nothing(tmp_path):
    night = analysed(tmp_path, EVENTS)
    assert (is_doubted(night), night.unexplained_desaturations) == (False, [])
    first, *others = night.events
    reviewed = replace(night, events=[replace(first, verdict=Verdict.REJECTED), *others])
    assert len(reviewed.unexplained_desaturations) == 1


def test_finding_no_event_at_all_is_doubted_too(tmp_path):
    assert is_doubted(analysed(tmp_path, ()))
