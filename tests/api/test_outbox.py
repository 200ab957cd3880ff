"""Signed reports in the outbox, and their FHIR bundles."""

import base64
import errno
import json
import os
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import pytest
from fhir.resources.R4B.bundle import Bundle
from sqlalchemy import update

from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.jobs.supervisor import supervising
from ptt_review.services.config import Config
from ptt_review.services.folders import FolderKeeper
from ptt_review.services.outbox import deliver_reports
from ptt_review.store.tables.folders import DeliveryRow
from ptt_review.store.tables.reports import SignedReportRow
from tests.support.calls import download_table, edit, events_of, failure, succeed
from tests.support.folders import nights_of, reconfigure
from tests.support.nights import EVENTS, with_header, write_night, write_scoring
from tests.support.programs import wait_for
from tests.support.reports import download_report, pages_of, reopen, sign


@pytest.fixture
def outbox(tmp_path):
    (tmp_path / "outbox").mkdir()
    return tmp_path / "outbox"


@pytest.fixture
def config(tmp_path, outbox, database_url):
    return Config(data_dir=tmp_path / "data", database_url=database_url, outbox=outbox, workers=0)


def take_files(outbox):
    """Take the visible files away, as a receiver does."""
    taken = {path.name: path.read_bytes() for path in outbox.glob("[!.]*")}
    for name in taken:
        (outbox / name).unlink()
    return taken


def read_bundle(content):
    """Validate a bundle, and return its patient, its report and its observations by their codes."""
    bundle = Bundle.model_validate_json(content)
    by_address = {entry.fullUrl: entry.resource for entry in bundle.entry}
    patient, report, *others = by_address.values()
    assert [by_address[each.reference] for each in report.result] == others
    assert all(by_address[each.subject.reference] is patient for each in (report, *others))
    assert {each.status for each in others} == {report.status}
    return patient, report, {each.code.coding[0].code: each for each in others}


def value_of(observation):
    return observation.valueQuantity and float(observation.valueQuantity.value)


def test_a_night_goes_from_the_inbox_through_its_signature_to_the_outbox(
    lab, client, connect, outbox, tmp_path
):
    (inbox := tmp_path / "inbox").mkdir()
    night = write_night(tmp_path / "Meier.edf", scored=False)
    with_header(night, "H-4711 F 02-MAY-1951 Meier_Anna").rename(inbox / night.name)
    write_scoring(inbox / "Meier.csv", EVENTS)
    reconfigure(lab, inbox=inbox, inbox_quiet_s=0)
    with supervising(lab):
        wait_for(lambda: run_ready_jobs(lab), "the night to be queued")
        [night] = nights_of(client)
        succeed(client.patch("/recordings/1", json={"patient_code": "P-1"}))
        person = {"name": "Anna Meier", "hospital_number": "H-4711", "birth_date": "1951-05-02"}
        succeed(client.patch("/patients/1", json={"version": 0, "sex": "female", **person}))
        succeed(client.patch("/recordings/1/report", json={"interpretation": "Mild\u00a0OSA <b>"}))
        signed = sign(client, night["id"], signer="Dr Ruiz")
        wait_for(lambda: list(outbox.glob("[!.]*.json")), "the bundle")
    deliver_reports(lab)
    stem = f"recording-1-report-1-{signed['sha256'][:8]}"
    files = take_files(outbox)
    assert files.keys() == {f"{stem}.pdf", f"{stem}.json"}
    assert files[f"{stem}.pdf"] == download_report(client, 1)
    answer = client.get(f"/signed-reports/{signed['id']}/fhir.json")
    assert answer.content == files[f"{stem}.json"]
    assert answer.headers["content-type"] == "application/fhir+json"

    patient, report, figures = read_bundle(answer.content)
    assert (patient.name[0].text, str(patient.birthDate)) == ("Anna Meier", "1951-05-02")
    assert [each.value for each in patient.identifier] == ["H-4711", "P-1"]
    assert (report.status, str(report.effectiveDateTime)) == ("final", "2024-03-12")
    assert report.resultsInterpreter[0].display == "Dr Ruiz"
    assert report.conclusion.endswith("Mild OSA <b>")
    attachment = json.loads(answer.content)["entry"][1]["resource"]["presentedForm"][0]
    assert base64.b64decode(attachment["data"]) == files[f"{stem}.pdf"]
    # Seven events in a quarter of an hour of recording. Without stages there is no AHI or sleep.
    assert (value_of(figures["rei"]), figures["rei"].valueQuantity.code) == (28, "/h")
    assert "ahi" not in figures
    assert "28633-6" not in answer.text.replace(attachment["data"], "")
    assert figures["total_sleep_min"].dataAbsentReason
    assert any("per hour of recording" in note.text for note in figures["rei"].note)

    researcher = connect("researcher")
    assert failure(researcher.get("/signed-reports/1/fhir.json")) == (403, "identity_withheld")
    log = succeed(connect("admin").get("/audit", params={"action": "exported"}))["items"]
    assert [each["user_name"] for each in log if "FHIR" in each["detail"]] == [
        "reviewer",
        "(outbox)",
    ]


