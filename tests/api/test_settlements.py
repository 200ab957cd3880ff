"""A settlement stays one, a round is started once, and rounds keep to teams and roles."""

import pytest
from sqlalchemy import update

from ptt_review.store.tables.accounts import UserRow
from ptt_review.store.tables.recordings import RecordingRow
from tests.api.test_rounds import AS_SCORED, call, pairs, score, unlabelled
from tests.support.calls import download_table, edit, events_of, failure, succeed
from tests.support.nights import store_night, write_night


def start(client, **fields):
    return f"/rounds/{succeed(client.post('/rounds', json={'recording_id': [1]} | fields))['id']}"


def outcomes(client, **scope):
    events = succeed(client.get("/calls", params=scope))["items"]
    return [(e["disputed"], e["settled_by"], e["reviewed_kind"]) for e in events]


def test_a_settlement_outlasts_later_readers_and_later_rounds(client, connect, recording_id):
    def events():
        return events_of(client, recording_id)

    first, second = connect("reviewer", "first"), connect("reviewer", "second")
    edit(client, events()[1], verdict="confirmed")
    path = start(client)
    # The first reader differs from the scoring on the first two events, and not on the third.
    score(second, path, ["mixed_apnea"] * 3, finish=False)
    score(first, path, ["mixed_apnea", "mixed_apnea", AS_SCORED[2]])
    for event in events()[:3]:
        edit(client, event, verdict="confirmed", kind="mixed_apnea")
    succeed(second.post(f"{path}/finish"))

    # The third verdict came before anyone disagreed, so that disagreement is still open.
    expected = [(True, "reviewer", None), (True, "reviewer", "central_apnea"), (True, None, None)]
    assert outcomes(client) == expected
    review = pairs(client)["reader second", "review"]
    assert (review["agreed"], review["n"]) == (0, 1)

    score(connect("reviewer", "third"), start(client), ["mixed_apnea"] * 3)
    for scope in ({}, {"round_id": 1}, {"round_id": 2}, {"blind_only": True}):
        assert outcomes(client, **scope) == expected
    assert pairs(client, round_id=2)["reader third", "review"]["agreed"] == 0
    table = download_table(client, "/calls.csv", round_id=2)
    assert [(row["settled"], row["settled_by"]) for row in table] == [
        *[("1", "reviewer")] * 2,
        ("0", ""),
    ]


def test_a_repeated_request_starts_no_second_round(client, connect, recording_id):
    request = {"request_id": "a", "sample_size": 3}
    assert start(client, **request) == start(client, **request) == "/rounds/1"
    others = [
        start(client, **request, apneas_only=True),
        start(client, **request | {"request_id": "b"}),
        start(connect("technologist"), **request),
        start(client),
        start(client),
    ]
    assert others == [f"/rounds/{number}" for number in range(2, 7)]


@pytest.fixture
def limit(lab):
    """Limits an account to the team of night 1."""

    def limit(name):
        with lab.database.writing() as session:
            session.execute(update(RecordingRow).filter_by(id=1).values(team="north"))
            session.execute(update(UserRow).filter_by(name=name).values(teams=["north"]))

    return limit


def test_a_round_with_a_hidden_night_does_not_exist(lab, connect, recording_id, limit, tmp_path):
    admin, member = connect("admin"), connect("reviewer", "member")
    other = store_night(lab, write_night(tmp_path / "other.edf", seed=2))
    mixed, own = start(admin, recording_id=[1, other]), start(admin)
    score(member, mixed, ["rejected"], finish=False)
    event = unlabelled(member, mixed)[1]
    score(admin, mixed, AS_SCORED * 2)
    limit("member")

    assert [each["id"] for each in succeed(member.get("/rounds"))["items"]] == [2]
    assert succeed(member.get("/rounds", params={"recording_id": other}))["total"] == 0
    answers = [
        *(member.get(f"{mixed}{part}") for part in ("", "/events", "/recordings/1")),
        *(member.post(f"{mixed}/{action}") for action in ("finish", "leave")),
        *(member.get(f"/{name}?round_id=1") for name in ("calls", "agreement", "calls.csv")),
        member.delete(mixed),
        call(member, mixed, event, "unsure"),
    ]
    assert {each.json()["error"]["message"] for each in answers} == {"There is no round 1."}
    # The round that the member can no longer finish does not keep them blind either.
    assert not succeed(member.get("/recordings"))["items"][0]["scoring_blind"]
    assert outcomes(member) == []
    score(member, own, AS_SCORED[:2])
    assert {rater for pair in pairs(member) for rater in pair} == {
        "reader member",
        "scoring",
        "PTT",
    }
    assert succeed(member.post("/rounds", json={}))["night_count"] == 1
    assert failure(member.post("/rounds", json={"recording_id": [other]}))[0] == 422

    start(admin, recording_id=[other], name="Of another team")
    assert admin.delete(f"/recordings/{other}").is_success
    assert "Of another team" in admin.get("/rounds").text
    assert "Of another team" not in member.get("/rounds").text


def test_a_researcher_gets_no_name_or_note_from_a_round(client, connect, recording_id):
    succeed(client.patch("/recordings/1", json={"name": "Canary.edf"}))
    path = start(client, name="Canary's night")
    score(client, path, ["central_apnea"])
    edit(client, events_of(client, recording_id)[0], verdict="confirmed", note="Canary")
    researcher = connect("researcher")
    for each in ("/rounds", path, "/calls", "/calls.csv", "/agreement"):
        assert "Canary" in client.get(each).text
        assert "Canary" not in researcher.get(each).raise_for_status().text
    for each in (f"{path}/events", f"{path}/recordings/1"):
        assert "Canary" not in researcher.get(each).raise_for_status().text
