"""The shapes, clocks and code pages in which labs' systems export a scoring."""

from dataclasses import replace
from datetime import date, time

import mne
import pytest

from ptt_review.errors import InputError
from ptt_review.formats.limits import Limits
from ptt_review.formats.scoring.merge import merge_scorings
from ptt_review.vocabulary import Bounds
from tests.support.edf_files import codes, tal
from tests.support.scoring_files import (
    CLOCK,
    EVENTS,
    MARKS,
    NIGHT,
    STAGES,
    annotation_file,
    plain,
    scored,
    workbook,
)

TWIN = """22:40:00.00\tSTART RECORDING
22:40:00.00\tSTAGE - W
22:40:30.00\tSTAGE - N2
22:41:30.00\tSTAGE - NO STAGE
23:59:52.00\tRESPIRATORY EVENT - DUR: 17.5 SEC. - OBSTRUCTIVE APNEA - DESAT 84.0 %
00:00:10.00\tAROUSAL - DUR: 5.0 SEC. - RESPIRATORY EVENT
01:00:00.00\tRESPIRATORY EVENT - DUR: 12.0 SEC. - CENTRAL APNEA - DESAT 90.0 %
"""
# At 256 scans a second, and without seconds.
GAMMA = """160\t1226752\t4480\t100\tObst. Apnea\t10\t23:59:52\t91.5\t
161\t1231360\t1280\t405\tLMA \t4\t0:00:10\t\t
281\t2150400\t3072\t101\tCentral Apnea \t10\t1:00:00\t93.0\t
"""
GAMMA_HEADER = "Epoch#\tScan\tLength\tMarker Code\tMarker Text\tChannel #\tTime\tValue\t\tLength\n"
BRAINRT = (
    "Type\tSubtype\tValidated\tStart Date/Time: Date\tStart Date/Time: Time - HH:MM:SS\t"
    "Duration (total µs)\n"
    "Apnea\tObstructive\tYes\t03/02/2020\t23:59:52\t17500000\n"
    "Arousal\tSpontaneous\tYes\t04/02/2020\t00:00:10\t5000000\n"
    "Respiratory\tCentral apnea\tYes\t04/02/2020\t01:00:00\t12000000\n"
)


def rater(name, *groups, stages=()):
    events = "".join(
        f'<event_type type="{kind}"><event><event_start>{onset_s}</event_start>'
        f"<event_end>{onset_s + duration_s}</event_end></event></event_type>"
        for onset_s, duration_s, kind in groups
    )
    epochs = "".join(
        f"<epoch><epoch_start>{30 * n}</epoch_start><epoch_end>{30 * n + 30}</epoch_end>"
        f"<stage>{stage}</stage></epoch>"
        for n, stage in enumerate(stages)
    )
    return f'<rater name="{name}"><events>{events}</events><stages>{epochs}</stages></rater>'


WONAMBI = rater("A", *EVENTS, *MARKS, stages=["Wake", "NREM2", "NREM2", "Unknown"])


@pytest.mark.parametrize(
    ("data", "stages"),
    [
        (TWIN, STAGES),
        (TWIN.replace("\t", " "), STAGES),
        (GAMMA, []),
        (GAMMA_HEADER + GAMMA, []),
        (BRAINRT.encode("utf-16"), []),
        (BRAINRT.replace("µ", "?"), []),
        (f"<annotations>{WONAMBI}</annotations>", STAGES),
    ],
    ids=["Twin", "Twin, spaced", "Gamma", "Gamma, headed", "BrainRT", "BrainRT, ASCII", "Wonambi"],
)
def test_each_systems_export_gives_the_same_night(tmp_path, data, stages):
    scoring = scored(tmp_path, data)

    assert (plain(scoring.events), plain(scoring.marks)) == (EVENTS, MARKS)
    assert (plain(scoring.stages), scoring.notices) == (stages, ())


def test_of_several_raters_one_is_read_and_named(tmp_path):
    scoring = scored(
        tmp_path, f"<annotations>{rater('B', (9, 11, 'Apnea'))}{WONAMBI}</annotations>"
    )

    assert (plain(scoring.events), codes(scoring)) == (EVENTS, ["several_raters"])


def test_a_typed_note_in_a_log_is_no_event(tmp_path):
    scoring = scored(tmp_path, TWIN + "02:00:00.00\tAPNEA\n")

    assert (plain(scoring.events), scoring.unknown_labels) == (EVENTS, {"APNEA": 1})


