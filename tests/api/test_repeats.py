"""An edit that is sent again with the same id takes effect once."""

from tests.support.calls import edit, events_of, failure, recording_of, succeed
from tests.support.reports import sign

ID = "0b7e1f6a-edit"


def test_every_kind_of_edit_is_made_once_even_if_the_night_is_signed_meanwhile(
    client, recording_id
):
    night = f"/recordings/{recording_id}"
    first, second = events_of(client, recording_id)[:2]
    sent = []

    def send_twice(method, path, body=None):
        edit_id = {"edit_id": f"{ID}-{len(sent)}"}
        options = {"json": body | edit_id} if body else {"params": edit_id}
        answer, again = (succeed(client.request(method, path, **options)) for _ in range(2))
        assert again == answer
        assert recording_of(client, recording_id)["revision"] == answer["revision"]
        sent.append((method, path, options, answer["revision"]))
        return answer

    send_twice("PATCH", f"/events/{first['id']}", {"version": 0, "verdict": "rejected"})
    send_twice("POST", f"/events/{first['id']}/undo", {"version": 1})
    drawn = send_twice("POST", f"{night}/events", {"onset_s": 60, "duration_s": 12, "kind": "rera"})
    assert send_twice("POST", f"/events/{drawn['event_id']}/undo", {"version": 1})["event"] is None
    region = send_twice("POST", f"{night}/regions", {"start_s": 150, "end_s": 160})
    assert first["id"] in [event["id"] for event in region["affected"]]
    send_twice("DELETE", f"{night}/regions/{region['region']['id']}")
    seen = {"id": second["id"], "version": 0, "kind": second["suggested_kind"]}
    step = send_twice("POST", f"{night}/acceptances", {"events": [seen]})["step"]
    assert send_twice("DELETE", f"{night}/acceptances/{step}")["event_ids"] == [second["id"]]

    sign(client, recording_id)
    for method, path, options, revision in sent:
        assert succeed(client.request(method, path, **options))["revision"] == revision
    assert [event["version"] for event in events_of(client, recording_id)] == [2, 2, 0, 0, 0, 0, 0]
    new = {"version": 2, "note": "late", "edit_id": ID}
    assert failure(client.patch(f"/events/{first['id']}", json=new)) == (409, "signed_off")


def test_only_the_same_edit_from_the_same_user_is_a_repeat(client, connect, recording_id):
    first, second = (f"/events/{event['id']}" for event in events_of(client, recording_id)[:2])
    colleague, body = connect("admin"), {"version": 0, "verdict": "rejected", "edit_id": ID}
    assert failure(client.patch(first, json=body | {"version": 5})) == (409, "edit_conflict")
    saved = succeed(client.patch(first, json=body))["event"]

    assert failure(colleague.patch(first, json=body)) == (409, "edit_conflict")
    assert failure(client.patch(first, json=body | {"edit_id": f"{ID}2"})) == (409, "edit_conflict")
    assert failure(client.patch(second, json=body)) == (409, "edit_id_reused")
    assert failure(client.patch(first, json=body | {"note": "x"})) == (409, "edit_id_reused")
    assert failure(client.patch(first, json=body | {"edit_id": "1"}))[0] == 422

    edit(colleague, saved, verdict="unsure")
    assert succeed(client.patch(first, json=body))["event"]["verdict"] == "unsure"


def test_a_call_in_a_round_is_made_once(client, recording_id):
    started = succeed(client.post("/rounds", json={"recording_id": [recording_id]}))
    events = f"/rounds/{started['id']}/events"
    path = f"{events}/{succeed(client.get(events))['items'][0]['id']}"
    call = {"version": 0, "verdict": "rejected", "edit_id": ID}
    assert [succeed(client.patch(path, json=call))["version"] for _ in range(2)] == [1, 1]
    assert failure(client.patch(path, json=call | {"edit_id": f"{ID}2"})) == (409, "edit_conflict")


def test_deleting_a_night_deletes_the_changes_that_were_kept_for_it(client, connect, recording_id):
    other = {f"viewer_held {recording_id}0 a": []}
    kept = {f"viewer_held {recording_id} a": [{"fields": {"note": "private"}}]}
    client.patch("/me/preferences", json=kept | other).raise_for_status()
    connect("admin").delete(f"/recordings/{recording_id}").raise_for_status()
    assert succeed(client.get("/me/preferences")) == other
