"""A split night, a home test and doubtful proposals, as a lab stores and reports them."""

from dataclasses import replace

import pytest

from ptt_review.formats.synthetic_files import write_synthetic_night
from ptt_review.synthetic.night import make_night
from tests.support.calls import download_table, events_of, recording_of, succeed, warning_codes
from tests.support.nights import EVENTS, PLAN, store_night, write_night, write_split_night
from tests.support.reports import download_report, pages_of


@pytest.fixture
def split(lab, tmp_path):
    return store_night(lab, write_split_night(tmp_path / "split.edf"))


def parts_of(client, night):
    return succeed(client.get(f"/recordings/{night}/findings"))["parts"]


def test_a_split_night_is_listed_reported_and_compared_by_its_parts(client, split):
    before, on_pap = parts_of(client, split)
    assert before["ahi"] > 50 > 20 > on_pap["ahi"]
    assert before["severity_reason"] == "The AHI is based on less than 2 h."
    listed = recording_of(client, split)
    assert (listed["ahi"], listed["pap_extent"]) == (before["ahi"], "split")
    assert "split_night" in warning_codes(client, split)
    [row] = download_table(client, "/nights.csv")
    assert float(row["pap_ahi"]) == pytest.approx(on_pap["ahi"], abs=1e-3)

    first, second, *_ = pages_of(download_report(client, split))
    assert f"AHI without PAP {before['ahi']:.1f}" in first
    assert f"AHI on PAP {on_pap['ahi']:.1f}" in first
    assert "6 cmH2O" in second
    assert "9 cmH2O" in second

    onsets_s = {each["id"]: each["onset_s"] for each in events_of(client, split)}
    for part, is_late in (("diagnostic", False), ("pap", True)):
        points = succeed(client.get(f"/comparison?selected_only=false&part={part}"))["points"]
        assert {onsets_s[each["event_id"]] > 1800 for each in points} == {is_late}


def test_a_reviewer_moves_the_start_of_pap_or_says_there_was_none(client, split):
    def divide(start_s):
        client.put(f"/recordings/{split}/pap", json={"start_s": start_s}).raise_for_status()
        on_pap = [each["onset_s"] for each in events_of(client, split) if each["part"] == "pap"]
        starts_s = [round(part["start_s"], -2) for part in parts_of(client, split)]
        return starts_s, min(on_pap, default=None), "split_night" in warning_codes(client, split)

    found = divide(None)
    assert found[0] == [0, 1800]
    assert divide(1200) == ([0, 1200], 1230, True)
    assert divide("none") == ([0], None, False)
    assert divide(None) == found
    assert client.put(f"/recordings/{split}/pap", json={"start_s": 4000}).status_code == 422


def test_the_report_of_a_home_test_says_why_it_has_no_ptt(lab, client, tmp_path):
    night = store_night(lab, write_night(tmp_path / "home.edf", without=["ECG"]))
    text = " ".join(pages_of(download_report(client, night, appendix=True)))
    assert "PTT could not be measured: there is no ECG." in text
    assert "Mean pulse rate" in text
    assert "What PTT" not in text


def test_a_report_with_one_drawn_apnea_does_not_deny_it(lab, client, tmp_path):
    night = store_night(lab, write_night(tmp_path / "n.edf", scored=False, without=["Airflow"]))
    drawn = {"onset_s": 150, "duration_s": 20, "kind": "obstructive_apnea"}
    succeed(client.post(f"/recordings/{night}/events", json=drawn))
    first = pages_of(download_report(client, night))[0]
    assert "Reviewers marked 1 event" in first
    assert "no apnea" not in first.lower()


def test_the_doubt_about_proposals_ends_once_the_missed_events_are_drawn(lab, client, tmp_path):
    night, quiet = make_night(PLAN), make_night(replace(PLAN, events=EVENTS[:1]))
    channels = (*night.channels[:2], quiet.channels[2], night.channels[-1])
    write_synthetic_night(
        path := tmp_path / "n.edf", replace(night, channels=channels), scored=False
    )
    stored = store_night(lab, path)
    assert "desaturations_unexplained" in warning_codes(client, stored)
    assert "under half of the desaturations" in pages_of(download_report(client, stored))[0]

    falls = f"/recordings/{stored}/unexplained-desaturations"
    assert succeed(client.get(falls))["total"] >= 4
    for event in EVENTS[1:]:
        drawn = {
            "onset_s": event.onset_s,
            "duration_s": max(event.duration_s, 10),
            "kind": event.kind,
        }
        succeed(client.post(f"/recordings/{stored}/events", json=drawn))
    assert succeed(client.get(falls))["total"] == 0
    assert "desaturations_unexplained" not in warning_codes(client, stored)
