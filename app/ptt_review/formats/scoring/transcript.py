"""What every reader returns: a file's entries as written, not yet timed or interpreted."""

from dataclasses import dataclass, field

from ptt_review.errors import Notice
from ptt_review.events.epochs import EPOCH_S
from ptt_review.formats.scoring.times import Moment, WrittenDate


@dataclass(frozen=True, slots=True)
class Entry:
    """One row, element or annotation.

    Attributes
    ----------
    label
        Its text.
    where
        Its place in the file, for messages: ``row 12``.
    onset
        Seconds from the start, or a clock time.
    duration_s
        None if the file gives none; infinite if it lasts to the end of the recording.
    fault
        Why its times cannot be read. That is an error only if its label turns out to matter.
    by_machine
        Whether the file says that no person set or checked it.
    """

    label: str
    where: str
    onset: float | Moment = 0.0
    duration_s: float | None = None
    fault: str | None = None
    by_machine: bool = False


@dataclass(frozen=True)
class Transcript:
    """A file's entries, and what it says about itself.

    Attributes
    ----------
    start
        When the file says that the recording started.
    counts_from_start
        Whether its seconds count from that ``start``, even if the recording began at another time.
    day
        The date of the recording, where the file gives one without a time.
    may_be_elapsed
        Whether no known format says that its ``hh:mm:ss`` are times of day.
    scores_breathing
        Whether it states that it lists breathing events, though there may be none.
    """

    format: str
    entries: list[Entry]
    start: Moment | None = None
    counts_from_start: bool = False
    day: WrittenDate | None = None
    epoch_s: float = EPOCH_S
    may_be_elapsed: bool = False
    scores_breathing: bool = False
    notices: list[Notice] = field(default_factory=list)
