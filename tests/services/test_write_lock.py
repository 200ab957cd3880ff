"""Slow work is done while nothing is locked, and is right whatever happens meanwhile."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.services import access
from ptt_review.services.lab import OPERATOR
from ptt_review.services.recordings import scored
from ptt_review.services.review import segments
from ptt_review.store.postponing import outside, write_briefly
from ptt_review.vocabulary import Event, EventKind
from tests.support.calls import add_scoring, edit, events_of, succeed, upload, use_scoring
from tests.support.nights import write_scoring
from tests.support.programs import PATIENCE_S

ADDED = [Event(40, 12, EventKind.HYPOPNEA), Event(820, 14, EventKind.CENTRAL_APNEA)]


@pytest.fixture
def meanwhile(monkeypatch):
    """Makes all work count as slow. What is put into the list is done during the next of it."""
    deeds, pool = [], ThreadPoolExecutor(1)

    def interrupted(work):
        def run(*arguments, **options):
            if deeds:
                pool.submit(deeds.pop()).result(timeout=PATIENCE_S)
            return work(*arguments, **options)

        return run

    monkeypatch.setattr(segments, "_MOST_UNDER_LOCK", 0)
    monkeypatch.setattr(segments, "assess_events", interrupted(segments.assess_events))
    monkeypatch.setattr(scored, "_QUICK_BYTES", 0)
    with pool:
        yield deeds


def assessed_afresh(lab, client, recording_id):
    with lab.database.writing() as session:
        segments.refresh(
            lab, session, access.open_night(session, OPERATOR, recording_id, access.Purpose.CHANGE)
        )
    # An event that was too far away to be assessed again may differ in its last digit.
    as_text = json.dumps(events_of(client, recording_id))
    return json.loads(as_text, parse_float=lambda text: pytest.approx(float(text), rel=1e-9))


@pytest.fixture
def changes(lab, client, recording_id, night_file, tmp_path):
    """Each way to have much of a night assessed."""
    other = write_scoring(tmp_path / "other.csv", ADDED[:1])
    scoring = write_scoring(tmp_path / "added.csv", ADDED)

    def analyse():
        succeed(client.post(f"/recordings/{recording_id}/analyses"))
        run_ready_jobs(lab)

    return {
        "analysis": analyse,
        "scoring": lambda: succeed(add_scoring(client, recording_id, scoring)),
        "set aside": lambda: use_scoring(client, recording_id, "added.csv", False),
        "artefact": lambda: succeed(
            client.post(f"/recordings/{recording_id}/regions", json={"start_s": 140, "end_s": 145})
        ),
        "sent again": lambda: succeed(upload(client, night_file, other)),
    }


def test_a_verdict_gets_through_while_a_night_is_assessed_and_is_taken_into_account(
    lab, client, recording_id, changes, meanwhile
):
    verdicts = ["rejected", "confirmed"] * len(changes)
    for (name, change), verdict in zip(changes.items(), verdicts, strict=False):
        # The one at 500 s alone keeps that at 460 s from being selected.
        (crowding,) = (e for e in events_of(client, recording_id) if e["onset_s"] == 500)
        meanwhile.append(lambda event=crowding, to=verdict: edit(client, event, verdict=to))
        change()
        assert not meanwhile, name
        events = events_of(client, recording_id)
        selected = {event["onset_s"]: event["selected"] for event in events}
        assert selected[460] == (verdict == "rejected"), name
        assert events == assessed_afresh(lab, client, recording_id), name


def test_work_that_keeps_changing_is_done_under_the_lock_in_the_end(lab):
    keys = iter(range(100))
    assert write_briefly(lab.database, lambda session: outside(session, next(keys), list)) == []
    assert next(keys) < 10
