import hashlib

import pytest
from sqlalchemy import select

from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.services.backups.backup import back_up
from ptt_review.services.backups.restore import restore
from ptt_review.services.backups.verify import verify
from ptt_review.services.config import Config
from ptt_review.services.lab import OPERATOR, Lab
from ptt_review.services.recordings.stored_files import sweep
from ptt_review.services.report import signing
from ptt_review.services.report.document import signed_pdf
from ptt_review.store.schema import METADATA
from tests.support.calls import (
    add_scoring,
    edit,
    events_of,
    failure,
    recording_of,
    succeed,
    upload,
)
from tests.support.nights import EVENTS, store_night, write_scoring
from tests.support.reports import download_report, pages_of, reopen, sign, try_signing

SIGNED = (409, "signed_off")


def stored_night(lab):
    """Every row of every table that holds a part of a night."""
    apart = {
        "audit_entries",
        "jobs",
        "batches",
        "label_meanings",
        "event_blocks",
        "users",
        "credentials",
    }
    with lab.database.reading() as session:
        return {
            table.name: session.execute(select(table).order_by(*table.primary_key)).all()
            for table in METADATA.sorted_tables
            if table.name not in apart
        }


def test_every_page_says_draft_until_it_says_who_signed_and_when(client, recording_id):
    draft = pages_of(download_report(client, recording_id, appendix=True))
    assert len(draft) == 3
    assert all("DRAFT · NOT SIGNED" in page for page in draft)

    report = sign(client, recording_id, signer="Dr Test Signér", appendix=True)
    pdf = download_report(client, recording_id)
    assert hashlib.sha256(pdf).hexdigest() == report["sha256"]
    assert len(pages_of(pdf)) == 3
    assert all("Signed by Dr Test Signér on 20" in page for page in pages_of(pdf))
    assert "draft" not in " ".join(pages_of(pdf)).lower()
    assert "from the account “reviewer”" in pages_of(pdf)[0]
    night = recording_of(client, recording_id)
    assert (night["state"], night["signed_by"]) == ("signed", "reviewer")


def test_unreviewed_events_are_pointed_out_first_and_the_report_counts_them(client, recording_id):
    first, second, *others = events_of(client, recording_id)
    edit(client, first, verdict="confirmed")
    edit(client, second, verdict="rejected")
    refused = try_signing(client, recording_id, accept_unreviewed=False)
    assert failure(refused) == (409, "unreviewed_events")
    assert "5 of 7 events" in refused.text
    concerns = succeed(client.get(f"/recordings/{recording_id}/report"))["concerns"]
    assert concerns[0]["code"] == "unreviewed_events"
    text = " ".join(pages_of(download_report(client, recording_id)))
    assert "Reviewed one by one: 2 of 7 events (1 confirmed, 1 rejected)" in text
    assert "Reviewed by" not in text

    for event in others:
        edit(client, event, verdict="confirmed")
    sign(client, recording_id, accept_unreviewed=False)


def test_what_has_changed_since_it_was_read_is_not_signed(lab, client, recording_id, monkeypatch):
    first, second, *_ = events_of(client, recording_id)
    seen = recording_of(client, recording_id)["revision"]
    edit(client, first, verdict="rejected")
    assert failure(try_signing(client, recording_id, revision=seen)) == (409, "edit_conflict")

    def while_it_is_drawn(*arguments, **options):
        edit(client, second, verdict="rejected")
        return render_report(*arguments, **options)

    files, render_report = lab.files.hashes(), signing.render_report
    monkeypatch.setattr(signing, "render_report", while_it_is_drawn)
    assert failure(try_signing(client, recording_id)) == (409, "edit_conflict")
    assert recording_of(client, recording_id)["state"] == "in_review"
    assert lab.files.hashes() == files


def test_a_night_that_is_not_analysed_has_nothing_to_sign(lab, client, night_file):
    recording_id = store_night(lab, night_file, analyse=False)
    assert failure(try_signing(client, recording_id)) == (409, "not_analysed")


