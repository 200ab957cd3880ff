"""What must be nowhere: a patient in the log, or any trace of a deleted one."""

import re

import pytest
from sqlalchemy import select

from ptt_review.errors import InputError
from ptt_review.formats.recording import open_recording
from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.store.schema import METADATA
from tests.support.calls import edit, events_of, succeed, upload
from tests.support.faults import ended
from tests.support.labs import add_account
from tests.support.nights import EVENTS, write_night, write_scoring
from tests.support.servers import Server

NAME = "Zebediah"


@pytest.fixture
def named_files(night_file, tmp_path):
    """A night and a scoring with the patient's name in their own names, and in the header."""
    content = bytearray(night_file.read_bytes())
    content[8:88] = f"X M 01-JAN-1950 {NAME}".ljust(80).encode()
    (tmp_path / f"{NAME}.edf").write_bytes(content)
    return tmp_path / f"{NAME}.edf", write_scoring(tmp_path / f"{NAME}.csv", EVENTS)


def test_the_log_holds_no_identifier_and_no_secret(site_lab, named_files):
    token = add_account(site_lab, "admin", "admin")
    with Server(site_lab.data_dir) as server, server.client(token) as client:
        accepted = succeed(upload(client, *named_files, patient_code=NAME))
        assert ended(client, accepted["job_id"])["state"] == "done"
        edit(client, events_of(client, accepted["id"])[0], note=NAME)
        client.get("/recordings", params={"search": NAME})
        client.get(f"/recordings/{NAME}")
        client.get(f"{server.url}/{NAME}")
        client.post(f"{server.url}/_dash-update-component", json={"output": NAME})
        client.post("/sign-in", json={"name": NAME, "password": NAME})
        client.post("/recordings", files={"file": (f"{NAME}.edf", NAME.encode())})
        client.get(f"/recordings/{accepted['id']}/reviewed.edf", params={"identified": True})
        assert NAME not in client.get("/audit").text
    assert f"Job {accepted['job_id']} is done" in server.log
    assert NAME.lower() not in server.log.lower()
    assert token not in server.log


def test_deleting_a_recording_leaves_nothing_of_it(lab, connect, named_files):
    def files_naming_the_patient():
        files = [path for path in lab.data_dir.rglob("*") if path.is_file()]
        return [path for path in files if NAME.encode() in path.read_bytes()]

    admin = connect("admin")
    recording_id = succeed(upload(admin, *named_files, patient_code=NAME))["id"]
    run_ready_jobs(lab)
    edit(admin, events_of(admin, recording_id)[0], note=NAME)
    region = {"purpose": "artefact", "label": NAME, "start_s": 1, "end_s": 9}
    succeed(admin.post(f"/recordings/{recording_id}/regions", json=region))
    assert files_naming_the_patient()

    assert admin.delete(f"/recordings/{recording_id}").status_code == 204
    with lab.database.reading() as session:
        used = {t.name for t in METADATA.sorted_tables if session.execute(select(t)).first()}
    assert used == {"lab", "users", "credentials", "audit_entries"}
    assert lab.files.hashes() == set()
    assert files_naming_the_patient() == []


def test_a_file_that_two_recordings_share_stays_until_both_are_gone(
    lab, connect, named_files, tmp_path
):
    admin, (night, scoring) = connect("admin"), named_files
    other = write_night(tmp_path / "other.edf", seed=5)
    first, second = (succeed(upload(admin, path, scoring))["id"] for path in (night, other))
    admin.delete(f"/recordings/{first}")
    assert len(lab.files.hashes()) == 2
    admin.delete(f"/recordings/{second}")
    assert lab.files.hashes() == set()


@pytest.mark.parametrize("birth", ["02-MAY-1951", "19510502", "02.05.51"])
def test_a_damaged_header_puts_nothing_of_the_patient_into_a_message(tmp_path, birth):
    path = write_night(tmp_path / "night.edf", duration_s=10, events=())
    sound, patient = path.read_bytes(), f"{birth} {NAME}".encode()
    header_bytes, said = int(sound[184:192]), []
    for at in [*range(88, 256, 4), *range(256, header_bytes, 56)]:
        for rest in (sound[at:], sound[at + 8 :]):  # shifted, and overwritten
            for piece in (patient, patient[:8], patient[-8:]):
                path.write_bytes(sound[:at] + piece + rest)
                try:
                    said += [each.message for each in open_recording(path).notices]
                except InputError as error:
                    said.append(str(error))
    assert len(set(said)) > 5
    traces = re.compile(r"MAY|1951|05\.51|ebedia")
    # A channel's own label is shown wherever the channel is.
    assert [text for text in set(said) if traces.search(text) and "calibr" not in text] == []


def test_a_refusal_does_not_echo_a_long_name(client):
    long = "k" * 5000
    answers = (
        client.post("/batches", json={long: 1}),
        client.post("/batches", json={"settings": {long: 1}}),
        client.get("/recordings", params={long: 1}),
        client.post("/recordings/1/analyses", json={"montage": {long: None}}),
    )
    assert [(each.status_code, len(each.text) < 500) for each in answers] == [(422, True)] * 4
