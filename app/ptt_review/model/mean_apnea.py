"""The course of PTT, its swing, heart rate and SpO2 around apneas, in a form that can be averaged.

A patient and the model pass through the same code. Every signal is averaged over breaths, whose
phase differs from event to event, and every apnea is stretched to one length, so that onsets and
ends both line up.

The swing stands in for ΔPTT. That is read from turning points, so a little noise can split one
fall into two, and halve it. The swing is the RMS of PTT about its average over breaths, scaled to
the height of a sine wave.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

import numpy as np

from ptt_review.model.scenarios import SHORTEST_S, Recurrence
from ptt_review.signals.beats import Measurement
from ptt_review.signals.saturation import read_saturation
from ptt_review.signals.series import LONGEST_BRIDGE_S, steady_track
from ptt_review.signals.slow import bell_average
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Floats, Span

BEFORE_S, AFTER_S = 20, 30
LONGEST_APNEA_S = 120.0
# After this long, the previous event has little effect.
LONGEST_GAP_S = 90.0
LEAST_MEASURED = 0.8

_HZ = 4
# This smoothing leaves under a tenth of the swing of a 5.5 s breath.
_BELL_S = 2.0


class Signal(StrEnum):
    """What is compared between the model and a patient."""

    PTT = "ptt"
    SWING = "swing"
    HEART_RATE = "heart_rate"
    SPO2 = "spo2"

    @property
    def label(self) -> str:
        return _LABELS_AND_UNITS[self][0]

    @property
    def unit(self) -> str:
        return _LABELS_AND_UNITS[self][1]

    @property
    def has_offset(self) -> bool:
        """Whether the signal's level depends on the oximeter, so that only its changes count."""
        return self in (Signal.PTT, Signal.SPO2)


_LABELS_AND_UNITS = {
    Signal.PTT: ("PTT", "ms"),
    Signal.SWING: ("PTT swing", "ms"),
    Signal.HEART_RATE: ("Heart rate", "/min"),
    Signal.SPO2: ("SpO2", "%"),
}


@dataclass(frozen=True)
class Trend:
    """A signal averaged over breaths; NaN where it was not measured."""

    time_s: Floats
    values: Floats

    @classmethod
    def of(cls, time_s: Floats, values: Floats) -> Self:
        """Make a trend from samples in time order, at any rate. Dropouts are not interpolated."""
        known = np.isfinite(values)
        time_s, values = time_s[known], values[known]
        if len(time_s) < 2:
            return cls(np.zeros(1), np.full(1, np.nan))
        grid_s = np.arange(time_s[0], time_s[-1], 1 / _HZ)
        bridged = np.diff(time_s)[np.searchsorted(time_s, grid_s, side="right") - 1]
        present = (bridged <= LONGEST_BRIDGE_S).astype(np.float64)
        sums = bell_average(present * np.interp(grid_s, time_s, values), _BELL_S * _HZ)
        weights = np.where(present, bell_average(present, _BELL_S * _HZ), np.nan)
        return cls(grid_s, sums / weights)

    def at(self, time_s: Floats) -> Floats:
        return np.asarray(np.interp(time_s, self.time_s, self.values, np.nan, np.nan))

    def around(self, apneas: Sequence[Span], duration_s: int, *, delay_s: float = 0.0) -> Floats:
        """A row per apnea on `time_axis`, as it would look if it were shown ``delay_s`` later."""
        onset_s, end_s = np.reshape(apneas, (-1, 2)).T[:, :, None]
        axis_s = time_axis(duration_s)
        during_s = np.clip(axis_s, 0, duration_s)
        time_s = onset_s + (end_s - onset_s) * during_s / duration_s + axis_s - during_s
        return self.at(time_s - delay_s)


