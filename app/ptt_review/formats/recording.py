"""An opened recording: its channels, clock, gaps and annotations. Samples are read on demand."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, time
from enum import StrEnum
from itertools import pairwise
from typing import Protocol

from ptt_review.errors import InputError, Notice
from ptt_review.formats.text import counted, quoted, without_accents
from ptt_review.signals.waveform import Samples, Stretch, Waveform
from ptt_review.vocabulary import Annotation, Floats, Span

# This is the released import path. The import is lazy because that module imports this one.
lazy from ptt_review.formats.edf.opening import open_recording as open_recording

_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "nv": 1e-9}


class Origin(StrEnum):
    """Whether signals come from a person, from a generator, or from the physiological model."""

    RECORDED = "recorded"
    SYNTHETIC = "synthetic"
    SIMULATED = "simulated"


@dataclass(frozen=True)
class RecordedChannel:
    """One signal. If it is not ``calibrated``, its values are the stored integers."""

    index: int
    label: str
    unit: str
    hz: float
    calibrated: bool


@dataclass(frozen=True)
class Clock:
    """When the first sample was taken, as far as is known, and how long until the last."""

    start_date: date | None
    start_time: time | None
    duration_s: float


@dataclass(frozen=True)
class Identification:
    """What a header says of the patient."""

    code: str = ""
    sex: str = ""
    birthdate: date | None = None
    name: str = ""
    remarks: str = ""


@dataclass(frozen=True)
class Piece:
    """One of the files of a night, with its own clock, and the time that it takes in the night."""

    name: str
    clock: Clock
    span: Span


class _Source(Protocol):
    def stretches(self, channel: RecordedChannel) -> list[Stretch]: ...


@dataclass(frozen=True)
class Recording:
    """An EDF or BDF file, or several. It holds no open handle, and threads may share it."""

    format: str
    channels: tuple[RecordedChannel, ...]
    clock: Clock
    recorded: tuple[Span, ...]
    annotations: tuple[Annotation, ...]
    notices: tuple[Notice, ...]
    origin: Origin
    _source: _Source = field(repr=False)
    # Whether the patient is a child, by the header's birth date, which is not kept. The exact age
    # also needs the date of the night.
    of_child: bool = False
    age_years: int | None = None
    # The night's files in time order. It is empty if the night is one file.
    pieces: tuple[Piece, ...] = ()

    def waveform(self, index: int, minus: int | None = None) -> Waveform:
        """A channel in its physical unit, with the channel ``minus`` subtracted if one is given.

        Only a file that this product wrote can yield NaN, where it had no value to write.
        """
        channel = self.channel(index)
        waveform = Waveform(channel.hz, tuple(self._source.stretches(channel)))
        if minus is None:
            return waveform
        other, taken = self.channel(minus), self.waveform(minus)
        scale = subtraction_scale(channel, other)
        if scale is None or waveform.spans != taken.spans:
            raise InputError(
                f"{quoted(other.label)} cannot be subtracted from {quoted(channel.label)}. "
                "Choose two different channels with the same sampling rate and compatible units."
            )
        stretches = (
            Stretch(first.start_s, _Difference(first.samples, second.samples, scale))
            for first, second in zip(waveform.stretches, taken.stretches, strict=True)
        )
        return Waveform(channel.hz, tuple(stretches))

    def channel(self, index: int) -> RecordedChannel:
        """The channel at a position, which a user may have given."""
        if not 0 <= index < len(self.channels):
            raise InputError(
                f"There is no channel with index {index}: the recording has "
                f"{counted(len(self.channels), 'channel')}, counted from 0.",
                code="unknown_channel",
            )
        return self.channels[index]


@dataclass(frozen=True)
class _Difference:
    first: Samples
    second: Samples
    scale: float

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, part: slice, /) -> Floats:
        return self.first[part] - self.scale * self.second[part]


def subtraction_scale(channel: RecordedChannel, other: RecordedChannel) -> float | None:
    """The factor that brings ``other`` to the unit of ``channel``; None if they do not subtract."""
    if channel.index == other.index or channel.hz != other.hz:
        return None
    unit, other_unit = (without_accents(each.unit).lower() for each in (channel, other))
    if unit in _VOLTS and other_unit in _VOLTS:
        return _VOLTS[other_unit] / _VOLTS[unit]
    return 1.0 if unit == other_unit else None


def gap_notices(recorded: Sequence[Span]) -> list[Notice]:
    """The warning that a recording has gaps, if it has."""
    gaps = [Span(before.end_s, after.start_s) for before, after in pairwise(recorded)]
    if not gaps:
        return []
    message = (
        f"The recording has {counted(len(gaps), 'gap')}, {sum(gap.duration_s for gap in gaps):,.1f}"
        f" s in all, the first at {gaps[0].start_s:,.1f} s. Nothing is measured across a gap."
    )
    return [Notice("gaps", message)]
