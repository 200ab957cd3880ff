import io

from pypdf import PdfReader

import ptt_review
from tests.support.calls import edit, events_of, failure, succeed
from tests.support.commands import call_command
from tests.support.nights import store_night, write_night
from tests.support.reports import download_report, pages_of


def change(client, recording_id, **changes):
    return client.patch(f"/recordings/{recording_id}/report", json=changes)


def body_of(pdf):
    """Without the foot of each page, which tells when and from what it was made."""
    lines = "\n".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages).split("\n")
    return [line for line in lines if not line.startswith("Draft of")]


def test_the_api_the_command_and_python_make_the_same_report(
    client, recording_id, night_file, tmp_path
):
    served = body_of(download_report(client, recording_id, appendix=True))
    assert "Appendix: research tables and settings" in served

    call_command("analyze", night_file, "--out", tmp_path, "--report-appendix").check_returncode()
    assert body_of((tmp_path / "night" / "report.pdf").read_bytes()) == served
    ptt_review.analyze(night_file).write_report(tmp_path / "own.pdf", appendix=True)
    assert body_of((tmp_path / "own.pdf").read_bytes()) == served


def test_it_holds_the_letterhead_the_interpretation_and_the_examples(connect, recording_id):
    client = connect("admin")
    letterhead = {"lab_name": "Unité du sommeil", "address": "Łódź", "paper": "Letter"}
    assert failure(connect("reviewer").put("/letterhead", json=letterhead))[0] == 403
    assert succeed(client.put("/letterhead", json=letterhead)) == letterhead
    first, second, *_, last = events_of(client, recording_id)
    text = "ΔPTT <b>croît</b> & persiste.\nÀ revoir."
    picked = [last["id"], second["id"], first["id"]]
    succeed(change(client, recording_id, interpretation=text, example_event_ids=picked))

    pdf = download_report(client, recording_id)
    assert PdfReader(io.BytesIO(pdf)).pages[0].mediabox[2:] == [612, 792]
    front, back = pages_of(pdf)
    assert "Unité du sommeil Łódź" in front
    assert "ΔPTT <b>croît</b> & persiste. À revoir." in front
    for caption in ("1. Obstructive apnea", "2. Central apnea", "3. Obstructive apnea"):
        assert caption in back

    edit(client, second, verdict="rejected")
    assert "2. Obstructive apnea" in pages_of(download_report(client, recording_id))[1]


def test_examples_are_at_most_three_standing_events_of_that_night(
    lab, client, recording_id, tmp_path
):
    other = store_night(lab, write_night(tmp_path / "other.edf", seed=2), analyse=False)
    own = events_of(client, recording_id)
    edit(client, own[0], verdict="rejected")
    for events in (own[1:5], own[:1], events_of(client, other)[:1]):
        ids = [event["id"] for event in events]
        assert failure(change(client, recording_id, example_event_ids=ids))[0] == 422


def test_one_interpretation_does_not_overwrite_another_unseen(client, recording_id):
    succeed(change(client, recording_id, interpretation="Mine.", replaces=""))
    theirs = change(client, recording_id, interpretation="Theirs.", replaces="")
    assert failure(theirs) == (409, "edit_conflict")
    assert succeed(change(client, recording_id))["interpretation"] == "Mine."


def test_text_that_cannot_be_printed_is_pointed_out_before_signing(client, recording_id):
    report = succeed(change(client, recording_id, interpretation="重度"))
    assert report["interpretation"] == "重度"
    (concern,) = (each for each in report["concerns"] if each["code"] == "unprintable")
    assert "重 度" in concern["message"]
