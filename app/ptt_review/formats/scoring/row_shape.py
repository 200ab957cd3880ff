"""Rows of a table whose cells do not stand under their headings."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low
from typing import Self

from ptt_review.errors import InputError
from ptt_review.formats.scoring.columns import ScoringColumn
from ptt_review.formats.scoring.entries import is_scored, run_together
from ptt_review.formats.scoring.labels import built_in_meaning
from ptt_review.formats.scoring.numbers import parse_number
from ptt_review.formats.scoring.times import parse_moment
from ptt_review.formats.scoring.transcript import Entry
from ptt_review.formats.text import quoted

NO_HEADING = "-"
# The maximum length of a cell to which a label may have been joined.
_LONGEST = 40


def check_header(headings: Sequence[str], *, name: str, where: str) -> None:
    """Refuse a header that has run together with the first row, which would be lost."""
    has_time = any(parse_number(text) is not None or parse_moment(text) for text in headings[1:])
    if has_time and any(map(_ends_in_label, headings)):
        raise InputError(
            f"{name}, {where}: the header and a row stand on one line, so a line break is "
            "missing. Correct it and add the file again.",
            code="bad_scoring_row",
        )


def _ends_in_label(cell: str) -> bool:
    """Whether a cell is a label, or another text with one joined to it. "Scorer" holds no "R"."""
    return any(
        is_scored(cell[at:])
        for at in range(min(len(cell), _LONGEST))
        if not at or cell[at].isupper() or cell[at - 1].isdigit() or len(cell) - at >= len("apnea")
    )


@dataclass(frozen=True)
class RowShape:
    """How many cells a row may have and usually has, and where its times and labels stand."""

    width: int
    usual_width: int
    start: int
    times: frozenset[int]
    labels: frozenset[int]
    delimiter: str

    @classmethod
    def of(
        cls,
        headings: Sequence[str],
        columns: dict[str, list[ScoringColumn]],
        rows: Sequence[Sequence[str]],
        delimiter: str,
    ) -> Self:
        """The shape that a header gives or, without a header, that most rows have."""
        is_bare = headings[-1] == NO_HEADING and rows
        return cls(
            len(headings),
            median_low(map(len, rows)) if is_bare else len(headings),
            (columns.get("onset") or columns["epoch"])[0].index,
            frozenset(
                each.index
                for sort in ("onset", "duration", "end")
                for each in columns.get(sort, ())
            ),
            frozenset(each.index for each in columns.get("label") or columns.get("stage", [])),
            delimiter,
        )

    def damage(self, cells: Sequence[str], entry: Entry) -> Entry | None:
        """A faulty entry in place of the one that was read, if its row is out of shape."""
        if len(cells) <= self.usual_width:
            return None
        # The second row begins after the first one's times and label, or in its last cell.
        firsts = range(max(self.start, *self.times, *self.labels, 1), len(cells))
        labels = [cell for index, cell in enumerate(cells) if index in self.labels]
        is_named = all(parse_number(label) is None for label in labels)
        if is_named and any(self._is_row(cells[first:]) for first in firsts):
            return run_together(cells, entry.where)
        if not self._is_shifted(cells):
            return None
        fault = (
            "it has more cells than the header has columns; a number with "
            f"{quoted(self.delimiter)} in it needs quotation marks"
        )
        known = next((cell for cell in cells if built_in_meaning(cell)), entry.label)
        return Entry(known, entry.where, fault=fault)

    def _is_row(self, cells: Sequence[str]) -> bool:
        """Whether cells make a row. The first may have the end of another row before it."""
        if len(cells) < max(self.start, *self.times, 1) + 1:
            return False
        texts = [cells[index] for index in self.labels if index < len(cells)]
        is_named = any(map(is_scored, texts if self.labels else cells))
        if 0 in self.labels:
            is_named = _ends_in_label(cells[0])
        return is_named and any(map(str.isdigit, cells[self.start]))

    def _is_shifted(self, cells: Sequence[str]) -> bool:
        """Whether unquoted decimal commas have split numbers and moved the cells after them."""
        if self.delimiter != "," or len(cells) <= self.width:
            return False
        # Only a note in the last column may spill over, and a note is no number.
        last = self.width - 1
        if last in self.times:
            return cells[last + 1].isdigit()
        texts = [cell for index, cell in enumerate(cells) if index in {last, *self.labels}]
        return any(parse_number(text) is not None for text in texts)
