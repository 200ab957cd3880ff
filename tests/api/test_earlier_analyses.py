"""Going back to the analysis that a night had."""

from ptt_review.jobs.runner import run_ready_jobs
from tests.support.calls import edit, events_of, failure, recording_of, succeed, warning_codes
from tests.support.nights import store_night

PEAK = {"settings": {"arrival": "peak", "min_duration_s": 19}}


def analyse(lab, client, recording_id, request):
    succeed(client.post(f"/recordings/{recording_id}/analyses", json=request))
    run_ready_jobs(lab)


def go_back(client, recording_id, analysis_id):
    return client.post(f"/recordings/{recording_id}/analyses/{analysis_id}/use")


def all_that_is_shown(client, recording_id):
    recording = recording_of(client, recording_id)
    names = ("analysis", "settings", "montage", "warnings", "status", "selected_count")
    return (
        {name: recording[name] for name in names},
        [event | {"id": None} for event in events_of(client, recording_id)],
        client.get(f"/recordings/{recording_id}/beats.csv").text,
        succeed(client.get(f"/recordings/{recording_id}/findings")),
    )


def test_a_night_is_again_all_that_it_was_and_can_go_forward_too(lab, client, recording_id):
    edit(client, events_of(client, recording_id)[0], verdict="confirmed")
    first = all_that_is_shown(client, recording_id)
    analyse(lab, client, recording_id, PEAK)
    second = all_that_is_shown(client, recording_id)
    assert second[0]["analysis"]["median_ptt_ms"] > first[0]["analysis"]["median_ptt_ms"] + 50
    listed = succeed(client.get(f"/recordings/{recording_id}/analyses"))["items"]
    assert listed == [second[0]["analysis"], first[0]["analysis"]]
    for shown in (first, second):
        succeed(go_back(client, recording_id, shown[0]["analysis"]["id"]))
        assert all_that_is_shown(client, recording_id) == shown


def test_its_proposals_channels_and_warnings_come_back(lab, client, unscored_file):
    night = store_night(lab, unscored_file)
    first = all_that_is_shown(client, night)
    analyse(lab, client, night, {"montage": dict.fromkeys(first[0]["montage"].keys() - {"ecg"})})
    assert "no_pleth" in warning_codes(client, night)
    assert (len(events_of(client, night)), bool(first[1])) == (0, True)
    succeed(go_back(client, night, first[0]["analysis"]["id"]))
    assert all_that_is_shown(client, night) == first


def test_the_same_batch_then_analyses_it_anew(lab, client, recording_id):
    batch = PEAK | {"recording_ids": [recording_id]}
    for _ in range(2):
        succeed(client.post("/batches", json=batch))
        assert failure(go_back(client, recording_id, 1)) == (409, "conflict")
        assert run_ready_jobs(lab) == 1
        succeed(go_back(client, recording_id, 1))


def test_another_nights_analysis_is_not_taken(lab, client, recording_id, unscored_file):
    other = recording_of(client, store_night(lab, unscored_file))["analysis_id"]
    assert failure(go_back(client, recording_id, other)) == (404, "not_found")
