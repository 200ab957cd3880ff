"""Record what this version stores and offers, for all later ones to be tested against.

python -m tests.releases.record
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from ptt_review.services.inbox.watching import InboxWatcher
from sqlalchemy import func, select
from starlette.testclient import TestClient

from ptt_review import __version__
from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.server import create_app
from ptt_review.services.accounts.outside import admit
from ptt_review.services.backups.backup import back_up
from ptt_review.services.comparison.blocks import renew_blocks
from ptt_review.services.config import Config
from ptt_review.services.lab import OPERATOR, Lab
from ptt_review.store.schema import METADATA
from ptt_review.vocabulary import Event, EventKind
from tests.support.calls import add_scoring, download_table, edit, events_of, succeed
from tests.support.contract import openapi_document, signatures
from tests.support.folders import reconfigure, settle
from tests.support.known_night import SCORING, write_known_night
from tests.support.labs import PASSWORD, add_account
from tests.support.nights import EVENTS, cut_night, store_night, write_night, write_scoring
from tests.support.reports import reopen, sign
from tests.support.servers import run_command
from tests.support.studies import store_session

TOKEN = "ptt_only-for-this-fixture"
JSON_ROUTES = (
    "/recordings/1",
    "/recordings/1/events?with_duplicates=true",
    "/recordings/1/findings",
    "/recordings/1/analyses",
    "/recordings/2/pressure-models",
    "/recordings/3",
    "/recordings/3/events?with_duplicates=true",
    "/recordings/3/findings",
    "/recordings/3/trends",
    "/recordings/4",
    "/recordings/4/events",
    "/patients",
    "/variable-values",
    "/export-policy",
    "/signed-reports/3/fhir.json",
    "/comparison/curves?selected_only=false",
    "/batches",
    "/recordings/1/regions?with_removed=true",
    "/events/2/history",
    "/rounds",
    "/calls",
    "/signed-reports/1",
    "/signed-reports/2",
    "/letterhead",
    "/jobs",
    "/labels",
    "/me/preferences",
    "/tokens",
    "/users",
)
TABLE_ROUTES = (
    "/recordings/1/beats.csv",
    "/recordings/1/events.csv",
    "/events.csv",
    "/nights.csv",
    "/calls.csv",
)
# The rest of these answers is the product's own, such as its montages, which may be changed.
PARTS_OF_ROUTES = {
    "/recordings/1/report": ("interpretation", "example_event_ids", "signed"),
    "/recordings/3/report": ("interpretation", "example_event_ids", "signed"),
    "/model/screenings/2": ("request", "version", "model_stamp", "trajectories", "runs"),
    "/viewer-montages": (),
}
# Only a job that is running has these.
PASSING_COLUMNS = {"jobs.lease", "jobs.lease_expires_at"}
# Only releases up to 0.2.0 wrote these.
RETIRED_COLUMNS = {"analyses.set_aside", "recordings.job_id"}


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
    edit(client, central, edit_id="recorded-edit", verdict="unsure", note="Check the belts")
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
    no_arousal = {"purpose": "no_arousal", "start_s": 165, "end_s": 180}
    succeed(client.post("/recordings/1/regions", json=no_arousal))
    removed = succeed(client.post("/recordings/1/regions", json={"start_s": 1, "end_s": 2}))
    succeed(client.delete(f"/recordings/1/regions/{removed['region']['id']}"))
    montage = {"name": "Belts", "key": 5, "lanes": [{"id": "thorax", "high_pass_hz": 0.05}]}
    succeed(client.post("/viewer-montages", json=montage))
    client.patch("/labels", json={"meanings": {"OA": "obstructive_apnea"}}).raise_for_status()
    client.patch("/me/preferences", json={"page_s": 120}).raise_for_status()


def use_the_rest(lab, client, folder):
    succeed(client.post("/recordings/1/analyses", json={"montage": {"thorax": None}}))
    run_ready_jobs(lab)
    succeed(client.post("/batches", json={"recording_ids": [1], "settings": {"arrival": "half"}}))
    succeed(client.post("/model/screenings", json={"trajectories": 2}))
    for action in ("cancel", "retry"):
        succeed(client.post(f"/batches/2/{action}"))
    store_session(lab, folder, end_s=150, without=["SCG"], patient_code="SYNTHETIC-1")
    model = {"period": ["10-70", "80-140"], "fitted_on": "10–70 s"}
    succeed(client.post("/recordings/2/pressure-models", json=model))
    succeed(client.put("/letterhead", json={"lab_name": "Synthetic lab"}))
    succeed(client.patch("/recordings/1/report", json={"interpretation": "ΔPTT à revoir."}))
    sign(client, 1)
    reopen(client, 1)
    succeed(client.post("/batches/1/uploads", files={"file": ("broken.edf", b"0       ?")}))
    admit(lab, {"iss": "https://login.example", "sub": "outsider", "roles": "viewer"})
    for password in (PASSWORD, "mistyped"):
        client.post("/sign-in", json={"name": "keeper", "password": password})


def sign_a_night_in_pieces(lab, client, folder):
    """It gets proposals first, then the meanings of its positions, and its scoring last."""
    pieces = cut_night(write_known_night(folder / "known.edf", airflow_until_s=1600), 900)
    files = {
        field: (piece.name, piece.read_bytes())
        for field, piece in zip(("file", "continuation"), pieces, strict=True)
    }
    fields = {"patient_code": "SYNTHETIC-2", "pleth_polarity": "upright"}
    succeed(client.post("/recordings", files=files, data=fields))
    run_ready_jobs(lab)
    example = edit(client, events_of(client, 3)[0], verdict="confirmed")["event"]
    codes = [{"value": 1, "position": "supine"}, {"value": 2, "position": "right"}]
    montage = {"position": {"index": 4, "codes": codes}}
    succeed(client.post("/recordings/3/analyses", json={"montage": montage}))
    run_ready_jobs(lab)
    more = "10,0,Analysis start\n20,0,Lights off\n1100,15,Hypopnea (automatic)\n1780,0,Lights on\n"
    (folder / "known.csv").write_text(f"{SCORING}{more}1790,0,Analysis stop\n", encoding="utf-8")
    succeed(add_scoring(client, 3, folder / "known.csv"))
    succeed(client.patch("/recordings/3/report", json={"example_event_ids": [example["id"]]}))
    assignment = {"recording_ids": [3], "assigned_to": "keeper"}
    client.post("/assignments", json=assignment).raise_for_status()
    sign(client, 3, signer="Dr Synthetic")


def take_a_night_as_a_hospital_does(lab, client, folder):
    """It comes through a team's inbox, and its signed report still waits for the outbox."""
    inbox, outbox = folder / "inbox", folder / "outbox"
    for each in (inbox / "north", outbox):
        each.mkdir(parents=True)
    reconfigure(lab, inbox=inbox, inbox_teams=True, inbox_quiet_s=0, outbox=outbox)
    night = write_night(inbox / "north/bed.edf", duration_s=330, events=EVENTS[:2], scored=False)
    write_scoring(night.with_suffix(".csv"), [replace(e, kind=EventKind.APNEA) for e in EVENTS[:2]])
    settle(lab, InboxWatcher(lab))
    referral = {"indication": "Snoring", "referrer": "Dr Synthetic", "height_cm": 170}
    referral |= {"weight_kg": 80, "study_type": "split_night", "patient_code": "SYNTHETIC-2"}
    succeed(client.patch("/recordings/4", json=referral))
    client.put("/recordings/4/pap", json={"start_s": 300}).raise_for_status()
    seen = [
        {"id": event["id"], "version": event["version"], "kind": event["suggested_kind"]}
        for event in events_of(client, 4)
        if event["suggested_kind"]
    ]
    succeed(client.post("/recordings/4/acceptances", json={"events": seen}))
    succeed(client.patch("/recordings/4/report", json={"earlier_night_id": 3}))
    person = {"name": "Synthetic", "hospital_number": "S-2", "birth_date": "1970-01-01"}
    patient_id = succeed(client.get("/recordings/4"))["patient_id"]
    succeed(client.patch(f"/patients/{patient_id}", json={"version": 0, "sex": "female", **person}))
    sign(client, 4)
    account = {"name": "north", "password": PASSWORD, "role": "technologist", "teams": ["north"]}
    succeed(client.post("/users", json=account | {"signs_as": "Dr North"}))
    succeed(client.put("/export-policy", json={"identified_exports_role": "reviewer"}))


