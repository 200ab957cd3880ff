from datetime import date, datetime, time, timedelta

import pytest

from ptt_review.errors import InputError
from ptt_review.formats.tables import csv_lines
from tests.support.edf_files import codes
from tests.support.scoring_files import EVENTS, STAGES, plain, scored, workbook

CLEAN = "Début,Durée,Événement\n4792,17.5,Apnée obstructive\n8400,12,Apnée centrale\n"


def table(header, first, second, delimiter=";"):
    rows = [header, f"{first};Obstructive Apnea", f"{second};Central Apnea"]
    return "\n".join(rows).replace(";", delimiter)


SAVED = {
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "twice encoded": CLEAN.encode().decode("cp1252"),
    "a stray byte": b"Cr\xe9\xe9 hier\n" + CLEAN.encode(),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "capitals": CLEAN.upper(),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",", "    "),
    "stray spaces": CLEAN.replace(",", " ,\u00a0 ").replace("\n", " \n"),
    "quoted": '"Start","Duration","Event"\n"4792","17,5","Obstructive\napnea"\n8400,12,"CA"',
    "titles and blanks": 'Lab "A, night 1\nExport 03.02.2020 22:40\n\n'
    + CLEAN.replace("\n", "\n,,\n"),
    "repeated header": CLEAN.replace("8400", "Début,Durée,Événement\n8400"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "thousands": table("Onset;Duration;Event", "4.792;17,5", "8.400;12"),
    "thousands and decimals": table("Onset;Duration;Event", "4,792.0;17.5", "8 400;12 s", "\t"),
    "three decimals": table("Onset;Duration;Event", "4792,000;17,500", "8400,000;12,000", "\t"),
    "an end": table("Von;Bis;Ereignis", "4792;4809,5", "8400;8412"),
    "an offset": table("onset;offset;label", "4792;4809.5", "8400;8412"),
    "units": table("Start (min);Duration_ms;Type", "79.8666666667;17500", "140;12000"),
    "a row of units": table("Start;Duration;Event\ns;ms;", "4792;17500", "8400;12000"),
    "elapsed": table("Elapsed time;Duration;Event", "1:19:52;0:17.5", "02:20:00;00:00:12"),
    "unknown heading": table("Ora [hh:mm:ss];Durata[s];Esito", "23:59:52;17.5", "1:00:00;12"),
    "a date column": table(
        "Date;Time;Duration;Event", "3 Feb 2020;23:59:52;17.5", "4 Feb 2020;01:00:00;12"
    ),
    "the night's date": table(
        "Datum;Uhrzeit;Dauer;Ereignis", "03.02.2020;23:59:52;17,5", "03.02.2020;01:00:00;12"
    ),
    "type apart": "Event,Type,Start,Duration\nApnea,Obstructive,4792,17.5\nApnea,central,8400,12",
    "family first": "Type,Name,Start,Duration\nResp,OA,4792,17.5\nResp,CA,8400,12",
    "stage beside": "Stage,Start,Duration,Finding\nN2,4792,17.5,OA\nN2,8400,12,CA",
    "a line to a cell": "".join(f'"{line}";;\n' for line in CLEAN.splitlines()),
    "a line to a cell of a workbook": workbook([[line] for line in CLEAN.splitlines()]),
    "numbered by R": '"onset" "duration" "event"\n"1" 4792 17.5 "OA"\n"2" 8400 12 "CA"',
    "saved by MNE": table(
        "onset;duration;description", "1970-01-01 01:19:52;17.5", "1970-01-01 02:20:00;12", ","
    ),
    "one patient": table("Patient;Seconds;Finish;Event", "A;4792;4809.5", "a;8400;8412"),
    "plurals": "Start,Duration,Event\n4792,17.5,Apnées obstructives\n8400,12,zentr. Apnoen",
    "a family": "t,Duration,Event\n4792,17.5,Resp: OA\n8400,12,Respiratory Event - Central Apnea",
    "workbook times": workbook(
        [["Notes"], ["None"]],
        [
            ["Date", "Time", "Duration", "Event"],
            [date(2020, 2, 3), time(23, 59, 52), timedelta(seconds=17.5), "OA"],
            [date(2020, 2, 4), time(1), time(0, 0, 12), "CA"],
        ],
    ),
    "workbook past 24:00": workbook(
        [
            ["Start", "Duration", "Event"],
            [time(23, 59, 52), 17.5, "OA"],
            [datetime(1900, 1, 1, 1), 12, "CA"],
        ]
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_as_people_save_it_gives_the_events_of_a_clean_one(tmp_path, way):
    scoring = scored(tmp_path, SAVED[way])

    assert (plain(scoring.events), scoring.stages, scoring.notices) == (EVENTS, (), ())


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("23:59:52", "1:00:00"),
        ("23:59:52.000", "25:00:00,000"),
        ("11:59:52 pm", "1:00:00 A.M."),
        ("23h59m52s", "01.00.00"),
        ("2020-02-03T23:59:52", "2020-02-04 01:00:00"),
        ("03/02/2020 23:59:52", "04/02/2020 01:00:00"),
        ("2/3/20 11:59:52 PM", "2/4/20 1:00:00 AM"),
        ("20-02-03 23:59:52", "20-02-04 01:00:00"),
        ("20200203 23:59:52", "20200204 01:00:00"),
        ("lundi 3 févr. 2020 23:59:52", "mardi 4 févr. 2020 01:00:00"),
        ("Feb 3, 2020, 23:59:52", "04-FEB-20 01:00:00"),
        ("00.00.00 23.59.52", "00.00.00 01.00.00"),
        ("23:59:52 03/02/2020", "1:00:00 AM 04/02/2020"),
        ("20200203T235952", "20200204T010000.0"),
        ("1899-12-30 23:59:52", "1899-12-31 01:00:00"),
    ],
)
def test_dates_and_times_in_any_spelling(tmp_path, first, second):
    scoring = scored(tmp_path, table("Start;Duration;Event", f"{first};17.5", f"{second};12"))

    assert (plain(scoring.events), scoring.notices) == (EVENTS, ())


