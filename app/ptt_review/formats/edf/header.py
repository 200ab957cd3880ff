"""The header of an EDF or BDF file, read by its structure where its own figures are wrong.

Follows Kemp et al. (1992) and Kemp and Olivan (2003). Beyond them it accepts accents, NUL
padding, decimal commas and wrong counts, and reports each repair that affects the samples.
"""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from ptt_review.errors import InputError, Notice
from ptt_review.formats.edf.conventions import MISSING_NOTE
from ptt_review.formats.limits import Limits, check_limit
from ptt_review.formats.text import counted, decode_bytes, printable, quoted

_BLOCK_BYTES = 256
FILE_FIELDS = {
    "version": 8,
    "patient": 80,
    "recording": 80,
    "date": 8,
    "time": 8,
    "header_bytes": 8,
    "reserved": 44,
    "records": 8,
    "record_s": 8,
    "signals": 4,
}
SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "prefiltering": 80,
    "samples": 8,
    "reserved": 32,
}
RECORD_COUNT_FIELD = slice(236, 244)
_NUMERIC_FIELDS = frozenset(
    {"date", "time", "header_bytes", "records", "record_s", "signals", "samples"}
    | {"physical_min", "physical_max", "digital_min", "digital_max"}
)
# A control character, unless it is padding: NULs that no more of the number follows.
_LOST_DIGIT = re.compile(rb"[\x01-\x08\x0e-\x1f\x7f]|(?<=[\d.,:-])\0(?=[\d.,:])")
_NUMBER = re.compile(r"[+-]? *(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_ANNOTATION_LABEL = re.compile(r"[EB]DF[ _]?Annotations?", re.IGNORECASE)
_SHORT_NUMBER = re.compile(r"-?\d{0,5}|\d[.,]\d+", re.ASCII)
_LARGEST_RANGE = 1e30
_UNSIGNED_RANGE = (0, 2**16 - 1)
_EXPORT_AGAIN = "Export or copy the recording again."


@dataclass(frozen=True)
class Calibration:
    """How stored integers become physical values. ``missing`` is the one that means no value."""

    gain: float = 1.0
    offset: float = 0.0
    missing: int | None = None
    unsigned: bool = False


@dataclass(frozen=True)
class EdfSignal:
    """One signal: ``samples`` values in each record, after ``position`` values of other signals."""

    label: str
    unit: str
    samples: int
    position: int
    calibration: Calibration | None

    @property
    def holds_annotations(self) -> bool:
        return _ANNOTATION_LABEL.fullmatch(self.label) is not None


@dataclass(frozen=True)
class EdfHeader:
    """A header whose sizes agree with the file. ``fields`` holds its first block as text."""

    fields: dict[str, str]
    signals: tuple[EdfSignal, ...]
    sample_bytes: int
    data_offset: int
    records: int
    record_s: float
    notices: tuple[Notice, ...]

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(signal.samples for signal in self.signals)

    @property
    def stated_records(self) -> int | None:
        """The number of records that the header announces. A recorder at work writes -1 or 0."""
        stated = _whole_number(self.fields["records"])
        return stated if stated and stated > 0 else None

    @property
    def format(self) -> str:
        family = "BDF" if self.sample_bytes == 3 else "EDF"
        variant = self.fields["reserved"][3:5].upper()
        return family + variant if variant in {"+C", "+D"} else family

    @property
    def sampled(self) -> tuple[EdfSignal, ...]:
        """The signals that hold measurements. ResMed's checksum is left out."""
        return tuple(
            signal
            for signal in self.signals
            if signal.samples and not signal.holds_annotations and signal.label != "Crc16"
        )


def read_header(path: Path, *, name: str, limits: Limits) -> EdfHeader:
    """Read the header, and count the whole records that follow it."""
    size = path.stat().st_size
    with path.open("rb") as file:
        (fields,) = _read_fields(file, FILE_FIELDS, 1, name)
        count = _signal_count(fields, name)
        rows = _read_fields(file, SIGNAL_FIELDS, count, name)
    signals = _signals(rows, name)
    channels = sum(not signal.holds_annotations for signal in signals)
    remedy = "Export only the channels that you need."
    check_limit(channels, limits.channels, "channels", name=name, remedy=remedy)
    values = sum(signal.samples for signal in signals)
    if not values:
        raise InputError(f"{name} has a header but no samples. {_EXPORT_AGAIN}", code="no_data")
    sample_bytes = _sample_bytes(fields, values, size - _BLOCK_BYTES * (count + 1))
    signals = tuple(
        signal if _fits(row, sample_bytes) else replace(signal, calibration=None)
        for signal, row in zip(signals, rows, strict=True)
    )
    data_offset, offset_notices = _data_offset(fields, count, size, values * sample_bytes)
    records, count_notices = _record_count(fields, size - data_offset, values * sample_bytes, name)
    return EdfHeader(
        fields=fields,
        signals=signals,
        sample_bytes=sample_bytes,
        data_offset=data_offset,
        records=records,
        record_s=_number(fields["record_s"]) or 0.0,
        notices=(*offset_notices, *count_notices),
    )


def shown(field: str) -> str:
    """A field for a message. Damage can move the patient's name or birth date into any field."""
    return quoted(field) if _SHORT_NUMBER.fullmatch(field) else "something else"


def _read_fields(
    file: BinaryIO, widths: dict[str, int], count: int, name: str
) -> list[dict[str, str]]:
    """Read ``count`` sets of fields, which the format stores field by field."""
    rows: list[dict[str, str]] = [{} for _ in range(count)]
    for field, width in widths.items():
        data = file.read(width * count)
        if len(data) < width * count:
            raise InputError(
                f"{name} is incomplete: it ends inside its header. {_EXPORT_AGAIN}",
                code="bad_header",
            )
        for index, row in enumerate(rows):
            cell = data[index * width : (index + 1) * width]
            row[field] = _text(_LOST_DIGIT.sub(b"?", cell) if field in _NUMERIC_FIELDS else cell)
    return rows


def _text(field: bytes) -> str:
    if field.endswith((b"\xc2", b"\xc3")):  # the field's width cut a UTF-8 letter in two
        field = field[:-1]
    return printable(decode_bytes(field.lstrip(b"\0").partition(b"\0")[0]))


def _number(text: str) -> float | None:
    if not _NUMBER.fullmatch(text):
        return None
    value = float(text.replace(",", ".").replace(" ", ""))
    return value if math.isfinite(value) else None


def _whole_number(text: str) -> int | None:
    value = _number(text)
    return int(value) if value is not None and value.is_integer() else None


def _signal_count(fields: dict[str, str], name: str) -> int:
    count = _whole_number(fields["signals"])
    if count is None or not 0 < count <= 9999:
        raise InputError(
            f"{name} has a damaged header: its number of signals cannot be read. {_EXPORT_AGAIN}",
            code="bad_header",
        )
    return count


def _signals(rows: list[dict[str, str]], name: str) -> tuple[EdfSignal, ...]:
    signals, position = [], 0
    for number, row in enumerate(rows, start=1):
        samples = _whole_number(row["samples"])
        if samples is None or not 0 <= samples < 10**8:
            raise InputError(
                f"{name} has a damaged header: the samples per data record of signal {number} "
                f"cannot be read. {_EXPORT_AGAIN}",
                code="bad_header",
            )
        signals.append(EdfSignal(row["label"], row["unit"], samples, position, _calibration(row)))
        position += samples
    return tuple(signals)


def _calibration(row: dict[str, str]) -> Calibration | None:
    keys = ("physical_min", "physical_max", "digital_min", "digital_max")
    ends = [end for key in keys if (end := _number(row[key])) is not None]
    if len(ends) < len(keys) or ends[0] == ends[1] or ends[2] == ends[3]:
        return None
    physical_min, physical_max, digital_min, digital_max = ends
    gain = (physical_max - physical_min) / (digital_max - digital_min)
    if max(map(abs, ends)) > _LARGEST_RANGE or not 1 / _LARGEST_RANGE < abs(gain) < _LARGEST_RANGE:
        return None
    return Calibration(
        gain=gain,
        offset=physical_min - gain * digital_min,
        missing=int(digital_min) if row["prefiltering"] == MISSING_NOTE else None,
        unsigned=(digital_min, digital_max) == _UNSIGNED_RANGE,
    )


def _fits(row: dict[str, str], sample_bytes: int) -> bool:
    """Whether samples of this size can span a signal's digital range.

    Some writers are off by one.
    """
    low, high = (_whole_number(row[key]) for key in ("digital_min", "digital_max"))
    if low is None or high is None:
        return False
    limit = 2 ** (8 * sample_bytes - 1)
    return (low, high) == _UNSIGNED_RANGE or (-limit <= low < limit and abs(high) <= limit)


def _sample_bytes(fields: dict[str, str], values: int, data_bytes: int) -> int:
    if "BIOSEMI" in fields["version"]:
        return 3
    says_bdf = fields["reserved"].upper().startswith(("BDF", "24BIT"))
    return 3 if says_bdf and data_bytes == 3 * values * (_number(fields["records"]) or 0) else 2


def _data_offset(
    fields: dict[str, str], signals: int, size: int, record_bytes: int
) -> tuple[int, list[Notice]]:
    needed, stated = _BLOCK_BYTES * (signals + 1), _whole_number(fields["header_bytes"])
    if stated == needed:
        return needed, []
    # A header may truly be padded. Then whole records fill the file from its stated end.
    padded = (
        stated is not None
        and needed < stated < size
        and (size - stated) % record_bytes == 0
        and (size - needed) % record_bytes != 0
    )
    offset = stated if stated and padded else needed
    message = (
        f"The header gives its own size as {shown(fields['header_bytes'])}, but its signals need "
        f"{needed:,} bytes. The samples were read from byte {offset:,}."
    )
    return offset, [Notice("header_size", message)]


def _record_count(
    fields: dict[str, str], data_bytes: int, record_bytes: int, name: str
) -> tuple[int, list[Notice]]:
    records, left_over = divmod(data_bytes, record_bytes)
    if not records:
        held = "no data records"
        if data_bytes:
            held = (
                f"only {data_bytes:,} bytes of data, where one data record needs {record_bytes:,}"
            )
        raise InputError(f"{name} has a header but {held}. {_EXPORT_AGAIN}", code="no_data")
    notices = []
    if _whole_number(fields["records"]) != records:
        message = (
            f"The header gives the number of data records as {shown(fields['records'])}, but the "
            f"file holds {counted(records, 'whole record')}. All whole records were read."
        )
        notices.append(Notice("record_count", message))
    if left_over:
        message = (
            f"The file ends with {counted(left_over, 'byte')} after its last complete data record. "
            "These bytes were left out. The file may be incomplete."
        )
        notices.append(Notice("partial_record", message))
    return records, notices
