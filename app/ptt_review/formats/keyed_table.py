"""Reading a researcher's table, which has a row for each patient or night, from CSV or Excel."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ptt_review.errors import InputError, LimitError, Notice
from ptt_review.formats.code_pages import guess_code_page
from ptt_review.formats.content import Content, identify
from ptt_review.formats.folding import folded
from ptt_review.formats.limits import Limits, check_limit, check_size
from ptt_review.formats.scoring.delimited import DELIMITERS, split_cells, split_rows, unwrapped
from ptt_review.formats.scoring.numbers import NumberStyle
from ptt_review.formats.scoring.table import MOST_COLUMNS, Row
from ptt_review.formats.scoring.workbook import read_sheets
from ptt_review.formats.text import decode_file, listed, quoted

NIGHT_KEY = "recording_id"

# The usual headings of a column of patient codes, with the least doubtful first.
_CODE_HEADINGS = (
    *("patient_code", "patientcode", "code", "patient", "patient_id", "subject_code"),
    *("subject", "subject_id", "participant", "participant_id", "study_id", "record_id", "id"),
)
_HEADER_SEARCH_ROWS = 30
_LONGEST_LINE = 100_000
_LONGEST_NAME = 40
_SHORTEN = "Keep only the patients and the columns that you need."
_EXAMPLE = 'Give it a header row such as "patient_code, group, bmi", and a row for each patient.'

type IsCode = Callable[[str], bool]


@dataclass(frozen=True)
class KeyedTable:
    """A table in which every row has a cell for each heading.

    Attributes
    ----------
    code_column, night_column
        The positions of the patient codes and of the recording ids. At least one is there.
    rows
        The cells below the header, each row with its number in the file.
    numbers
        How the table writes decimals and thousands.
    """

    headings: Sequence[str]
    code_column: int | None
    night_column: int | None
    rows: Sequence[Row]
    numbers: NumberStyle
    notices: Sequence[Notice]

    @property
    def key_column(self) -> int:
        """The column that says whom a row describes. A night is more exact than a patient."""
        return next(each for each in (self.night_column, self.code_column) if each is not None)


@dataclass(frozen=True)
class _Sheet:
    title: str
    rows: Sequence[Row]
    decimal_mark: str = "."


def variable_name(heading: str) -> str:
    """Turn a heading such as ``Neck size (cm)`` into a name such as ``neck_size_cm``."""
    name = "_".join(re.findall(r"[^\W_]+", folded(heading.replace("%", " percent "))))
    return (f"x_{name}" if name[:1].isdigit() else name)[:_LONGEST_NAME].rstrip("_")


def read_keyed_table(
    path: Path, *, name: str, limits: Limits, is_code: IsCode, code_heading: str = ""
) -> KeyedTable:
    """Read a table. ``is_code`` helps to find the patient codes if no heading names them."""
    sheets, notices = _read_file(path, name, limits)
    tables = [
        (sheet, table)
        for sheet in sheets
        if (table := _as_table(sheet, name, is_code, variable_name(code_heading), notices))
    ]
    if not tables:
        wanted = f"the heading {quoted(code_heading)}" if code_heading else "patient codes"
        raise InputError(
            f"{name} has no table with a column of {wanted} and at least one other column. "
            f"{_EXAMPLE}",
            code="not_a_table",
        )
    sheet, table = max(tables, key=lambda each: _count_codes(each[1], is_code))
    if others := [each.title for each, _ in tables if each is not sheet]:
        message = (
            f"Only the sheet {quoted(sheet.title)} was read, and not {listed(others)}. To import "
            "another sheet, save it as a file of its own."
        )
        notices.append(Notice("other_sheets", message))
    return table


def _read_file(path: Path, name: str, limits: Limits) -> tuple[list[_Sheet], list[Notice]]:
    content = identify(path, name=name)
    if content not in (Content.TEXT, Content.ZIP):
        raise InputError(
            f"{name} is not a table that can be read: it is {content.value}. Save the table as "
            "CSV or .xlsx, without a password.",
            code="not_a_table",
        )
    check_size(path.stat().st_size, limits.scoring_bytes, name=name, remedy=_SHORTEN)
    data = path.read_bytes()
    if content is Content.ZIP:
        sheets = read_sheets(data, name=name, limits=limits)
        return [_of_workbook(title, rows) for title, rows in sheets.items() if rows], []
    code_page, notices = guess_code_page(data)
    lines = decode_file(data, fallback=code_page).replace("\0", "\ufffd").split("\n")
    check_limit(len(lines), limits.entries, "rows", name=name, remedy=_SHORTEN)
    longest = max(map(len, lines))
    check_limit(longest, _LONGEST_LINE, "characters in one line", name=name, remedy=_SHORTEN)
    return [_of_text("", lines)], notices


def _of_workbook(title: str, rows: Sequence[Row]) -> _Sheet:
    if all(len(cells) == 1 for _, cells in rows):  # a CSV file, opened with the wrong delimiter
        texts = {number: cells[0] for number, cells in rows}
        return _of_text(title, [texts.get(number, "") for number in range(1, rows[-1][0] + 1)])
    return _Sheet(title, rows)


def _of_text(title: str, lines: Sequence[str]) -> _Sheet:
    def fit(texts: Sequence[str], delimiter: str) -> tuple[bool, int]:
        """Whether a key's heading stands alone, and how many rows are split alike."""
        head = [split_cells(line, delimiter) for line in islice(filter(str.strip, texts), 100)]
        head = [cells for cells in head if len(cells) > 1]
        widths = Counter(map(len, head))
        return any(map(_names_key, head)), max(widths.values(), default=0)

    ways = [(texts, mark) for texts in (lines, [*map(unwrapped, lines)]) for mark in DELIMITERS]
    texts, delimiter = max(ways, key=lambda way: fit(*way))
    return _Sheet(title, split_rows(texts, 0, delimiter), "," if delimiter == ";" else ".")