def test_times_that_lost_their_format_in_a_spreadsheet_are_read_as_days(tmp_path):
    text = table("Start;Duration;Event", "43864,99990741;17,5", "43865,04166667;12")

    scoring = scored(tmp_path, text)

    assert (plain(scoring.events), codes(scoring)) == (EVENTS, ["spreadsheet_times"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("Start;Duration;Event", "980;17", "8,400;12", "\t"), "row 3.*decimals or thousands"),
        (table("Start;Duration;Event", "980;17", "8.400;12"), "row 3.*decimals or thousands"),
        (table("Start;Duration;Event", "23:59;17", "01:00;12"), "row 2.*hours or its seconds"),
        (table("Start;Duration;Event", "59:52.3;17", "00:10.0;12"), "row 2.*hours or its seconds"),
        (table("\n\nStart;Duration;Event", "10;17", "soon;12"), 'row 5.*"soon"'),
        (table("Start;Duration;Event", "10;17", ";12"), "row 3.*no start"),
        (table("Start;Duration;Event", "10;n/a", "90;12"), "row 2.*no duration"),
        (table("Start;Duration;Event", "10;-17", "90;12"), "row 2.*negative"),
        (table("Start;Duration;Event", "10;inf", "90;12"), "row 2.*not a number"),
        (table("Start;Event", "10", "90"), "row 2.*no duration"),
        (table("Start;End;Event", "10;27", "90;12"), "row 3.*before the start"),
        (table("Start;End;Duration;Event", "10;40;0.5", "90;99;9"), "row 2.*30 s by its end"),
        (table("Start;Duration;Event", "10,5;17,5", "90;12", ","), "row 2.*quotation marks"),
        ("Event,Start,Duration\nApnea,10,5,17", "row 2.*quotation marks"),
        (table("Start;Duration;Event", "23:59:52;17", "0.04;12"), "row 3.*mixes"),
        (table("recording_id;Start;Duration;Event", "1;10;17", "2;90;12"), "row 3.*several nights"),
        (table("Start;Duration;Event", "0.99;17", "0.04;12"), "Start.*days"),
        (table("Start (samples);Duration;Event", "2560;17", "9000;12"), "header row"),
    ],
)
def test_what_is_ambiguous_is_refused_with_file_row_and_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"events.txt.*{message}"):
        scored(tmp_path, text)


def test_a_footer_is_skipped_and_reported(tmp_path):
    scoring = scored(tmp_path, CLEAN + "Total,29.5,\n")

    assert (plain(scoring.events), codes(scoring)) == (EVENTS, ["rows_skipped"])


def test_the_counts_of_a_summary_are_not_taken_for_an_event(tmp_path):
    text = "Event,Start,Duration\nOA,4792,17.5\nCA,8400,12\n\nSummary:\nOA,1,17.5\nCA,1,12"

    scoring = scored(tmp_path, text)

    assert (plain(scoring.events), codes(scoring)) == (EVENTS, ["rows_skipped"])


