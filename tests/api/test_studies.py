import csv

import pytest

from tests.support.studies import laboratory, store_session


@pytest.fixture
def database_url():
    """SQLite only: the tests of the services cover both databases."""
    return


@pytest.fixture
def url(lab, tmp_path):
    return f"/recordings/{store_session(lab, tmp_path, end_s=640)}"


def test_a_table_as_csv_holds_the_figures_of_the_report_and_inert_text(client, url):
    drawn = {"purpose": "period", "label": "=1+1", "start_s": 20, "end_s": 200}
    client.post(f"{url}/regions", json=drawn).raise_for_status()
    key = client.get(f"{url}/studies").json()["periods"][0]["key"]
    asked = {"period": [key, "300-600"], "smoothed": False}
    summary = client.get(f"{url}/studies/sequences", params=asked).json()["tables"][0]
    download = client.get(f"{url}/studies/sequences/summary.csv", params=asked)
    rows = list(csv.DictReader(download.text.splitlines()))
    assert [row["period"] for row in rows] == ["'=1+1", "300–600 s"]
    assert [float(row["r"]) for row in rows] == [row["r"] for row in summary["rows"]]
    assert {row["origin"] for row in rows} == {"synthetic"}
    assert list(rows[0])[-3:] == ["reason", "origin", "sequences_p"]
    assert float(rows[0]["sequences_p"]) == summary["rows"][0]["sequences_p"]


def test_marks_name_their_channel_and_fall_on_the_planted_openings(connect, url):
    asked = {"start_s": 30, "end_s": 90}
    marks = (
        connect("viewer").get(f"{url}/studies/aortic-opening/marks", params=asked).json()["marks"]
    )
    assert [(mark["name"], mark["role"]) for mark in marks] == [
        *(("Q", "ecg"), ("S", "ecg")),
        *(("MIN", "seismocardiogram"), ("AO", "seismocardiogram")),
    ]
    planted_s = [time_s for time_s in laboratory().opening_s if 30 <= time_s < 90]
    assert marks[-1]["time_s"] == pytest.approx(planted_s, abs=0.002)


def test_a_model_is_saved_listed_applied_and_deleted(client, url):
    saved = client.post(f"{url}/pressure-models", json={"fitted_on": "Breath-hold 1"})
    assert saved.status_code == 201
    assert client.get(f"{url}/pressure-models").json()["items"] == [saved.json()]
    report = client.get(f"{url}/studies/pressure-swings").json()
    assert report["warnings"][0]["message"].startswith("Estimated from the pleth, not measured.")
    statuses = [client.delete(f"/pressure-models/{saved.json()['id']}").status_code for _ in "ab"]
    assert statuses == [204, 404]


def test_each_bad_request_gets_its_own_status_and_code(client, url, recording_id):
    expected = {
        f"/recordings/{recording_id}/studies/sequences": (409, "missing_channel"),
        f"{url}/studies/pressure-swings": (409, "no_pressure_model"),
        f"{url}/studies/load-response?other_recording_id={recording_id}": (409, "missing_channel"),
        f"{url}/studies/load-response?other_recording_id=999": (404, "not_found"),
        f"{url}/studies/sequences/nothing.csv": (404, "not_found"),
        f"{url}/studies/aortic-opening?averaged_beats=30": (422, "bad_input"),
        f"{url}/studies/nothing": (422, "bad_input"),
        f"{url}/studies/sequences?period=nothing": (422, "unknown_period"),
        f"{url}/studies/sequences?periods=Rest": (422, "bad_input"),
        f"{url}/studies/aortic-opening/marks?start_s=0&end_s=61": (422, "bad_input"),
    }
    answers = {path: client.get(path) for path in expected}
    found = {
        path: (each.status_code, each.json()["error"]["code"]) for path, each in answers.items()
    }
    assert found == expected