def test_a_signed_night_refuses_every_change(lab, connect, recording_id, night_file, tmp_path):
    client, night = connect("admin"), f"/recordings/{recording_id}"
    event = edit(client, events_of(client, recording_id)[0], verdict="confirmed")["event"]
    region = succeed(client.post(f"{night}/regions", json={"start_s": 5, "end_s": 9}))["region"]
    scoring_id = recording_of(client, recording_id)["scorings"][0]["id"]
    scoring = write_scoring(tmp_path / "more.csv", EVENTS[:1])
    sign(client, recording_id)
    before = stored_night(lab)

    answers = [
        client.patch(f"/events/{event['id']}", json={"version": 1, "note": "late"}),
        client.post(f"/events/{event['id']}/undo", json={"version": 1}),
        client.post(f"{night}/events", json={"onset_s": 20, "duration_s": 12, "kind": "apnea"}),
        client.post(f"{night}/regions", json={"start_s": 30, "end_s": 40}),
        client.post(f"{night}/regions", json={"start_s": 30, "end_s": 40, "purpose": "arousal"}),
        client.delete(f"{night}/regions/{region['id']}"),
        add_scoring(client, recording_id, scoring),
        client.patch(f"{night}/scorings/{scoring_id}", json={"in_use": False}),
        client.post(f"{night}/analyses", json={}),
        client.post(f"{night}/analyses/1/use"),
        client.patch(night, json={"patient_code": "another"}),
        client.patch(f"{night}/report", json={"interpretation": "Second thoughts."}),
        upload(client, night_file, scoring),
        upload(client, night_file, patient_code="another"),
        upload(client, night_file, ecg="ECG"),
        upload(client, night_file, settings='{"arrival": "half"}'),
        try_signing(client, recording_id),
        client.delete(night),
    ]
    assert list(map(failure, answers)) == [SIGNED] * len(answers)
    assert stored_night(lab) == before


def test_a_signed_night_is_mended_by_its_own_file(lab, client, recording_id, night_file):
    sign(client, recording_id)
    lab.files.remove(recording_of(client, recording_id)["sha256"])
    assert succeed(upload(client, night_file))["duplicate"]
    assert verify(lab, OPERATOR).faults == []


def test_a_new_meaning_passes_over_a_signed_night(lab, client, unscored_file, tmp_path):
    (scoring := tmp_path / "own.csv").write_text("onset_s,duration_s,kind\n20,15,Apnea\n60,15,Zq\n")
    recording_id = store_night(lab, unscored_file, scoring)
    sign(client, recording_id)
    before = stored_night(lab)
    meanings = {"meanings": {"Zq": "hypopnea"}}
    assert client.patch("/labels", json=meanings).is_success
    assert stored_night(lab) == before

    reopen(client, recording_id)
    assert client.patch("/labels", json=meanings).is_success
    assert [event["kind"] for event in events_of(client, recording_id)] == ["apnea", "hypopnea"]


def test_a_job_that_was_queued_before_signing_changes_nothing(lab, client, recording_id):
    night = f"/recordings/{recording_id}"
    job = succeed(client.post(f"{night}/analyses", json={"settings": {"arrival": "half"}}))
    assert "Signing will stop it" in client.get(f"{night}/report").text
    sign(client, recording_id)
    before = stored_night(lab)
    run_ready_jobs(lab)
    assert succeed(client.get(f"/jobs/{job['id']}"))["error_code"] == "signed_off"
    assert stored_night(lab) == before


@pytest.mark.parametrize("way", ["stored", "uploaded", "folder"])
def test_a_batch_lists_a_signed_night_as_refused(
    config, recording_id, night_file, lab, client, way
):
    lab.config = config.model_copy(update={"import_folders": (night_file.parent,)})
    sign(client, recording_id)
    before = stored_night(lab)
    nights = {
        "stored": {"recording_ids": [recording_id]},
        "folder": {"folder": str(night_file.parent)},
    }
    request = {"settings": {"arrival": "half"}} | nights.get(way, {})
    batch = succeed(client.post("/batches", json=request))
    if way == "uploaded":
        files = {"file": (night_file.name, night_file.read_bytes())}
        succeed(client.post(f"/batches/{batch['id']}/uploads", files=files))
    run_ready_jobs(lab)

    def outcomes():
        jobs = succeed(client.get("/jobs", params={"batch_id": batch["id"]}))["items"]
        return [(job["state"], job["error_code"]) for job in jobs]

    assert outcomes() == [("failed", "signed_off")]
    assert stored_night(lab) == before
    if way == "stored":
        reopen(client, recording_id)
        succeed(client.post("/batches", json=request))
        assert outcomes() == [("queued", None)]


