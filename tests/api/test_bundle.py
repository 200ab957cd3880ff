"""The bundle of a comparison."""

import io
import re
import sqlite3
import zipfile
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from defusedxml import ElementTree
from sqlalchemy import update

import ptt_review
from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.services.bundle import delivery
from ptt_review.services.recordings.stored_files import sweep
from ptt_review.store.tables.accounts import UserRow
from ptt_review.store.tables.base import now
from ptt_review.store.tables.jobs import JobRow
from tests.support.calls import edit, events_of, failure, succeed
from tests.support.nights import store_night, with_header, write_night

API_PAGE = Path(__file__).parents[2] / "docs" / "api.md"
NAME = "Zebediah"


def download(client, folder, path="/comparison/bundle.zip", **query):
    answer = client.get(path, params=query)
    assert (answer.status_code, answer.headers["content-type"]) == (200, "application/zip")
    (folder / "bundle.zip").write_bytes(answer.content)
    return ptt_review.Bundle(folder / "bundle.zip")


def members(bundle):
    with zipfile.ZipFile(bundle.path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.fixture
def cohort(lab, connect, recording_id, tmp_path):
    """Three nights of two patients, with a name or a date wherever a night can hold one."""
    client = connect("reviewer", f"dr-{NAME}")
    succeed(client.patch(f"/recordings/{recording_id}", json={"patient_code": "B"}))
    for seed in (1, 2):
        night = write_night(tmp_path / f"{NAME}-{seed}.edf", seed=seed)
        store_night(lab, with_header(night, f"H-0777 M 02-MAY-1951 {NAME}"), patient_code=NAME)
    # A wrong type keeps the patients' AUCs away from 1, and apart from the pooled AUC.
    edit(client, events_of(client, 2)[6], kind="central_apnea", verdict="confirmed", note=NAME)
    edit(client, events_of(client, 3)[3], verdict="rejected")
    succeed(client.post("/variables", json={"name": "arm"}))
    arms = [("B", "None"), (NAME, "$5 <b>&`")]
    changes = [{"variable": "arm", "patient_code": code, "value": arm} for code, arm in arms]
    succeed(client.patch("/variable-values", json={"changes": changes}))
    return client


def test_the_bundle_alone_repeats_the_comparison_and_names_nobody(cohort, tmp_path, monkeypatch):
    query = {"selected_only": False, "split_by": "arm", "patient_code": ["B", NAME]}
    bundle = download(cohort, tmp_path, **query)
    served = succeed(cohort.get("/comparison", params=query))

    [example] = re.findall(r"```python\n(.*?)```", API_PAGE.read_text("utf-8"), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    exec(example, found := {})
    assert found["within_auc"] == pytest.approx(served["within_patients"]["auc"], abs=1e-12)
    assert 0.5 < found["within_auc"] < 1
    assert found["within_auc"] != pytest.approx(served["contrast"]["auc"], abs=1e-3)
    cells = [cell for cell in served["table"] if cell["group"] != "published"]
    assert len(cells) == len(found["table_1"]) == 12
    for cell in cells:
        row = found["table_1"].loc[cell["group"], f"{cell['signal']}_mean_{cell['period']}_ms"]
        assert list(row) == pytest.approx([cell["n"], cell["mean_ms"], cell["sd_ms"]], abs=1e-9)

    events, nights, patients = map(bundle.table, ("events", "nights", "patients"))
    assert events.mechanism.value_counts().to_dict() == {"obstructive": 10, "central": 7}
    assert nights[["compared_obstructive", "compared_central"]].values.tolist() == [
        *([4, 2], [3, 3], [3, 2])
    ]
    assert patients.set_index("patient").auc.to_dict() == pytest.approx(found["aucs"].to_dict())
    assert patients[["nights", "var_arm"]].values.tolist() == [[1, "None"], [2, "$5 <b>&`"]]
    assert nights.var_age_years.tolist()[1:] == [72, 72]
    statistics = bundle.table("statistics").set_index(["group", "statistic"]).value
    assert statistics.sort_index()["within_patients", "auc"].item() == pytest.approx(
        found["within_auc"]
    )
    assert "Of 18 events of either type, 17 had not been rejected" in bundle.methods
    for words in (ptt_review.__version__, "2 chosen patients", "1 synthetic", "`isolation_s`"):
        assert words in bundle.methods

    files = members(bundle)
    assert len([name for name in files if name.endswith(".svg")]) == 6
    for name, content in files.items():
        assert not re.search(rb"(?i)zebediah|H-0777|\.edf|\d{4}-\d\d-\d\d|\d:\d\d:\d", content), (
            name
        )
        if name.endswith(".svg"):
            assert "synthetic" in "".join(ElementTree.fromstring(content).itertext())
    assert "$5 <b>&`" in "".join(ElementTree.fromstring(files["figures/strata.svg"]).itertext())

    (tmp_path / "bundle.sqlite").write_bytes(files["bundle.sqlite"])
    described = bundle.table("dictionary").groupby("table").column.agg(list)
    assert {f"{name}.csv" for name in described.index} == {n for n in files if n.endswith(".csv")}
    with closing(sqlite3.connect(tmp_path / "bundle.sqlite")) as database:
        for name, columns in described.items():
            in_csv, in_sql = bundle.table(name), pd.read_sql(f"SELECT * FROM {name}", database)
            assert list(in_csv) == columns
            in_sql = in_sql.mask(in_sql == "").astype(in_csv.dtypes)
            pd.testing.assert_frame_equal(in_sql, in_csv, rtol=1e-12, atol=0)


def test_segments_cover_each_event_and_give_its_features_and_the_mean_curve(
    client, recording_id, tmp_path
):
    edit(client, events_of(client, recording_id)[6], duration_s=70.3, onset_s=719.9)
    artefact = {"purpose": "artefact", "start_s": 125, "end_s": 131}
    succeed(client.post(f"/recordings/{recording_id}/regions", json=artefact))
    bundle = download(client, tmp_path, selected_only=False)
    events, segments = bundle.table("events").set_index("event_id"), bundle.table("segments")

    assert set(segments.event_id) == set(events.index)
    for event_id, own in segments.groupby("event_id"):
        event = events.loc[event_id]
        assert own.time_s.tolist() == list(np.arange(-30, event.duration_s + 30.01, 0.25))
        periods = pd.cut(own.time_s, [-30, 0, event.duration_s, 200], labels=False, right=False)
        for signal in ("ptt", "dptt"):
            stored = [event[f"{signal}_mean_{each}_ms"] for each in ("before", "during", "after")]
            assert own[f"{signal}_ms"].groupby(periods).mean().tolist() == pytest.approx(
                stored, abs=0.3
            )
    first = segments[segments.event_id == events.index[0]].set_index("time_s")
    assert first.ptt_ms.isna()[[-28.0, -22.0, -10.0]].tolist() == [False, True, False]

    central = segments[segments.event_id.map(events.mechanism) == "central"]
    curve = bundle.table("mean_curves").query(
        "mechanism == 'central' and alignment == 'onset' and signal == 'dptt'"
    )
    averaged = central.groupby("time_s").dptt_ms.mean()[curve.time_s]
    assert curve.mean_ms.tolist() == pytest.approx(averaged.tolist(), abs=0.002)


@pytest.mark.parametrize("database_url", [None], ids=["sqlite"])
def test_a_bundle_follows_the_filters_even_to_no_night_at_all(client, recording_id, tmp_path):
    bundle = download(client, tmp_path, min_duration_s=19, isolation_s=15, segment_hz=0)
    assert bundle.table("events").onset_s.tolist() == [150, 460, 720]
    assert "3 lasted at least 19 s; of these, 3 lay at least 15 s" in bundle.methods
    assert bundle.table("segments").empty

    bundle = download(client, tmp_path, variable="sex=male")
    assert [len(bundle.table(name)) for name in ("events", "nights", "patients")] == [0, 0, 0]
    assert "in 0 nights of 0 patients" in bundle.methods
    assert not any(name.endswith(".svg") for name in members(bundle))
    assert failure(client.get("/comparison/bundle.zip?variable=x=1")) == (422, "unknown_variable")


def test_a_large_bundle_is_made_by_a_job_for_its_owner_alone(
    lab, connect, recording_id, tmp_path, monkeypatch
):
    owner, admin = connect("researcher"), connect("admin")
    at_once = download(owner, tmp_path).path.read_bytes()
    monkeypatch.setattr(delivery, "MOST_EVENTS_AT_ONCE", 2)

    def ask():
        answer = owner.get("/comparison/bundle.zip")
        assert answer.status_code == 202
        return f"/comparison/bundles/{answer.json()['id']}"

    cancelled = ask()
    assert failure(admin.post(f"{cancelled}/cancel")) == (404, "not_found")
    assert succeed(owner.post(f"{cancelled}/cancel"))["state"] == "cancelled"
    job = ask()
    assert cancelled != job == ask()
    assert failure(owner.get(f"{job}/bundle.zip")) == (409, "not_done")
    run_ready_jobs(lab)
    assert owner.get(f"{job}/bundle.zip").content == at_once
    assert owner.get("/comparison/bundle.zip").content == at_once
    assert failure(admin.get(f"{job}/bundle.zip")) == (404, "not_found")
    exports = succeed(admin.get("/audit?action=exported&recording_id=1"))["items"]
    assert [entry["detail"] for entry in exports] == ["bundle"] * 3

    succeed(owner.post("/variables", json={"name": "arm"}))
    later = ask()
    run_ready_jobs(lab)
    with zipfile.ZipFile(io.BytesIO(owner.get(f"{later}/bundle.zip").content)) as archive:
        assert b"var_arm" in archive.read("events.csv")

    with lab.database.writing() as session:
        old = update(JobRow).filter_by(id=int(job.rpartition("/")[2]))
        session.execute(old.values(finished_at=now() - timedelta(hours=25)))
        session.execute(update(UserRow).filter_by(name="researcher").values(teams=["north"]))
    sweep(lab)
    assert failure(owner.get(f"{job}/bundle.zip")) == (404, "not_found")
    assert failure(owner.get(f"{later}/bundle.zip")) == (409, "conflict")
    assert len(list(lab.data_dir.rglob("*.zip"))) == 1
    admin.delete(f"/recordings/{recording_id}").raise_for_status()
    assert list(lab.data_dir.rglob("*.zip")) == []
    assert succeed(admin.get("/jobs"))["total"] == 0
