"""Detecting from its content whether a file has been copied completely.

A copy that stalls leaves a file that is too short, or one of full size whose rest is zeros.
"""

import re
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ptt_review.errors import InputError
from ptt_review.formats.content import Content, identify
from ptt_review.formats.edf.header import RECORD_COUNT_FIELD, EdfHeader, read_header
from ptt_review.formats.fif import check_fif
from ptt_review.formats.limits import DEFAULT_LIMITS, MEBIBYTE
from ptt_review.formats.scoring.xml_tree import parse_xml
from ptt_review.formats.text import counted, decode_file

_HEAD_BYTES = 256
_TAIL_BYTES = 64
_FIRST_BLOCK_BYTES = 8192
# Some exporters fill the last epoch with zeros. A longer run of zeros is suspect.
_PADDING_S, _PADDING_SHARE = 30, 0.05
_PROBED_RECORDS = 32
_SEPARATOR = re.compile(r"[,;\t]")


@dataclass(frozen=True)
class Shortfall:
    """Why a file may be incomplete. If that is not ``certain``, complete files can look the same.

    ``full_bytes`` is the size that the header announces, if it announces one.
    """

    reason: str
    certain: bool = True
    full_bytes: int | None = None


_ZEROS = Shortfall("part of it holds only zeros")


def find_shortfall(path: Path) -> Shortfall | None:
    """Say why a recording or a scoring seems incomplete, or return None if it seems whole.

    Only small parts of a recording are read. Raises `OSError` if the file cannot be read.
    """
    size = path.stat().st_size
    if not size:
        return Shortfall("it is empty")
    if not any(_read(path, 0, _HEAD_BYTES)):
        return _ZEROS
    content = identify(path)
    if content is Content.EDF:
        return _of_edf(path, size)
    if content is Content.BRAINVISION:
        return Shortfall("a BrainVision header does not state the size of its data", certain=False)
    if content is Content.ZIP:
        return None if zipfile.is_zipfile(path) else Shortfall("the end of the workbook is missing")
    if size > _TAIL_BYTES and not any(_read(path, size - _TAIL_BYTES, _TAIL_BYTES)):
        return _ZEROS
    return _by_reading(path, content, size)


def _by_reading(path: Path, content: Content, size: int) -> Shortfall | None:
    try:
        if content is Content.FIF:
            check_fif(path, name="", limits=DEFAULT_LIMITS)
        elif content is Content.XML and size <= DEFAULT_LIMITS.scoring_bytes:
            parse_xml(path.read_bytes(), name="", limits=DEFAULT_LIMITS)
    except InputError:
        return Shortfall("it is damaged, or its end is missing")
    if content is Content.TEXT and size <= DEFAULT_LIMITS.scoring_bytes:
        return _of_text(decode_file(path.read_bytes()))
    return None


def is_partial_copy(part: Path, whole: Path, *, may_grow: bool = False) -> bool:
    """Whether one EDF file is an unfinished copy of another.

    An excerpt whose header states its own length is no such copy, unless the file ``may_grow``
    because a recorder is still writing to it.
    """
    own, other = (bytearray(_read(path, 0, _HEAD_BYTES)) for path in (part, whole))
    is_recounted = own != other
    if may_grow or bytes(own[RECORD_COUNT_FIELD]).strip(b" \0") in (b"-1", b"0", b""):
        own[RECORD_COUNT_FIELD] = other[RECORD_COUNT_FIELD]
    if own != other or part.stat().st_size > whole.stat().st_size:
        return False
    has_holes = None
    with (
        part.open("rb", _FIRST_BLOCK_BYTES) as first,
        whole.open("rb", _FIRST_BLOCK_BYTES) as second,
    ):
        first.seek(_HEAD_BYTES)
        second.seek(_HEAD_BYTES)
        # Most files differ within their first samples, so the first blocks are small.
        size = _FIRST_BLOCK_BYTES
        while block := first.read(size):
            copied, original = (
                np.frombuffer(b, np.uint8) for b in (block, second.read(len(block)))
            )
            differing = np.flatnonzero(copied != original)
            if len(differing):
                if copied[differing].any():
                    return False
                # A copy in several streams leaves holes. Otherwise all the rest must be zeros.
                has_holes = has_holes or find_shortfall(part) == _ZEROS
                if not has_holes:
                    rest = iter(lambda: first.read(MEBIBYTE), b"")
                    return not (copied[differing[0] :].any() or any(b.strip(b"\0") for b in rest))
            size = min(2 * size, MEBIBYTE)
        return bool(has_holes or is_recounted or second.read(1))


def _of_edf(path: Path, size: int) -> Shortfall | None:
    try:
        header = read_header(path, name="", limits=DEFAULT_LIMITS)
    except InputError as error:
        if error.code == "over_limit":
            return None
        return Shortfall("its header is damaged, or no data record follows it")
    stated = header.stated_records
    if stated is not None and stated > header.records:
        return Shortfall(
            f"its header announces {counted(stated, 'data record')}, and it holds "
            f"{header.records:,}",
            full_bytes=header.data_offset + stated * header.record_bytes,
        )
    if _has_unwritten_records(path, header):
        return _ZEROS
    if stated is None and (size - header.data_offset) % header.record_bytes:
        return Shortfall("it ends in the middle of a data record")
    if stated is None:
        return Shortfall("its header does not state its length", certain=False)
    return None


def _has_unwritten_records(path: Path, header: EdfHeader) -> bool:
    def read(record: int, position: int, count: int) -> bytes:
        return _read(path, header.data_offset + record * header.record_bytes + position, count)

    # Every record of an EDF+ file has a time stamp, even one whose samples are all zero.
    stamped = next((each for each in header.signals if each.holds_annotations), None)
    if stamped and header.sampled and stamped.samples:
        position = stamped.position * header.sample_bytes
        probed = {*np.linspace(0, header.records - 1, _PROBED_RECORDS).astype(int).tolist()}
        if read(0, position, 1) == read(min(1, header.records - 1), position, 1) == b"+":
            return any(read(record, position, 1) == b"\0" for record in sorted(probed))
    if not header.sampled:  # a scoring, whose records are mostly padding
        return not any(read(header.records - 1, 0, min(header.record_bytes, MEBIBYTE)))
    padding = min(_PADDING_S / (header.record_s or 1), _PADDING_SHARE * header.records)
    count = min(round((padding + 1) * header.record_bytes), header.records * header.record_bytes)
    count = min(count, 8 * MEBIBYTE)
    return not read(header.records, -count, count).strip(b"\0")


def _of_text(text: str) -> Shortfall | None:
    """The shortfall of a text file, found by comparing its last row with the others.

    Many complete tables lack the last line break.
    """
    *rows, last = (_SEPARATOR.split(line) for line in text.split("\n"))
    if last == [""]:
        return None
    above = {row[len(last) - 1] for row in rows if len(row) >= len(last)}
    is_cut = last[-1] not in above and any(cell.startswith(last[-1]) for cell in above)
    if not rows or len(last) < len(rows[-1]) or is_cut:
        return Shortfall("its last row seems to be cut off", certain=False)
    return None


def _read(path: Path, start: int, count: int) -> bytes:
    with path.open("rb", _FIRST_BLOCK_BYTES) as file:
        file.seek(start)
        return file.read(count)