def test_durations_that_cannot_be_seconds_are_called_out(tmp_path):
    scoring = scored(tmp_path, table("Start;Duration;Event", "4792;0.29", "8400;0.2"))

    assert codes(scoring) == ["events_too_short"]


def test_a_note_with_unquoted_commas_stays_one_note(tmp_path):
    scoring = scored(tmp_path, CLEAN + "9000,0,Apnea, or sensor moved, 2 refits\n")

    assert plain(scoring.events) == EVENTS
    assert scoring.unknown_labels == {"Apnea, or sensor moved, 2 refits": 1}


def test_a_second_table_in_the_file_is_read_by_its_own_header(tmp_path):
    scoring = scored(tmp_path, CLEAN + "\nStage,Start,End\nW,0,30\nN2,30,90\n")

    assert (plain(scoring.events), plain(scoring.stages)) == (EVENTS, STAGES)


def test_our_own_events_table_reads_back_without_its_rejected_rows(tmp_path):
    header = ["onset_s", "duration_s", "kind", "source", "selected", "reason", "verdict", "note"]
    rows = [
        [*EVENTS[0], "scoring", True, None, "confirmed", "=Hypopnea"],
        [6000, 10, "hypopnea", "scoring", False, "short", "rejected", None],
        [*EVENTS[1], "proposal", True, None, "unreviewed", "two\nlines"],
    ]

    scoring = scored(tmp_path, "".join(csv_lines(header, rows)))

    assert (plain(scoring.events), codes(scoring)) == (EVENTS, ["machine_scoring"])


@pytest.mark.parametrize(
    "text",
    [
        "Epoch,Stage\n1,W\n2,2\n3,2\n4,?",
        "Epoch,Stage\n0,Wake\n1,N2\n2,N2",
        "W\nN2\nN2\n?\n",
        "Time,Stage\n22:40:00,W\n22:40:30,N2\n22:41:00,N2",
        "Time,Stage\n22:40:00,W\n22:40:30,N2\n22:41:30,Unscored",
        "onset,duration,stage\n0,60,W\n30,29.5,N2\n60,30,N2",
        "onset\tduration\tstage_hum\tstage_ai\n0\t30\t0\t4\n30\t60\t2\t4\n90\t30\t-2\t4",
    ],
)
def test_a_hypnogram_as_epochs_runs_or_changes(tmp_path, text):
    scoring = scored(tmp_path, text)

    assert (plain(scoring.stages), scoring.scores_breathing) == (STAGES, False)


def test_a_list_of_changes_may_pass_from_stage_3_to_stage_4(tmp_path):
    scoring = scored(tmp_path, "Time,Stage\n0,W\n600,S2\n1200,S3\n1500,S4\n2400,REM")

    assert plain(scoring.stages)[:3] == [(0, 600, "W"), (600, 600, "N2"), (1200, 1200, "N3")]


def test_stage_numbers_are_not_guessed_but_can_be_mapped(tmp_path):
    text = "onset,duration,stage\n0,30,0\n30,60,3"

    assert scored(tmp_path, text).unknown_labels == {"stage code 0": 1, "stage code 3": 1}
    mapped = scored(tmp_path, text, label_map={"stage code 0": "W", "stage code 3": "N2"})
    assert plain(mapped.stages) == STAGES


@pytest.mark.parametrize(
    "text",
    [
        "onset_s,stage,marks\n0,W,\n30,2,OA\n60,2,CA X\n90,?,H",
        "Epoch,Stage,Events\n1,W,\n2,N2,Obstructive apnea\n3,N2,Hypopnea",
        "Time,Stage,Events\n22:40:00,W,\n22:40:30,N2,OA\n22:40:30,N2,CA\n22:41:00,N2,",
    ],
)
def test_epochs_that_only_name_their_events_give_their_stages(tmp_path, text):
    scoring = scored(tmp_path, text)

    assert (plain(scoring.stages), scoring.scores_breathing) == (STAGES, False)
    assert "epoch_marks" in codes(scoring)


def test_events_without_durations_are_no_hypnogram_for_having_a_stage(tmp_path):
    with pytest.raises(InputError, match="no duration and no end"):
        scored(tmp_path, "Start,Stage,Event\n4792,N2,OA\n4822,N2,OA\n8400,N1,CA")
