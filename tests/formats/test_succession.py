"""Which files make one night, and where the scoring of each lies in it."""

import json

import pytest

from ptt_review.errors import InputError
from ptt_review.formats.consecutive import open_files
from ptt_review.formats.limits import Limits
from ptt_review.formats.night_files import sort_into_nights
from ptt_review.formats.piece_scorings import read_night_scoring
from ptt_review.formats.recording import open_recording
from ptt_review.formats.scoring.merge import merge_scorings
from ptt_review.vocabulary import Bounds
from tests.support.commands import call_command
from tests.support.edf_files import Trace, codes, edf_bytes
from tests.support.nights import EVENTS, cut_night, write_night

ANNA, BORIS, NOBODY = "H1 F 02-MAY-1951 Anna", "H2 M 03-MAY-1961 Boris", "X X X X"
HEADER = "onset_s,duration_s,kind\n"
WFDB = "# A comment\nslp01 2 250 1800000\nslp01.dat 212 -200/mV 12 0 -17 59911 0 ECG\n"


def edf(time, day=14, patient=NOBODY, label="ECG", month="MAR"):
    """Half an hour from a time of day in 2021. The 14th of March is a Sunday."""
    number = {"MAR": 3, "JUL": 7, "NOV": 11}[month]
    return edf_bytes(
        [Trace(label, [0.0] * 1800)],
        records=1800,
        time=time,
        patient=patient,
        date=f"{day:02}.{number:02}.21",
        recording=f"Startdate {day:02}-{month}-2021 X X X",
    )


@pytest.fixture
def written(tmp_path):
    def written(files):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return {name: tmp_path / name for name in files}

    return written


def grouped(files, **options):
    return [" ".join(night.names) for night in sort_into_nights(files, **options).nights]


@pytest.mark.parametrize(
    ("files", "nights"),
    [
        ({"b": edf("23.30.00"), "a": edf("00.00.00", 15), "c": edf("00.40.00", 15)}, ["b a c"]),
        ({"a": edf("23.30.00"), "b": edf("00.00.00")}, ["a b"]),
        ({"a": edf("22.00.00"), "b": edf("22.50.00")}, ["a", "b"]),
        ({"a": edf("22.00.00"), "b": edf("22.30.00", 15)}, ["a", "b"]),
        ({"a": edf("22.00.00"), "b": edf("22.30.00", label="EEG")}, ["a", "b"]),
        ({"a": edf("22.00.00", patient=ANNA), "b": edf("22.30.00", patient=BORIS)}, ["a", "b"]),
        ({"p/a": edf("22.00.00"), "q/a": edf("22.30.00")}, ["p/a", "q/a"]),
        ({"p/a": edf("22.00.00", patient=ANNA), "q/a": edf("22.30.00", patient=ANNA)}, ["p/a q/a"]),
        ({"a": edf("22.00.00"), "b": edf("22.30.00"), "c": edf("22.31.00")}, ["a", "b", "c"]),
        (
            {
                "a": edf("23.30.00", 13),
                "b": edf("00.00.00", 14),
                "c": edf("23.30.00", 14),
                "d": edf("00.00.00", 15),
            },
            ["a b", "c d"],
        ),
    ],
    ids=range(10),
)
def test_files_are_joined_only_where_their_headers_leave_no_doubt(written, files, nights):
    assert grouped(written(files)) == nights
    heads = written({name: content[:1000] for name, content in files.items()})
    assert grouped(heads, sizes={name: len(data) for name, data in files.items()}) == nights


def test_a_joined_night_among_others_finds_its_scorings(written):
    files = {"n_part1.edf": edf("22.00.00"), "n_part2.edf": edf("22.30.00")}
    files |= {"other.edf": edf("22.00.00", 20)}
    files |= dict.fromkeys(["n.csv", "n_part2.csv", "n_part3.csv"], HEADER)
    assert grouped(written(files)) == ["n_part1.edf n_part2.edf n.csv n_part2.csv", "other.edf"]


@pytest.mark.parametrize(
    ("recording", "scoring", "paired"),
    [
        ("PSG_2024_0311", "PSG_2024_0312", False),
        ("PSG_2024_0311", "Events_2024_0312", False),
        ("2024-03-11", "scoring 2024-03-12", False),
        ("sub-01_ses-1_eeg", "sub-01_ses-2_events", False),
        ("PSG_2024_0311", "Events_2024_0311_v2", True),
        ("PSG_2024_0311", "Events", True),
    ],
)
def test_every_number_in_a_name_is_compared(written, recording, scoring, paired):
    files = written({f"{recording}.edf": edf("22.00.00"), f"{scoring}.csv": HEADER})
    assert bool(sort_into_nights(files).nights[0].scorings) is paired


