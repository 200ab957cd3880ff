import json
from datetime import date, time

import numpy as np
import pytest

import ptt_review
from ptt_review.errors import InputError
from ptt_review.formats.consecutive import open_files
from ptt_review.formats.limits import Limits
from ptt_review.formats.recording import Clock
from ptt_review.formats.succession import seems_to_continue
from ptt_review.vocabulary import Annotation
from tests.support.commands import call_command
from tests.support.edf_files import Trace, breaths, codes, ecg, edf_bytes, samples_of, tal
from tests.support.nights import EVENTS, cut_night, write_night, write_scoring

NEXT_DAY = {"date": "15.03.21", "recording": "Startdate 15-MAR-2021 X X X"}
NO_DATE = {"date": "01.01.85", "recording": "Startdate X X X X"}


def joined(folder, *files):
    """The first file, by default, runs from 23:59:50 to 00:00:10."""
    named = [(f"part{n}.edf", folder / f"part{n}") for n in range(len(files))]
    for (_, path), data in zip(named, files, strict=True):
        path.write_bytes(data)
    return open_files(named, Limits())


@pytest.mark.parametrize(("first", "second"), [({}, NEXT_DAY), ({}, {}), (NO_DATE, NO_DATE)])
def test_files_that_follow_on_are_one_stretch_in_whatever_order_they_come(tmp_path, first, second):
    whole = ecg(seconds=40)
    early = edf_bytes([Trace("ECG", whole[:5120])], **first)
    late = edf_bytes(
        [Trace("ECG", whole[5120:])], time="00.00.10", notes=[tal(2, 3, "x")], **second
    )

    night = joined(tmp_path, late, early)

    (stretch,) = night.waveform(0).stretches
    for part in (slice(None), slice(5100, 5130), slice(5120, None), slice(9000, 10, -7), slice(0)):
        np.testing.assert_allclose(stretch.samples[part], whole[part], atol=0.004)
    assert (night.recorded, night.clock.start_time.hour) == (((0, 40),), 23)
    assert (night.annotations, codes(night)) == ((Annotation(22, 3, "x"),), ["files_joined"])


def test_a_pause_is_a_gap_and_channels_are_matched_by_label(tmp_path):
    late = [Trace("CFLOW", breaths()), Trace("ECG", 2 * ecg())]

    night = joined(
        tmp_path, edf_bytes([Trace("ECG", ecg())]), edf_bytes(late, time="00.01.10", **NEXT_DAY)
    )

    assert (night.recorded, codes(night)) == (((0, 20), (80, 100)), ["files_joined", "gaps"])
    np.testing.assert_allclose(samples_of(night, 0), [*ecg(), *2 * ecg()], atol=0.004)
    assert (night.channels[1].label, night.waveform(1).spans) == ("CFLOW", ((80, 100),))


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (edf_bytes(), "20 s before part0.edf ends"),
        (edf_bytes(**NEXT_DAY), "24.0 h after"),
        (edf_bytes(time="00.00.10", patient="P2 F X X", **NEXT_DAY), "different patients"),
        (edf_bytes(time="99.99.99"), "no start time"),
        (edf_bytes([Trace("ECG", ecg(128), "mV")], time="00.00.10"), "another sampling rate"),
        (edf_bytes([Trace("EEG", ecg())], time="00.00.10"), "no channel in common"),
        (b"Start,Duration,Event", "text file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_are_not_of_one_night_are_refused(tmp_path, second, cause):
    with pytest.raises(InputError, match=cause):
        joined(tmp_path, edf_bytes(), second)


def test_a_night_cut_within_an_event_gives_the_results_of_the_whole(tmp_path):
    whole = write_night(tmp_path / "night.edf", scored=False, duration_s=330, events=EVENTS[:2])
    scoring, pieces = write_scoring(tmp_path / "events.csv", EVENTS[:2]), cut_night(whole, 160)

    expected, found = (ptt_review.analyze(files, scoring) for files in (whole, pieces[::-1]))
    call_command("analyze", *pieces, "--one-night", "--scoring", scoring, "--out", tmp_path)

    assert found.beats.equals(expected.beats)
    assert found.events.equals(expected.events)
    written = json.loads((tmp_path / "night-1" / "summary.json").read_text(encoding="utf-8"))
    assert written["indices"] == expected.summary["indices"]


@pytest.mark.parametrize(
    ("day", "start", "continues"),
    [
        (15, time(2, 0), True),
        (15, time(2, 10), True),
        (14, time(2, 0), True),
        (None, time(2, 0), True),
        (None, time(2, 10), False),
        (15, time(1, 50), False),
        (15, time(22, 0), False),
        (16, time(2, 0), False),
        (15, None, False),
    ],
)
def test_a_file_seems_to_continue_one_that_has_just_ended(day, start, continues):
    until_two = Clock(date(2021, 3, 14), time(22, 0), 4 * 3600)

    assert seems_to_continue(until_two, Clock(day and date(2021, 3, day), start, 60)) is continues
