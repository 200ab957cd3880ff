"""A lab that has names, dates and free text removed from every night that comes in."""

import re

import edfio
import numpy as np
import pytest
from sqlalchemy import select

from ptt_review.errors import InputError
from ptt_review.formats.piece_scorings import read_night_scoring
from ptt_review.formats.recording import open_recording
from ptt_review.formats.scoring.read import embedded_scoring
from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.services.config import Config
from ptt_review.services.inbox.watching import InboxWatcher
from ptt_review.services.recordings.deidentify import deidentify_scorings, deidentify_signals
from ptt_review.store.files import hash_file
from ptt_review.store.schema import METADATA
from tests.support.calls import add_scoring, events_of, recording_of, succeed, upload
from tests.support.edf_files import Trace, ecg, edf_bytes, pleth, samples_of, tal
from tests.support.folders import failed_jobs, nights_of, settle
from tests.support.mne_files import brainvision_files
from tests.support.scoring_files import NIGHT
from tests.support.shared import SHARED_DATA, needs_shared_data

SECRETS = rb"zorblat|quilla|7731905|MAY-2014|2014-05|MAR-2021|14\.03\.21|2021-03-1|1[345]\.03\.2021"
# The night starts at 23:59:50, so these clock times pass midnight.
SCORING = """Patient: Quilla Zorblat,,
Start,Duration,Event
15.03.2021 00:00:50,14,Central Apnea 7731905
15.03.2021 00:01:10,0,Mrs Zorblat asks for water
15.03.2021 00:01:20,12,Hypopnea|seen by Quilla
"""


@pytest.fixture
def database_url():
    """What is removed does not depend on the database."""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "nights" / "Zorblat").mkdir(parents=True)
    return tmp_path / "nights"


@pytest.fixture
def config(tmp_path, folder):
    times = {"inbox_quiet_s": 0, "inbox_patience_s": 0}
    return Config(
        data_dir=tmp_path / "data", deidentify=True, inbox=folder, import_folders=[folder], **times
    )


def write_night(path, *notes, **fields):
    words = {"transducer": "Zorblat's own", "prefiltering": "14.03.21", "reserved": "Quilla"}
    traces = [Trace("ECG", ecg(128, 120), "mV", words), Trace("Pleth", pleth(64, 120))]
    notes = [tal(20, 12, "Obstructive Apnea@@Zorblat"), tal(5, 0, "Quilla is here"), *notes]
    header = {
        "patient": "7731905 F 02-MAY-2014 Zorblat_Quilla",
        "recording": "Startdate 14-MAR-2021 7731905 Quilla X",
        "reserved": "EDF+C Zorblat",
    }
    content = edf_bytes(traces, records=120, notes=notes, **header | fields)
    path.write_bytes(content + b"Zorblat")
    return path


def secrets_in(lab):
    """Search every byte of the data folder, which has the database, and every row as text."""
    with lab.database.reading() as session:
        rows = [session.execute(select(table)).all() for table in METADATA.sorted_tables]
    # SQLite's own files must not be opened a second time while they are in use.
    lab.database.close()
    places = {path.name: path.read_bytes() for path in lab.data_dir.rglob("*") if path.is_file()}
    places["rows"] = repr([tuple(row) for each in rows for row in each]).encode()
    found = {name: re.findall(SECRETS, data, re.IGNORECASE) for name, data in places.items()}
    return {name: words for name, words in found.items() if words}


@pytest.mark.parametrize("way", ["upload", "late scoring", "batch", "server folder", "inbox"])
def test_nothing_of_the_patient_is_stored_on_any_way_in(lab, client, folder, way):
    night = write_night(folder / "Zorblat" / "Quilla 7731905.edf")
    (scoring := night.with_suffix(".csv")).write_text(SCORING)
    bad = {
        "Quilla 7731905-bad.csv": "Start,Duration,Event\n20,Zorblat,Central Apnea\n",
        "Zorblat.edf": "Quilla\n",
    }
    for name, text in bad.items():
        (night.parent / name).write_text(text)

    for attempt in range(2):
        if way == "upload":
            assert succeed(upload(client, night, scoring))["duplicate"] == bool(attempt)
        elif way == "late scoring":
            succeed(upload(client, night))
            succeed(add_scoring(client, 1, scoring))
        elif way == "batch":
            batch = succeed(client.post("/batches", json={}))
            files = [
                ("file", (f"Zorblat/{p.name}", p.read_bytes())) for p in night.parent.iterdir()
            ]
            succeed(client.post(f"/batches/{batch['id']}/uploads", files=files))
        elif way == "server folder":
            succeed(client.post("/batches", json={"folder": str(folder), "name": str(attempt)}))
        else:
            settle(lab, InboxWatcher(lab))
            night = night.rename(night.with_stem(f"{night.stem}-psg"))
        run_ready_jobs(lab)

    [stored] = nights_of(client)
    assert (stored["status"], stored["start_date"]) == ("ready", None)
    assert [(e["onset_s"], e["kind"]) for e in events_of(client, 1)] == [
        (20, "obstructive_apnea"),
        (60, "central_apnea"),
        (90, "hypopnea"),
    ]
    assert len(recording_of(client, 1)["scorings"]) == 2
    assert {"partial_record", "free_text_removed"} <= {w["code"] for w in stored["warnings"]}
    rules = succeed(client.get("/recordings/1/findings"))["rules"]
    assert rules["age_years"] == 6
    assert len(failed_jobs(client)) == (0 if way in ("upload", "late scoring") else 2)
    assert secrets_in(lab) == {}


