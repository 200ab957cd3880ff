"""Writing tables that spreadsheets open safely."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

# Spreadsheets skip leading blanks, and some take the full-width signs for the plain ones.
_FORMULA = re.compile(r"[\t\r]|\s*[-=+@\uff1d\uff0b\uff0d\uff20]")
# Where the list separator is a semicolon or a tab, what follows one starts a cell of its own.
_FORMULA_WITHIN = re.compile(r"""([;\t\r\n])(?=[ "]*[-=+@])""")
_NUMBER = re.compile(r"-\d+(\.\d+)?(e[-+]?\d+)?", re.ASCII)


class _Echo:
    """A file that hands back what is written to it, so that `csv.writer` returns its lines."""

    def write(self, line: str) -> str:
        return line


def csv_lines(header: Sequence[str], rows: Iterable[Iterable[object]]) -> Iterator[str]:
    """Yield the lines of a CSV file, each with its line ending.

    None, NaN and infinities are left empty and booleans become 0 or 1. Text that a spreadsheet
    would run as a formula gets a leading apostrophe.
    """
    writer = csv.writer(_Echo())
    yield writer.writerow(map(_cell, header))
    for row in rows:
        yield writer.writerow(map(_cell, row))


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write `csv_lines` to a file in UTF-8."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.writelines(csv_lines(header, rows))


def _cell(value: object) -> object:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else ""
    if isinstance(value, int):
        return int(value)
    if isinstance(value, np.generic):
        return _cell(value.item())
    return "" if value is None else _inert(str(value))


def _inert(text: str) -> str:
    if not text or text.isidentifier() or _NUMBER.fullmatch(text):
        return text
    text = _FORMULA_WITHIN.sub(r"\1'", text)
    return f"'{text}" if _FORMULA.match(text) else text
