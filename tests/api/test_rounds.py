import pytest

from tests.support.calls import (
    download_table,
    edit,
    events_of,
    failure,
    recording_of,
    succeed,
    use_scoring,
)
from tests.support.nights import EVENTS, store_night, write_night

AS_SCORED = [event.kind.value for event in EVENTS]


@pytest.fixture
def round_path(client, recording_id):
    return f"/rounds/{succeed(client.post('/rounds', json={'recording_id': [recording_id]}))['id']}"


def unlabelled(reader, round_path):
    return succeed(reader.get(f"{round_path}/events"))["items"]


def call(reader, round_path, event, word):
    is_verdict = word in ("rejected", "unsure", "unreviewed")
    said = {"verdict": word} if is_verdict else {"verdict": "confirmed", "kind": word}
    return reader.patch(
        f"{round_path}/events/{event['id']}", json={"version": event["version"], **said}
    )


def score(reader, round_path, words, *, finish=True):
    for event, word in zip(unlabelled(reader, round_path), words, strict=False):
        succeed(call(reader, round_path, event, word))
    if finish:
        succeed(reader.post(f"{round_path}/finish"))


def pairs(client, **scope):
    found = succeed(client.get("/agreement", params=scope))["pairs"]
    return {(pair["first"], pair["second"]): pair["agreement"] for pair in found}


def test_a_reader_gets_the_same_whatever_the_others_say(client, connect, recording_id, round_path):
    reader = connect("reviewer", "second")

    def seen():
        night = reader.get(f"{round_path}/recordings/{recording_id}")
        return night.text + reader.get(f"{round_path}/events").text

    before = seen()
    edit(client, events_of(client, recording_id)[0], verdict="confirmed", kind="rera", note="Look")
    score(client, round_path, ["central_apnea"] * 7)
    assert seen() == before
    assert not [word for word in ("apnea", "obstructive", "central") if word in before]
    assert [event["onset_s"] for event in unlabelled(reader, round_path)] == [
        e.onset_s for e in EVENTS
    ]


def test_scoring_a_round_changes_nothing_in_the_night(client, recording_id, round_path):
    def night():
        findings = succeed(client.get(f"/recordings/{recording_id}/findings"))
        return recording_of(client, recording_id), events_of(client, recording_id), findings

    before = night()
    score(client, round_path, ["rejected", "mixed_apnea", "unsure"])
    assert night() == before


def test_results_wait_for_the_reader_who_then_cannot_go_back(client, connect, round_path):
    score(connect("reviewer", "first"), round_path, AS_SCORED)
    score(client, round_path, ["rejected"], finish=False)
    for path in ("/agreement", "/agreement.csv", "/calls", "/calls.csv"):
        assert failure(client.get(path)) == (403, "round_unfinished")
    assert {rater for pair in pairs(connect("viewer")) for rater in pair} == {
        "reader first",
        "scoring",
        "PTT",
    }

    succeed(client.post(f"{round_path}/finish"))
    assert ("reader first", "reader reviewer") in pairs(client)
    late = call(client, round_path, unlabelled(client, round_path)[0], "obstructive_apnea")
    assert failure(late) == (409, "round_finished")
    assert failure(client.delete(round_path))[0] == 409


def test_the_last_call_counts_and_a_stale_one_is_refused(client, round_path):
    event = unlabelled(client, round_path)[0]
    changed = succeed(call(client, round_path, event, "central_apnea"))
    assert failure(call(client, round_path, event, "rejected")) == (409, "edit_conflict")
    assert failure(call(client, round_path, changed, None))[0] == 422
    succeed(call(client, round_path, changed, "unreviewed"))
    assert succeed(client.get(round_path))["readers"][0]["called"] == 0


def test_each_two_raters_are_compared_on_what_both_have_typed(client, connect, round_path):
    # Scored: obstructive, central, obstructive, obstructive, central, untyped, obstructive.
    score(connect("reviewer", "first"), round_path, AS_SCORED)
    score(client, round_path, ["central_apnea", "central_hypopnea", "rejected", "unsure"])
    found = pairs(client)
    both = found["reader first", "reader reviewer"]
    assert both["confusion"] == [[0, 0, 1, 1], [0] * 4, [0, 0, 1, 0], [0] * 4]
    assert (both["n"], both["agreed"], both["kappa"]) == (3, 1, None)
    assert found["reader first", "scoring"]["agreed"] == 6
    assert found["reader reviewer", "PTT"]["n"] == 2

    table = download_table(client, "/agreement.csv")
    assert [row["n"] for row in table if not row["recording_id"]] == [
        str(pair["n"]) for pair in found.values()
    ]
    own = [row for row in download_table(client, "/calls.csv") if row["reader"] == "reviewer"]
    assert [(row["verdict"], row["disputed"]) for row in own] == [
        ("confirmed", "1"),
        ("confirmed", "1"),
        ("rejected", "1"),
        ("unsure", "0"),
    ]


def test_a_dispute_is_settled_by_a_verdict_given_after_the_readers(
    client, recording_id, round_path
):
    edit(client, events_of(client, recording_id)[0], verdict="confirmed")
    score(client, round_path, ["central_apnea"])
    [disputed] = succeed(client.get("/calls"))["items"]
    assert (disputed["disputed"], disputed["settled"]) == (True, False)
    edit(client, {"id": disputed["event_id"], "version": disputed["version"]}, kind="mixed_apnea")
    [settled] = succeed(client.get("/calls"))["items"]
    assert (settled["settled"], settled["night_kind"]) == (True, "mixed_apnea")
    assert settled["scored_kind"] == "obstructive_apnea"


