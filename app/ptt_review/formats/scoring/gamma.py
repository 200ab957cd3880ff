"""Grass Gamma's ``.sco`` lists of events. Its stages and its log are tables like any other."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from ptt_review.events.epochs import EPOCH_S
from ptt_review.formats.scoring.delimited import split_cells
from ptt_review.formats.scoring.entries import Notation, run_together
from ptt_review.formats.scoring.numbers import parse_number
from ptt_review.formats.scoring.times import parse_moment
from ptt_review.formats.scoring.transcript import Entry, Transcript

# In other formats these labels name a channel, or may mean something else.
_OWN_LABELS = {"sao2": "Desaturation", "lma": "Arousal", "respa": "Arousal", "ma": "Mixed apnea"}
_SCAN_RATES_HZ = (100, 128, 200, 256, 400, 500, 512, 1000, 1024)
_ROWS_SEARCHED = 20


class _Row(NamedTuple):
    """The columns, with or without a header. Start and length are in scans."""

    epoch: str
    start: str
    length: str
    code: str
    label: str
    channel: str
    time: str
    value: str
    fall: str
    seconds: str


def is_gamma(lines: Sequence[str]) -> bool:
    """Whether one of the first rows that hold anything is laid out as Gamma's are."""
    filled = (line for line in lines if re.search(r"\d:\d|\d\.\d\d\.\d", line))
    return any(_is_event(_row(line)) for line in islice(filled, _ROWS_SEARCHED))


def read_gamma(lines: Sequence[str]) -> Transcript:
    """Read the events. Lengths are taken in scans, as the seconds are often missing or wrong."""
    rows = {number: _row(line) for number, line in enumerate(lines, start=1)}
    rows = {n: row for n, row in rows.items() if row.label and row.label.lower() != "marker text"}
    hz = _scan_rate([row for row in rows.values() if _is_event(row)])
    entries = [
        run_together(_cells(lines[number - 1]), f"row {number}")
        if sum(bool(parse_moment(cell)) for cell in _cells(lines[number - 1])) > 1
        else _entry(row, f"row {number}", hz)
        for number, row in rows.items()
    ]
    return Transcript("Gamma list", entries)


def _cells(line: str) -> list[str]:
    return split_cells(line, next((mark for mark in "\t;" if mark in line), ","))


def _row(line: str) -> _Row:
    return _Row(*[*_cells(line), *[""] * len(_Row._fields)][: len(_Row._fields)])


def _is_event(row: _Row) -> bool:
    numbers = all(parse_number(text) is not None for text in (row.epoch, row.start, row.code))
    return numbers and row.label[:1].isalpha() and parse_moment(row.time) is not None


def _scan_rate(rows: Sequence[_Row]) -> int | None:
    """The one rate at which most starts fall into the epochs that their rows name."""
    places = [(parse_number(row.start) or 0, parse_number(row.epoch) or 0) for row in rows]
    fitting = [
        hz
        for hz in _SCAN_RATES_HZ
        if sum(start // (hz * EPOCH_S) + 1 == epoch for start, epoch in places) > len(places) / 2
    ]
    return fitting[0] if len(fitting) == 1 else None


def _entry(row: _Row, where: str, hz: int | None) -> Entry:
    scans = parse_number(row.length) if row.length.isdecimal() else None
    seconds = str(scans / hz) if scans and hz else row.seconds
    return Notation().entry(_OWN_LABELS.get(row.label.lower(), row.label), where, row.time, seconds)
