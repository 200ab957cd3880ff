"""Rows as pandas DataFrames."""

from collections.abc import Iterable, Sequence
from enum import Enum

import pandas as pd

_FLAG_COLUMNS = ("valid", "selected", "by_machine")
_UNIT_ENDINGS = ("_s", "_ms", "_percent")


def typed_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> pd.DataFrame:
    """A table whose columns have the same types on every night, so that nights can be joined."""
    types = {column: _type_of(column) for column in columns}
    table = pd.DataFrame(list(rows), columns=list(columns)).astype(types)
    return table.mask(table == "")


def plain_cells(row: Sequence[object]) -> list[object]:
    """A row with text in place of enumerations."""
    return [cell.value if isinstance(cell, Enum) else cell for cell in row]


def _type_of(column: str) -> str:
    if column in _FLAG_COLUMNS:
        return "bool"
    if column.endswith("epoch"):
        return "int64"
    return "float64" if column.endswith(_UNIT_ENDINGS) else "str"
