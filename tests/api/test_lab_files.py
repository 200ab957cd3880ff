"""What a lab's files say of a night besides its events, from the upload to the export."""

from statistics import median

from sqlalchemy import delete, update

from ptt_review.formats.scoring.read import read_scoring
from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.store.tables.recordings import PositionRow, RecordingRow
from ptt_review.vocabulary import Bounds
from tests.support.calls import (
    download_table,
    events_of,
    recording_of,
    succeed,
    upload,
    warning_codes,
)
from tests.support.nights import EVENTS, cut_night, write_night
from tests.support.scoring_files import plain

SCORING = """Start,Duration,Event
0,200,Supine
200,130,Left
20,0,Lights off
150,20,Obstructive apnea
260,18,Central apnea (automatic)
320,0,Lights on
"""


def files(folder, scoring):
    night = write_night(folder / "night.edf", scored=False, duration_s=330, events=EVENTS[:2])
    (folder / "night.csv").write_text(scoring, encoding="utf-8")
    return night, folder / "night.csv"


def stored(lab, response):
    run_ready_jobs(lab)
    return succeed(response)["id"]


def indices_of(client, night):
    return succeed(client.get(f"/recordings/{night}/findings"))["indices"]


def test_lights_positions_and_the_scorer_are_kept_and_exported(lab, client, tmp_path):
    night = stored(lab, upload(client, *files(tmp_path, SCORING)))

    assert recording_of(client, night)["positions"][1] == {
        "onset_s": 200,
        "duration_s": 130,
        "position": "left",
    }
    assert indices_of(client, night)["ahi"] == 2 / (300 / 3600)
    assert [event["by_machine"] for event in events_of(client, night)] == [False, True]
    assert [
        row["by_machine"] for row in download_table(client, f"/recordings/{night}/events.csv")
    ] == ["0", "1"]
    (tmp_path / "out.edf").write_bytes(client.get(f"/recordings/{night}/reviewed.edf").content)
    again = read_scoring(tmp_path / "out.edf", clock=None)
    assert (again.bounds, plain(again.positions)) == (
        Bounds(20, 320),
        [(0, 200, "supine"), (200, 130, "left")],
    )
    assert [event.by_machine for event in again.events] == [False, True]


def test_the_ahi_is_withheld_until_a_doubtful_label_has_a_meaning(lab, client, tmp_path):
    night = stored(lab, upload(client, *files(tmp_path, SCORING + "60,14,Unsure\n")))

    partial = indices_of(client, night)
    assert (partial["ahi"], partial["ahi_at_least"], partial["possible_events"]) == (None, 24, 1)
    assert "index_partial" in warning_codes(client, night)

    client.patch("/labels", json={"meanings": {"Unsure": "hypopnea"}}).raise_for_status()
    assert indices_of(client, night)["ahi"] == 36
    assert "index_partial" not in warning_codes(client, night)


def test_a_night_of_an_earlier_release_is_doubted_and_read_again_when_analysed(
    lab, client, tmp_path
):
    night = stored(lab, upload(client, *files(tmp_path, SCORING + "60,14,Unsure\n")))
    with lab.database.writing() as session:
        session.execute(update(RecordingRow).values(possible_events=None, lights_off_s=None))
        session.execute(delete(PositionRow))
    assert indices_of(client, night)["ahi"] is None

    stored(lab, client.post(f"/recordings/{night}/analyses", json={}))

    details = recording_of(client, night)
    assert (details["bounds"]["lights_off_s"], len(details["positions"])) == (20, 2)


def test_consecutive_files_are_one_night_in_either_order(lab, client, tmp_path):
    whole, scoring = files(tmp_path, SCORING)
    pieces = cut_night(whole, 160)

    def send(first, second):
        parts = {"file": first, "continuation": second, "scoring": scoring}
        return client.post(
            "/recordings", files={k: (p.name, p.read_bytes()) for k, p in parts.items()}
        )

    night, uncut = stored(lab, send(*pieces)), stored(lab, upload(client, whole, scoring))

    beats = [download_table(client, f"/recordings/{each}/beats.csv") for each in (night, uncut)]
    assert beats[0] == beats[1]
    assert succeed(send(*pieces[::-1]))["id"] == night


def test_a_batch_that_keeps_files_separate_warns_that_its_nights_are_pieces_of_one(
    client, tmp_path
):
    pieces = cut_night(files(tmp_path, SCORING)[0], 160)
    batch = succeed(client.post("/batches", json={"separate_files": True}))["id"]

    sent = [("file", (piece.name, piece.read_bytes())) for piece in pieces]
    succeed(client.post(f"/batches/{batch}/uploads", files=sent))

    nights = succeed(client.get("/recordings", params={"batch_id": batch}))["items"]
    warned = [n["name"] for n in nights for w in n["warnings"] if w["code"] == "piece_of_night"]
    assert warned == [pieces[1].name]


def test_an_upload_can_state_the_pleths_polarity_and_correct_it(lab, client, tmp_path):
    path = files(tmp_path, SCORING)[0]

    def ptt_ms(polarity):
        night = stored(lab, upload(client, path, pleth_polarity=polarity))
        beats = download_table(client, f"/recordings/{night}/beats.csv")
        return median(float(beat["ptt_ms"]) for beat in beats if beat["ptt_ms"])

    assert abs(ptt_ms("inverted") - ptt_ms("upright")) > 50
    assert "upright or inverted" in upload(client, path, pleth_polarity="up").text


def test_a_batch_joins_consecutive_files_and_places_the_scoring_of_each(lab, client, tmp_path):
    pieces = cut_night(files(tmp_path, SCORING)[0], 160)
    batch = succeed(client.post("/batches", json={}))["id"]
    same = b"onset_s,duration_s,kind\n100,15,hypopnea\n"

    sent = [("file", (piece.name, piece.read_bytes())) for piece in pieces]
    sent += [("file", (f"{piece.stem}.csv", same)) for piece in pieces]
    for _ in range(2):
        succeed(client.post(f"/batches/{batch}/uploads", files=sent))
    run_ready_jobs(lab)

    (night,) = succeed(client.get("/recordings", params={"batch_id": batch}))["items"]
    events = succeed(client.get(f"/recordings/{night['id']}/events"))["items"]
    assert [event["onset_s"] for event in events] == [100, 260]
    assert "files_joined" in [warning["code"] for warning in night["warnings"]]
