"""Writing tables that spreadsheets open safely."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, groupby, repeat
from math import isfinite
from operator import add, itemgetter
from pathlib import Path
from types import NoneType
from typing import Any

import numpy as np
from pydantic_core import to_json

# Spreadsheets skip leading blanks, and some take the full-width signs for the plain ones.
_FORMULA = re.compile(r"[\t\r]|\s*[-=+@\uff1d\uff0b\uff0d\uff20]")
# Where the list separator is a semicolon or a tab, what follows one starts a cell of its own.
_FORMULA_WITHIN = re.compile(r"""([;\t\r\n])(?=[ "]*[-=+@])""")
_NUMBER = re.compile(r"-\d+(\.\d+)?(e[-+]?\d+)?", re.ASCII)
_REMEMBERED_CELLS = 1024


def csv_lines(header: Sequence[str], rows: Iterable[Iterable[object]]) -> Iterator[str]:
    """Yield the lines of a CSV file, each with its line ending.

    None, NaN and infinities are left empty and booleans become 0 or 1. Text that a spreadsheet
    would run as a formula gets a leading apostrophe.
    """
    # Most cells are floats, or one of a few words. Going through `csv` takes twice as long.
    other, digits = lru_cache(_REMEMBERED_CELLS, typed=True)(_cell), float.__repr__
    for row in chain([header], rows):
        cells = [digits(v) if isinstance(v, float) and isfinite(v) else other(v) for v in row]
        yield (",".join(cells) or '""') + "\r\n"  # a blank line would be no row


def column_lines(
    columns: Sequence[Sequence[object]],
    *,
    before: Sequence[object] = (),
    after: Sequence[object] = (),
) -> Iterator[str]:
    """Give the lines for columns of equal length, without a header, by the rules of `csv_lines`.

    This is several times faster for a long table, because it formats a whole column in one call.
    The cells ``before`` and ``after`` the columns are the same in every line.
    """
    if not columns[0]:
        return iter(())
    pieces = [
        piece
        for of_numbers, run in groupby(columns, lambda column: type(column[0]) in (float, int))
        for piece in (_number_cells([*run]) if of_numbers else map(_other_cells, run))
    ]
    if before:
        pieces.insert(0, [",".join(map(_cell, before))] * len(columns[0]))
    end = "".join(f",{_cell(value)}" for value in after) + "\r\n"
    return map(add, map(",".join, zip(*pieces, strict=True)), repeat(end), strict=False)


def for_excel(lines: Iterable[str]) -> Iterator[str]:
    """Put a byte order mark first. Without it, Excel on Windows does not take a file for UTF-8."""
    return chain(["\ufeff"], lines)


def write_csv(
    path: Path, header: Sequence[str], rows: Iterable[Iterable[object]], *, excel: bool = False
) -> None:
    """Write `csv_lines` to a file in UTF-8."""
    write_lines(path, csv_lines(header, rows), excel=excel)


def write_lines(path: Path, lines: Iterable[str], *, excel: bool = False) -> None:
    """Write the lines of a CSV file in UTF-8."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.writelines(for_excel(lines) if excel else lines)


def _number_cells(columns: Sequence[Sequence[object]]) -> list[Iterable[str]]:
    """Write neighbouring columns of numbers as one piece of each line.

    JSON has the same digits as `repr`, and Pydantic writes them in a tenth of the time.
    """
    rows = [*zip(*columns, strict=True)]
    text = to_json(rows, inf_nan_mode="null", fallback=str).replace(b"null", b"")
    if text.translate(None, b"0123456789.,-+e[]"):  # a later cell is no plain number
        return [map(_cell, column) for column in columns]
    return [text.decode()[2:-2].split("],[")]


def _other_cells(column: Sequence[Any]) -> Iterable[str]:
    different = set(column)
    if len(different) > len(column) / 2 and _is_plain_text(different):
        return [f'"{text}"' if "," in text else text for text in column]
    cells = {value: _cell(value) for value in different}
    # 1.0 and True are one key, but are not written alike.
    if (0 in cells or 1 in cells) and len(set(map(type, column)) - {NoneType}) > 1:
        return map(_cell, column)
    return [*cells.values()] * len(column) if len(cells) == 1 else map(cells.__getitem__, column)


def _is_plain_text(values: Collection[Any]) -> bool:
    """Whether these are all texts that need no more care than quotation marks around a comma."""
    if set(map(type, values)) != {str}:
        return False
    joined, initials = "".join(values), "".join(map(itemgetter(slice(1)), values))
    return initials.isalnum() and not any(mark in joined for mark in '";\t\r\n')


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return repr(value) if isfinite(value) else ""
    if isinstance(value, int):
        return str(int(value))
    text = _inert(str(value))
    if '"' in text or "," in text or "\r" in text or "\n" in text:
        return '"' + text.replace('"', '""') + '"'
    return text


def _inert(text: str) -> str:
    if not text or text.isidentifier() or _NUMBER.fullmatch(text):
        return text
    if ";" in text or not text.isprintable():
        text = _FORMULA_WITHIN.sub(r"\1'", text)
    return f"'{text}" if _FORMULA.match(text) else text