@dataclass(frozen=True)
class Apneas:
    """Apneas of one kind, side by side.

    Attributes
    ----------
    duration_s
        The length to which each is stretched.
    timings
        Each one's own length, and the time since the breathing event before it.
    curves
        A row per apnea on `time_axis`. It is all NaN where too little of it was measured.
    """

    duration_s: int
    timings: tuple[Recurrence, ...]
    curves: Mapping[Signal, Floats]

    def __len__(self) -> int:
        return len(self.timings)

    @property
    def signals(self) -> list[Signal]:
        """The signals that were measured throughout in at least half of the apneas."""
        return [
            signal
            for signal, rows in self.curves.items()
            if 2 * np.isfinite(rows).sum(axis=0).min() >= len(self)
        ]

    def mean(self, signal: Signal) -> Floats:
        """The mean curve of one of `signals`."""
        return np.asarray(np.nanmean(self._levelled(signal), axis=0))

    def shares_of_error(self, signal: Signal) -> Floats:
        """Each apnea's contribution to the error of the mean. Their squares sum to its variance."""
        rows = self._levelled(signal)
        count = np.isfinite(rows).sum(axis=0)
        return np.asarray(np.nan_to_num(rows - self.mean(signal)) / np.sqrt(count * (count - 1)))

    def only(self, chosen: Sequence[int]) -> Apneas:
        """Some of these apneas."""
        curves = {signal: rows[list(chosen)] for signal, rows in self.curves.items()}
        return Apneas(self.duration_s, tuple(self.timings[index] for index in chosen), curves)

    def _levelled(self, signal: Signal) -> Floats:
        """The measured rows. An offset that drifts through the night is brought to one level."""
        rows = self.curves[signal]
        if not signal.has_offset:
            return rows
        levels = np.ma.masked_invalid(rows).mean(axis=1, keepdims=True)
        return np.asarray(rows - (levels - levels.mean()).filled(np.nan))


@dataclass(frozen=True)
class PatientNight:
    """A night's signals, the apneas to be averaged, and all its breathing events with them."""

    measurement: Measurement
    spo2: Waveform | None
    apneas: Sequence[Span]
    events: Sequence[Span]


def time_axis(duration_s: int) -> Floats:
    """Whole seconds from the onset."""
    return np.arange(-BEFORE_S, duration_s + AFTER_S + 1, dtype=np.float64)


def trends(measurement: Measurement, spo2: Waveform | None) -> dict[Signal, Trend]:
    """Each signal of a night, or of a run of the model."""
    track, beats = steady_track(measurement, bridge_jumps=True), measurement.beats
    ptt = Trend.of(track.arrival_s, track.ptt_ms)
    power = Trend.of(track.arrival_s, (track.ptt_ms - ptt.at(track.arrival_s)) ** 2)
    regular = beats.valid[:-1] & beats.valid[1:] & (np.diff(beats.r_s) < LONGEST_BRIDGE_S)
    percent = read_saturation(spo2).percent if spo2 else np.empty(0)
    return {
        Signal.PTT: ptt,
        Signal.SWING: Trend(power.time_s, np.sqrt(8 * power.values)),
        Signal.HEART_RATE: Trend.of(beats.r_s[1:][regular], 60 / np.diff(beats.r_s)[regular]),
        Signal.SPO2: Trend.of(np.arange(0.5, len(percent), dtype=np.float64), percent),
    }


def gather_apneas(nights: Sequence[PatientNight]) -> Apneas:
    """The apneas around which PTT was measured, in sinus rhythm, at their median length."""
    chosen = [[apnea for apnea in night.apneas if _can_be_used(night, apnea)] for night in nights]
    lengths_s = [apnea.duration_s for apneas in chosen for apnea in apneas]
    duration_s = round(float(np.median(lengths_s or [SHORTEST_S])))
    timings: list[Recurrence] = []
    parts = {signal: [np.empty((0, len(time_axis(duration_s))))] for signal in Signal}
    for night, apneas in zip(nights, chosen, strict=True):
        timings += [timing_of(apnea, night.events) for apnea in apneas]
        for signal, trend in trends(night.measurement, night.spo2).items():
            rows = trend.around(apneas, duration_s)
            rows[np.isfinite(rows).mean(axis=1) < LEAST_MEASURED] = np.nan
            parts[signal].append(rows)
    curves = {signal: np.concatenate(rows) for signal, rows in parts.items()}
    measured = np.flatnonzero(np.isfinite(curves[Signal.PTT]).any(axis=1))
    return Apneas(duration_s, tuple(timings), curves).only(measured.tolist())


def timing_of(apnea: Span, events: Sequence[Span]) -> Recurrence:
    """An apnea's length, and the time since the previous breathing event."""
    gaps_s = [apnea.start_s - event.end_s for event in events if event.start_s < apnea.start_s]
    return Recurrence(max(min([*gaps_s, LONGEST_GAP_S]), 0.0), apnea.duration_s)


def _can_be_used(night: PatientNight, apnea: Span) -> bool:
    window = Span(apnea.start_s - BEFORE_S, apnea.end_s + AFTER_S)
    is_irregular = any(map(window.overlaps, night.measurement.fibrillation))
    return SHORTEST_S <= apnea.duration_s <= LONGEST_APNEA_S and not is_irregular
