"""Lists of events without a known header. The columns are identified by their content."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise, permutations
from statistics import median

from ptt_review.errors import Notice
from ptt_review.events.epochs import EPOCH_S
from ptt_review.formats.scoring.columns import heading_sort
from ptt_review.formats.scoring.labels import built_in_meaning, stated_duration_s
from ptt_review.formats.scoring.numbers import parse_number
from ptt_review.formats.scoring.row_shape import NO_HEADING
from ptt_review.formats.scoring.table import Row, read_table
from ptt_review.formats.scoring.times import parse_date, parse_moment, parse_span, seconds_between
from ptt_review.formats.scoring.transcript import Transcript
from ptt_review.vocabulary import EventKind, MarkKind, Stage

# The range of the median length of breathing events. It lies above a typical fall of SpO2 and below
# SpO2 itself, so neither is mistaken for a duration.
_USUAL_EVENT_S = (8, 65)
_USUAL_MARK_S = (2, 65)
_LONGEST_EVENT_S = 600
_MOST = 0.8
_ROWS_COMPARED = 2000

_Cells = Sequence[str]


def read_bare_rows(rows: Sequence[Row], *, name: str, delimiter: str = "") -> Transcript | None:
    """Read rows under headings worked out for them; None if there is no one way to read them."""
    timed = [len(cells) > 1 and any(map(parse_moment, cells)) for _, cells in rows]
    # A title may hold a time, and a row of totals holds numbers.
    numbered = [len(cells) > 1 and any(map(_is_number, cells)) for _, cells in rows]
    if sum(timed) < sum(numbered) / 2:
        timed = numbered
    if not any(timed):
        return None
    preamble, body = rows[: timed.index(True)], rows[timed.index(True) :]
    sample = [cells for (_, cells), has_time in zip(rows, timed, strict=True) if has_time]
    width = max(map(len, sample))
    sample = [[*cells, *[""] * (width - len(cells))] for cells in sample[:_ROWS_COMPARED]]
    # A header that is partly understood may name a unit, so it rules out a guess at plain numbers.
    headed = any(heading_sort(cell) for _, cells in preamble[-2:] for cell in cells)
    found = _headings(sample, plain_numbers=not headed)
    if found is None:
        return None
    headings = [found.get(index, NO_HEADING) for index in range(width)]
    table = read_table([(0, headings), *body], 0, name=name, delimiter=delimiter)
    named = ", ".join(
        f"column {index + 1} as {text.lower()}" for index, text in sorted(found.items())
    )
    message = (
        "The scoring has no known column headings. From the contents, the columns were read as "
        f"follows: {named}."
    )
    # A time and a text can be read in one way only.
    notices = [Notice("columns_inferred", message)] if width > 2 else []
    return replace(table, format="List without a header", notices=[*notices, *table.notices])


def _headings(rows: Sequence[_Cells], *, plain_numbers: bool) -> dict[int, str] | None:
    columns = list(zip(*rows, strict=True))
    label = _label_column(columns)
    if label is None:
        return None
    found = {label: "Event"}
    clocks = [index for index, cells in enumerate(columns) if _mostly(cells, parse_moment)]
    if not (clocks or plain_numbers) or not _mostly(columns[label], _is_text, share=0.5):
        return None
    # Only events have lengths that can identify a column. For stages, the start is enough.
    events = _of_sort(rows, label, EventKind)
    scored = events or _of_sort(rows, label, MarkKind)
    if not scored and not _of_sort(rows, label, Stage):
        scored = list(rows)
    usual_s = _USUAL_EVENT_S if events else _USUAL_MARK_S
    in_text = any(stated_duration_s(row[label]) for row in scored)
    if not clocks:
        if not scored:
            return _epoch_column(columns, label)
        times = _plain_times(scored, usual_s)
        return times and found | times
    start = next((index for index in clocks if not _are_lengths(columns[index])), clocks[0])
    found[start] = "Start"
    if start and _mostly(columns[start - 1], _is_date):
        found[start - 1] = "Date"
    if in_text or not scored:
        return found
    lengths = _length_columns(scored, start, usual_s, taken={*found})
    return lengths and found | lengths


def _label_column(columns: Sequence[_Cells]) -> int | None:
    """The column with the most events, else the most stages, else the only one with words."""
    for sorts in ((EventKind, MarkKind), (Stage,)):
        counts = [sum(isinstance(built_in_meaning(c), sorts) for c in cells) for cells in columns]
        if any(counts):
            best = counts.index(max(counts))
            wordy = [cells for cells in columns if _mostly(cells, _is_unknown_text)]
            # If stages stand beside unknown words, the words may be events and the stages only
            # their context.
            return best if sorts != (Stage,) or not wordy else None
    wordy_at = [index for index, cells in enumerate(columns) if _mostly(cells, _is_text)]
    return wordy_at[0] if len(wordy_at) == 1 else None


def _length_columns(
    rows: Sequence[_Cells], start: int, usual_s: tuple[int, int], taken: set[int]
) -> dict[int, str] | None:
    """The end or the duration that goes with clock times."""
    columns = {i: cells for i, cells in enumerate(zip(*rows, strict=True)) if i not in taken}
    starts = [parse_moment(row[start]) for row in rows]
    for index, cells in columns.items():
        pairs = zip(starts, map(parse_moment, cells), strict=True)
        apart_s = [seconds_between(first, last) for first, last in pairs if first and last]
        if apart_s and 0 < median(apart_s) < _LONGEST_EVENT_S:
            return {index: "End"}
    written = [index for index, cells in columns.items() if _are_lengths(cells)]
    numbers = [
        index
        for index, cells in columns.items()
        if (values := _numbers(cells))
        and usual_s[0] <= median(values) <= usual_s[1]
        and not (len(values) > 1 and _counts_epochs(rows, start, index))
    ]
    candidates = written or numbers
    return {candidates[0]: "Duration"} if len(candidates) == 1 else None


def _counts_epochs(rows: Sequence[_Cells], start: int, index: int) -> bool:
    """Whether a column goes up by one for every 30 s on the clock."""
    points = [(parse_moment(row[start]), parse_number(row[index])) for row in rows]
    known = [(moment, number) for moment, number in points if moment and number is not None]
    return all(
        abs(seconds_between(before, after) / EPOCH_S - (later - earlier)) < 1
        for (before, earlier), (after, later) in pairwise(known)
    )


def _plain_times(rows: Sequence[_Cells], usual_s: tuple[int, int]) -> dict[int, str] | None:
    """The one pair of columns that, as seconds, gives events of usual length that keep apart."""
    columns = [_numbers(cells) for cells in zip(*rows, strict=True)]
    numeric = [(index, values) for index, values in enumerate(columns) if len(values) == len(rows)]
    readings = []
    for (first, starts_s), (second, values) in permutations(numeric, 2):
        ends = [value - start_s for start_s, value in zip(starts_s, values, strict=True)]
        for heading, lengths_s in (("Duration", values), ("End", ends)):
            spans = sorted(zip(starts_s, lengths_s, strict=True))
            clashes = sum(a[0] + a[1] > b[0] for a, b in pairwise(spans))
            if (
                usual_s[0] <= median(lengths_s) <= usual_s[1]
                and min(lengths_s) > 0
                and max(starts_s) > usual_s[1]
                and clashes <= (1 - _MOST) * (len(spans) - 1) / 2
            ):
                readings.append({first: "Start", second: heading})
    # Beside a start and an end, a duration would fit either. The table checks that they agree.
    with_end = [each for each in readings if "End" in each.values()]
    if len(with_end) == 1 and len({index for each in readings for index in each}) == 3:
        durations = {index for each in readings for index in each} - {*with_end[0]}
        return with_end[0] | dict.fromkeys(durations, "Duration")
    return readings[0] if len(readings) == 1 else None


def _epoch_column(columns: Sequence[_Cells], label: int) -> dict[int, str] | None:
    """Beside stages, a first column that counts in ones, or in the seconds of an epoch."""
    steps = {later - earlier for earlier, later in pairwise(_numbers(columns[0]))}
    if label == 0 or steps not in ({1}, {EPOCH_S}):
        return None
    return {0: "Epoch" if steps == {1} else "Start", label: "Stage"}


def _of_sort(rows: Sequence[_Cells], label: int, sort: type) -> list[_Cells]:
    return [row for row in rows if isinstance(built_in_meaning(row[label]), sort)]


def _mostly(cells: _Cells, holds: Callable[[str], object], share: float = _MOST) -> bool:
    return sum(bool(holds(cell)) for cell in cells) >= share * len(cells)


def _numbers(cells: _Cells) -> list[float]:
    values = [number for cell in cells if (number := parse_number(cell)) is not None]
    return values if len(values) >= _MOST * len(cells) else []


def _are_lengths(cells: _Cells) -> bool:
    """Whether cells are written as ``m:ss`` or ``h:mm:ss``, and are all short."""
    return _mostly(cells, lambda cell: 0 < (parse_span(cell) or 0) < _LONGEST_EVENT_S / 2)


def _is_number(cell: str) -> bool:
    return parse_number(cell) is not None


def _is_date(cell: str) -> bool:
    return not cell.isdecimal() and parse_date(cell) is not None


def _is_text(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not parse_moment(cell) and not _is_number(cell)


def _is_unknown_text(cell: str) -> bool:
    return _is_text(cell) and built_in_meaning(cell) is None
