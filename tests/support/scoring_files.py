"""One invented night, as each scoring format writes it."""

import io
from dataclasses import astuple
from datetime import date, datetime, time

import openpyxl

from ptt_review.formats.recording import Clock
from ptt_review.formats.scoring.read import read_scoring
from tests.support.edf_files import edf_bytes, tal

CLOCK = Clock(date(2020, 2, 3), time(22, 40), 8 * 3600)
# The first passes midnight.
EVENTS = [(4792.0, 17.5, "obstructive_apnea"), (8400.0, 12.0, "central_apnea")]
STAGES = [(0.0, 30.0, "W"), (30.0, 60.0, "N2")]
MARKS = [(4810.0, 5.0, "arousal")]


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def annotation_file(notes, **fields):
    header = {"date": "03.02.20", "time": "22.40.00", "recording": "Startdate 03-FEB-2020 X X X"}
    return edf_bytes([], records=1, record_s=0, notes=notes, **header | fields)


def _elements(template, *rows):
    return "".join(template.format(*row) for row in rows)


NIGHT = {
    "EDF+ annotations": annotation_file(
        [
            tal(0, 30, "Sleep stage W"),
            tal(30, 60, "Sleep stage 2"),
            tal(33.4, 0, "Lights off@@EEG F4-A1"),
            tal(4792, 17.5, "apnea-obstructive,Manual"),
            tal(4810, 5, "EEG arousal"),
            tal(8400, 12, "Central apnea@@Flow"),
        ]
    ),
    "NSRR XML": (
        "<?xml version='1.0' encoding='ISO-8859-1'?>\n<PSGAnnotation><ScoredEvents><ScoredEvent>"
        "<EventConcept>Recording Start Time</EventConcept><Start>0</Start><Duration>28800"
        "</Duration><ClockTime>00.00.00 22.40.00</ClockTime></ScoredEvent>"
        + _elements(
            "<ScoredEvent><Duration>{2}</Duration><EventConcept>{0}</EventConcept>"
            "<Start>{1}</Start></ScoredEvent>",
            ("Obstructive apnea|Apnée obstructive", 4792, 17.5),
            ("SDO:CentralApneaFinding", 8400, 12),
            ("Arousal resulting from respiratory effort|Arousal (ARO RES)", 4810, 5),
            ("Wake|0", 0, 30),
            ("Stage 2 sleep|2", 30, 60),
            ("Unscored|9", 90, 30),
        )
        + "</ScoredEvents></PSGAnnotation>"
    ).encode("latin-1"),
    "Profusion XML": (
        "<CMPStudyConfig><EpochLength>30</EpochLength><ScoredEventSettings><ScoredEventSetting>"
        "<Name>Mixed Apnea</Name></ScoredEventSetting></ScoredEventSettings><ScoredEvents>"
        + _elements(
            "<ScoredEvent><Name>{}</Name><Start>{}</Start><Duration>{}</Duration></ScoredEvent>",
            ("Obstructive Apnea", 4792, 17.5),
            ("Arousal (ARO SPONT)", 4810, 5),
            ("Central Apnea", 8400, 12),
        )
        + "</ScoredEvents><SleepStages>"
        + _elements("<SleepStage>{}</SleepStage>", *"0229")
        + "</SleepStages></CMPStudyConfig>"
    ).encode(),
    "Philips RML": b"""<PatientStudy xmlns="http://www.respironics.com/PatientStudy.xsd">
<Acquisition><Sessions><Session><RecordingStart>2020-02-03T22:40:00</RecordingStart></Session>
</Sessions></Acquisition>
<AnalysisOptions><Events><Event Type="MixedApnea" Start="1" Duration="9"/></Events>
</AnalysisOptions>
<ScoringData><Events>
<Event Family="Respiratory" Type="ObstructiveApnea" Start="4792" Duration="17.5"/>
<Event Family="Neuro" Type="Arousal" Start="4810" Duration="5"/>
<Event Family="Respiratory" Type="CentralApnea" Start="8400" Duration="12"/></Events>
<StagingData><MachineStaging><NeuroAdultAASMStaging><Stage Type="REM" Start="0"/>
</NeuroAdultAASMStaging></MachineStaging><UserStaging><NeuroAdultAASMStaging>
<Stage Type="Wake" Start="0"/><Stage Type="NonREM2" Start="30"/><Stage Type="NotScored" Start="90"/>
</NeuroAdultAASMStaging></UserStaging></StagingData></ScoringData></PatientStudy>""",
    "RemLogic XML": (
        "<EventExport><Events>"
        + _elements(
            "<Event><Type>{}</Type><StartTime>2020-02-{}</StartTime>"
            "<StopTime>2020-02-{}</StopTime></Event>",
            ("SLEEP-S0", "03T22:40:00.000000", "03T22:40:30.000000"),
            ("SLEEP-S2", "03T22:40:30.000000", "03T22:41:30.000000"),
            ("APNEA-OBSTRUCTIVE", "03T23:59:52.000000", "04T00:00:09.500000"),
            ("AROUSAL-APNEA", "04T00:00:10.000000", "04T00:00:15.000000"),
            ("APNEA-CENTRAL", "04T01:00:00.000000", "04T01:00:12.000000"),
        )
        + "</Events></EventExport>"
    ).encode(),
    "RemLogic text": """RemLogic Event Export
Patient:\tExemple, Zoé
Recording Date:\t03/02/2020

Events Included:
APNEA-MIXED

Stade de sommeil\tPosition\tHeure [hh:mm:ss]\tEvénement\tDurée[s]
W\tUnknown Position\t22.40.00\tSLEEP-S0\t30
S2\tLeft\t22:40:30\tSLEEP-S2\t30
S2\tLeft\t10:41:00 PM\tSLEEP-S2\t30
S2\tLeft\t23:59:52\tAPNEA-OBSTRUCTIVE\t17,5
S2\tLeft\t12:00:10 AM\tAROUSAL-RESP\t5
S2\tLeft\t01:00:00\tAPNEA-CENTRAL\t12
""".encode("latin-1"),
    "DOMINO text": (
        b"Signal ID: FlowD\\flow\r\nStart Time: 2/3/2020 10:40:00 PM\r\n"
        b"Unit: s\r\nRate: 30 s\r\n\r\n"
        b"03.02.2020 22:40:00,000; Wach\r\n03.02.2020 22:40:30,000; N2\r\n"
        b"03.02.2020 22:41:00,000; N2\r\n03.02.2020 22:41:30,000; A\r\n"
        b"03.02.2020 23:59:52,000-00:00:09,500; 18;Obstruktive Apnoe; N2\r\n"
        b"04.02.2020 00:00:10,000-00:00:15,000; 5;Respiratorische Arousal (EEG)\r\n"
        b"04.02.2020 01:00:00,000-01:00:12,000; 12;Zentrale Apnoe; N2\r\n"
    ),
    "Noxturnal table": """Heure de début,Heure de fin,Événement,Durée,\r
[],[],[],[s],\r
03/02/2020 22:40:00,03/02/2020 22:40:30,Éveil,30,\r
03/02/2020 22:40:30,03/02/2020 22:41:00,N2,30,\r
03/02/2020 22:41:00,03/02/2020 22:41:30,N2,30,\r
03/02/2020 23:59:52,04/02/2020 00:00:09,A. Obstructive,17.5,\r
04/02/2020 00:00:10,04/02/2020 00:00:15,Micro-éveil,5,\r
04/02/2020 01:00:00,04/02/2020 01:00:12,A. Centrale,12,\r
""".encode("utf-16"),
    "Luna annotations": b"""# apnea | start | event
class\tinstance\tchannel\tstart\tstop\tmeta
W\t.\t.\te:1\t.\t.
NREM2\t.\t.\t30\t...\t.
?\t.\t.\t90\t120\t.
apnea:obstructive\t.\tFlow\t03-02-20-23:59:52\t+17.5\t.
arousal_respiratory\t.\t.\t0+01:20:10\t0+01:20:15\t.
apnea\tcentral\tFlow\t04-02-20-01.00.00\t04-02-20-01.00.12\t.
""",
    "STAGES table": b"""Start Time,Duration (seconds),Event
22:40:00, 0.000, Wake
22:40:30, 0.000, Stage2
22:41:00, 30.000, Stage2
23:59:52, 17.500, ObstructiveApnea
00:00:10, 5.000, Arousal w/ Respiratory
01:00:00, 12.000, CentralApnea
""",
    "Table": b"""onset\tduration\ttrial_type\tvalue
0\t30\tSleep stage W\tn/a
30\t60\tSleep stage N2\tn/a
4792\t17.5\tObstructive Apnea\tn/a
4810\t5\tEEG arousal\tn/a
8400\t12\tCentral Apnea\tn/a
""",
    "Workbook": workbook(
        [
            ["Night of 3 February"],
            [],
            ["Start", "Duration", "Event"],
            [datetime(2020, 2, 3, 22, 40), 30, "Wake"],
            [datetime(2020, 2, 3, 22, 40, 30), 60, "N2"],
            [datetime(2020, 2, 3, 23, 59, 52), 17.5, "Obstructive apnoea"],
            [datetime(2020, 2, 4, 0, 0, 10), 5, "Arousal"],
            [datetime(2020, 2, 4, 1), "12", "Central apnoea"],
        ]
    ),
}


def scored(folder, data, clock=CLOCK, **options):
    """Store a scoring as the product does, without an extension, and read it."""
    path = folder / "stored"
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return read_scoring(path, name="events.txt", clock=clock, **options)


def plain(items):
    """Events, marks or runs as tuples."""
    return [(each.onset_s, each.duration_s, str(astuple(each)[2])) for each in items]