@pytest.mark.parametrize(
    "data",
    [
        "23:59:52,160,N2,Obstructive Apnea,0:17.5,84,4,Supine\n1:00:00,281,N2,Central Apnea,0:12.0",
        "Night 1\n23:59:52;OA;84;17,5;4\n01:00:00;CA;90;12;3",
        "03/02/2020\t23:59:52\t00:00:09.5\tOA\n04/02/2020\t01:00:00\t01:00:12\tCA",
        "4792,17.5,OA\n8400,12,CA",
        "4792.000\t4809.500\tOA\n8400.000\t8412.000\tCA",
        "4792;4809,5;17,5;OA\n8400;8412;12;CA",
        "Начало;Длительность;Событие\n23:59:52;17,5;OA\n01:00:00;12;CA",
        workbook([[time(23, 59, 52), 17.5, "OA"], [time(1), 12, "CA"]]),
    ],
    ids=range(8),
)
def test_columns_without_a_header_are_told_by_their_cells_and_said(tmp_path, data):
    scoring = scored(tmp_path, data)

    assert (plain(scoring.events), codes(scoring)) == (EVENTS, ["columns_inferred"])


@pytest.mark.parametrize(
    "text", ["23:59:52,17,25,OA\n01:00:00,12,30,CA", "23:59:52,160,OA\n01:00:00,281,CA"]
)
def test_a_list_with_two_possible_durations_or_none_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="header row"):
        scored(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "warnings"),
    [
        (
            ",Stage,Confidence\n0,WAKE,0.9\n1,N2,0.8\n2,N2,0.7",
            {"epoch_length_assumed", "machine_scoring"},
        ),
        (",Stage\n2020-02-03 22:40:00,W\n2020-02-03 22:40:30,N2\n2020-02-03 22:41:00,N2", set()),
        ("Epoch\tUser-Defined Stage\n1\t0\n2\t2\n3\t2\n4\t7", {"epoch_length_assumed"}),
        ("22:40:00,W\n22:40:30,N2\n22:41:00,N2", set()),
        ("1,W\n2,N2\n3,N2", {"epoch_length_assumed"}),
        ("0;W\n30;N2\n60;N2", set()),
    ],
    ids=["YASA", "YASA with a start", "Gamma", "no header", "numbered", "in seconds"],
)
def test_hypnograms_of_other_programs(tmp_path, text, warnings):
    scoring = scored(tmp_path, text)

    assert (plain(scoring.stages), {*codes(scoring)}) == (STAGES, warnings)


@pytest.mark.parametrize(
    "header",
    [
        "Inicio;Duración;Evento",
        "Ora di inizio;Durata (s);Tipo",
        "Hora;Duração;Descrição",
        "Begintijd;Duur;Gebeurtenis",
        "D?but;Dur?e;?v?nement",
    ],
)
def test_headings_in_other_languages(tmp_path, header):
    scoring = scored(tmp_path, f"{header}\n23:59:52;17,5;OA\n01:00:00;12;CA".encode("cp1252"))

    assert (plain(scoring.events), scoring.notices) == (EVENTS, ())


@pytest.mark.parametrize(
    ("first", "second", "encoding"),
    [
        ("오후 11:59:52", "오전 1:00:00", "cp949"),
        ("2020. 2. 3. 오후 11:59:52", "2020. 2. 4. 오전 1:00:00", "utf-8"),
        ("23시 59분 52초", "1시 00분 00초", "utf-8"),
        ("午後 11:59:52", "午前 1:00:00", "cp932"),
        ("2020/2/3 下午11:59:52", "2020/2/4 上午1:00:00", "gbk"),
        ("下午 11:59:52", "上午 01:00:00", "big5"),
        ("3 feb 2020 11:59:52 p. m.", "4 feb 2020 1:00:00 a. m.", "cp1252"),
    ],
)
def test_clocks_of_other_countries(tmp_path, first, second, encoding):
    text = f"Start\tDuration\tEvent\n{first}\t17.5\tOA\n{second}\t12\tCA"

    scoring = scored(tmp_path, text.encode(encoding))

    assert (plain(scoring.events), scoring.notices) == (EVENTS, ())


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("Обструктивное апноэ", "cp1251"),
        ("Остановка дыхания", "cp1251"),
        ("Остановка дыхания", "koi8-r"),
        ("폐쇄성 무호흡", "cp949"),
        ("閉塞性無呼吸", "cp932"),
        ("阻塞性呼吸暂停", "gbk"),
        ("Pausa na respiração à noite", "cp1252"),
    ],
)
def test_a_label_in_any_code_page_is_shown_as_written_and_can_be_mapped(tmp_path, label, encoding):
    table = f"Start;Duration;Event\n60;12;{label}".encode(encoding)
    annotations = annotation_file([b"+60\x1512\x14" + label.encode(encoding) + b"\x14\0"])

    for data in (table, annotations):
        assert scored(tmp_path, data).unknown_labels == {label: 1}
        assert plain(scored(tmp_path, data, label_map={label: "apnea"}).events) == [
            (60, 12, "apnea")
        ]


