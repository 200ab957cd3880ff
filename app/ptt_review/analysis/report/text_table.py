"""A table as rows of text, for a report or a page to lay out."""

from typing import NamedTuple

type Row = tuple[str, ...]


class TextTable(NamedTuple):
    """A header, whose first cell is the title, the rows, and any small print."""

    header: Row
    rows: list[Row]
    remark: str = ""
