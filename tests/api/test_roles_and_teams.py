"""What a technologist, a researcher and the member of a team can reach, on every route and page."""

import io
import re
import zipfile

import edfio
import pytest
from sqlalchemy import delete, update
from starlette.testclient import TestClient

from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.store.tables.accounts import AuditRow, UserRow
from tests.support.calls import download_table, edit, events_of, failure, succeed, upload
from tests.support.labs import add_account
from tests.support.nights import EVENTS, with_header, write_night, write_scoring
from tests.support.reports import download_report, pages_of, reopen, sign, try_signing
from tests.support.studies import store_session
from tests.support.walk import api_requests, dry_run, page_requests

NAME = "Zebediah"
# The name, the hospital number, the birth date and the date of the night, as they might be shown.
IDENTITY = re.compile(rb"(?i)zebediah|H-0777|1951-05-02|MAY.1951|2024-03-12|MAR.2024")
OF_THE_PATIENT = [
    "/api/v1/patients/1/changes?first=1&second=2",
    "/api/v1/recordings/1/reviewed.edf?identified=true",
    "/api/v1/recordings/1/report.pdf?appendix=true",
    "/api/v1/recordings/1/regions?with_removed=true",
    "/api/v1/comparison?selected_only=false",
]


@pytest.fixture
def database_url():
    """The rules are the same on both databases, and the walks are long."""


@pytest.fixture
def visitor(lab, app):
    """Makes a client for the whole site. ``teams`` limits its account to them."""

    def visitor(role, name=None, teams=None, root=""):
        headers = {"Authorization": f"Bearer {add_account(lab, name or role, role)}"}
        with lab.database.writing() as session:
            session.execute(update(UserRow).filter_by(name=name or role).values(teams=teams))
        return TestClient(app, f"http://127.0.0.1{root}", headers=headers, follow_redirects=False)

    return visitor


@pytest.fixture
def member(visitor):
    """Makes a reviewer's client under /api/v1, limited to some teams."""
    return lambda *teams: visitor("reviewer", "-".join(("in", *teams)), list(teams), "/api/v1")


@pytest.fixture
def admin(connect):
    return connect("admin", "chief")


def named_night(folder, seed=0):
    """A night and its scoring, with the patient's name wherever a file can hold it."""
    night = edfio.read_edf(write_night(folder / "plain.edf", seed=seed, scored=False))
    night.add_annotations([edfio.EdfAnnotation(30, 90, f"Rest, {NAME} awake")])
    night.write(path := folder / f"{NAME}-{seed}.edf")
    scoring = write_scoring(folder / f"{NAME}-{seed}.csv", EVENTS)
    scoring.write_text(f"{scoring.read_text()}40,12,{NAME} coughs\n50,12,{NAME} turns\n")
    return with_header(path, f"H-0777 M 02-MAY-1951 {NAME}"), scoring


def fill_first_night(lab, admin, folder, team):
    """Store night 1 with everything that can belong to a night, and the name in all free text."""
    batch = succeed(admin.post("/batches", json={"name": NAME, "team": team}))
    files = [("file", (each.name, each.read_bytes())) for each in named_night(folder)]
    files.append(("file", (f"{NAME}-damaged.edf", b"0       ")))
    succeed(admin.post(f"/batches/{batch['id']}/uploads", files=files, data={"patient_code": "P"}))
    run_ready_jobs(lab)
    record = {"name": NAME, "hospital_number": "H-0777", "birth_date": "1951-05-02"}
    succeed(admin.patch("/patients/1", json={"version": 0, **record}))
    succeed(admin.patch("/recordings/1", json={"indication": NAME, "referrer": NAME}))
    admin.patch("/labels", json={"meanings": {f"{NAME} turns": "ignore"}}).raise_for_status()
    edit(admin, events_of(admin, 1)[0], note=NAME, verdict="confirmed")
    period = {"purpose": "period", "label": NAME, "start_s": 10, "end_s": 140}
    succeed(admin.post("/recordings/1/regions", json=period))
    succeed(admin.post("/rounds", json={"recording_id": [1], "name": NAME}))
    report = {"interpretation": NAME, "example_event_ids": [events_of(admin, 1)[0]["id"]]}
    succeed(admin.patch("/recordings/1/report", json=report))
    sign(admin, 1)
    reopen(admin, 1, reason=NAME)


def readable(answer):
    """All that an answer holds, with PDFs and archives unpacked."""
    content = answer.content
    if content.startswith(b"%PDF"):
        content += " ".join(pages_of(content)).encode()
    elif content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            content = b"".join(map(archive.read, archive.namelist()))
    headers = [each for each in answer.headers.raw if each[0] != b"last-modified"]
    return repr(headers).encode() + content


def answers_to(lab, client, requests):
    answers = {}
    for name, request in requests.items():
        with dry_run(lab):
            answers[name] = client.request(**request)
    return answers


