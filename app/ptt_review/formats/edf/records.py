"""Reading one signal out of the data records.

Each read maps a bounded part of the file and lets go of it again. A lasting map would count
towards resident memory, and on Windows it would keep the file from being deleted.
"""

import mmap
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ptt_review.errors import StorageError
from ptt_review.formats.edf.header import Calibration, EdfHeader, EdfSignal
from ptt_review.formats.limits import MEBIBYTE
from ptt_review.vocabulary import Floats

_MAP_BYTES = 8 * MEBIBYTE
# Some writers put a whole night into one record. Above this size, records are read in part.
_LONG_RECORD_SAMPLES = 2**16


@dataclass(frozen=True)
class Records:
    """The data records of a file."""

    path: Path
    header: EdfHeader

    def blocks(self, records: range, position: int, samples: int) -> Iterator[NDArray[np.uint8]]:
        """Yield the bytes of ``samples`` values from ``position`` on, in a row per record."""
        header = self.header
        record_bytes, width = header.record_bytes, samples * header.sample_bytes
        step = max(_MAP_BYTES // record_bytes, 1)
        for first in records[::step]:
            rows = min(step, records.stop - first)
            start = header.data_offset + first * record_bytes + position * header.sample_bytes
            yield self._copy(start, rows, width, record_bytes)

    def _copy(self, start: int, rows: int, width: int, stride: int) -> NDArray[np.uint8]:
        lead = start % mmap.ALLOCATIONGRANULARITY
        length = lead + (rows - 1) * stride + width
        try:
            with (
                self.path.open("rb") as file,
                mmap.mmap(file.fileno(), length, offset=start - lead, access=mmap.ACCESS_READ) as m,
            ):
                return np.ndarray((rows, width), np.uint8, m, lead, (stride, 1)).copy()
        except (OSError, ValueError) as error:
            raise StorageError(
                "The recording's file was moved, cut or removed after it was opened."
            ) from error


@dataclass(frozen=True)
class SignalSamples:
    """The physical values of one signal at the positions ``extent``, read when they are sliced."""

    records: Records
    signal: EdfSignal
    extent: range

    def __len__(self) -> int:
        return len(self.extent)

    def __getitem__(self, part: slice, /) -> Floats:
        wanted = self.extent[part]
        if not wanted:
            return np.empty(0)
        first, last = sorted((wanted[0], wanted[-1]))
        calibration = self.signal.calibration or Calibration()
        values, filled = np.empty(last + 1 - first), 0
        for digital in self._digital(first, last + 1, unsigned=calibration.unsigned):
            target = values[filled : filled + len(digital)]
            np.multiply(digital, calibration.gain, out=target)
            target += calibration.offset
            if calibration.missing is not None:
                target[digital == calibration.missing] = np.nan
            filled += len(digital)
        return values[:: wanted.step]

    def _digital(self, first: int, stop: int, *, unsigned: bool) -> Iterator[NDArray[np.integer]]:
        per_record, position = self.signal.samples, self.signal.position
        records = range(first // per_record, (stop - 1) // per_record + 1)
        if per_record > _LONG_RECORD_SAMPLES:
            for record in records:
                skip = max(first - record * per_record, 0)
                count = min(stop - record * per_record, per_record) - skip
                for block in self.records.blocks(range(record, record + 1), position + skip, count):
                    yield self._integers(block, unsigned=unsigned)
            return
        at = records.start * per_record
        for block in self.records.blocks(records, position, per_record):
            integers = self._integers(block, unsigned=unsigned)
            yield integers[max(first - at, 0) : stop - at]
            at += len(integers)

    def _integers(self, block: NDArray[np.uint8], *, unsigned: bool) -> NDArray[np.integer]:
        if self.records.header.sample_bytes == 2:
            return block.ravel().view("<u2" if unsigned else "<i2")
        # Read four bytes at every third: the shift drops the stray one and extends the sign.
        padded = np.concatenate((np.zeros(1, np.uint8), block.ravel()))
        words: NDArray[np.int32] = np.ndarray(block.size // 3, "<i4", padded, 0, (3,))
        return words >> 8
