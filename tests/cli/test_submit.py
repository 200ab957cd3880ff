import csv
import os
from itertools import count

import pytest
from typer.testing import CliRunner

from ptt_review import Bundle
from ptt_review.cli.main import app
from ptt_review.client import Client
from ptt_review.errors import PttReviewError
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from tests.support.faults import make_unreadable
from tests.support.labs import add_account
from tests.support.nights import EVENTS, cut_night, write_night, write_scoring
from tests.support.programs import free_port
from tests.support.servers import Server

_seeds = count(1)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    limit = {"PTT_REVIEW_LIMITS__RECORDING_BYTES": str(20 << 20)}
    with Lab(Config(data_dir=tmp_path_factory.mktemp("submit") / "data")) as lab:
        tokens = {role: add_account(lab, role, role) for role in ("viewer", "reviewer")}
    with Server(lab.data_dir, environment=limit) as server:
        server.tokens = tokens
        yield server


@pytest.fixture
def folder(tmp_path):
    """Two patients, whose scorings have 3 and 2 events."""
    for patient, events in (("p1", 3), ("Zoë", 2)):
        (tmp_path / patient).mkdir()
        write_night(tmp_path / patient / "night.edf", scored=False, seed=next(_seeds))
        write_scoring(tmp_path / patient / "night.csv", EVENTS[:events])
    return tmp_path


@pytest.fixture
def submit(server, folder):
    def submit(*options):
        arguments = ["submit", str(folder), "--server", server.url, *map(str, options)]
        environment = {"PTT_REVIEW_TOKEN": server.tokens["reviewer"]}
        return CliRunner().invoke(app, arguments, env=environment, catch_exceptions=False)

    return submit


def test_a_folder_becomes_a_table_and_is_not_sent_twice(submit, folder):
    options = ("--patient-from-subfolder", "--out", folder / "cohort.csv")
    options += ("--bundle", folder / "cohort.zip", "--filter", "selected_only=false")
    first, second = submit(*options), submit(*options)
    assert (first.exit_code, second.exit_code) == (0, 0), first.output + second.output
    assert "sent 2 of 2 nights.\n2 of 2 nights are analysed." in first.stdout
    assert "sent 0 of 2 nights.\n2 of 2 nights are analysed." in second.stdout
    with (folder / "cohort.csv").open(encoding="utf-8-sig", newline="") as table:
        patients = sorted(row["patient_code"] for row in csv.DictReader(table))
    assert patients == ["Zoë", "Zoë", "p1", "p1", "p1"]
    events = Bundle(folder / "cohort.zip").table("events")
    assert sorted(events.patient.value_counts()) == [2, 3]


def test_the_warnings_of_each_night_are_shown(submit, folder):
    write_night(folder / "bare.edf", without=["Pleth"], seed=next(_seeds))
    result = submit()
    (warning,) = [line for line in result.stdout.splitlines() if "warning" in line]
    assert (result.exit_code, warning.startswith("bare.edf: warning: ")) == (0, True)
    assert "pleth" in warning


def test_an_interrupted_run_goes_on_where_it_stopped(submit, monkeypatch):
    send = Client.upload

    def send_and_interrupt(*arguments):
        send(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Client, "upload", send_and_interrupt)
        assert submit().exit_code != 0
    assert "sent 1 of 2 nights.\n2 of 2 nights are analysed." in submit().stdout


def test_each_bad_file_is_named_with_its_reason_until_it_is_mended(submit, folder):
    odd_name = 'the "empty" é.edf' if os.name == "posix" else "the empty é.edf"
    bad = {odd_name: b"", "huge.edf": bytes(21 << 20), "p1/night.xml": b"<", "lost.csv": b"1"}
    for name, content in bad.items():
        (folder / name).write_bytes(content)
    result = submit()
    assert result.exit_code == 1
    assert "2 of 4 nights are analysed." in result.stdout
    huge, lost, scoring, empty = result.stderr.splitlines()
    assert "huge.edf is larger than the limit" in huge
    assert "lost.csv does not match exactly one recording" in lost
    assert "p1/night.xml" in scoring
    assert "is empty" in empty
    for name in bad:
        (folder / name).unlink()
    assert submit().exit_code == 0


@pytest.mark.skipif(os.name != "posix", reason="links need a privilege on Windows")
def test_all_that_is_passed_over_is_named_and_what_cannot_be_read_fails(submit, folder):
    (folder / "linked").symlink_to(folder / "p1")
    for name in (".hidden.edf", "p1/letter.pdf"):
        (folder / name).write_bytes(b"?")
    result = submit("--no-wait")
    passed_over = [line.split()[0] for line in result.stdout.splitlines() if "is skipped" in line]
    assert (result.exit_code, passed_over) == (0, [".hidden.edf", "linked", "p1/letter.pdf"])

    (folder / "gone.edf").symlink_to(folder / "nowhere")
    with make_unreadable(folder / "p1"):
        result = submit("--no-wait")
    assert result.exit_code == 1
    assert "1 of 1 nights are on the server, but not all of the folder" in result.stdout
    assert [line.split()[1] for line in result.stderr.splitlines()] == ["gone.edf", "p1"]


def test_running_it_again_takes_up_what_was_cancelled(submit, server):
    batch_id = submit("--no-wait").stdout.split()[1].rstrip(":")
    with server.client(server.tokens["reviewer"]) as client:
        client.post(f"/batches/{batch_id}/cancel").raise_for_status()
    assert "sent 0 of 2 nights.\n2 of 2 nights are analysed." in submit().stdout


@pytest.mark.slow_fault
def test_it_waits_for_a_server_that_restarts(submit, server, monkeypatch):
    send, pause = Client.upload, []

    def kill_and_send(*arguments):
        if not pause:
            server.kill()
        send(*arguments)

    def restart(_):
        pause.append(monkeypatch.undo())
        server.start()

    monkeypatch.setattr(Client, "upload", kill_and_send)
    monkeypatch.setattr("ptt_review.client.sleep", restart)
    assert "sent 2 of 2 nights.\n2 of 2 nights are analysed." in submit().stdout
    assert pause


def test_a_wrong_address_or_token_is_told_plainly(submit, server):
    for options, words in (
        (("--server", f"http://127.0.0.1:{free_port()}"), "does not answer"),
        (("--server", "ptt-server"), "is not a server's address"),
        (("--token", "wrong"), "unknown or revoked"),
        (("--token", "é\n"), "not an API token"),
        (("--token", server.tokens["viewer"]), "needs the technologist role"),
        (("--set", "arrival=soon"), "arrival"),
    ):
        with pytest.raises(PttReviewError, match=words):
            submit(*options)


def test_consecutive_files_are_sent_as_one_night(submit, folder):
    cut_night(whole := write_night(folder / "cut.edf", seed=9), 300)
    whole.unlink()
    first, again = submit(), submit()
    assert "cut-1.edf, cut-2.edf are consecutive" in first.stdout
    assert "cut-1.edf: warning: The night was joined from 2 files" in first.stdout
    assert "sent 0 of" in again.stdout
