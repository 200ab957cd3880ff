"""The annotation signals of EDF+ and BDF+: each record's time stamp, and the timed texts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ptt_review.errors import Notice
from ptt_review.formats.code_pages import decode_any
from ptt_review.formats.edf.conventions import GAP_TEXT
from ptt_review.formats.edf.header import EdfSignal
from ptt_review.formats.edf.records import Records
from ptt_review.formats.limits import Limits, check_limit, check_size
from ptt_review.formats.text import counted
from ptt_review.vocabulary import Annotation, Flags, Floats

_END_OF_TEXT = 0x14
_STAMP_BYTES = 24
_SECONDS = rb"(?:\d{1,15}(?:[.,]\d*)?|[.,]\d+)(?:[eE]-\d\d?)?"
_TIMING = re.compile(rb" *([+-]?%b) *(?:\x15 *(?:\+?(%b)|-1)? *)?" % (_SECONDS, _SECONDS))
_LIST = re.compile(rb"[^\0]+")
_REMEDY = "Export the recording with fewer annotations."


@dataclass(frozen=True)
class AnnotationTrack:
    """What the annotation signals hold, in seconds from the header's start time.

    ``stamps_s`` has a value per record, NaN where a record has none.
    """

    stamps_s: Floats
    annotations: list[Annotation]
    notices: list[Notice]


def read_annotations(records: Records, *, name: str, limits: Limits) -> AnnotationTrack:
    """Read every annotation signal. The time stamps come from the first one, if there is one."""
    signals = [each for each in records.header.signals if each.holds_annotations and each.samples]
    reader = _Reader(records, name, limits)
    stamps = [reader.read(signal) for signal in signals]
    notices = []
    if reader.damaged:
        message = (
            f"Left out {counted(reader.damaged, 'damaged annotation')}; events may be missing."
        )
        notices.append(Notice("damaged_annotations", message))
    return AnnotationTrack(stamps[0] if stamps else np.empty(0), reader.annotations, notices)


def remove_texts(block: NDArray[np.uint8]) -> None:
    """Blank an annotation signal in place, except for its time stamps and marks of gaps."""
    for row in np.flatnonzero(_plain_stamps(block)[1]):
        kept = b""
        for number, (timing, texts) in enumerate(_lists(block[row].tobytes().rstrip(b"\0 "))):
            stamp = [b""] if number == 0 and not any(texts[:1]) else []
            wanted = stamp + [text for text in texts if text == GAP_TEXT.encode()]
            if timing and wanted:
                kept += b"\x14".join([timing[0], *wanted, b"\0"])
        width = block.shape[1]
        block[row] = np.frombuffer(kept.ljust(width, b"\0")[:width], np.uint8)


@dataclass
class _Reader:
    records: Records
    name: str
    limits: Limits
    annotations: list[Annotation] = field(default_factory=list)
    damaged: int = 0
    lists: int = 0
    text_bytes: int = 0

    def read(self, signal: EdfSignal) -> Floats:
        """Collect the texts of one signal, and return its stamps."""
        header = self.records.header
        self._check_size(signal.samples * header.sample_bytes)
        remedy = "Export it with longer data records."
        check_limit(header.records, self.limits.records, "records", name=self.name, remedy=remedy)
        stamps = []
        for block in self.records.blocks(range(header.records), signal.position, signal.samples):
            stamps_s, holds_more = _plain_stamps(block)
            for row in np.flatnonzero(holds_more):
                stamps_s[row] = self._read_record(block[row].tobytes().rstrip(b"\0 "))
            stamps.append(stamps_s)
        return np.concatenate(stamps)

    def _read_record(self, data: bytes) -> float:
        self.text_bytes += len(data)
        self._check_size(self.text_bytes)
        self._check_count(data.count(_END_OF_TEXT) // 2)  # before any of them is built
        stamp_s = np.nan
        for number, (timing, texts) in enumerate(_lists(data)):
            if timing is None:
                self.damaged += 1
            else:
                onset_s, duration_s = (_seconds(part) for part in timing.groups())
                if number == 0 and not any(texts[:1]):
                    stamp_s = onset_s
                self.annotations += [
                    Annotation(onset_s, duration_s, decode_any(text)) for text in texts if text
                ]
            self.lists += 1
            self._check_count(max(len(self.annotations), self.lists - self.records.header.records))
        return stamp_s

    def _check_count(self, found: int) -> None:
        check_limit(found, self.limits.entries, "annotations", name=self.name, remedy=_REMEDY)

    def _check_size(self, found_bytes: int) -> None:
        name = f"The annotation text of {self.name}"
        check_size(found_bytes, self.limits.scoring_bytes, name=name, remedy=_REMEDY)


def _seconds(text: bytes | None) -> float:
    return float(text.replace(b",", b".")) if text else 0.0


def _plain_stamps(block: NDArray[np.uint8]) -> tuple[Floats, Flags]:
    """Read the stamps of all records at once, and flag those that hold anything else.

    Nearly every record of a night holds its stamp alone, and a loop over them would take longer
    than all the rest of opening the file.
    """
    head = np.zeros((len(block), _STAMP_BYTES), np.uint8)
    head[:, : block.shape[1]] = block[:, :_STAMP_BYTES]
    length = np.argmax(head[:, :-1] == _END_OF_TEXT, axis=1)
    closed = head[np.arange(len(head)), length + 1] == _END_OF_TEXT
    head *= np.arange(_STAMP_BYTES) < length[:, None]
    digits = (head - np.uint8(ord("0")) < 10).sum(axis=1, dtype=np.uint8)
    points = (head == ord(".")).sum(axis=1, dtype=np.uint8)
    plain = closed & (head[:, 0] == ord("+")) & (digits > 0) & (points <= 1)
    plain &= 1 + digits + points == length
    stamps_s = np.full(len(block), np.nan)
    stamps_s[plain] = head[plain].view(f"S{_STAMP_BYTES}").ravel().astype(float)
    return stamps_s, np.count_nonzero(block, axis=1) > np.where(plain, length + 2, 0)


def _lists(data: bytes) -> Iterator[tuple[re.Match[bytes] | None, list[bytes]]]:
    """Yield the timing and the texts of each list; the timing is None where it is damaged."""
    for match in _LIST.finditer(data):
        first, *parts = match[0].split(b"\x14")
        if not parts:
            if first.strip():
                yield None, []
            continue
        timing = _TIMING.fullmatch(first)
        texts: list[bytes] = []
        for number, part in enumerate(parts, start=1):
            # Some writers leave out the NUL between two lists.
            following = _TIMING.fullmatch(part) if part.startswith((b"+", b"-")) else None
            if following and texts and number < len(parts) and parts[number]:
                yield timing, texts
                timing, texts = following, []
            else:
                texts.append(part)
        yield timing, texts
