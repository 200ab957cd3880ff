"""Where a trace's values come from: a channel of the stored file, or the analysis."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from threading import Lock

import numpy as np

from ptt_review.analysis.traces.envelope import Envelope, Grid, coarsen, measure_envelope
from ptt_review.analysis.traces.keys import MOST_TRACES, DerivedSeries, channel_key, read_key
from ptt_review.events.night import Night
from ptt_review.formats.montage import ChannelChoice, pulse_role
from ptt_review.formats.recording import Recording
from ptt_review.signals.beat_series import (
    BeatSeries,
    PulseLevels,
    heart_rate,
    pulse_levels,
    pulse_rate,
    pulse_series,
    qrs_breathing,
    qrs_heights,
)
from ptt_review.signals.curve import Curve
from ptt_review.signals.filters import NO_FILTERS, Filters, filtered
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.vocabulary import ChannelRole, Floats

# Coarser grids are served from a summary of the whole channel, which takes 29 kB an hour.
_SUMMARY_STEP_S = 2.0
_CACHED_SUMMARIES = 4 * MOST_TRACES
_CACHED_ANALYSES = 24
# PTT_f and ΔPTT_f are averages over 0.7 s and more, so they hide no peak between such samples.
_LEAST_CURVE_HZ = 8.0


@dataclass(frozen=True)
class Sources:
    """A recording's file and its current analysis, as they stood at one moment."""

    sha256: str
    signals: Recording
    montage: dict[ChannelRole, ChannelChoice]
    night: Night | None
    analysis_id: int | None
    analysed_at: datetime | None

    def role(self, key: str) -> ChannelRole | None:
        """The role in which a trace is used."""
        source, _ = read_key(key)
        roles = (role for role, choice in self.montage.items() if channel_key(choice) == source)
        return next(roles, None)

    def waveform(
        self, key: str, filters: Filters = NO_FILTERS, *, curve_hz: float = _LEAST_CURVE_HZ
    ) -> Waveform:
        """A trace's values. A series has none before the analysis, and is never filtered."""
        source, filters = read_key(key, filters)
        if not isinstance(source, DerivedSeries):
            return filtered(self.signals.waveform(*map(int, source.split("-"))), filters)
        curve = self._curve(self.night, source) if self.night else None
        if curve is None:
            return Waveform(curve_hz, ())
        stretches = []
        for start_s, end_s in self.signals.recorded:
            ticks = range(math.ceil(start_s * curve_hz), math.ceil(end_s * curve_hz))
            stretches += [Stretch(ticks.start / curve_hz, _CurveSamples(curve, curve_hz, ticks))]
        return Waveform(curve_hz, tuple(each for each in stretches if len(each.samples)))

    def envelope(self, key: str, grid: Grid, filters: Filters = NO_FILTERS) -> Envelope:
        """A trace's extremes on a grid."""
        waveform = self.waveform(key, filters, curve_hz=max(1 / grid.step_s, _LEAST_CURVE_HZ))
        source, filters = read_key(key, filters)
        if isinstance(source, DerivedSeries) or grid.step_s < _SUMMARY_STEP_S:
            return measure_envelope(waveform, grid)
        whole = Grid(_SUMMARY_STEP_S, 0, math.ceil(self.signals.clock.duration_s / _SUMMARY_STEP_S))
        summary = _summary(self.sha256, source, filters).of(
            lambda: measure_envelope(waveform, whole)
        )
        return coarsen(summary, _SUMMARY_STEP_S, grid)

    def _curve(self, night: Night, series: DerivedSeries) -> Curve | BeatSeries | None:
        if series in (DerivedSeries.PTT, DerivedSeries.DPTT):
            return night.curves.ptt if series is DerivedSeries.PTT else night.curves.dptt
        measurement, beats = night.measurement, night.measurement.beats
        if measurement.pulse_s is not None:
            return pulse_rate(measurement.pulse_s) if series is DerivedSeries.HEART_RATE else None
        if series is DerivedSeries.HEART_RATE:
            return heart_rate(beats, measurement.recorded)
        heights, levels = _beat_shapes(self.sha256, self.analysed_at)
        if series is DerivedSeries.QRS_BREATHING:
            ecg = self.signals.waveform(*self.montage[ChannelRole.ECG].indices)
            return qrs_breathing(beats, heights.of(lambda: qrs_heights(ecg, beats.r_s)))
        if (role := pulse_role(self.montage)) is None:
            return None
        pleth, inverted = (
            self.signals.waveform(*self.montage[role].indices),
            measurement.pleth_inverted,
        )
        pulses = levels.of(lambda: pulse_levels(pleth, beats.arrival_s, inverted=inverted))
        return pulse_series(
            beats, pulses.baseline if series is DerivedSeries.PLETH_BASELINE else pulses.amplitude
        )


@dataclass(frozen=True)
class _CurveSamples:
    curve: Curve | BeatSeries
    hz: float
    ticks: range

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, part: slice, /) -> Floats:
        ticks = self.ticks[part]
        return self.curve.at(np.arange(ticks.start, ticks.stop, ticks.step) / self.hz)


@dataclass
class _Once[Value]:
    """A cache for results that need a whole channel to be read.

    Of several simultaneous requests, only the first reads it.
    """

    _value: Value | None = None
    _lock: Lock = field(default_factory=Lock)

    def of(self, measure: Callable[[], Value]) -> Value:
        with self._lock:
            if self._value is None:
                self._value = measure()
            return self._value


@lru_cache(maxsize=_CACHED_SUMMARIES)
def _summary(sha256: str, source: str, filters: Filters) -> _Once[Envelope]:
    """A channel's summary, cached by the file's content, so no analysis or mark makes it stale."""
    return _Once()


@lru_cache(maxsize=_CACHED_ANALYSES)
def _beat_shapes(sha256: str, analysed_at: datetime) -> tuple[_Once[Floats], _Once[PulseLevels]]:
    """The shapes of all beats of an analysis, rejected or not, so no mark makes them stale."""
    return _Once(), _Once()


def forget_summaries() -> None:
    """Drop what this process holds in memory of any night's channels."""
    _summary.cache_clear()
    _beat_shapes.cache_clear()