def naming_the_patient(lab, client, requests):
    answers = answers_to(lab, client, requests)
    assert [name for name, answer in answers.items() if answer.status_code >= 500] == []
    return [name for name, answer in answers.items() if IDENTITY.search(readable(answer))]


@pytest.mark.long
def test_no_route_or_page_tells_a_researcher_who_a_patient_is(lab, app, admin, visitor, tmp_path):
    fill_first_night(lab, admin, tmp_path, None)
    succeed(upload(admin, *named_night(tmp_path, seed=1), patient_code="P"))
    run_ready_jobs(lab)
    requests = api_requests(app, *OF_THE_PATIENT) | page_requests(lab, visitor("admin"))
    researcher = visitor("researcher")
    assert naming_the_patient(lab, researcher, requests) == []
    assert len(naming_the_patient(lab, visitor("viewer"), requests)) > 25

    sign(admin, 1)
    reports = {name: each for name, each in requests.items() if re.search("report|pathname", name)}
    assert naming_the_patient(lab, researcher, reports) == []


def test_a_researcher_gets_the_figures_but_cannot_search_for_a_name(lab, admin, connect, tmp_path):
    fill_first_night(lab, admin, tmp_path, None)
    researcher = connect("researcher")
    for search, found in ((NAME, 0), ("H-0777", 0), ("P", 1), ("Recording 1", 1)):
        assert succeed(researcher.get("/recordings", params={"search": search}))["total"] == found
    for path in ("/recordings/1/findings", "/recordings/1/beats.csv"):
        assert researcher.get(path).content == admin.get(path).content
    [own], [full] = (download_table(each, "/nights.csv") for each in (researcher, admin))
    assert own == full | {"recording_name": "Recording 1", "start_date": ""}
    front = pages_of(download_report(researcher, 1))[0]
    assert "leaves out the patient's identity" in front
    assert front.count("Withheld") >= 3
    periods = succeed(researcher.get("/recordings/1/studies"))["periods"]
    assert re.fullmatch("Rest #[0-9a-f]+", periods[1]["label"])


def test_a_technologist_may_do_all_that_a_reviewer_may_but_sign_and_reopen(
    lab, app, visitor, recording_id
):
    def refused(role):
        answers = answers_to(lab, visitor(role), api_requests(app))
        return {name for name, answer in answers.items() if answer.status_code == 403}

    assert refused("technologist") - refused("reviewer") == {
        "POST /api/v1/recordings/{recording_id}/report/sign",
        "POST /api/v1/recordings/{recording_id}/report/reopen",
    }


def test_a_lab_can_keep_identified_exports_from_lower_roles(lab, app, admin, visitor, tmp_path):
    fill_first_night(lab, admin, tmp_path, None)
    sign(admin, 1)
    requests = api_requests(app, *OF_THE_PATIENT)
    downloads = {n: each for n, each in requests.items() if re.search(r"\.\w+($|\?)|fhir", n)}
    technologist = visitor("technologist")
    before = naming_the_patient(lab, technologist, downloads)
    assert len(before) >= 6

    succeed(admin.put("/export-policy", json={"identified_exports_role": "reviewer"}))
    assert naming_the_patient(lab, technologist, downloads) == []
    assert naming_the_patient(lab, visitor("reviewer"), downloads) == before
    signed_file = technologist.get("/api/v1/signed-reports/1/report.pdf")
    assert failure(signed_file) == (403, "identity_withheld")
    assert NAME in technologist.get("/api/v1/recordings/1").text


def test_the_tables_of_rounds_and_studies_follow_the_rule_on_exports(lab, admin, connect, tmp_path):
    night = store_session(lab, tmp_path, end_s=150)
    succeed(admin.patch(f"/recordings/{night}", json={"name": NAME}))
    period = {"purpose": "period", "label": f"Rest, {NAME} awake", "start_s": 10, "end_s": 100}
    succeed(admin.post(f"/recordings/{night}/regions", json=period))
    drawn = {"onset_s": 110, "duration_s": 12, "kind": "central_apnea"}
    succeed(admin.post(f"/recordings/{night}/events", json=drawn))
    succeed(admin.post("/rounds", json={"recording_id": [night]}))
    succeed(admin.patch("/rounds/1/events/1", json={"version": 0, "verdict": "rejected"}))
    succeed(admin.post("/rounds/1/finish"))
    succeed(admin.put("/export-policy", json={"identified_exports_role": "reviewer"}))
    technologist = connect("technologist")
    for path in ("/calls.csv", f"/recordings/{night}/studies/sequences/summary.csv"):
        full, own = (download_table(each, path) for each in (admin, technologist))
        assert NAME in str(full)
        assert NAME not in str(own)
        assert len(own) == len(full)