def _names_key(cells: Sequence[str]) -> bool:
    return not {NIGHT_KEY, *_CODE_HEADINGS}.isdisjoint(map(variable_name, cells))


def _as_table(
    sheet: _Sheet, name: str, is_code: IsCode, code_name: str, notices: Sequence[Notice]
) -> KeyedTable | None:
    header = _header_position(sheet.rows, code_name)
    if header is None:
        return None
    headings = sheet.rows[header][1]
    if len(headings) >= MOST_COLUMNS:
        raise LimitError(f"{name} has {MOST_COLUMNS} columns or more. {_SHORTEN}")
    rows = list(_body(headings, sheet.rows[header + 1 :], name))
    names = [variable_name(heading) for heading in headings]
    night_column = names.index(NIGHT_KEY) if NIGHT_KEY in names else None
    if code_name:
        code_column: int | None = names.index(code_name)
    else:
        code_column = _code_column(names, rows, is_code, night_column)
    if not rows or (code_column is None and night_column is None):
        return None
    if code_column is not None and is_code(headings[code_column]):
        raise InputError(f"{name} begins with a patient, and has no header. {_EXAMPLE}")
    keys = (code_column, night_column)
    cells = {cell for _, row in rows for place, cell in enumerate(row) if place not in keys}
    numbers = NumberStyle.of(cells, (), usual_mark=sheet.decimal_mark)
    if not numbers.group_marks:  # no number proves the decimal mark, so the delimiter decides
        numbers = NumberStyle(frozenset(sheet.decimal_mark))
    return KeyedTable(headings, code_column, night_column, rows, numbers, notices)


def _header_position(rows: Sequence[Row], code_name: str) -> int | None:
    """Find the header. Titles and remarks are skipped, as they have fewer cells than the table."""
    filled = [sum(map(bool, cells)) for _, cells in rows[:_HEADER_SEARCH_ROWS]]
    wide = [place for place, count in enumerate(filled) if count >= max(2, max(filled) / 2)]
    if code_name:
        wide = [place for place in wide if code_name in map(variable_name, rows[place][1])]
    named = [place for place in wide if _names_key(rows[place][1])]
    return max(named or wide, key=filled.__getitem__, default=None)


def _body(headings: Sequence[str], rows: Sequence[Row], name: str) -> Iterator[Row]:
    width = len(headings)
    # R numbers the rows in a first column that has no heading.
    numbered = all(cells[0] == str(count) for count, (_, cells) in enumerate(rows, start=1))
    skipped = int(numbered and len(rows) > 1 and all(len(cells) == width + 1 for _, cells in rows))
    for number, cells in rows:
        if len(cells) - skipped > width:
            raise InputError(
                f"Row {number} of {name} has {len(cells)} cells, but the header has {width}, so "
                "its values could end up in the wrong columns. Give every column a heading, and "
                "put a value that contains the delimiter in quotation marks.",
                code="not_a_table",
            )
        if cells != headings:  # files that were joined repeat their header
            yield number, [*cells[skipped:], *[""] * (width + skipped - len(cells))]


def _code_column(
    names: Sequence[str], rows: Sequence[Row], is_code: IsCode, night_column: int | None
) -> int | None:
    others = [place for place in range(len(names)) if place != night_column]
    matches = {place: sum(is_code(cells[place]) for _, cells in rows) for place in others}
    named = [names.index(heading) for heading in _CODE_HEADINGS if heading in names]
    if matching := [place for place in named if matches[place]]:
        return matching[0]
    # A column of ages can match codes that are numbers, so a heading counts for more.
    if named and names[named[0]] != "id":
        return named[0]
    best = max(others, key=matches.__getitem__)
    return best if matches[best] and night_column is None else next(iter(named), None)


def _count_codes(table: KeyedTable, is_code: IsCode) -> int:
    column = table.code_column
    return 0 if column is None else sum(is_code(cells[column]) for _, cells in table.rows)
