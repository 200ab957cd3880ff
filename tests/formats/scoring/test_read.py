import io
import zipfile
from dataclasses import replace
from datetime import time

import pytest

from ptt_review.errors import InputError, LimitError
from ptt_review.formats.limits import Limits
from ptt_review.formats.recording import open_recording
from ptt_review.formats.scoring.read import embedded_scoring, read_scoring
from tests.support.edf_files import codes, edf_bytes, opened, tal
from tests.support.scoring_files import (
    CLOCK,
    EVENTS,
    MARKS,
    NIGHT,
    STAGES,
    annotation_file,
    plain,
    scored,
)

XML_FORMATS = [name for name in NIGHT if name.endswith("ML")]


@pytest.mark.parametrize("name", NIGHT)
def test_every_format_gives_the_same_night(tmp_path, name):
    scoring = scored(tmp_path, NIGHT[name])

    assert scoring.format == name
    assert (plain(scoring.events), plain(scoring.marks)) == (EVENTS, MARKS)
    assert plain(scoring.stages) == STAGES
    assert (scoring.scores_breathing, scoring.unknown_labels, scoring.notices) == (True, {}, ())


@pytest.mark.parametrize("name", [name for name in NIGHT if name != "Luna annotations"])
def test_without_a_recording_times_count_from_the_start_of_the_file(tmp_path, name):
    assert plain(scored(tmp_path, NIGHT[name], clock=None).events) == EVENTS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("name", XML_FORMATS)
def test_xml_is_read_however_an_editor_saved_it(tmp_path, name, encoding):
    text = "\r\n " + NIGHT[name].decode("latin-1").replace("><", ">\r\n  <")

    assert plain(scored(tmp_path, text.encode(encoding)).events) == EVENTS


def test_xml_is_read_in_the_code_page_that_it_declares(tmp_path):
    text = NIGHT["Profusion XML"].decode().replace("Central Apnea", "Апноэ")

    scoring = scored(
        tmp_path, f"<?xml version='1.0' encoding='windows-1251'?>{text}".encode("cp1251")
    )

    assert scoring.unknown_labels == {"Апноэ": 1}


def test_the_last_stage_of_an_rml_file_lasts_to_the_end(tmp_path):
    scoring = scored(tmp_path, NIGHT["Philips RML"].replace(b"NotScored", b"REM"))

    assert plain(scoring.stages)[-1] == (90, CLOCK.duration_s - 90, "R")


def test_automatic_rml_stages_are_used_only_without_a_persons_and_said_so(tmp_path):
    scoring = scored(tmp_path, NIGHT["Philips RML"].replace(b"UserStaging", b"Other"))

    assert (plain(scoring.stages), codes(scoring)) == ([(0, 28800, "R")], ["machine_scoring"])


def test_a_ucddb_list_is_read(tmp_path):
    text = (
        "   Respiratory Event List\r\n                 Respiratory Event  Desaturation\r\n"
        " Time       Type   PB/CS  Duration  Low    %Drop\r\n"
        "23:59:52  APNEA-M           21       88.2    5.3     -     +\r\n"
        "00:30:00  PB EVENT  PB      14\r\n01:00:00  HYP-C     CS      12\r\n\x1a"
    )

    scoring = scored(tmp_path, text)

    assert plain(scoring.events) == [(4792, 21, "mixed_apnea"), (8400, 12, "central_hypopnea")]
    assert scoring.notices == ()


def test_a_resmed_log_stamps_the_end_of_each_event(tmp_path):
    notes = [tal(0, 0, "Recording starts"), tal(2710, 14, "Central Apnea"), tal(3000, 0, "Arousal")]

    scoring = scored(tmp_path, annotation_file(notes, reserved="EDF+D"))

    assert plain(scoring.events) == [(2696, 14, "central_apnea"), (3000, 0, "rera")]
    assert codes(scoring) == ["machine_scoring", "events_without_duration"]


def test_luna_rows_need_no_header(tmp_path):
    text = "apnea_obstructive 4792 4809.5\napnea_central 01:00:00 +12\n"

    assert plain(scored(tmp_path, text).events) == EVENTS


