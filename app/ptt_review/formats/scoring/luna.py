"""Luna's ``.annot`` files."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from statistics import multimode

from ptt_review.events.epochs import EPOCH_S
from ptt_review.formats.scoring.entries import Notation, run_together
from ptt_review.formats.scoring.labels import built_in_meaning, on_channel
from ptt_review.formats.scoring.numbers import NumberStyle
from ptt_review.formats.scoring.table_labels import with_luna_stages
from ptt_review.formats.scoring.times import Moment, parse_span, seconds_between
from ptt_review.formats.scoring.transcript import Entry, Transcript

# Where the start stands, by the number of columns. The stop follows it.
_START_COLUMN = {3: 1, 4: 2, 5: 3, 6: 3}
_EPOCH = re.compile(r"e:(\d{1,7})(?::(\d{1,4}))?", re.ASCII | re.IGNORECASE)
_TIME = re.compile(r"(e:|\+)?\d[\d.,:+/-]*|\.\.\.|\.", re.ASCII | re.IGNORECASE)
_UNTIL_NEXT = "..."
_HEADER_SEARCH_ROWS = 20


def has_luna_header(lines: Sequence[str]) -> bool:
    """Whether Luna's header row stands near the top."""
    return any(_is_header(cells) for _, cells in islice(_rows(lines), _HEADER_SEARCH_ROWS))


def has_luna_rows(lines: Sequence[str]) -> bool:
    """Whether the first row is laid out as Luna's are. Its header is optional."""
    _, cells = next(_rows(lines), (0, []))
    times = _times(cells)
    return bool(times) and not cells[0][:1].isdigit() and all(map(_TIME.fullmatch, times))


def read_luna(lines: Sequence[str]) -> Transcript:
    """Read rows of three, four or six columns, with times in any of Luna's notations."""
    rows = list(_rows(lines))
    header = next((index for index, (_, cells) in enumerate(rows) if _is_header(cells)), 0)
    rows = [(number, cells) for number, cells in rows[header:] if not _is_header(cells)]
    times = (text for _, cells in rows for text in _times(cells))
    notation = Notation(NumberStyle.of(times, [], usual_mark="."))
    classes = with_luna_stages([cells[0] for _, cells in rows])
    usual = min(multimode(len(cells) for _, cells in rows), default=0)
    entries = [
        run_together(cells, f"row {number}")
        if _holds_two_rows(cells, usual)
        else _entry([label, *cells[1:]], f"row {number}", notation)
        for (number, cells), label in zip(rows, classes, strict=True)
    ]
    for index, (entry, following) in enumerate(pairwise(entries)):
        if entry.duration_s == math.inf:
            entries[index] = replace(entry, duration_s=_until(entry.onset, following.onset))
    return Transcript("Luna annotations", entries)


def _rows(lines: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(map(str.strip, lines), start=1):
        if line and not line.startswith("#"):
            cells = line.split("\t" if "\t" in line else None)
            yield number, [cell.strip().strip('"') for cell in cells]


def _times(cells: list[str]) -> list[str]:
    """The start and the stop; nothing if the row does not have Luna's number of columns."""
    return cells[_START_COLUMN.get(len(cells), len(cells)) :][:2]


def _holds_two_rows(cells: list[str], usual: int) -> bool:
    """Whether a row has twice the ``usual`` number of columns, and a start where others have it."""
    if usual not in _START_COLUMN or len(cells) < 2 * usual - 1:
        return False
    return _TIME.fullmatch(cells[_START_COLUMN[usual]].strip(".")) is not None


def _is_header(cells: list[str]) -> bool:
    return [cell.lower() for cell in (cells[0], *_times(cells))] == ["class", "start", "stop"]


def _entry(cells: list[str], where: str, notation: Notation) -> Entry:
    label = cells[0]
    if len(cells) not in _START_COLUMN:
        return Entry(label, where, fault=f"it has {len(cells)} columns, not 3, 4 or 6")
    # Luna may keep "apnea" as the class and "central" as the instance.
    if len(cells) > 3 and cells[1][:1].isalpha() and built_in_meaning(f"{label} {cells[1]}"):
        label = f"{label} {cells[1]}"
    if len(cells) > 4:
        label = on_channel(label, cells[2].strip("."))
    start, stop = _times(cells)
    if first := _EPOCH.fullmatch(start):
        epoch_s, last = float(first[2] or EPOCH_S), _EPOCH.fullmatch(stop) or first
        start = str((int(first[1]) - 1) * epoch_s)
        stop = stop if stop == _UNTIL_NEXT or stop.startswith("+") else str(int(last[1]) * epoch_s)
    start, stop = _seconds_if_elapsed(start), _seconds_if_elapsed(stop)
    if stop == _UNTIL_NEXT:
        return replace(notation.entry(label, where, start), duration_s=math.inf)
    return notation.entry(label, where, start, end=stop)


def _seconds_if_elapsed(text: str) -> str:
    seconds = parse_span(text.removeprefix("0+")) if text.startswith("0+") else None
    return text if seconds is None else str(seconds)


def _until(onset: float | Moment, following: float | Moment) -> float | None:
    if isinstance(onset, Moment) and isinstance(following, Moment):
        return max(seconds_between(onset, following), 0)
    if isinstance(onset, Moment) or isinstance(following, Moment):
        return None
    return max(following - onset, 0)
