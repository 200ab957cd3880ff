import codecs
import shutil
from pathlib import Path

import pytest

from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from ptt_review.services.nights.figures import renew_findings
from tests.releases.record import client_of
from tests.support.calls import (
    download_table,
    edit,
    events_of,
    failure,
    recording_of,
    succeed,
    use_scoring,
)
from tests.support.nights import EVENTS, store_night, write_night, write_scoring
from tests.support.reports import sign
from tests.support.studies import store_session


def listed(client, **query):
    return [night["id"] for night in succeed(client.get("/recordings", params=query))["items"]]


def headline(client, recording_id):
    """The list's AHI and central share, which must be those of the findings."""
    night = recording_of(client, recording_id)
    findings = succeed(client.get(f"/recordings/{recording_id}/findings"))
    indices = findings["indices"]
    assert night["ahi"] == indices["ahi_at_least" if night["ahi_is_partial"] else "ahi"]
    assert night["ahi_basis"] == indices["basis"]
    assert night["central_share"] == findings["ptt"]["central_share"]
    return night["ahi"], night["central_share"]


def test_ahi_and_central_share_follow_every_change(lab, client, unscored_file, tmp_path):
    night = store_night(lab, unscored_file, write_scoring(tmp_path / "events.csv", EVENTS))
    assert headline(client, night) == pytest.approx((28, 2 / 7))  # in a quarter of an hour
    first, second, *_ = events_of(client, night)
    edit(client, first, kind="central_apnea")
    assert headline(client, night) == pytest.approx((28, 3 / 7))
    edit(client, second, verdict="rejected")
    assert headline(client, night) == pytest.approx((24, 2 / 6))
    for onset_s, duration_s in ((20, 12), (60, 4)):  # the second is too short to count
        drawn = {"onset_s": onset_s, "duration_s": duration_s, "kind": "hypopnea"}
        succeed(client.post(f"/recordings/{night}/events", json=drawn))
    assert headline(client, night) == pytest.approx((28, 2 / 7))
    use_scoring(client, night, "events.csv", in_use=False)
    assert headline(client, night) == (None, None)


def test_a_partial_ahi_is_listed_as_a_floor(lab, client, night_file, tmp_path):
    (scoring := tmp_path / "more.csv").write_text(
        "onset_s,duration_s,kind\n20,15,Apnea\n820,15,Unsure\n"
    )
    night = store_night(lab, night_file, scoring)
    assert recording_of(client, night)["ahi_is_partial"]
    assert headline(client, night)[0] > 0


def test_nights_of_the_first_release_get_their_figures(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "releases/0.1.0/data.zip", tmp_path)
    with Lab(Config(data_dir=tmp_path)) as lab:
        client = client_of(lab)
        assert recording_of(client, 1)["ahi_basis"] is None
        assert list(renew_findings(lab)) == [2, 1]
        assert headline(client, 1)[0] > 0
        assert list(renew_findings(lab)) == []


def test_mine_and_unsigned_narrow_the_list(lab, connect, client, recording_id, tmp_path):
    other = store_night(lab, write_night(tmp_path / "b.edf", seed=2), analyse=False)
    colleague = connect("reviewer", "colleague")
    connect("viewer")
    assert succeed(client.get("/reviewers"))["items"] == ["colleague", "reviewer"]

    def assign(name, *ids):
        return client.post("/assignments", json={"recording_ids": ids, "assigned_to": name})

    assert failure(assign("viewer", other))[0] == 422
    assert failure(assign("reviewer", other, 99))[0] == 404
    assert listed(client, mine=True) == []
    assert assign("Colleague", recording_id, other).is_success
    sign(colleague, recording_id)
    assert listed(colleague, mine=True) == [other, recording_id]
    assert listed(colleague, mine=True, unsigned=True) == [other]
    assert listed(client, sort="ahi") == [recording_id, other]
    assert assign(None, recording_id).is_success
    assert (listed(colleague, mine=True), listed(client, mine=True)) == ([other], [])


def test_the_table_of_nights_has_a_row_for_each_night_asked_for(
    lab, client, unscored_file, tmp_path
):
    scoring = write_scoring(tmp_path / "events.csv", EVENTS)
    night = store_night(lab, unscored_file, scoring, patient_code="=1+1")
    waiting = store_night(lab, write_night(tmp_path / "b.edf", seed=2), analyse=False)
    succeed(client.post(f"/recordings/{night}/regions", json={"start_s": 100, "end_s": 300}))
    row, empty = download_table(client, "/nights.csv")
    expected = {
        "patient_code": "'=1+1",
        "origin": "synthetic",
        "state": "in_review",
        "index_name": "REI",
        "ahi": "28.0",
        "central_apnea_count": "2",
        "rera_count": "0",
        "central_share": "0.2857",
        "total_sleep_min": "",
    }
    assert {name: row[name] for name in expected} == expected
    assert (empty["state"], empty["ahi"]) == ("not_analysed", "")
    assert download_table(client, "/nights.csv", recording_id=waiting) == [empty]
    sign(client, night)
    (signed,) = download_table(client, "/nights.csv", recording_id=night)
    assert {name for name in row if row[name] != signed[name]} == {
        "state",
        "signed_by",
        "signed_at",
    }


def test_the_events_table_has_clock_time_epoch_and_reviewer(connect, client, recording_id):
    first = edit(client, events_of(client, recording_id)[0], verdict="unsure")["event"]
    edit(connect("reviewer", "colleague"), first, verdict="confirmed")
    assert recording_of(client, recording_id)["start_time"] == "23:10:00"
    for path in (f"/recordings/{recording_id}/events.csv", "/events.csv"):
        rows = download_table(client, path)[:2]  # at 150 s and at 260 s
        assert [(row["clock_time"], row["epoch"], row["reviewer"]) for row in rows] == [
            ("23:12:30", "6", "colleague"),
            ("23:14:20", "9", ""),
        ]


def test_a_table_is_marked_for_excel_only_on_request(lab, client, recording_id, tmp_path):
    night = f"/recordings/{recording_id}"
    study = f"/recordings/{store_session(lab, tmp_path, end_s=150)}/studies/sequences"
    tables = ("/events.csv", "/nights.csv", "/comparison.csv", f"{night}/beats.csv")
    for path in (*tables, f"{night}/events.csv", f"{study}/summary.csv"):
        plain = client.get(path).raise_for_status().content
        assert not plain.startswith(codecs.BOM_UTF8)
        assert client.get(path, params={"excel": True}).content == codecs.BOM_UTF8 + plain
