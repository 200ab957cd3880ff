"""Making an entry from the texts that give its times."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from ptt_review.formats.scoring.labels import Aside, built_in_meaning
from ptt_review.formats.scoring.numbers import AmbiguousNumberError, NumberStyle
from ptt_review.formats.scoring.times import (
    Moment,
    parse_moment,
    parse_span,
    seconds_between,
    spreadsheet_moment,
)
from ptt_review.formats.scoring.transcript import Entry
from ptt_review.formats.text import quoted
from ptt_review.vocabulary import EventKind, MarkKind, Position, Stage

# The years 1982 to 2064, as a spreadsheet counts them.
SPREADSHEET_DAYS = range(30_000, 60_000)
_ROUNDING_S = 2
_BLANKS = frozenset({"", "n/a", "na", "nan", "null", "none", "-", "–", ".", "#n/a"})
_TWO_PARTS = re.compile(r"(?<![\d:])\d\d?:\d\d(?![\d:])")


class _FaultError(ValueError):
    """A cell cannot be read; the message says why."""


def is_blank(text: str) -> bool:
    """Whether a cell is empty or holds one of the usual words for nothing."""
    return text.strip().lower() in _BLANKS


def is_scored(label: str) -> bool:
    """Whether a label names an event, a mark or a stage."""
    return isinstance(built_in_meaning(label), EventKind | MarkKind | Stage)


def run_together(cells: Iterable[str], where: str) -> Entry:
    """The entry for a line that holds two rows."""
    label = next(filter(is_scored, cells), "")
    return Entry(label, where, fault="it holds two rows, so a line break is missing")


def as_position(entry: Entry, word: str) -> list[Entry]:
    """An entry that says ``word`` of the body's position.

    A word that is not understood is kept, to be listed, and still ends the position before it.
    """
    for label in (f"Position {word}", word):
        meaning = built_in_meaning(label)
        if isinstance(meaning, Position) or meaning is Aside.NO_POSITION:
            return [replace(entry, label=label)]
    unknown = replace(entry, label="Position unknown")
    if is_blank(word) or word == "?":
        return [unknown]
    named = word.lower().startswith("position")
    return [unknown, replace(entry, label=word if named else f"Position {word}")]


@dataclass(frozen=True)
class Notation:
    """How a file writes its times.

    Attributes
    ----------
    onset_unit_s, duration_unit_s, end_unit_s
        Seconds in one unit of a plain number.
    elapsed
        Whether ``hh:mm:ss`` counts from the start of the recording rather than from midnight.
    spreadsheet_days
        Whether a plain number is a date and time that has lost its format in a spreadsheet.
    """

    numbers: NumberStyle = field(default_factory=NumberStyle)
    onset_unit_s: float = 1.0
    duration_unit_s: float = 1.0
    end_unit_s: float = 1.0
    elapsed: bool = False
    spreadsheet_days: bool = False

    def entry(self, label: str, where: str, onset: str, duration: str = "", end: str = "") -> Entry:
        """Read an entry's times. Given both, its duration must agree with its end, and is used."""
        if end.startswith("+") and not duration:
            duration, end = end[1:], ""
        try:
            start = self._time(onset, self.onset_unit_s, "start")
            duration_s = self._duration(duration)
            if duration_s is not None:
                self._check_end(start, duration_s, end)
            elif not is_blank(end):
                duration_s = _length(start, self._time(end, self.end_unit_s, "end"), end)
        except (_FaultError, AmbiguousNumberError) as error:
            return Entry(label, where, fault=str(error))
        return Entry(label, where, start, duration_s)

    def _check_end(self, start: float | Moment, duration_s: float, end: str) -> None:
        try:
            length_s = _length(start, self._time(end, self.end_unit_s, "end"), end)
        except _FaultError, AmbiguousNumberError:
            return
        # The clocks may go back or forward an hour within an event.
        if abs(math.remainder(length_s - duration_s, 3600)) > _ROUNDING_S:
            raise _FaultError(
                f"it lasts {duration_s:g} s by its duration but {length_s:g} s by its end"
            )

    def _time(self, text: str, unit_s: float, what: str) -> float | Moment:
        if is_blank(text):
            raise _FaultError(f"it has no {what} time")
        if (number := self.numbers.parse(text)) is not None:
            is_day = self.spreadsheet_days and 0 <= number < SPREADSHEET_DAYS.stop
            return spreadsheet_moment(number) if is_day else number * unit_s
        if self.elapsed and (seconds := parse_span(text)) is not None:
            return seconds
        if moment := parse_moment(text):
            return moment
        if _TWO_PARTS.search(text):
            raise _FaultError(
                f"the {what} {quoted(text)} lacks its hours or its seconds; in a spreadsheet, "
                "format the column as hh:mm:ss before saving"
            )
        raise _FaultError(f"the {what} {quoted(text)} is neither seconds nor a time as hh:mm:ss")

    def _duration(self, text: str) -> float | None:
        if is_blank(text):
            return None
        number = self.numbers.parse(text)
        duration_s = parse_span(text) if number is None else number * self.duration_unit_s
        if duration_s is None:
            raise _FaultError(f"the duration {quoted(text)} is not a number of seconds")
        if duration_s < 0:
            raise _FaultError(f"the duration {quoted(text)} is negative")
        return duration_s


def _length(start: float | Moment, end: float | Moment, end_text: str) -> float:
    if isinstance(start, Moment) and isinstance(end, Moment):
        length_s = seconds_between(start, end)
    elif isinstance(start, Moment) or isinstance(end, Moment):
        raise _FaultError("one of its start and end is a clock time and the other is not")
    else:
        length_s = end - start
    if length_s < 0:
        raise _FaultError(f"the end {quoted(end_text)} comes before the start")
    return length_s