def test_the_search_finds_what_an_ordinary_lab_stores(lab, client, folder):
    lab.config = lab.config.model_copy(update={"deidentify": False})
    succeed(upload(client, write_night(folder / "Zorblat.edf")))
    assert len(secrets_in(lab)) >= 3


def test_the_stored_file_has_the_same_samples_for_another_reader(lab, client, folder):
    night = write_night(folder / "a.edf")
    original = open_recording(night)
    succeed(upload(client, night))
    stored = max(map(lab.files.path, lab.files.hashes()), key=lambda path: path.stat().st_size)
    copy = edfio.read_edf(stored, lazy_load_data=False)
    assert (str(copy.starttime), copy.annotations, copy.patient.name) == ("23:59:50", (), "X")
    for index, signal in enumerate(copy.signals):
        assert signal.data == pytest.approx(samples_of(original, index))


def test_an_unknown_label_loses_its_words_but_still_makes_the_index_partial(lab, client, folder):
    notes = [tal(at_s, 15, "Zorblat breathes oddly") for at_s in (50, 90)]
    succeed(upload(client, write_night(folder / "a.edf", *notes)))
    run_ready_jobs(lab)
    assert succeed(client.get("/recordings/1/findings"))["indices"]["possible_events"] == 2
    [label] = recording_of(client, 1)["scorings"][0]["unknown_labels"]
    client.patch("/labels", json={"meanings": {label: "hypopnea"}}).raise_for_status()
    run_ready_jobs(lab)
    assert [event["onset_s"] for event in events_of(client, 1)] == [20, 50, 90]
    assert secrets_in(lab) == {}


def test_the_original_of_a_converted_night_is_not_kept(lab, client, folder):
    header = brainvision_files(folder, data_file="Zorblat.eeg")
    parts = {".vhdr": "file", ".eeg": "companion", ".vmrk": "companion"}
    files = [(k, (f"Zorblat{e}", header.with_suffix(e).read_bytes())) for e, k in parts.items()]
    answers = [succeed(client.post("/recordings", files=files)) for _ in range(2)]
    assert [each["duplicate"] for each in answers] == [False, True]
    assert [event["onset_s"] for event in events_of(client, 1)] == [5]
    assert secrets_in(lab) == {}


def facts(scoring):
    return (
        *(scoring.events, scoring.marks, scoring.stages, scoring.positions, scoring.bounds),
        *(scoring.scores_breathing, sum(scoring.possible_events.values())),
    )


def rewritten(lab, scratch, recording, path):
    options = {"label_map": {}, "limits": lab.config.limits, "name": path.name}
    original = read_night_scoring(path, recording, **options)
    [copy] = deidentify_scorings(lab, scratch, recording, [hash_file(path, path.name)])
    return facts(read_night_scoring(copy.path, recording, **options)), facts(original)


def test_a_scoring_of_every_format_says_the_same_afterwards(lab, tmp_path):
    start = {"recording": "Startdate 03-FEB-2020 X X X", "date": "03.02.20", "time": "22.40.00"}
    content = edf_bytes([Trace("SpO2", np.ones(8))], records=8, record_s=3600, plus=False, **start)
    (path := tmp_path / "night.edf").write_bytes(content)
    with lab.files.scratch() as scratch:
        for name, scoring in NIGHT.items():
            (tmp_path / "scoring").write_bytes(scoring)
            after, before = rewritten(lab, scratch, open_recording(path), tmp_path / "scoring")
            assert after == before, name
            assert before[0]


@needs_shared_data
def test_the_files_that_labs_have_say_the_same_afterwards(lab):
    cases, compared = SHARED_DATA / "lab-cases", 0
    night = open_recording(cases / "night.edf")
    with lab.files.scratch() as scratch:
        for path in [*cases.iterdir(), *(SHARED_DATA / "edf-quirks").iterdir()]:
            try:
                if path.suffix not in (".edf", ".bdf"):
                    after, before = rewritten(lab, scratch, night, path)
                    assert after == before, path.name
                    compared += 1
                    continue
                before = open_recording(path)
            except InputError as error:
                assert error.code != "not_deidentified", path.name  # noqa: PT017
                continue
            files = [hash_file(path, path.name)]
            [copy] = deidentify_signals(lab, scratch, before, files, "0").values()
            after = open_recording(copy.path)
            for name in ("format", "channels", "recorded", "of_child", "age_years"):
                assert getattr(after, name) == getattr(before, name), path.name
            assert after.clock.start_time == before.clock.start_time
            assert (after.annotations, after.clock.start_date) == ((), None)
            if before.channels:
                assert np.array_equal(samples_of(after, 0), samples_of(before, 0), equal_nan=True)
                for own in deidentify_scorings(lab, scratch, before, (), embedded=True):
                    options = {"name": "", "label_map": {}, "limits": lab.config.limits}
                    scoring = read_night_scoring(own.path, after, **options)
                    assert facts(scoring) == facts(embedded_scoring(before)), path.name
            compared += 1
    assert compared > 70