@pytest.mark.long
def test_every_answer_to_a_team_is_as_if_the_other_night_did_not_exist(
    lab, app, admin, visitor, night_file, tmp_path
):
    fill_first_night(lab, admin, tmp_path, "south")
    succeed(upload(admin, night_file, team="north", patient_code="Q"))
    run_ready_jobs(lab)
    # A label's meaning holds for the whole lab.
    admin.patch("/labels", json={"meanings": {f"{NAME} turns": None}}).raise_for_status()
    requests = api_requests(app, "/api/v1/recordings?search=zeb", "/api/v1/comparison?batch_id=1")
    requests |= page_requests(lab, visitor("admin"), "/recordings/2", "/recordings/2/studies")
    outsider = visitor("reviewer", teams=["north"])

    def told():
        with lab.database.writing() as session:
            session.execute(delete(AuditRow))
        # A page and a notification each have a random key.
        return {
            name: (answer.status_code, re.sub(rb'"[0-9a-f]{8,}"', b"", readable(answer)))
            for name, answer in answers_to(lab, outsider, requests).items()
        }

    with_the_night = told()
    assert b"night.edf" in with_the_night["GET /api/v1/recordings"][1]
    for path in ("/rounds/1", "/batches/1", "/recordings/1"):
        admin.delete(path).raise_for_status()
    without_it = told()
    assert [name for name in requests if with_the_night[name] != without_it[name]] == []


def test_the_same_file_in_two_teams_is_two_nights_and_no_duplicate(lab, admin, member, night_file):
    north, south = member("north"), member("south")
    first, second = (succeed(upload(each, night_file)) for each in (north, south))
    assert first | {"id": 2, "job_id": 2} == second
    assert succeed(upload(south, night_file)) | {"duplicate": False} == second
    assert [each["team"] for each in succeed(admin.get("/recordings"))["items"]] == [
        "south",
        "north",
    ]
    admin.delete("/recordings/1").raise_for_status()
    run_ready_jobs(lab)
    assert len(events_of(south, 2)) == len(EVENTS)


def test_a_night_goes_only_to_a_team_of_its_sender(admin, member, night_file):
    both = member("north", "south")
    assert failure(upload(both, night_file)) == (422, "team_needed")
    assert failure(upload(both, night_file, team="west")) == (422, "team_needed")
    assert failure(upload(member(), night_file)) == (403, "forbidden")
    assert failure(both.post("/batches", json={"folder": "/"})) == (403, "forbidden")
    succeed(upload(both, night_file, team="south"))
    [warning] = succeed(upload(admin, night_file, team="north"))["warnings"]
    assert warning["code"] == "team_kept"
    assert succeed(admin.get("/teams"))["items"] == ["north", "south"]


def test_a_signed_night_can_be_moved_into_a_team(admin, member, recording_id):
    north, move = member("north"), {"recording_ids": [recording_id], "team": "north"}
    sign(admin, recording_id)
    assert failure(north.post("/team-changes", json=move)) == (404, "not_found")
    assignment = {"recording_ids": [recording_id], "assigned_to": "in-north"}
    assert "not in any of their teams" in admin.post("/assignments", json=assignment).text

    admin.post("/team-changes", json=move).raise_for_status()
    admin.post("/assignments", json=assignment).raise_for_status()
    assert succeed(north.get("/recordings?mine=true&team=north"))["total"] == 1
    assert failure(try_signing(north, recording_id)) == (409, "signed_off")


def test_a_batch_can_be_sent_again_after_its_night_has_left_the_team(admin, member, night_file):
    north = member("north")
    batch = succeed(north.post("/batches", json={"name": "spring"}))["id"]
    succeed(north.post(f"/batches/{batch}/uploads", files={"file": night_file.read_bytes()}))
    admin.post("/team-changes", json={"recording_ids": [1], "team": "south"}).raise_for_status()
    again = succeed(north.post("/batches", json={"name": "spring"}))
    assert (again["id"], sum(again["counts"].values())) == (batch, 0)


def test_a_changed_patient_record_is_a_change_in_the_nights_of_every_team(admin, member, tmp_path):
    for seed, team in enumerate(("north", "south")):
        path = write_night(tmp_path / f"{team}.edf", seed=seed, duration_s=30, events=())
        succeed(upload(admin, path, team=team, patient_code="P"))
    read = succeed(admin.get("/recordings/2"))["revision"]
    succeed(member("north").patch("/patients/1", json={"version": 0, "name": NAME}))
    assert succeed(admin.get("/recordings/2"))["revision"] == read + 1


def test_the_code_of_another_teams_patient_opens_no_record(admin, member, night_file, tmp_path):
    succeed(upload(admin, night_file, team="south", patient_code="001"))
    north, other = member("north"), write_night(tmp_path / "other.edf", duration_s=30, events=())
    assert failure(upload(north, other, patient_code="001")) == (422, "code_not_available")
    own = succeed(upload(north, other, patient_code="N-001"))["id"]
    refiling = north.patch(f"/recordings/{own}", json={"patient_code": "001"})
    assert failure(refiling) == (422, "code_not_available")
    assert [each["code"] for each in succeed(north.get("/patients"))["items"]] == ["N-001"]
