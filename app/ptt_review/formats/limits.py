"""How large an input may be. Each limit lies well above real use."""

from dataclasses import dataclass

from ptt_review.errors import LimitError

MEBIBYTE = 2**20


@dataclass(frozen=True)
class Limits:
    """The most that a file may hold.

    Attributes
    ----------
    recording_bytes, recording_hours, channels, channel_hz, gaps, records
        The limits of one recording. Its length includes its gaps; only time-stamped records are
        counted.
    events
        Breathing events in one scoring.
    entries
        Rows or annotations of any kind in one file.
    scoring_bytes
        Size of a scoring file, or of the annotations' text within a recording.
    unzipped_bytes
        Size of a workbook once it is unpacked.
    nesting, xml_elements
        Depth and number of the elements of an XML file.
    """

    recording_bytes: int = 16 * 1024 * MEBIBYTE
    recording_hours: float = 168
    channels: int = 512
    channel_hz: float = 200_000
    gaps: int = 10_000
    records: int = 10_000_000
    events: int = 50_000
    entries: int = 200_000
    scoring_bytes: int = 32 * MEBIBYTE
    unzipped_bytes: int = 64 * MEBIBYTE
    nesting: int = 32
    xml_elements: int = 1_000_000


DEFAULT_LIMITS = Limits()


def check_limit(found: float, most: float, what: str, *, name: str, remedy: str) -> None:
    """Refuse the file ``name`` if it has more than ``most`` of ``what``."""
    if found > most:
        raise LimitError(f"{name} has more than {most:,.10g} {what}, which is the limit. {remedy}")


def check_size(found_bytes: int, most_bytes: int, *, name: str, remedy: str) -> None:
    """Refuse the file ``name`` if it is larger than ``most_bytes``."""
    if found_bytes > most_bytes:
        raise LimitError(
            f"{name} holds {_size(found_bytes)}; the limit is {_size(most_bytes)}. {remedy}"
        )


def _size(count: int) -> str:
    for unit, size in (("GiB", 1024 * MEBIBYTE), ("MiB", MEBIBYTE)):
        if count >= size:
            return f"{count / size:,.4g} {unit}"
    return f"{count:,} bytes"
