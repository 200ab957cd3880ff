"""A night without an ECG gives all that needs none."""

import numpy as np
import pytest

import ptt_review
from ptt_review.api.app import create_api
from ptt_review.errors import InputError
from ptt_review.events.heart_rate import HeartRate, heart_rate
from ptt_review.events.spans import SpanSet
from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.signals.measure import measure_without_ecg
from ptt_review.signals.waveform import Waveform
from tests.support.nights import store_night, write_night

BREATHING = ["Airflow", "Thorax", "Abdomen"]


def codes(night):
    return [warning.code for warning in night.warnings]


@pytest.mark.parametrize("scored", [True, False])
def test_breathing_oximetry_and_rate_are_as_with_the_ecg(tmp_path, scored):
    whole = ptt_review.analyze(write_night(tmp_path / "whole.edf", scored=scored)).summary
    night = ptt_review.analyze(write_night(tmp_path / "home.edf", scored=scored, without=["ECG"]))
    home = night.summary

    assert "no_ecg" in codes(night)
    assert home["indices"]["ahi"] == whole["indices"]["ahi"] > 0
    assert home["oximetry"] == whole["oximetry"]
    assert (whole["heart_rate"]["source"], home["heart_rate"]["source"]) == ("ecg", "pleth")
    assert home["heart_rate"]["mean_bpm"] == pytest.approx(whole["heart_rate"]["mean_bpm"], abs=0.2)
    assert home["indices"]["drop_index"] is home["ptt"]["respiratory_swing"]["mean_ms"] is None
    assert "no ECG" in home["ptt"]["reliability"]["sentence"]
    assert night.events.evidence.str.contains("no ECG").all()
    assert night.beats.empty
    night.plot(0)
    night.write_report(tmp_path / "report.pdf", examples=[0], appendix=True)


@pytest.mark.parametrize("noise", [0, 1])
def test_a_probe_that_is_off_gives_no_pulse_rate(noise):
    pleth = Waveform.from_array(np.random.default_rng(0).normal(0, noise, 720_000), 100)
    measurement = measure_without_ecg(pleth, pleth.spans)
    assert heart_rate(measurement, SpanSet.of(pleth.spans)) == HeartRate()


def test_spo2_alone_gives_oximetry(tmp_path):
    path = write_night(tmp_path / "n.edf", scored=False, without=["ECG", "Pleth", *BREATHING])
    night = ptt_review.analyze(path)
    assert night.summary["oximetry"]["odi_3"] > 15
    assert night.summary["indices"]["ahi"] is night.summary["heart_rate"]["mean_bpm"] is None
    night.write_report(tmp_path / "report.pdf", appendix=True)


def test_a_channel_that_may_be_the_ecg_is_asked_about_and_none_is_an_answer(tmp_path):
    path = write_night(tmp_path / "n.edf", relabel={"ECG": "EMG 3"})
    with pytest.raises(InputError, match="not clear which channel is the ECG"):
        ptt_review.analyze(path)
    assert "no_ecg" in codes(ptt_review.analyze(path, ecg="none"))


@pytest.mark.parametrize("without", [["ECG"], ["ECG", "Pleth", *BREATHING]])
def test_a_lab_takes_it_and_serves_it(lab, client, tmp_path, without):
    night = f"/recordings/{store_night(lab, write_night(tmp_path / 'n.edf', without=without))}"
    assert "no_ecg" in [each["code"] for each in client.get(night).json()["warnings"]]
    assert client.get(f"{night}/findings").json()["indices"]["ahi"] > 20
    paths = create_api(lab=None).openapi()["paths"]
    for path, methods in paths.items():
        _, found, rest = path.partition("/recordings/{recording_id}")
        if found and "get" in methods and "{" not in rest:
            assert client.get(night + rest).status_code < 500, rest


def test_the_viewer_gets_the_pulse_rate_and_no_ptt(lab, client, tmp_path):
    night = f"/recordings/{store_night(lab, write_night(tmp_path / 'n.edf', without=['ECG']))}"
    listed = client.get(f"{night}/traces").text
    assert "Pulse rate" in listed
    assert "ΔPTT" not in listed


def test_a_lab_asks_too_and_takes_none_for_an_answer(lab, client, tmp_path):
    path = write_night(tmp_path / "n.edf", relabel={"ECG": "EMG 3"})
    night = f"/recordings/{store_night(lab, path)}"
    assert client.get(night).json()["status"] == "needs_channels"
    client.post(f"{night}/analyses", json={"montage": {"ecg": None}})
    run_ready_jobs(lab)
    assert client.get(f"{night}/findings").json()["heart_rate"]["source"] == "pleth"
