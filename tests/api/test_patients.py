"""A patient's record, filing nights under it, and a report for the chart."""

import io
import logging
from itertools import count

import pytest
from pypdf import PdfReader

from ptt_review.analysis.chart import contradictions
from ptt_review.formats.identity import Identity
from ptt_review.jobs.runner import run_ready_jobs
from tests.support.calls import (
    edit,
    events_of,
    failure,
    recording_of,
    succeed,
    upload,
    warning_codes,
)
from tests.support.nights import EVENTS, store_night, with_header, write_night
from tests.support.reports import download_report, pages_of, sign, try_signing

ANNA = "H-0234 F 02-MAY-1951 Muller_Anna"
BORIS = "H-0777 M 30-JUN-1980 Novak_Boris"
RECORD = {"name": "Anna Müller", "hospital_number": "H-0234", "birth_date": "1951-05-02"}


@pytest.fixture
def file_of(tmp_path):
    seeds = count()

    def file_of(patient="X X X X", night="12-MAR-2024", **changes):
        seed = next(seeds)
        return with_header(
            write_night(tmp_path / f"{seed}.edf", seed=seed, **changes), patient, night
        )

    return file_of


@pytest.fixture
def store(lab, client, file_of):
    def store(*header, code="P-1", **changes):
        night = succeed(upload(client, file_of(*header, **changes), patient_code=code))["id"]
        run_ready_jobs(lab)
        return night

    return store


def patients(client):
    return succeed(client.get("/patients"))["items"]


def describe(client, **fields):
    [patient] = patients(client)
    return client.patch(
        f"/patients/{patient['id']}", json={"version": patient["version"], **fields}
    )


@pytest.mark.parametrize(
    ("other", "differing"),
    [
        (Identity("h 0234", "MULLER, Anna Maria"), []),
        (Identity(sex="female"), []),
        (Identity("H-02345"), ["hospital number"]),
        (Identity(name="Eva Müller", sex="male"), ["name", "sex"]),
    ],
)
def test_spelling_and_missing_details_are_no_contradiction(other, differing):
    assert contradictions(Identity("H-0234", "Anna Müller", None, "female"), other) == differing


def test_a_record_begins_with_a_code_and_ends_with_its_last_night(client, connect, store):
    first, second = store(ANNA), store(ANNA)
    assert [(each["code"], each["name"]) for each in patients(client)] == [("P-1", None)]
    assert succeed(client.get(f"/recordings/{first}/header"))["name"] == "Muller Anna"
    succeed(describe(client, **RECORD))
    assert succeed(client.get("/recordings?search=muller"))["total"] == 2

    admin = connect("admin", "boss")
    admin.delete(f"/recordings/{second}").raise_for_status()
    succeed(client.patch(f"/recordings/{first}", json={"patient_code": "P-01"}))
    assert [(each["code"], each["name"]) for each in patients(client)] == [("P-01", "Anna Müller")]
    patient_id = recording_of(client, first)["patient_id"]
    admin.delete(f"/recordings/{first}").raise_for_status()
    assert client.get(f"/patients/{patient_id}").status_code == 404
    store(BORIS, code="P-01")
    assert [each["name"] for each in patients(client)] == [None]


def test_a_stale_or_impossible_change_of_a_record_is_refused(client, store):
    store()
    succeed(describe(client, name="Anna"))
    assert failure(describe(client, name="Eva", version=0)) == (409, "edit_conflict")
    assert describe(client, birth_date="2999-01-01").status_code == 422
    assert succeed(describe(client, sex="female"))["name"] == "Anna"
    assert succeed(describe(client, name=None))["name"] is None


def test_a_header_that_names_someone_else_is_asked_about_or_warned_of(client, store, file_of):
    store(ANNA)
    refused = upload(client, file_of(BORIS), patient_code="P-1", on_other_patient="refuse")
    assert failure(refused) == (409, "other_patient")
    assert succeed(client.get("/recordings"))["total"] == 1

    night = store(BORIS)
    assert "other_patient" in warning_codes(client, night)
    assert "differs from the patient" in pages_of(download_report(client, night))[0]
    succeed(client.patch(f"/recordings/{night}", json={"patient_code": "P-2"}))
    assert "other_patient" not in warning_codes(client, night)
    back = {"patient_code": "P-1", "on_other_patient": "refuse"}
    assert failure(client.patch(f"/recordings/{night}", json=back)) == (409, "other_patient")
    succeed(client.patch(f"/recordings/{night}", json=back | {"on_other_patient": "accept"}))
    assert "other_patient" not in warning_codes(client, night)
    assert "other_patient" not in warning_codes(client, store(ANNA))


@pytest.mark.parametrize(
    ("headers", "asked"),
    [
        ([ANNA, BORIS], "different people"),
        (["X X X X"] * 2, "do not show"),
        ([ANNA, ANNA], None),
        ([BORIS], None),
    ],
)
def test_one_code_for_several_peoples_files_raises_a_question(client, file_of, headers, asked):
    paths = [file_of(each) for each in headers]
    files = [("file", (path.name, path.read_bytes()[: 256 * 1024])) for path in paths]
    answer = succeed(client.post("/pairings", files=files, data={"patient_code": "P-1"}))
    assert asked in answer["patient_question"] if asked else answer["patient_question"] == ""