def test_mnes_annotations_count_from_their_own_origin(tmp_path):
    annotations = mne.Annotations(
        [4992, 8600], [17.5, 12], ["OA", "CA"], "2020-02-03 22:36:40.000000"
    )
    annotations.save(tmp_path / "annotations.txt")

    scoring = scored(tmp_path, (tmp_path / "annotations.txt").read_bytes())

    assert (plain(scoring.events), codes(scoring)) == (EVENTS, ["scoring_shifted"])


@pytest.mark.parametrize(
    ("day", "rows"),
    [
        (
            date(2021, 3, 28),
            ["03:10:00+02:00,{}T03:10:20+02:00", "01:59:50+01:00,{}T03:00:10+02:00"],
        ),
        (
            date(2021, 10, 31),
            ["01:10:00+00:00,{}T01:10:20+00:00", "01:59:50+01:00,{}T01:00:10+00:00"],
        ),
    ],
    ids=["spring", "autumn"],
)
def test_stated_offsets_carry_times_across_a_change_of_the_clocks(tmp_path, day, rows):
    text = "Start,End,Event\n" + "".join(f"{day}T{row.format(day)},Apnea\n" for row in rows)

    scoring = scored(tmp_path, text, replace(CLOCK, start_date=day, start_time=time(1)))

    assert plain(scoring.events) == [(3590, 20, "apnea"), (4200, 20, "apnea")]


def test_starts_and_durations_in_microseconds(tmp_path):
    text = "Subtype;Start time relative (total µs);Duration [us]\nOA;4792000000;17500000\n"

    assert plain(scored(tmp_path, text).events) == EVENTS[:1]


def test_stages_marked_by_points_last_until_the_next(tmp_path):
    marks = [tal(30 * n, 0.004, text) for n, text in enumerate(["W", "N2", "N2", "N2", "N2"])]

    assert plain(scored(tmp_path, annotation_file(marks)).stages) == [(0, 30, "W"), (30, 120, "N2")]


@pytest.mark.parametrize("count", [2, 8])
def test_comments_on_wake_and_rem_are_no_hypnogram(tmp_path, count):
    notes = [tal(600 * n, 0.004, ("Awake", "REM")[n % 2]) for n in range(count)]

    assert scored(tmp_path, annotation_file(notes)).stages == ()


@pytest.mark.parametrize(
    ("rows", "bounds"),
    [
        ("100,Lights off;25000,Lights on", Bounds(100, 25000)),
        ("5,Lights on;100,Lights off", Bounds(100, None)),
        ("100,Lights off;9000,Lights on;9300,Lights off;25000,Lights on", Bounds(100, 25000)),
        ("100,Lights off;900,Lights on;1200,Lights off", Bounds(100, None)),
        ("100,Lights off;25000,Lights on;26000,Lights off", Bounds(100, 25000)),
        ("-50,Analysis Start;40000,Analysis Stop", Bounds(None, None, 0, 28800)),
    ],
)
def test_the_night_runs_from_the_first_lights_off_to_the_last_lights_on(tmp_path, rows, bounds):
    assert scored(tmp_path, "Start,Event\n" + rows.replace(";", "\n")).bounds == bounds


@pytest.mark.parametrize(
    "data",
    [
        "Start,Duration,Event\n0,30,Dos\n30,60,Gauche",
        "Start,Event\n0,Position - Supine\n30,Position - Left\n90,Position - Unknown",
        "Position\tTime\tEvent\tDuration\nSupine\t22:40:00\tW\t30\nPOSITION-LEFT\t22:40:30\tN2\t60\n"
        "Prone\t22:50:00\tApnea\t12",
        '<PatientStudy><BodyPositionState><BodyPositionItem Position="Supine" Start="0"/>'
        '<BodyPositionItem Position="Left" Start="30"/>'
        '<BodyPositionItem Position="Unknown" Start="90"/></BodyPositionState></PatientStudy>',
    ],
    ids=["runs", "changes", "beside epochs", "RML"],
)
def test_body_positions_become_runs(tmp_path, data):
    assert plain(scored(tmp_path, data).positions) == [(0, 30, "supine"), (30, 60, "left")]


def test_where_the_eyes_looked_in_a_calibration_is_no_position(tmp_path):
    assert scored(tmp_path, "Start,Event\n10,Left\n15,Right\n60,Lights off").positions == ()


BOTH = [(100, 20, "Hypopnea", True), (103, 19, "OA", False), (500, 15, "CA", True)]


