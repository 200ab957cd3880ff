"""Luna's ``.annot`` files."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from ptt_review.formats.scoring.entries import Notation
from ptt_review.formats.scoring.labels import built_in_meaning
from ptt_review.formats.scoring.times import Moment, parse_span, seconds_between
from ptt_review.formats.scoring.transcript import EPOCH_S, Entry, Transcript

# Where the start stands, by the number of columns. The stop follows it.
_START_COLUMN = {3: 1, 4: 2, 5: 3, 6: 3}
_EPOCH = re.compile(r"e:(\d{1,7})(?::(\d{1,4}))?", re.ASCII | re.IGNORECASE)
_TIME = re.compile(r"(e:|\+)?\d[\d.,:+/-]*|\.\.\.|\.", re.ASCII | re.IGNORECASE)
_UNTIL_NEXT = "..."


def is_luna(lines: Sequence[str]) -> bool:
    """Whether the first row is Luna's header, or is laid out as its rows are."""
    cells = next((_cells(line) for line in lines if _is_row(line)), [])
    if len(cells) not in _START_COLUMN or cells[0][:1].isdigit():
        return False
    start, stop = cells[_START_COLUMN[len(cells)] :][:2]
    return _is_header(cells) or bool(
        start != "." and _TIME.fullmatch(start) and _TIME.fullmatch(stop)
    )


def read_luna(lines: Sequence[str]) -> Transcript:
    """Read rows of three, four or six columns, with times in any of Luna's notations."""
    rows = [(number, _cells(line)) for number, line in enumerate(lines, start=1) if _is_row(line)]
    entries = [_entry(cells, f"row {number}") for number, cells in rows if not _is_header(cells)]
    for index, (entry, following) in enumerate(pairwise(entries)):
        if entry.duration_s == math.inf:
            entries[index] = replace(entry, duration_s=_until(entry.onset, following.onset))
    return Transcript("Luna annotations", entries)


def _is_row(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith("#")


def _cells(line: str) -> list[str]:
    line = line.strip()
    return [cell.strip().strip('"') for cell in line.split("\t" if "\t" in line else None)]


def _is_header(cells: list[str]) -> bool:
    names = [cell.lower() for cell in cells]
    start = _START_COLUMN.get(len(names), 0)
    return names[0] == "class" and names[start : start + 2] == ["start", "stop"]


def _entry(cells: list[str], where: str) -> Entry:
    label = cells[0]
    if len(cells) not in _START_COLUMN:
        return Entry(label, where, fault=f"it has {len(cells)} columns, not 3, 4 or 6")
    # Luna may keep "apnea" as the class and "central" as the instance.
    if len(cells) > 3 and cells[1].isalpha() and built_in_meaning(f"{label} {cells[1]}"):
        label = f"{label} {cells[1]}"
    start, stop = cells[_START_COLUMN[len(cells)] :][:2]
    if first := _EPOCH.fullmatch(start):
        epoch_s, last = float(first[2] or EPOCH_S), _EPOCH.fullmatch(stop) or first
        start = str((int(first[1]) - 1) * epoch_s)
        stop = stop if stop == _UNTIL_NEXT or stop.startswith("+") else str(int(last[1]) * epoch_s)
    start, stop = _seconds_if_elapsed(start), _seconds_if_elapsed(stop)
    if stop == _UNTIL_NEXT:
        return replace(Notation().entry(label, where, start), duration_s=math.inf)
    if stop.startswith("+"):
        return Notation().entry(label, where, start, stop[1:])
    return Notation().entry(label, where, start, end=stop)


def _seconds_if_elapsed(text: str) -> str:
    seconds = parse_span(text.removeprefix("0+")) if text.startswith("0+") else None
    return text if seconds is None else str(seconds)


def _until(onset: float | Moment, following: float | Moment) -> float | None:
    if isinstance(onset, Moment) and isinstance(following, Moment):
        return max(seconds_between(onset, following), 0)
    if isinstance(onset, Moment) or isinstance(following, Moment):
        return None
    return max(following - onset, 0)
