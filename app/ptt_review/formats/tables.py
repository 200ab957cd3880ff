"""Writing tables that spreadsheets open safely."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain
from math import isfinite
from pathlib import Path

import numpy as np

# Spreadsheets skip leading blanks, and some take the full-width signs for the plain ones.
_FORMULA = re.compile(r"[\t\r]|\s*[-=+@\uff1d\uff0b\uff0d\uff20]")
# Where the list separator is a semicolon or a tab, what follows one starts a cell of its own.
_FORMULA_WITHIN = re.compile(r"""([;\t\r\n])(?=[ "]*[-=+@])""")
_NUMBER = re.compile(r"-\d+(\.\d+)?(e[-+]?\d+)?", re.ASCII)
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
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


def for_excel(lines: Iterable[str]) -> Iterator[str]:
    """Put a byte order mark first. Without it, Excel on Windows does not take a file for UTF-8."""
    return chain(["\ufeff"], lines)


def write_csv(
    path: Path, header: Sequence[str], rows: Iterable[Iterable[object]], *, excel: bool = False
) -> None:
    """Write `csv_lines` to a file in UTF-8."""
    lines = csv_lines(header, rows)
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.writelines(for_excel(lines) if excel else lines)


def _cell(value: object) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return repr(value) if isfinite(value) else ""
    if isinstance(value, int):
        return str(int(value))
    text = "" if value is None else _inert(str(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _inert(text: str) -> str:
    if not text or text.isidentifier() or _NUMBER.fullmatch(text):
        return text
    text = _FORMULA_WITHIN.sub(r"\1'", text)
    return f"'{text}" if _FORMULA.match(text) else text
