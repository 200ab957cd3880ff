"""The respiratory event lists of the St Vincent's and University College Dublin database."""

import re
from collections.abc import Sequence

from ptt_review.formats.scoring.entries import Notation, run_together
from ptt_review.formats.scoring.transcript import Transcript

# Time, type, an optional flag for periodic breathing, and the duration. Later cells may be blank.
_ROW = re.compile(r"(\S?\d\S*) +(PB EVENT|\S+)(?: +(?:PB|CS)\b)?(?: +(\S+))?", re.IGNORECASE)
_TIME = re.compile(r"\d:\d\d:\d\d")


def is_ucddb(lines: Sequence[str]) -> bool:
    """Whether a text has the title and the columns of such a list."""
    head = " ".join(lines[:10]).lower()
    return "respiratory event list" in head and "pb/cs" in head


def read_ucddb(lines: Sequence[str]) -> Transcript:
    """Read the events. Arousals are only flags there, with no time, and are left out."""
    entries = [
        run_together(line.split(), f"row {number}")
        if len(_TIME.findall(line)) > 1
        else Notation().entry(row[2], f"row {number}", row[1], row[3] or "")
        for number, line in enumerate(lines, start=1)
        if (row := _ROW.match(" ".join(line.split())))
    ]
    return Transcript("UCDDB event list", entries, scores_breathing=True)
