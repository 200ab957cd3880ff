"""Fitting signals to the fixed records and integer samples of an EDF+ file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import numpy as np
from numpy.typing import NDArray

from ptt_review.errors import InputError, LimitError
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Floats, Span

# What EDFlib, the library within pyEDFlib, can write.
_RECORD_DECIMALS = 5
_SHORTEST_RECORD_S = 0.001
_LONGEST_RECORD_S = 60
_MOST_RECORD_SAMPLES = 4_000_000
_MOST_ANNOTATIONS_PER_RECORD = 64
_NUMBER_WIDTH = 8

# A rate counts as kept if its last sample is out by less than this.
_DRIFT_S = 1e-4


@dataclass(frozen=True)
class RecordSlot:
    """A waveform's place in the records: ``samples`` values in each ``record_s``."""

    waveform: Waveform
    samples: int
    record_s: float
    keeps_rate: bool

    def read(self, records: range) -> Floats:
        """The values of some records; NaN where the waveform has none."""
        first, stop = records.start * self.samples, records.stop * self.samples
        hz = self.waveform.hz
        values = np.full(stop - first, np.nan)
        if self.keeps_rate:
            for stretch in self.waveform.stretches:
                at = round(stretch.start_s * hz)
                low, high = max(first, at), min(stop, at + len(stretch.samples))
                if low < high:
                    values[low - first : high - first] = stretch.samples[low - at : high - at]
            return values
        times_s = np.arange(first, stop) * (self.record_s / self.samples)
        for start_s, samples in self.waveform.read(times_s[0] - 2 / hz, times_s[-1] + 2 / hz):
            positions = (times_s - start_s) * hz
            within = (positions > -0.5) & (positions < len(samples))
            values[within] = np.interp(positions[within], np.arange(len(samples)), samples)
        return values


@dataclass(frozen=True)
class RecordLayout:
    """The records of a file."""

    record_s: float
    records: int
    annotation_signals: int
    lanes: tuple[RecordSlot, ...]


def lay_out(waveforms: Sequence[Waveform], duration_s: float, annotations: int) -> RecordLayout:
    """Choose the record length, near a second, that keeps most rates and holds every annotation.

    Rates such as 256.256 Hz and 4 Hz share no record that EDFlib can write. The faster then keeps
    its samples, and the slower is interpolated to the next rate up that fits.
    """
    rates_hz = np.array([waveform.hz for waveform in waveforms])
    fastest_hz = rates_hz.max(initial=0) or 1.0
    counts = np.unique(np.round(fastest_hz * np.arange(1, _LONGEST_RECORD_S * 1000 + 1) / 1000))
    lengths_s = np.round(counts / fastest_hz, _RECORD_DECIMALS)
    lengths_s = lengths_s[
        (lengths_s >= _SHORTEST_RECORD_S) & (lengths_s * rates_hz.sum() <= _MOST_RECORD_SAMPLES)
    ]
    if not len(lengths_s):
        lengths_s = np.array([float(_LONGEST_RECORD_S)])
    records = np.maximum(np.ceil(duration_s / lengths_s - 1e-6), 1)
    roomy = records * _MOST_ANNOTATIONS_PER_RECORD >= annotations
    if waveforms and not roomy.any():
        raise LimitError(
            f"{annotations:,} annotations do not fit into an EDF+ file of {duration_s:g} s. "
            "Export the events as CSV instead."
        )
    kept_hz = np.zeros(len(lengths_s))
    for hz in np.unique(rates_hz):
        kept_hz += hz * _fits(hz, lengths_s, duration_s)
    best = np.lexsort((np.abs(np.log(lengths_s)), -kept_hz, ~roomy))[0]
    record_s, count = float(lengths_s[best]), int(records[best])
    lanes = []
    for waveform in waveforms:
        fits = bool(_fits(waveform.hz, np.array(record_s), duration_s))
        samples = round(waveform.hz * record_s) if fits else math.ceil(waveform.hz * record_s)
        lanes.append(RecordSlot(waveform, samples, record_s, fits))
    per_record = min(max(math.ceil(annotations / count), 1), _MOST_ANNOTATIONS_PER_RECORD)
    return RecordLayout(record_s, count, per_record, tuple(lanes))


def _fits(hz: float, lengths_s: Floats, duration_s: float) -> NDArray[np.bool_]:
    error = np.abs(np.round(hz * lengths_s) / (hz * lengths_s) - 1)
    return np.asarray(error * max(duration_s, 1e3) < _DRIFT_S)


def unrecorded(waveforms: Sequence[Waveform], end_s: float) -> list[Span]:
    """The gaps of the fastest waveform up to ``end_s`` in which no other has a value either."""
    if not waveforms:
        return []
    spans = max(waveforms, key=lambda waveform: waveform.hz).spans
    starts_s, ends_s = [0.0, *(span.end_s for span in spans)], [span.start_s for span in spans]
    return [
        gap
        for gap in map(Span, starts_s, [*ends_s, end_s], strict=True)
        if gap.duration_s > _DRIFT_S and not any(_has_values(each, gap) for each in waveforms)
    ]


def _has_values(waveform: Waveform, span: Span) -> bool:
    parts = waveform.read(span.start_s + 1 / waveform.hz, span.end_s - 1 / waveform.hz)
    return any(np.isfinite(samples).any() for _, samples in parts)


@dataclass(frozen=True)
class DigitalScale:
    """A physical range that a header can state exactly, and the integers that span it."""

    low: float
    high: float
    bits: int

    @property
    def digital_min(self) -> int:
        return -(1 << (self.bits - 1))

    @property
    def digital_max(self) -> int:
        return (1 << (self.bits - 1)) - 1

    def digitise(self, values: Floats) -> Floats:
        """Round to stored integers, in place. The lowest is kept for missing values."""
        missing = ~np.isfinite(values)
        values -= self.low
        values *= (self.digital_max - self.digital_min) / (self.high - self.low)
        values += self.digital_min
        np.clip(np.rint(values, out=values), self.digital_min + 1, self.digital_max, out=values)
        values[missing] = self.digital_min
        return values


def scale_for(lowest: float, highest: float, *, bits: int, has_missing: bool) -> DigitalScale:
    """A range around the values.

    Other readers show a missing value as the bottom of the range. Where there are any, that is
    made a negative number far below the rest, which nobody will take for a measurement.
    """
    if lowest > highest:
        lowest = highest = 0.0
    extent = (highest - lowest) or abs(highest) or 1.0
    low = min(lowest, 0) - max(extent, abs(highest)) if has_missing else lowest - extent / 1000
    return DigitalScale(
        _stated(low, ROUND_FLOOR), _stated(highest + extent / 1000, ROUND_CEILING), bits
    )


def _stated(value: float, rounding: str) -> float:
    if abs(value) < 10**_NUMBER_WIDTH:
        for decimals in reversed(range(_NUMBER_WIDTH - 1)):
            rounded = Decimal(value).quantize(Decimal(10) ** -decimals, rounding)
            if len(f"{rounded:f}") <= _NUMBER_WIDTH:
                return float(rounded)
    raise InputError(
        f"A signal reaches {value:.3g}, which is too large for an EDF header. "
        "Give it in a larger unit."
    )