def test_a_later_edition_is_amended_and_the_first_stays_as_it_was_signed(
    lab, client, recording_id, outbox
):
    [table] = download_table(client, "/nights.csv")
    sign(client, recording_id)
    first = client.get("/signed-reports/1/fhir.json").content
    reopen(client, recording_id, "An apnea was an artefact.")
    edit(client, events_of(client, recording_id)[0], verdict="rejected")
    succeed(client.patch("/recordings/1", json={"patient_code": "P-2"}))
    sign(client, recording_id)
    assert deliver_reports(lab) is None
    files = take_files(outbox)
    old, new = (files[name] for name in sorted(files) if name.endswith(".json"))
    assert old == first == client.get("/signed-reports/1/fhir.json").content

    (_, report, figures), (_, amended, later) = read_bundle(old), read_bundle(new)
    assert (report.status, amended.status, amended.id) == ("final", "amended", report.id)
    assert "An apnea was an artefact." in amended.conclusion
    assert "synthetic" in report.conclusion
    assert {each.meta.tag[0].code for each in (report, *figures.values())} == {"synthetic"}
    index = table["index_name"].lower()
    assert value_of(later[index]) == pytest.approx(value_of(figures[index]) * 6 / 7, abs=0.1)
    for name in ("odi_3", "spo2_mean_percent", "spo2_nadir_percent", "heart_rate_mean_bpm"):
        assert value_of(figures[name]) == pytest.approx(float(table[name]), abs=0.5)
    assert (
        f"{value_of(figures[index]):.1f}" in pages_of(files[min(files).replace("json", "pdf")])[0]
    )
    assert (deliver_reports(lab), list(outbox.iterdir())) == (None, [])


def test_turning_the_outbox_on_sends_no_old_report_though_the_api_has_its_bundle(
    lab, client, recording_id, outbox
):
    reconfigure(lab, outbox=None)
    sign(client, recording_id)
    _, _, signed = read_bundle(client.get("/signed-reports/1/fhir.json").content)
    with lab.database.writing() as session:  # as an earlier release left it
        session.execute(update(SignedReportRow).values(fhir_bundle=None))
    reconfigure(lab, outbox=outbox)
    assert (deliver_reports(lab), list(outbox.iterdir())) == (None, [])
    _, report, figures = read_bundle(client.get("/signed-reports/1/fhir.json").content)
    assert "signed before FHIR bundles were stored" in report.conclusion
    assert list(map(value_of, figures.values())) == list(map(value_of, signed.values()))


class KilledError(BaseException):
    pass


@contextmanager
def killed_at(lab, step):
    """Stop before the given one of all the steps that change the outbox or the database."""
    steps = count()

    def interrupting(function):
        def call(*arguments, **options):
            if next(steps) == step:
                raise KilledError
            return function(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch, suppress(KilledError):
        for owner, name in ((os, "fsync"), (Path, "replace"), (lab.database, "writing")):
            patch.setattr(owner, name, interrupting(getattr(owner, name)))
        yield


def test_no_file_is_lost_repeated_or_partial_whichever_step_is_interrupted(
    lab, client, recording_id, outbox
):
    report = sign(client, recording_id)
    whole = [client.get(f"/signed-reports/1/{end}").content for end in ("report.pdf", "fhir.json")]
    for step in count():
        received, was_killed = [], True
        with killed_at(lab, step):
            deliver_reports(lab)
            was_killed = False
        received += take_files(outbox).values()
        deliver_reports(lab)
        received += take_files(outbox).values()
        assert (sorted(received), list(outbox.iterdir())) == (sorted(whole), []), step
        if not was_killed:
            break
        with lab.database.writing() as session:
            session.add(DeliveryRow(report_id=report["id"]))
    assert step > 8


@pytest.mark.parametrize("step", [2, 7], ids=["while writing", "before renaming"])
def test_the_hidden_files_of_a_deleted_night_leave_the_outbox(
    lab, client, connect, recording_id, outbox, step
):
    sign(client, recording_id)
    with killed_at(lab, step):
        deliver_reports(lab)
    assert list(outbox.glob(".*.pdf.part"))
    (of_other_lab := outbox / ".recording-1-report-1-00000000.pdf.part").touch()
    reopen(client, recording_id, "It is the wrong patient.")
    connect("admin").delete(f"/recordings/{recording_id}").raise_for_status()
    assert (deliver_reports(lab), list(outbox.iterdir())) == (None, [of_other_lab])
    assert not list((lab.data_dir / "deliveries").iterdir())


def test_an_outbox_that_cannot_be_written_is_shown_and_tried_again(
    lab, client, connect, recording_id, outbox, monkeypatch
):
    admin, keeper = connect("admin"), FolderKeeper(lab)

    def state():
        keeper.tend_outbox()
        found = succeed(admin.get("/folders"))["outbox"]
        return found["waiting_count"], found["problem"] or ""

    outbox.rmdir()
    sign(client, recording_id)
    assert state() == (1, deliver_reports(lab))
    assert "it is not there" in state()[1]
    assert succeed(client.get("/folders")) == {"inbox": None, "outbox": None}

    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    outbox.mkdir()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", full)
        assert "No space left" in state()[1]
    # The share is replaced by an empty one while the files wait under their hidden names.
    for path in outbox.iterdir():
        path.unlink()
    assert state() == (0, "")
    assert len(take_files(outbox)) == 2
