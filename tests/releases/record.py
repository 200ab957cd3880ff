"""Record what this version stores and offers, for all later ones to be tested against.

python -m tests.releases.record
"""

import json
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from sqlalchemy import select
from starlette.testclient import TestClient

from ptt_review import __version__
from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.server import create_app
from ptt_review.services.comparison.blocks import renew_blocks
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from ptt_review.store.schema import METADATA
from ptt_review.vocabulary import Event, EventKind
from tests.support.calls import download_table, edit, events_of, succeed
from tests.support.contract import openapi_document, signatures
from tests.support.labs import add_account
from tests.support.nights import EVENTS, store_night, write_night, write_scoring
from tests.support.reports import reopen, sign
from tests.support.servers import run_command
from tests.support.studies import store_session

TOKEN = "ptt_only-for-this-fixture"
JSON_ROUTES = (
    "/recordings/1",
    "/recordings/1/events?with_duplicates=true",
    "/recordings/1/findings",
    "/recordings/2/pressure-models",
    "/comparison/curves?selected_only=false",
    "/batches",
    "/recordings/1/regions?with_removed=true",
    "/events/2/history",
    "/rounds",
    "/calls",
    "/signed-reports/1",
    "/letterhead",
    "/jobs",
    "/labels",
    "/me/preferences",
    "/tokens",
    "/users",
    "/viewer-montages",
)
TABLE_ROUTES = ("/recordings/1/beats.csv", "/recordings/1/events.csv", "/events.csv")


def client_of(lab):
    headers = {"Authorization": f"Bearer {TOKEN}"}
    return TestClient(create_app(lab), base_url="http://127.0.0.1/api/v1", headers=headers)


def review_a_night(lab, client, folder):
    night = write_night(folder / "synthetic.edf", duration_s=330, events=EVENTS[:2])
    scoring = write_scoring(folder / "scoring.csv", [Event(60, 12, EventKind.HYPOPNEA)])
    with scoring.open("a", encoding="utf-8") as rows:
        rows.write("5,0,Lights off\n0,330,Supine\n")
    store_night(lab, night, scoring, patient_code="SYNTHETIC-1")
    hypopnea, obstructive, central = events_of(client, 1)
    changed = edit(client, obstructive, verdict="confirmed", kind="mixed_apnea", blind=True)
    changed = edit(client, changed["event"], onset_s=148.5, note="Effort starts late, à 10 s")
    succeed(client.post("/events/2/undo", json={"version": changed["event"]["version"]}))
    edit(client, central, verdict="unsure", note="Check the belts")
    edit(client, hypopnea, verdict="rejected")
    succeed(
        client.post("/recordings/1/events", json={"onset_s": 20, "duration_s": 11, "kind": "rera"})
    )
    over_another = {"onset_s": 262, "duration_s": 15, "kind": "central_apnea"}
    succeed(client.post("/recordings/1/events", json=over_another))
    succeed(client.post("/recordings/1/regions", json={"start_s": 90, "end_s": 95}))
    period = {"purpose": "period", "label": "Supine", "start_s": 100, "end_s": 200}
    succeed(client.post("/recordings/1/regions", json=period))
    arousal = {"purpose": "arousal", "start_s": 40, "end_s": 45}
    succeed(client.post("/recordings/1/regions", json=arousal))
    montage = {"name": "Belts", "key": 5, "lanes": [{"id": "thorax", "high_pass_hz": 0.05}]}
    succeed(client.post("/viewer-montages", json=montage))
    client.patch("/labels", json={"meanings": {"OA": "obstructive_apnea"}}).raise_for_status()
    client.patch("/me/preferences", json={"page_s": 120}).raise_for_status()


def use_the_rest(lab, client, folder):
    succeed(client.post("/recordings/1/analyses", json={"montage": {"thorax": None}}))
    run_ready_jobs(lab)
    succeed(client.post("/batches", json={"recording_ids": [1], "settings": {"arrival": "half"}}))
    succeed(client.post("/model/screenings", json={"trajectories": 2}))
    store_session(lab, folder, end_s=150, without=["SCG"], patient_code="SYNTHETIC-1")
    model = {"period": ["10-70", "80-140"], "fitted_on": "10–70 s"}
    succeed(client.post("/recordings/2/pressure-models", json=model))
    succeed(client.put("/letterhead", json={"lab_name": "Synthetic lab"}))
    succeed(client.patch("/recordings/1/report", json={"interpretation": "ΔPTT à revoir."}))
    sign(client, 1)
    reopen(client, 1)


def score_a_round(client):
    path = f"/rounds/{succeed(client.post('/rounds', json={'recording_id': [1]}))['id']}"
    event = succeed(client.get(f"{path}/events"))["items"][0]
    succeed(
        client.patch(f"{path}/events/{event['id']}", json={"version": 0, "verdict": "rejected"})
    )
    succeed(client.post(f"{path}/finish"))


def empty_tables(lab):
    with lab.database.reading() as session:
        return {t.name for t in METADATA.sorted_tables if not session.execute(select(t)).first()}


def record(target, folder):
    with Lab(Config(data_dir=folder / "data")) as lab:
        with patch("secrets.token_urlsafe", return_value=TOKEN.removeprefix("ptt_")):
            add_account(lab, "keeper", "admin")
        client = client_of(lab)
        review_a_night(lab, client, folder)
        use_the_rest(lab, client, folder)
        score_a_round(client)
        renew_blocks(lab)
        assert empty_tables(lab) == {"sign_in_attempts"}, "use what the new table is for, above"
        answers = {route: succeed(client.get(route)) for route in JSON_ROUTES}
        answers |= {route: download_table(client, route) for route in TABLE_ROUTES}
    shutil.make_archive(target / "data", "zip", folder / "data")
    run_command("backup", folder / "backup", "--data-dir", folder / "data").check_returncode()
    shutil.make_archive(target / "backup", "zip", folder / "backup")
    for name, content in (
        ("answers", answers),
        ("openapi", openapi_document()),
        ("signatures", signatures()),
    ):
        # On one line: these are never edited, so there is no change to read.
        (target / f"{name}.json").write_text(json.dumps(content) + "\n", encoding="utf-8")


if __name__ == "__main__":
    release = Path(__file__).with_name(__version__)
    release.mkdir()  # a release that has been recorded is never recorded again
    with TemporaryDirectory() as scratch:
        record(release, Path(scratch))
