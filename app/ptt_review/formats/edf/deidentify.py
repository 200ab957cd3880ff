"""Copying an EDF or BDF file without its names, dates and free text. No sample is changed."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ptt_review.formats.edf.annotations import remove_texts
from ptt_review.formats.edf.conventions import (
    AGE_PREFIX,
    ANONYMOUS_DATE,
    CHILD,
    MISSING_NOTE,
    TIME_UNKNOWN,
)
from ptt_review.formats.edf.header import FILE_FIELDS, SIGNAL_FIELDS, EdfHeader, read_header
from ptt_review.formats.edf.start import start_time
from ptt_review.formats.limits import MEBIBYTE, Limits
from ptt_review.formats.recording import Origin, Recording

_CHUNK_BYTES = 8 * MEBIBYTE
# Few people are older, so a higher age could identify someone.
_HIGHEST_AGE_YEARS = 90


def copy_deidentified(
    path: Path, write: Callable[[bytes], None], night: Recording, limits: Limits
) -> None:
    """Pass the bytes of the copy to ``write``. ``night`` is the recording that the file is part of.

    The copy keeps the time of day, the channels' labels and units, the gaps, and the age in whole
    years, which decides the scoring rules. The same file always gives the same copy.
    """
    header = read_header(path, name="The recording", limits=limits)
    with path.open("rb") as file:
        write(_file_header(header, night))
        file.seek(sum(FILE_FIELDS.values()))
        for field, width in SIGNAL_FIELDS.items():
            write(b"".join(_signal_field(field, file.read(width)) for _ in header.signals))
        file.seek(header.data_offset)
        step = max(_CHUNK_BYTES // header.record_bytes, 1)
        for first in range(0, header.records, step):
            count = min(step, header.records - first)
            data = bytearray(file.read(count * header.record_bytes))
            block = np.frombuffer(data, np.uint8).reshape(count, -1)
            for signal in header.signals:
                if signal.holds_annotations and signal.samples:
                    start = signal.position * header.sample_bytes
                    remove_texts(block[:, start : start + signal.samples * header.sample_bytes])
            write(bytes(data))


def _file_header(header: EdfHeader, night: Recording) -> bytes:
    at, _ = start_time(header.fields)
    words = ["Startdate X X X X"]
    if night.origin is not Origin.RECORDED:
        words.append(night.origin)
    if at is None:
        words.append(TIME_UNKNOWN)
    if night.age_years is not None:
        words.append(f"{AGE_PREFIX}{min(night.age_years, _HIGHEST_AGE_YEARS)}")
    elif night.of_child:
        words.append(CHILD)
    fields = {
        "version": "\xffBIOSEMI" if header.sample_bytes == 3 else "0",
        "patient": "X X X X",
        "recording": " ".join(words),
        "date": f"{ANONYMOUS_DATE:%d.%m.%y}",
        "time": f"{at:%H.%M.%S}" if at else "00.00.00",
        "header_bytes": sum(FILE_FIELDS.values()) * (len(header.signals) + 1),
        "reserved": header.format if "+" in header.format else "",
        "records": header.stated_records or -1,
        "record_s": header.fields["record_s"] if header.record_s else 0,
        "signals": len(header.signals),
    }
    cells = (str(fields[name]).ljust(width)[:width] for name, width in FILE_FIELDS.items())
    return "".join(cells).encode("latin-1")


def _signal_field(field: str, cell: bytes) -> bytes:
    is_free_text = field in {"transducer", "prefiltering", "reserved"}
    if is_free_text and cell.strip() != MISSING_NOTE.encode():
        return b" " * len(cell)
    # A writer may have left old memory behind the NUL that ends a text.
    return cell.lstrip(b"\0").partition(b"\0")[0].ljust(len(cell)) if field == "label" else cell
