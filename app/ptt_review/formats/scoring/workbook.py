"""Scoring tables in Excel workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any

lazy import openpyxl

from ptt_review.errors import InputError, Notice, PttReviewError
from ptt_review.formats.limits import Limits, check_limit, check_size
from ptt_review.formats.scoring.delimited import read_bare_text, read_delimited
from ptt_review.formats.scoring.headerless import read_bare_rows
from ptt_review.formats.scoring.table import (
    MOST_COLUMNS,
    Row,
    header_position,
    joined,
    read_table,
    tidy_cells,
)
from ptt_review.formats.scoring.transcript import Transcript
from ptt_review.formats.text import listed, quoted

_ROWS_IN_A_SHEET = 2**20
# Excel shows a time that has no date, but passes midnight, on one of its first days.
_FIRST_DAY = datetime(1899, 12, 31)
# Excel's own limit.
_LONGEST_CELL = 32_767
_SMALLEST_PLAIN = 1e-3
_REMEDY = "Save the sheet with the table as CSV."


def read_workbook(data: bytes, *, name: str, limits: Limits) -> Transcript | None:
    """Read every visible sheet that holds a scoring table; None if there is none."""
    sheets = read_sheets(data, name=name, limits=limits)
    tables = {
        title: read_table(rows, header, name=name, place=f"sheet {quoted(title)}, row")
        for title, rows in sheets.items()
        if (header := header_position(rows)) is not None
    }
    if not tables:
        return _pasted_text(sheets, name) or _bare_sheet(sheets, name)
    table = joined(list(tables.values()))
    message = f"The workbook's sheets {listed(tables)} were all read as one scoring."
    merged = [Notice("sheets_merged", message)] if len(tables) > 1 else []
    return replace(table, format="Workbook", notices=[*table.notices, *merged])


def read_sheets(data: bytes, *, name: str, limits: Limits) -> dict[str, list[Row]]:
    """The rows of every visible sheet as text, by the sheet's title."""
    try:
        _check_archive(data, name, limits)
        return _sheets(data, name, limits)
    except PttReviewError:
        raise
    except Exception as error:  # zipfile and openpyxl meet damage with errors of every type
        raise InputError(
            f"{name} is a damaged workbook or zip archive. {_REMEDY}", code="bad_scoring"
        ) from error


def _pasted_text(sheets: dict[str, list[Row]], name: str) -> Transcript | None:
    """The table of a CSV file that was opened with the wrong delimiter, a line to a cell."""
    for rows in sheets.values():
        if rows and all(len(cells) == 1 and len(cells[0]) <= _LONGEST_CELL for _, cells in rows):
            texts = {number: cells[0] for number, cells in rows}
            lines = [texts.get(number, "") for number in range(1, rows[-1][0] + 1)]
            if table := read_delimited(lines, name=name) or read_bare_text(lines, name=name):
                return replace(table, format="Workbook")
    return None


def _bare_sheet(sheets: dict[str, list[Row]], name: str) -> Transcript | None:
    """The list without a header on a workbook's only sheet."""
    filled = [rows for rows in sheets.values() if rows]
    table = read_bare_rows(filled[0], name=name) if len(filled) == 1 else None
    return table and replace(table, format="Workbook")


def _check_archive(data: bytes, name: str, limits: Limits) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
    if not any(member.filename == "xl/workbook.xml" for member in members):
        raise InputError(
            f"{name} is a zip archive or a document, not an .xlsx workbook. Unpack an archive "
            "first; save any other spreadsheet as .xlsx or CSV.",
            code="not_a_scoring",
        )
    # zipfile stops at the size that a member states, so a false one gains nothing.
    unpacked = sum(member.file_size for member in members)
    check_size(unpacked, limits.unzipped_bytes, name=f"Unpacked, {name}", remedy=_REMEDY)


def _sheets(data: bytes, name: str, limits: Limits) -> dict[str, list[Row]]:

    sheets: dict[str, list[Row]] = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
        count = 0
        for sheet in book.worksheets:
            if sheet.sheet_state == "visible":
                sheets[sheet.title] = []
                for row in _rows(sheet, name):
                    count += 1
                    check_limit(count, limits.entries, "rows", name=name, remedy=_REMEDY)
                    sheets[sheet.title].append(row)
    return sheets


def _rows(sheet: Any, name: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # the size that a sheet states is often wrong
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        check_limit(number, _ROWS_IN_A_SHEET, "rows in a sheet", name=name, remedy=_REMEDY)
        if values and (cells := tidy_cells([_text(value) for value in values[:MOST_COLUMNS]])):
            yield number, cells


def _text(value: object) -> str:
    if isinstance(value, datetime) and value.year <= _FIRST_DAY.year + 1:
        value -= _FIRST_DAY
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float):
        # Never three decimals, which could pass for thousands.
        return f"{value:.9e}" if 0 < abs(value) < _SMALLEST_PLAIN else f"{value:.9f}"
    if isinstance(value, time):
        return value.isoformat()
    return "" if value is None else str(value)