def test_a_reader_who_differs_from_the_first_reviewer_alone_is_in_dispute(
    client, recording_id, round_path
):
    first, second, *_ = events_of(client, recording_id)
    edit(client, first, verdict="confirmed", kind="central_apnea")
    edit(client, second, verdict="confirmed")
    score(client, round_path, AS_SCORED[:3])
    edit(client, events_of(client, recording_id)[0], kind=AS_SCORED[0])

    rows = download_table(client, "/calls.csv")
    assert [(row["reviewed_kind"], row["disputed"], row["settled"]) for row in rows] == [
        ("central_apnea", "1", "1"),
        ("central_apnea", "0", "0"),
        ("", "0", "0"),
    ]
    with_review = {pair: each for pair, each in pairs(client).items() if "review" in pair}
    assert {pair: (each["agreed"], each["n"]) for pair, each in with_review.items()} == {
        ("reader reviewer", "review"): (1, 2)
    }


def test_a_note_settles_nothing_and_a_settlement_can_be_undone(client, recording_id, round_path):
    def first():
        return events_of(client, recording_id)[0]

    def is_settled():
        return succeed(client.get("/calls"))["items"][0]["settled"]

    edit(client, first(), verdict="confirmed")
    score(client, round_path, ["central_apnea"])
    edit(client, first(), note="To be discussed")
    assert not is_settled()
    edit(client, first(), verdict="confirmed")
    assert is_settled()
    succeed(client.post(f"/events/{first()['id']}/undo", json={"version": first()["version"]}))
    assert not is_settled()


def test_calls_outlive_the_scoring_that_they_were_made_on(client, recording_id, round_path):
    score(client, round_path, AS_SCORED)
    before = pairs(client)
    use_scoring(client, recording_id, "Annotations in the recording", in_use=False)
    assert [event["event_id"] for event in succeed(client.get("/calls"))["items"]] == [None] * 7
    assert pairs(client) == before
    assert before["reader reviewer", "scoring"]["agreed"] == 6


def test_a_sample_spans_a_cohort_and_is_reported_by_night(lab, client, recording_id, tmp_path):
    other = store_night(lab, write_night(tmp_path / "other.edf", seed=2))
    started = succeed(client.post("/rounds", json={"sample_size": 11, "apneas_only": True}))
    assert (started["event_count"], started["night_count"]) == (11, 2)
    path = f"/rounds/{started['id']}"
    assert EVENTS[5].onset_s not in [event["onset_s"] for event in unlabelled(client, path)]
    score(client, path, ["obstructive_apnea"] * 11)
    found = succeed(client.get("/agreement", params={"round_id": started["id"]}))
    assert [night["recording_id"] for night in found["nights"]] == [recording_id, other]
    assert found["has_synthetic"]
    # Always the same word is no better than chance.
    assert pairs(client)["reader reviewer", "scoring"]["kappa"] == pytest.approx(0)
    assert pairs(client, recording_id=other)["reader reviewer", "scoring"]["n"] in (5, 6)


def test_a_round_needs_events_and_can_be_removed_until_it_is_begun(client, round_path):
    assert failure(client.post("/rounds", json={"recorded_only": True})) == (422, "bad_input")
    assert client.delete(round_path).status_code == 204
    assert succeed(client.get("/rounds"))["total"] == 0


@pytest.mark.parametrize(
    ("path", "is_blind"),
    [
        ("/nights.csv", True),
        ("/rounds/1/recordings/1", True),
        ("/recordings/1/traces", True),
        ("/recordings/1/traces/window?trace=0", True),
        ("/recordings/1/events", False),
        ("/recordings/1/events.csv", False),
        ("/events/1/history", False),
        ("/agreement", False),
    ],
)
def test_a_call_is_blind_unless_the_nights_events_were_shown(
    client, connect, round_path, path, is_blind
):
    score(connect("reviewer", "first"), round_path, AS_SCORED)
    succeed(client.get("/recordings/1/traces"))  # which must not pass for the visit that follows
    assert client.get(path).status_code == 200
    score(client, round_path, ["central_apnea"])
    [first, *_] = succeed(client.get("/calls"))["items"]
    assert [each["blind"] for each in first["calls"]] == [True, is_blind]


def test_calls_that_follow_a_look_are_counted_and_can_be_left_out(client, recording_id, round_path):
    score(client, round_path, AS_SCORED[:2], finish=False)
    events_of(client, recording_id)
    for event, word in zip(unlabelled(client, round_path)[2:], AS_SCORED[2:], strict=True):
        succeed(call(client, round_path, event, word))
    [reader] = succeed(client.post(f"{round_path}/finish"))["readers"]
    assert (reader["called"], reader["not_blind"]) == (7, 5)
    assert succeed(client.get("/agreement"))["not_blind"] == {"reviewer": 5}
    assert [row["blind"] for row in download_table(client, "/calls.csv")] == list("1100000")
    assert pairs(client, blind_only=True)["reader reviewer", "scoring"]["n"] == 2


def test_ptt_is_judged_on_the_edges_that_the_readers_saw(client, recording_id, round_path):
    score(client, round_path, AS_SCORED)
    before = pairs(client)["reader reviewer", "PTT"]
    first, central, *_ = events_of(client, recording_id)
    moved = {"onset_s": central["onset_s"], "duration_s": central["duration_s"]}
    edit(client, central, verdict="rejected")
    edit(client, first, **moved)
    now = {event["id"]: event["suggestion"] for event in events_of(client, recording_id)}
    assert (first["suggestion"], now[first["id"]]) == ("obstructive", "central")
    assert pairs(client)["reader reviewer", "PTT"] == before
