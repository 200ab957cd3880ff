"""The one way into a night, seen from every route and every page."""

import re

import pytest
from sqlalchemy import delete, update
from starlette.testclient import TestClient

from ptt_review.services import access
from ptt_review.store.tables.accounts import AuditRow
from ptt_review.store.tables.events import EventBlockRow, EventRow, SegmentRow
from ptt_review.store.tables.recordings import FiguresRow, RecordingRow
from tests.support.calls import download_table, succeed
from tests.support.labs import add_account
from tests.support.nights import store_night, write_night
from tests.support.studies import store_session
from tests.support.walk import (
    api_requests,
    dry_run,
    page_requests,
)

# Night 1 is in the round. Night 2 is the same patient's, and these reach from it to night 1.
FURTHER_REQUESTS = [
    "/api/v1/model/overlays/recordings/2",
    "/api/v1/model/fits/recordings/2?all_nights=true",
    "/api/v1/comparison?selected_only=false&recording_id=1",
]
FURTHER_PAGES = ["/model?event=1", "/model/fit?recording=1", "/compare?recording_id=1"]
COHORT_VIEWS = re.compile(
    r"GET /api/v1/(comparison|events\.csv|nights\.csv|recordings$|model/.*/2)"
)


@pytest.fixture
def database_url():
    """The rules are the same on both databases, and the walks are long."""


@pytest.fixture
def visitor(lab, app, client, recording_id, tmp_path):
    """Makes a client for the whole site, in a lab with two nights and a round on the first."""
    identity = {"name": "name-canary", "patient_code": "P-1"}
    succeed(client.patch(f"/recordings/{recording_id}", json=identity))
    store_night(lab, write_night(tmp_path / "other.edf", seed=1), patient_code="P-1")
    succeed(client.post("/rounds", json={"recording_id": [recording_id]}))

    def visitor(name, role="reviewer"):
        headers = {"Authorization": f"Bearer {add_account(lab, name, role)}"}
        return TestClient(app, "http://127.0.0.1", headers=headers, follow_redirects=False)

    return visitor


def retype_first_night(lab, kind, suggestion):
    """Change all that a reader must not know of night 1, and nothing else."""
    with lab.database.writing() as session:
        own = update(EventRow).filter_by(recording_id=1).values(kind=kind, imported_kind=kind)
        ids = session.scalars(own.returning(EventRow.id)).all()
        session.execute(
            update(SegmentRow).where(SegmentRow.event_id.in_(ids)).values(suggestion=suggestion)
        )
        share = float(suggestion == "central")
        session.execute(update(RecordingRow).filter_by(id=1).values(central_share=share))
        session.execute(delete(FiguresRow).filter_by(recording_id=1))
        session.execute(delete(EventBlockRow))


def walk_blind(lab, reader, requests):
    """The requests whose answers depend on night 1's types, and those that end blindness."""
    succeed(reader.get("/api/v1/rounds/1/events"))
    answers, unblinding = {name: set() for name in requests}, set()
    for kind, suggestion in (("obstructive_apnea", "obstructive"), ("central_apnea", "central")):
        retype_first_night(lab, kind, suggestion)
        for name, request in requests.items():
            with dry_run(lab):
                answer = reader.request(**request)
            # A page and a notification each have a random key.
            answers[name].add(re.sub(rb'"[0-9a-f]{8}"', b"", answer.content))
            if not succeed(reader.get("/api/v1/recordings?recording_id=1"))["items"][0][
                "scoring_blind"
            ]:
                unblinding.add(name)
                with lab.database.writing() as session:
                    session.execute(delete(AuditRow))
    return {name for name, found in answers.items() if len(found) > 1}, unblinding


@pytest.mark.long
def test_no_route_shows_a_blind_reader_the_types_without_ending_blindness(lab, app, visitor):
    requests = api_requests(app, *FURTHER_REQUESTS)
    telling, unblinding = walk_blind(lab, visitor("reader"), requests)
    assert "GET /api/v1/recordings/{recording_id}/events" in telling
    assert telling <= unblinding
    cohort_views = set(filter(COHORT_VIEWS.match, requests))
    assert len(cohort_views) >= 9
    assert not cohort_views & unblinding


