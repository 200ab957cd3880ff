"""A night whose scoring is late or whose signals are partly lost, on its page and report."""

from dataclasses import replace

import numpy as np
from playwright.sync_api import expect

from ptt_review.formats.synthetic_files import write_synthetic_night
from ptt_review.services.lab import OPERATOR
from ptt_review.services.recordings.findings import get_snapshot
from ptt_review.services.report.document import report_pdf
from ptt_review.services.report.draft import get_report
from ptt_review.signals.waveform import Waveform
from ptt_review.synthetic.night import NightPlan, make_night
from tests.support.nights import store_night, write_scoring
from tests.support.reports import pages_of

PLAN = NightPlan(duration_s=3600, seed=5, ecg_hz=128, pleth_hz=64, breathing_hz=16)


def lost(channel):
    """The channel reads 0 after ten minutes."""
    ((_, samples),) = channel.waveform.read(0, PLAN.duration_s)
    kept = np.where(np.arange(len(samples)) < 600 * channel.waveform.hz, samples, 0)
    return replace(channel, waveform=Waveform.from_array(kept, channel.waveform.hz))


def concerns(lab, night):
    return {each.code for each in get_report(lab, OPERATOR, night).concerns}


def test_a_late_scoring_is_moved_once_by_the_shift_that_fits(tab, site_lab, tmp_path):
    drawn = make_night(PLAN)
    write_synthetic_night(path := tmp_path / "late.edf", drawn, scored=False)
    late = [replace(event, onset_s=event.onset_s + 60) for event in drawn.events]
    night = store_night(site_lab, path, write_scoring(tmp_path / "late.csv", late))
    assert "scoring_misaligned" in concerns(site_lab, night)

    tab.goto(f"/recordings/{night}")
    tab.get_by_role("button", name="Move it 60 s earlier").dblclick()
    expect(tab.get_by_text("moved by -60 s")).to_be_visible()
    onsets_s = [
        round(event.onset_s, 3) for event in get_snapshot(site_lab, OPERATOR, night).standing
    ]
    assert onsets_s == [round(event.onset_s, 3) for event in drawn.events]
    assert "scoring_misaligned" not in concerns(site_lab, night)

    tab.get_by_text("Move in time").click()
    tab.get_by_label("late.csv").fill("0")
    tab.get_by_role("button", name="Move", exact=True).click()
    expect(tab.get_by_text("seems to be 60 s late")).to_be_visible()


def test_the_report_states_the_time_that_lost_signals_leave(site_lab, tmp_path):
    drawn = make_night(replace(PLAN, seed=6))
    channels = [lost(each) if each.label in ("ECG", "SpO2") else each for each in drawn.channels]
    write_synthetic_night(path := tmp_path / "lost.edf", replace(drawn, channels=tuple(channels)))
    night = store_night(site_lab, path)
    assert {"ecg_lost", "oximetry_partial"} <= concerns(site_lab, night)
    first, *others = pages_of(report_pdf(site_lab, OPERATOR, night).content)
    assert "The oximeter gave readings for only" in first
    assert first.count("Over only") == 3
    assert "usable PTT 100%" not in " ".join(others)