def test_identity_reaches_the_report_and_nothing_else(client, connect, store, caplog):
    caplog.set_level(logging.INFO, "ptt_review")
    night = store(ANNA)
    succeed(describe(client, **RECORD, sex="female"))
    store(BORIS)
    referral = {"study_type": "pap_titration", "indication": "<b>Snoring", "referrer": "Dr Roe"}
    succeed(
        client.patch(f"/recordings/{night}", json=referral | {"height_cm": 160, "weight_kg": 64})
    )
    pdf = download_report(client, night, appendix=True)
    for page in pages_of(pdf):
        assert "Anna Müller · no. H-0234 · born 1951-05-02" in page
    for fact in ("72 years", "Female", "25.0 kg/m²", "PAP titration", "<b>Snoring", "Dr Roe"):
        assert fact in pages_of(pdf)[0]
    assert "Obstructive AHI" in pages_of(pdf)[0]

    own = [f"/recordings/{night}/{name}" for name in ("events.csv", "drops.csv", "reviewed.edf")]
    answers = [
        client.get(path) for path in (*own, "/nights.csv", "/events.csv", "/recordings", "/jobs")
    ]
    answers.append(connect("admin", "boss").get("/audit"))
    assert all(answer.is_success for answer in answers)
    texts = [
        answer.content[:100_000].decode(errors="replace") + str(answer.headers)
        for answer in answers
    ]
    texts += [caplog.text, str(PdfReader(io.BytesIO(pdf)).metadata)]
    for secret in ("Anna", "H-0234", "1951-05", "MAY-1951", "Novak", "H-0777"):
        assert [text[:80] for text in texts if secret in text] == []


def test_two_nights_stand_side_by_side_on_the_page_and_in_the_report(client, store):
    before, after = store(ANNA), store(ANNA, "20-JUN-2024", events=EVENTS[:2])
    stranger = store(code="P-2")
    path = f"/patients/{recording_of(client, before)['patient_id']}/changes"
    rows = succeed(client.get(path, params={"first": before, "second": after}))["figures"]
    first, second = (round(recording_of(client, each)["ahi"], 1) for each in (before, after))
    [ahi] = (row for row in rows if row["name"] == "ahi")
    assert (
        float(ahi["change"].split()[0].replace("\N{MINUS SIGN}", "-"))
        == round(second - first, 1)
        < 0
    )
    assert client.get(path, params={"first": before, "second": stranger}).status_code == 422

    for night, earlier in ((after, stranger), (before, after), (after, after)):
        chosen = client.patch(f"/recordings/{night}/report", json={"earlier_night_id": earlier})
        assert chosen.status_code == 422
    succeed(client.patch(f"/recordings/{after}/report", json={"earlier_night_id": before}))
    text = " ".join(pages_of(download_report(client, after)))
    assert f"{ahi['first']} {ahi['second']} {ahi['change']}" in text
    assert "that of 2024-03-12" in text

    succeed(client.patch(f"/recordings/{before}", json={"patient_code": "P-3"}))
    assert "earlier night" not in " ".join(pages_of(download_report(client, after)))


def test_a_signature_covers_the_record_and_the_earlier_night(client, store):
    before, after = store(), store()
    succeed(client.patch(f"/recordings/{after}/report", json={"earlier_night_id": before}))
    for change in (
        lambda: edit(client, events_of(client, before)[0], verdict="rejected"),
        lambda: succeed(describe(client, name="Anna")),
    ):
        read = recording_of(client, after)["revision"]
        change()
        assert try_signing(client, after, revision=read).status_code == 409
    sign(client, after)
    signed = download_report(client, after)
    succeed(describe(client, name="Eva"))
    assert download_report(client, after) == signed


def test_a_verdict_is_credited_to_whoever_gave_it(client, connect, store):
    night, judge, writer = store(), connect("reviewer", "judge"), connect("reviewer", "writer")
    event = edit(judge, events_of(client, night)[0], verdict="confirmed")["event"]
    assert edit(writer, event, note="Seen.")["event"]["judged_by"] == "judge"
    assert "Events reviewed by: judge (1)." in " ".join(pages_of(download_report(client, night)))


def test_a_birth_date_of_a_child_asks_for_an_analysis_by_the_childs_rules(lab, client, store):
    night = store(breaths_per_min=24)
    drawn = {"onset_s": 820, "duration_s": 7, "kind": "obstructive_apnea"}
    succeed(client.post(f"/recordings/{night}/events", json=drawn))
    succeed(describe(client, birth_date="2018-01-01"))

    def state():
        findings = succeed(client.get(f"/recordings/{night}/findings"))
        concerns = succeed(client.get(f"/recordings/{night}/report"))["concerns"]
        asks = "other_rules" in [each["code"] for each in concerns]
        return findings["rules"]["name"], findings["indices"]["short_drawn_events"], asks

    assert state() == ("adult", 1, True)
    succeed(client.post(f"/recordings/{night}/analyses", json={}))
    run_ready_jobs(lab)
    assert state() == ("paediatric", 0, False)
    assert "6 years" in pages_of(download_report(client, night))[0]


def test_a_childs_night_without_a_date_asks_for_the_age(lab, client, tmp_path):
    night = store_night(lab, write_night(tmp_path / "undated.edf"), patient_code="P-1")
    born = recording_of(client, night)["created_at"][:10]
    succeed(describe(client, birth_date=born))
    assert "Enter the age under Settings" in pages_of(download_report(client, night))[0]
    succeed(client.post(f"/recordings/{night}/analyses", json={"settings": {"age_years": 1}}))
    run_ready_jobs(lab)
    assert "The paediatric rules apply" in (first := pages_of(download_report(client, night))[0])
    assert "Enter the age" not in first
