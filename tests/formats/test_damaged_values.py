"""Damage that can be seen gives the right values, a warning or a refusal; never other values.

A digit that is lost whole, or that turns into another, leaves a valid file, and is not tried.
"""

import random
import re
from datetime import date, time

import numpy as np
import pytest

from ptt_review.errors import InputError
from ptt_review.formats.recording import open_recording
from tests.support.edf_files import Trace, edf_bytes
from tests.support.scoring_files import EVENTS, MARKS, NIGHT, STAGES, plain, scored

SEED, TRIALS = 28, 150
STRAYS = "\0\x01\x7frxO#_*"
ROWS = [(100 + 60 * number, 17.5 + number) for number in range(6)]
APNEAS = [(float(onset_s), length_s, "obstructive_apnea") for onset_s, length_s in ROWS]
LISTS = {
    "label last": ("Start,Duration,Event", "{0},{1},Obstructive Apnea"),
    "label first": ("Event;Start;Duration", "Obstructive Apnea;{0};{1}"),
    "stage last": ("Start\tDuration\tEvent\tStage", "{0}\t{1}\tObstructive Apnea\tN2"),
    "stage first": ("Stage,Start,Duration,Event,Note", "N2,{0},{1},Obstructive Apnea,seen"),
    "empty last": ("Event,Start,Duration,Note", "Obstructive Apnea,{0},{1},"),
    "no header": ("", "{0},{1},Obstructive Apnea,N2"),
    "Luna": ("class start stop", "apnea:obstructive {0} +{1}"),
}
TEXTS = {
    kind: ("\n".join([header, *(row.format(*each) for each in ROWS)]) + "\n", (APNEAS, [], []))
    for kind, (header, row) in LISTS.items()
} | {
    kind: (
        data.decode("utf-16" if kind == "Noxturnal table" else "latin-1").replace("\r", ""),
        (EVENTS, MARKS, STAGES),
    )
    for kind, data in NIGHT.items()
    if kind not in {"EDF+ annotations", "Workbook"}
}


def mutations(text):
    """Each line break lost, and a seeded choice of strays within numbers."""
    chance = random.Random(SEED)
    for match in re.finditer("\n", text):
        yield text[: match.start()] + text[match.end() :]
    digits = [match.start() for match in re.finditer(r"(?<=[\d.])\d|\d(?=[\d.])", text)]
    for at in chance.choices(digits, k=TRIALS):
        yield text[:at] + chance.choice(STRAYS) + text[at + 1 :]
    for match in re.finditer(r"(?<=\d)\.(?=\d\d?\b)", text):
        yield text[: match.start()] + " " + text[match.end() :]


def values(scoring):
    return plain(scoring.events), plain(scoring.marks), plain(scoring.stages)


@pytest.mark.parametrize("kind", TEXTS)
def test_a_damaged_scoring_is_never_silently_another(tmp_path, kind):
    text, truth = TEXTS[kind]
    whole = scored(tmp_path, text)
    assert values(whole) == truth
    usual = {notice.code for notice in whole.notices}

    misread = []
    for damaged in mutations(text):
        try:
            scoring = scored(tmp_path, damaged)
        except InputError:
            continue
        if values(scoring) != truth and {notice.code for notice in scoring.notices} <= usual:
            misread += set(damaged.split("\n")) - set(text.split("\n"))

    assert misread == []


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("100,18,Apnea200,20,Apnea\n", "line break is missing"),
        ("100,18 5,Apnea\n", "not a number"),
        ("100,7\0,Apnea\n", "not a number"),
    ],
)
def test_a_damaged_row_is_refused_with_its_number(tmp_path, rows, cause):
    with pytest.raises(InputError, match=f"row 3.*{cause}"):
        scored(tmp_path, f"Start,Duration,Event\n10,12,Hypopnea\n{rows}300,15,Hypopnea\n")


def test_spaces_between_thousands_are_no_damage(tmp_path):
    scoring = scored(tmp_path, "Start;Duration;Event\n1 234,5;18 s;Apnea\n12'000;20;Apnea\n")

    assert plain(scoring.events) == [(1234.5, 18, "apnea"), (12000, 20, "apnea")]


RANGES = {"physical_min": -200, "physical_max": 200, "digital_min": -32767, "digital_max": 32767}
HEAD = {"date": "14.03.21", "time": "22.15.30", "count": 20, "record_s": "1.00", "signals": "01"}


def opened(folder, field, value):
    own, head = ({field: value}, {}) if field in RANGES else ({}, {field: value})
    trace = Trace("SpO2", np.full(20, 96), "%", own)
    (path := folder / "night").write_bytes(edf_bytes([trace], plus=False, **HEAD | head))
    return open_recording(path, name="night")


@pytest.mark.parametrize(("field", "value"), (RANGES | HEAD).items())
def test_a_damaged_header_gives_the_right_value_or_none(tmp_path, field, value):
    chance, text = random.Random(SEED), str(value)
    digits = [match.start() for match in re.finditer(r"\d", text)]
    for at in chance.choices(digits, k=TRIALS // 4):
        # At either end of a field, these are padding.
        strays = STRAYS[1:] if at in {0, len(text) - 1} else STRAYS + " " * text[at - 1].isdigit()
        damaged = text[:at] + chance.choice(strays) + text[at + 1 :]
        try:
            recording = opened(tmp_path, field, damaged)
        except InputError:
            continue
        (channel,), clock = recording.channels, recording.clock
        (stretch,) = recording.waveform(0).stretches

        assert clock.start_date in {date(2021, 3, 14), None}, damaged
        assert clock.start_time in {time(22, 15, 30), None}, damaged
        assert (clock.duration_s, channel.hz) == (20, 1), damaged
        assert not channel.calibrated or stretch.samples[:] == pytest.approx(96, abs=0.01), damaged
        assert recording.notices or (clock.start_date and clock.start_time and channel.calibrated)


@pytest.mark.parametrize(
    ("field", "value", "calibrated"),
    [
        ("digital_max", 72767, False),
        ("digital_min", -92767, False),
        ("digital_min", 32768, False),
        ("digital_max", "32.67", False),
        ("digital_max", 32768, True),
    ],
)
def test_a_digital_range_must_fit_the_samples(tmp_path, field, value, calibrated):
    recording = opened(tmp_path, field, value)

    assert recording.channels[0].calibrated is calibrated
    assert [each.code for each in recording.notices] == ["uncalibrated_channel"] * (not calibrated)