def test_reopening_takes_a_reason_is_audited_and_keeps_the_earlier_report(connect, recording_id):
    client, night = connect("admin"), f"/recordings/{recording_id}"
    assert failure(client.post(f"{night}/report/reopen", json={"reason": "x"})) == (409, "unsigned")
    succeed(client.patch(f"{night}/report", json={"interpretation": "First reading."}))
    findings = succeed(client.get(f"{night}/findings"))
    first, first_pdf = sign(client, recording_id), download_report(client, recording_id)
    assert failure(client.post(f"{night}/report/reopen", json={"reason": "  "}))[0] == 422

    reopen(client, recording_id, "Canary's belts were swapped.")
    assert "DRAFT" in pages_of(download_report(client, recording_id))[0]
    edit(client, events_of(client, recording_id)[0], verdict="rejected")
    succeed(client.patch(f"{night}/report", json={"interpretation": "Second reading."}))
    sign(client, recording_id)

    page = pages_of(download_report(client, recording_id))[0]
    assert "Edition 2" in page
    assert "Canary's belts were swapped." in page
    assert client.get(f"/signed-reports/{first['id']}/report.pdf").content == first_pdf
    kept = succeed(client.get(f"/signed-reports/{first['id']}"))
    assert (kept["findings"], kept["interpretation"]) == (findings, "First reading.")
    assert kept["findings"] != succeed(client.get(f"{night}/findings"))
    editions = succeed(client.get(f"{night}/report"))["signed"]
    assert [(each["edition"], each["reopened_by"]) for each in editions] == [
        (2, None),
        (1, "admin"),
    ]
    audit = client.get("/audit")
    actions = [entry["action"] for entry in succeed(audit)["items"]]
    assert [each for each in actions if each in ("signed_off", "reopened")] == [
        "signed_off",
        "reopened",
        "signed_off",
    ]
    assert "Canary" not in audit.text


def test_a_signed_pdf_outlasts_sweep_and_restore_and_is_verified(
    lab, client, recording_id, tmp_path
):
    report, pdf = sign(client, recording_id), download_report(client, recording_id)
    reopen(client, recording_id)
    sweep(lab)
    back_up(lab, OPERATOR, tmp_path / "backup")
    with Lab(Config(data_dir=tmp_path / "restored")) as restored:
        restore(restored, OPERATOR, tmp_path / "backup")
        assert signed_pdf(restored, OPERATOR, report["id"]).content == pdf

    assert verify(lab, OPERATOR).faults == []
    lab.files.path(report["sha256"]).write_bytes(pdf[:-1])
    (fault,) = verify(lab, OPERATOR).faults
    assert "signed report" in fault
    assert failure(client.get(f"/signed-reports/{report['id']}/report.pdf"))[1] == "file_missing"


def test_a_reason_of_many_lines_is_printed_in_the_next_edition(client, recording_id):
    sign(client, recording_id)
    reopen(client, recording_id, "\n".join(f"r{number}" for number in range(80)))
    assert sign(client, recording_id)["edition"] == 2
    assert "r0 r1 r2" in pages_of(download_report(client, recording_id))[0]


def test_a_refused_signature_says_who_changed_what(client, connect, recording_id):
    seen, other = recording_of(client, recording_id)["revision"], connect("reviewer", "other")
    for event in events_of(other, recording_id)[:2]:
        edit(other, event, verdict="rejected")
    succeed(other.patch(f"/recordings/{recording_id}/report", json={"interpretation": "Mine."}))
    changes = ["other changed events (2 changes).", "other changed the interpretation."]
    report = client.get(f"/recordings/{recording_id}/report", params={"since_revision": seen})
    assert succeed(report)["changes"] == changes
    assert " ".join(changes) in try_signing(client, recording_id, revision=seen).text