@pytest.mark.long
def test_no_page_shows_a_blind_reader_the_types_or_ends_blindness_unasked(lab, visitor):
    assert walk_blind(
        lab, visitor("reader"), page_requests(lab, visitor("explorer", "admin"), *FURTHER_PAGES)
    ) == (set(), set())


def test_the_walk_notices_a_comparison_that_holds_the_night(lab, app, visitor, monkeypatch):
    monkeypatch.setattr(access, "blind_nights", lambda *_, **__: {})
    requests = {
        name: each
        for name, each in api_requests(app, *FURTHER_REQUESTS).items()
        if "comparison" in name
    }
    telling, unblinding = walk_blind(lab, visitor("reader"), requests)
    assert "GET /api/v1/comparison" in telling - unblinding


def test_cohort_views_say_what_they_leave_out_until_the_round_is_left_or_finished(visitor):
    def nights_in_views(reader):
        comparison, table = (reader.get(f"/api/v1/{name}") for name in ("comparison", "nights.csv"))
        said = [
            each["message"]
            for each in comparison.json()["warnings"]
            if each["code"] == "scoring_blind"
        ]
        assert said == table.headers.get_list("PTT-Review-Warning")
        assert comparison.json()["nights"] == len(download_table(reader, "/api/v1/nights.csv"))
        return comparison.json()["nights"], said

    for ending in ("leave", "finish"):
        reader = visitor(ending)
        assert nights_in_views(reader) == (2, [])
        succeed(reader.get("/api/v1/rounds/1/recordings/1"))
        assert nights_in_views(reader) == (1, ["Left out: 1 night that you are scoring blind."])
        reader.post(f"/api/v1/rounds/1/{ending}").raise_for_status()
        assert nights_in_views(reader) == (2, [])


def test_a_study_leaves_out_a_further_subject_who_is_scored_blind(lab, client, connect, tmp_path):
    blind, own = (store_session(lab, tmp_path, seed=seed, end_s=150) for seed in (1, 2))
    drawn = {"onset_s": 60, "duration_s": 15, "kind": "central_apnea"}
    succeed(client.post(f"/recordings/{blind}/events", json=drawn))
    succeed(client.post("/rounds", json={"recording_id": [blind]}))
    reader = connect("reviewer", "reader")
    [event] = succeed(reader.get("/rounds/1/events"))["items"]

    path = f"/recordings/{own}/studies/pressure-surge?other_recording_id={blind}"
    assert "Central apnea" in client.get(path).text
    assert "Central apnea" not in reader.get(path).text
    assert "scoring_blind" in [each["code"] for each in succeed(reader.get(path))["warnings"]]
    succeed(
        reader.patch(f"/rounds/1/events/{event['id']}", json={"version": 0, "verdict": "unsure"})
    )
    assert succeed(reader.get("/rounds/1"))["readers"][0]["not_blind"] == 0


@pytest.mark.long
def test_one_new_rule_hides_a_night_from_every_route_and_page(lab, app, visitor, monkeypatch):
    requests, user = (
        api_requests(app, *FURTHER_REQUESTS)
        | page_requests(lab, visitor("explorer", "admin"), *FURTHER_PAGES),
        visitor("user", "admin"),
    )

    def showing_the_night():
        with dry_run(lab):
            return [
                n for n, each in requests.items() if b"name-canary" in user.request(**each).content
            ]

    assert len(showing_the_night()) > 5
    monkeypatch.setattr(access, "_visible_to", lambda actor: RecordingRow.id != 1)
    assert showing_the_night() == []
    with dry_run(lab):
        own = {
            name: each
            for name, each in requests.items()
            if re.search("{(recording|event)_id}", name)
        }
        assert {user.request(**each).status_code for each in own.values()} <= {404, 422}