def give_variables(client):
    for level, owner in (
        ("patient", {"patient_code": "SYNTHETIC-1"}),
        ("night", {"recording_id": 1}),
    ):
        for kind, value in (("group", "B"), ("number", 2.5)):
            variable = {"name": f"{level}_{kind}", "level": level, "kind": kind}
            succeed(client.post("/variables", json=variable))
            change = {"variable": variable["name"], "value": value, **owner}
            succeed(client.patch("/variable-values", json={"changes": [change]}))


def score_a_round(client):
    new = {"recording_id": [1], "request_id": "first"}
    path = f"/rounds/{succeed(client.post('/rounds', json=new))['id']}"
    event = succeed(client.get(f"{path}/events"))["items"][0]
    succeed(
        client.patch(
            f"{path}/events/{event['id']}",
            json={"version": 0, "verdict": "confirmed", "kind": "rera"},
        )
    )
    succeed(client.post(f"{path}/finish"))


def empty_columns(lab):
    columns = [column for table in METADATA.sorted_tables for column in table.columns]
    with lab.database.reading() as session:
        return {str(each) for each in columns if not session.scalar(select(func.count(each)))}


def record(target, folder):
    with Lab(Config(data_dir=folder / "data")) as lab:
        with patch("secrets.token_urlsafe", return_value=TOKEN.removeprefix("ptt_")):
            add_account(lab, "keeper", "admin")
        client = client_of(lab)
        review_a_night(lab, client, folder)
        use_the_rest(lab, client, folder)
        sign_a_night_in_pieces(lab, client, folder)
        take_a_night_as_a_hospital_does(lab, client, folder)
        give_variables(client)
        score_a_round(client)
        renew_blocks(lab)
        back_up(lab, OPERATOR, folder / "earlier-backup")
        unused = empty_columns(lab) - PASSING_COLUMNS - RETIRED_COLUMNS
        assert not unused, f"use, above, what these are for: {sorted(unused)}"
        answers = {route: succeed(client.get(route)) for route in JSON_ROUTES}
        answers |= {route: download_table(client, route) for route in TABLE_ROUTES}
        for route, parts in PARTS_OF_ROUTES.items():
            answer = succeed(client.get(route))
            answers[route] = {part: answer[part] for part in parts}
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
    assert not release.exists(), "a release that has been recorded is never recorded again"
    # Jobs keep the name of the machine that ran them.
    with TemporaryDirectory() as scratch, patch("socket.gethostname", return_value="server"):
        (recorded := Path(scratch) / "recorded").mkdir()
        record(recorded, Path(scratch))
        shutil.copytree(recorded, release)