@pytest.mark.parametrize(
    "data",
    [
        annotation_file(
            [tal(a, b, f"{kind},{'Automatic' if auto else 'Manual'}") for a, b, kind, auto in BOTH]
        ),
        "Start,Duration,Event,Scorer\n"
        + "".join(f"{a},{b},{kind},{'Auto' if auto else 'AB'}\n" for a, b, kind, auto in BOTH),
        "Start,Duration,Event,Validated\n"
        + "".join(f"{a},{b},{kind},{'No' if auto else 'Yes'}\n" for a, b, kind, auto in BOTH),
        "<PatientStudy><ScoringData><Events>"
        + "".join(
            '<Event Start="{}" Duration="{}" Type="{}" Machine="{}"/>'.format(*e) for e in BOTH
        )
        + "</Events></ScoringData></PatientStudy>",
    ],
    ids=["suffix", "scorer", "validated", "RML"],
)
def test_a_machines_event_is_marked_and_gives_way_to_a_persons(tmp_path, data):
    scoring = scored(tmp_path, data)

    assert plain(scoring.events) == [(103, 19, "obstructive_apnea"), (500, 15, "central_apnea")]
    assert [event.by_machine for event in scoring.events] == [False, True]
    assert codes(scoring) == ["machine_scoring"]


@pytest.mark.parametrize("step", [1, -1])
def test_a_machines_copy_in_another_file_counts_once_in_either_order(tmp_path, step):
    automatic = scored(tmp_path, "Start,Duration,Event\n4790,15,Hypopnea (auto)")
    files = [("automatic", automatic), ("manual", scored(tmp_path, NIGHT["Table"]))]

    assert plain(merge_scorings(files[::step], Limits()).events) == EVENTS


@pytest.mark.parametrize(
    ("data", "useless"),
    [
        (b"<Study><Event/></Study>", "XML or EDF"),
        (b"<annotations><a/></annotations>", "XML or EDF"),
        (b'{"events": []}', "header"),
        (b"\x1f\x8b\x08\0", "Export"),
        (b"Signal ID: FlowD\\flow\n\n13:00:00,000-13:00:20,000; 20;Hypopnea", "Elapsed"),
    ],
)
def test_a_refusal_does_not_advise_what_cannot_help(tmp_path, data, useless):
    with pytest.raises(InputError) as refusal:
        scored(tmp_path, data)

    assert useless not in str(refusal.value)


@pytest.mark.parametrize(
    ("heading", "machine", "person"),
    [
        ("Scored by", "Computer", "JD"),
        ("Auto/Manual", "Auto", "Manual"),
        ("Auto", "Yes", "No"),
        ("Manual", "False", "True"),
        ("Source", "Automatic analysis", "Technician"),
    ],
)
def test_a_column_of_any_usual_wording_tells_a_machines_copy(tmp_path, heading, machine, person):
    text = f"Start,Duration,Event,{heading}\n100,18,Apnea,{machine}\n103,19,Apnea,{person}"

    assert plain(scored(tmp_path, text).events) == [(103, 19, "apnea")]


def test_copies_that_nothing_tells_apart_both_count_and_are_warned_of(tmp_path):
    twice = scored(tmp_path, "Start,Duration,Event\n100,18,Apnea\n103,19,Hypopnea")
    touching = scored(tmp_path, "Start,Duration,Event\n100,18,Apnea\n116,19,Hypopnea")

    assert (len(twice.events), codes(twice), codes(touching)) == (2, ["events_overlap"], [])


def test_a_row_that_is_marked_as_deleted_does_not_count(tmp_path):
    scoring = scored(tmp_path, "Start,Duration,Event,Deleted\n10,18,Apnea,True\n90,19,Apnea,False")

    assert (plain(scoring.events), codes(scoring)) == ([(90, 19, "apnea")], ["rows_skipped"])


@pytest.mark.parametrize(
    ("unit", "duration"),
    [("millisec", 18_000), ("milisegundos", 18_000), ("Mikrosekunden", 18_000_000)],
)
def test_parts_of_a_second_are_known_in_words(tmp_path, unit, duration):
    scoring = scored(tmp_path, f"Start,Duration ({unit}),Event\n10,{duration},Apnea")

    assert plain(scoring.events) == [(10, 18, "apnea")]


def test_a_korean_half_of_the_day_may_follow_the_time(tmp_path):
    scoring = scored(tmp_path, "Start,Duration,Event\n10:41:00 오후,18,Apnea")

    assert plain(scoring.events) == [(60, 18, "apnea")]


def test_a_column_that_is_headed_by_its_scorer_may_hold_the_events(tmp_path):
    scoring = scored(tmp_path, "Start,Duration,Manual\n10,18,Apnea")

    assert plain(scoring.events) == [(10, 18, "apnea")]
