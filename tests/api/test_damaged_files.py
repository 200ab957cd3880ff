"""A stored file that is no longer what was stored gives no results, and can be mended."""

from unittest.mock import patch

import pytest
from sqlalchemy import update

from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.services.nights.parts import forget_cached
from ptt_review.store.tables.recordings import AnalysisRow
from tests.support.calls import add_scoring, failure, recording_of, succeed, upload
from tests.support.nights import EVENTS, store_night, write_night, write_scoring

DAMAGES = {
    "cut short": lambda content: content[: len(content) // 2],
    "one bit changed": lambda content: (
        content[:50_000] + bytes([content[50_000] ^ 1]) + content[50_001:]
    ),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_it_is_not_analysed_until_it_is_sent_again(lab, client, night_file, damage):
    accepted = succeed(upload(client, night_file))
    (path,) = map(lab.files.path, lab.files.hashes())
    path.write_bytes(DAMAGES[damage](night_file.read_bytes()))
    run_ready_jobs(lab)
    job = succeed(client.get(f"/jobs/{accepted['job_id']}"))
    assert (job["state"], job["error_code"]) == ("failed", "file_damaged")

    succeed(upload(client, night_file))
    run_ready_jobs(lab)
    recording = recording_of(client, accepted["id"])
    assert (recording["status"], recording["selected_count"]) == ("ready", 3)


@pytest.mark.parametrize("damage", DAMAGES)
def test_one_that_is_damaged_while_it_is_open_is_not_shown_or_studied_until_then(
    lab, client, recording_id, night_file, damage
):
    def window():
        query = {"trace": "0", "start_s": 800, "end_s": 830}
        return client.get(f"/recordings/{recording_id}/traces/window", params=query)

    sound = succeed(window())
    (path,) = map(lab.files.path, lab.files.hashes())
    path.write_bytes(DAMAGES[damage](night_file.read_bytes()))
    assert failure(window()) == (503, "file_damaged")
    assert failure(client.get(f"/recordings/{recording_id}/studies")) == (503, "file_damaged")
    succeed(upload(client, night_file))
    assert succeed(window()) == sound
    assert recording_of(client, recording_id)["status"] == "ready"


def test_a_file_is_read_whole_for_the_viewer_only_once_after_it_was_written(
    lab, client, recording_id
):
    (path,) = map(lab.files.path, lab.files.hashes())
    with patch.object(lab.files, "damage", wraps=lab.files.damage) as reading_whole:
        succeed(client.get(f"/recordings/{recording_id}/traces"))
        assert reading_whole.call_count == 0
        path.touch()  # as copying the data folder does
        for _ in range(2):
            succeed(client.get(f"/recordings/{recording_id}/traces"))
        assert reading_whole.call_count == 1


def test_a_night_that_was_analysed_from_half_its_file_is_analysed_anew_when_it_is_sent_again(
    lab, client, recording_id, night_file, tmp_path
):
    half = store_night(lab, write_night(tmp_path / "half.edf", duration_s=450, events=EVENTS[:2]))
    analysis_id = recording_of(client, half)["analysis_id"]
    with lab.database.writing() as session:
        beats = session.get(AnalysisRow, analysis_id).measurement
        session.execute(update(AnalysisRow).values(measurement=beats))
    forget_cached()
    succeed(upload(client, night_file))
    assert run_ready_jobs(lab) == 1


def test_a_damaged_scoring_takes_no_event_away(lab, client, unscored_file, tmp_path):
    scoring = write_scoring(tmp_path / "night.csv", EVENTS)
    recording_id = store_night(lab, unscored_file, scoring, analyse=False)
    (stored,) = lab.files.hashes() - {recording_of(client, recording_id)["sha256"]}
    write_scoring(lab.files.path(stored), EVENTS[:3])
    answer = add_scoring(client, recording_id, write_scoring(tmp_path / "more.csv", EVENTS[:1]))
    assert failure(answer) == (503, "file_damaged")
    assert recording_of(client, recording_id)["event_count"] == len(EVENTS)