def test_a_domino_flow_file_without_rows_is_a_night_without_events(tmp_path):
    assert scored(tmp_path, "Signal ID: FlowD\\flow\nUnit: s\n\n").scores_breathing


@pytest.mark.parametrize(
    "data",
    [
        "Signal ID: SchlafProfil\\profil\nRate: 30 s\n\n22:40:00,000; N2\n",
        "<CMPStudyConfig><ScoredEvents/></CMPStudyConfig>",
        "onset,duration,event\n",
    ],
)
def test_no_events_is_not_taken_for_none(tmp_path, data):
    assert not scored(tmp_path, data).scores_breathing


def test_a_recordings_own_notes_are_no_scoring(tmp_path):
    notes = [tal(1, 0, "Awake"), tal(9, 0, "REM"), tal(12, 0, "No apnea seen"), tal(99, 9, "Apnea")]

    scoring = embedded_scoring(opened(tmp_path, edf_bytes(notes=notes)))

    assert (scoring.events, scoring.stages, scoring.scores_breathing) == ((), (), False)
    assert codes(scoring) == ["scoring_outside", "unknown_labels"]


def test_a_later_part_of_a_split_night_gets_its_own_events(tmp_path):
    clock = replace(CLOCK, start_time=time(23, 40), duration_s=3600)

    scoring = scored(tmp_path, NIGHT["Philips RML"], clock)

    assert plain(scoring.events) == [(1192, 17.5, "obstructive_apnea")]
    assert codes(scoring) == ["scoring_shifted", "scoring_outside"]


def zipped(name, data):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return packed.getvalue()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b" \n", "empty"),
        (b"%PDF-1.4", "PDF"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls"),
        (b"SQLite format 3\0", r"\.ndb"),
        (zipped("events.csv", "onset"), "zip archive"),
        (NIGHT["Workbook"][:900], "damaged"),
        (b"<html><body/></html>", 'root "html"'),
        (NIGHT["Profusion XML"][:300], "line 1"),
        (b"12.5,10,Apnea\n50,20,Apnea\n", "header row"),
        (b"Signal ID: PTT Raw\nSignal Type: Analog\n", "time series"),
        (b'<!DOCTYPE a [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><a>&b;</a>', "entities"),
        (b'<!DOCTYPE a [<!ENTITY a SYSTEM "stored">]><a>&a;</a>', "entities"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_scoring_is_refused_with_its_cause(tmp_path, data, cause):
    with pytest.raises(InputError, match=f"events.txt.*{cause}"):
        scored(tmp_path, data)


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("Table", {"scoring_bytes": 50}),
        ("Table", {"entries": 3}),
        ("Table", {"events": 1}),
        ("Workbook", {"entries": 3}),
        ("Workbook", {"unzipped_bytes": 9000}),
        ("NSRR XML", {"entries": 3}),
        ("NSRR XML", {"xml_elements": 10}),
        ("NSRR XML", {"nesting": 3}),
    ],
    ids=str,
)
def test_each_limit_is_enforced(tmp_path, name, limit):
    with pytest.raises(LimitError, match=r"events\.txt.*limit"):
        scored(tmp_path, NIGHT[name], limits=Limits(**limit))


def test_the_default_limits_stop_deep_nesting_long_lines_and_zip_expansion(tmp_path):
    for data in (b"<a>" * 100_000, b"1," * 100_000, zipped("xl/workbook.xml", bytes(65 * 2**20))):
        with pytest.raises(LimitError):
            scored(tmp_path, data)


def test_a_path_may_be_text_and_names_the_file_in_messages(tmp_path):
    path = tmp_path / "night.csv"
    path.write_text("Start,Duration,Event\n10,12,\n", encoding="utf-8")

    with pytest.raises(InputError, match=r"No row of night\.csv.*no label.*Each needs"):
        read_scoring(str(path), clock=None)
    with pytest.raises(InputError, match=r"night\.csv is not an EDF"):
        open_recording(str(path))