def test_notes_are_left_out_but_a_damaged_scoring_is_not(written):
    prose = "The patient slept badly, and went to the toilet at 02:10.\n"
    files = dict.fromkeys(["notes.txt", "a_notes.txt", "Bemerkungen.txt", "a.txt"], prose)
    files |= {"a.edf": edf("22.00.00"), "event log.txt": HEADER + "10,12,hypopnea\n"}
    files["tech notes.txt"] = "22:10:00\tTo the toilet\n22:20:00\tMask adjusted\n22:25:00\tCough\n"
    assert grouped(written(files)) == ["a.edf a.txt event log.txt"]


def test_a_wfdb_header_is_refused_by_name(written):
    files = written({"slp01.hea": WFDB, "slp01.dat": b"\0\1", "a.hea": WFDB, "a.edf": edf_bytes()})
    assert grouped(files) == ["a.edf", "slp01.hea"]
    with pytest.raises(InputError, match="WFDB"):
        open_recording(files["slp01.hea"])


@pytest.mark.parametrize(("month", "named"), [("MAR", True), ("JUL", False)])
def test_summer_time_is_named_for_a_gap_of_an_hour(written, month, named):
    files = written({"a": edf("01.30.00", month=month), "b": edf("03.00.20", month=month)})
    assert ("summer_time" in codes(open_files([*files.items()], Limits()))) is named


def test_summer_time_is_named_for_an_overlap_of_an_hour(written):
    long = edf_bytes(
        [Trace("ECG", [0.0] * 7200)],
        records=7200,
        time="00.00.00",
        patient=NOBODY,
        date="07.11.21",
        recording="Startdate 07-NOV-2021 X X X",
    )
    files = written({"a": long, "b": edf("01.00.00", 7, month="NOV")})
    with pytest.raises(InputError, match="summer time"):
        open_files([*files.items()], Limits())


@pytest.fixture
def merged(written):
    """Reads scorings on two files, of which the second starts 1,860 s into the night."""
    pieces = written({"n1.edf": edf("22.00.00"), "n2.edf": edf("22.31.00")})
    night = open_files([*pieces.items()], Limits())

    def merged(scorings):
        paths = written({name: HEADER + rows for name, rows in scorings.items()})
        named = [
            (name, read_night_scoring(path, night, name=name, label_map={}, limits=Limits()))
            for name, path in paths.items()
        ]
        return merge_scorings(named, Limits())

    return merged


@pytest.mark.parametrize("order", [1, -1])
def test_each_file_has_its_own_events_stages_positions_and_lights(merged, order):
    rows = "10,0,Lights off\n0,1800,{}\n100,20,hypopnea\n0,0,{}\n1700,0,Lights on\n"
    scorings = [("n1.csv", rows.format("N2", "Supine")), ("n2.csv", rows.format("REM", "Prone"))]
    night = merged(dict(scorings[::order]))
    assert [event.onset_s for event in night.events] == [100, 1960]
    assert [run.span for run in night.stages] == [(0, 1800), (1860, 3660)]
    assert [run.span for run in night.positions] == [(0, 1800), (1860, 3660)]
    assert (night.bounds, codes(night)) == (Bounds(10, 3560), ["scoring_of_file"])


@pytest.mark.parametrize(
    ("name", "given_s", "onsets_s", "warnings"),
    [
        ("events_2.csv", [100], [1960], ["scoring_of_file"]),
        ("n1.csv", [100, 2000], [100, 2000], []),
        ("n2.csv", [2000, 3000], [2000, 3000], []),
        ("n2.csv", [100, 2000], [100, 2000], ["scoring_of_night"]),
        ("events.csv", [100], [100], ["scoring_file_assumed"]),
    ],
)
def test_a_scoring_counts_from_where_its_name_and_times_say(
    merged, name, given_s, onsets_s, warnings
):
    night = merged({name: "".join(f"{at_s},20,hypopnea\n" for at_s in given_s)})
    assert ([event.onset_s for event in night.events], codes(night)) == (onsets_s, warnings)


def test_analyze_finds_the_night_and_tells_namesakes_apart(tmp_path, written):
    whole = write_night(tmp_path / "n.edf", scored=False, duration_s=330, events=EVENTS[:2])
    pieces = cut_night(whole, 200)
    others = written(dict.fromkeys(["p/x.edf", "q/x.edf"], whole.read_bytes())).values()
    own = written({"n-1.csv": HEADER + "150,20,apnea\n", "n-2.csv": HEADER + "60,18,apnea\n"})
    options = [each for path in own.values() for each in ("--scoring", path)]
    out = tmp_path / "out"

    call_command("analyze", *pieces[::-1], *others, *options, "--processes", "1", "--out", out)

    assert sorted(folder.name for folder in out.iterdir()) == ["n-1", "p-x", "q-x"]
    rows = (out / "n-1" / "events.csv").read_text().splitlines()
    column = rows[0].split(",").index("onset_s")
    assert [float(row.split(",")[column]) for row in rows[1:]] == [150, 260]
    summary = json.loads((out / "n-1" / "summary.json").read_text())
    assert "files_joined" in [warning["code"] for warning in summary["warnings"]]
