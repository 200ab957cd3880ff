"""PTT and ΔPTT as continuous signals, after Ben-Tolila et al., section 2.3.

PTT_f is the line through the valid beats, each placed at its pulse's arrival, averaged over 0.7 s.
ΔPTT_f is the line through the falls of PTT_f, each placed at its minimum, averaged over 2 s.

Departures from the paper:

- Both are computed exactly (see `Curve`) instead of at 1024 Hz.
- Neither has a value across a dropout or a gap.
- Where PTT_f has no minimum for longer than a breath, ΔPTT follows what little it does move,
  instead of joining the breaths on either side.
- ΔPTT is read after taking off what the oximeter adds, and never across one of its jumps.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ptt_review.signals.beats import Measurement, Rejection
from ptt_review.signals.curve import Curve, expand_ranges
from ptt_review.vocabulary import Floats, Integers, Span

PTT_WINDOW_S = 0.7
DPTT_WINDOW_S = 2.0
# This is long enough to bridge a premature beat and the one after it at 45 beats a minute.
LONGEST_BRIDGE_S = 4.0
# A longer wait for the next minimum of PTT is taken for a pause in breathing.
_LONGEST_WAIT_S = 8.0
# No value depends on a beat farther away: a fall, two waits for a minimum, a bridge, the windows.
SERIES_REACH_S = 3 * _LONGEST_WAIT_S + LONGEST_BRIDGE_S + 4

# Without minima, ΔPTT is the range of PTT_f at these seconds around each whole second.
_STILL_OFFSETS_S = np.arange(-2.0, 3.0)
# The moment of a jump is known to about a beat, so beats this near may be corrected wrongly.
_JUMP_GUARD_S = 1.0
_ALL_TIME = Span(-math.inf, math.inf)


@dataclass(frozen=True)
class Track:
    """Valid beats. No dropout or gap lies between two of the same ``run``.

    ``ptt_ms + device_ms`` is PTT as measured.
    """

    r_s: Floats
    arrival_s: Floats
    ptt_ms: Floats
    device_ms: Floats
    run: Integers

    @cached_property
    def run_bounds_s(self) -> tuple[Floats, Floats]:
        """The first and the last R wave of each run."""
        first, last = np.diff(self.run, prepend=-1), np.diff(self.run, append=-1)
        return self.r_s[first != 0], self.r_s[last != 0]


class Curves(NamedTuple):
    """PTT_f and ΔPTT_f, in milliseconds."""

    ptt: Curve
    dptt: Curve


@dataclass(frozen=True)
class Series:
    """PTT_f and ΔPTT_f on a regular grid; NaN where they could not be measured."""

    time_s: Floats
    ptt_ms: Floats
    dptt_ms: Floats


def ptt_series(measurement: Measurement, start_s: float, end_s: float, *, hz: float = 8) -> Series:
    """Sample both signals at the multiples of ``1 / hz`` in ``[start_s, end_s)``."""
    time_s = np.arange(math.ceil(start_s * hz), math.ceil(end_s * hz)) / hz
    curves = ptt_curves(measurement, Span(start_s, end_s))
    return Series(time_s, curves.ptt.at(time_s), curves.dptt.at(time_s))


def ptt_curves(measurement: Measurement, span: Span = _ALL_TIME) -> Curves:
    """Both signals, exact within ``span``, at a cost that depends only on the span's length."""
    near = Span(span.start_s - SERIES_REACH_S, span.end_s + SERIES_REACH_S)
    ptt = _smooth(measured_track(measurement, near))
    has_device = len(measurement.device_ms) or len(device_jumps_s(measurement))
    steady = _smooth(steady_track(measurement, near)) if has_device else ptt
    return Curves(ptt, _swing_curve(steady))


def device_jumps_s(measurement: Measurement) -> Floats:
    """The times, in order, at which the oximeter's own delay jumps."""
    return np.sort(np.concatenate([measurement.resets_s, measurement.steps_s]))


def measured_track(measurement: Measurement, span: Span = _ALL_TIME) -> Track:
    """The valid beats with PTT as measured."""
    rows = _valid_rows(measurement, span)
    return _track(measurement, rows, np.zeros(len(rows)), np.empty(0))


def steady_track(
    measurement: Measurement, span: Span = _ALL_TIME, *, bridge_jumps: bool = False
) -> Track:
    """The valid beats without the oximeter's sawtooth and steps, whose jumps end a run."""
    rows = _valid_rows(measurement, span)
    jumps_s = device_jumps_s(measurement)
    beats = measurement.beats
    passed = np.searchsorted(jumps_s, beats.r_s[rows] - _JUMP_GUARD_S)
    rows = rows[passed == np.searchsorted(jumps_s, beats.r_s[rows] + _JUMP_GUARD_S)]
    device_ms = measurement.device_ms[rows] if len(measurement.device_ms) else np.zeros(len(rows))
    return _track(measurement, rows, device_ms, np.empty(0) if bridge_jumps else jumps_s)


def usable_spans(measurement: Measurement) -> tuple[Span, ...]:
    """The time that has PTT: from the first to the last beat between any two dropouts."""
    start_s, end_s = measured_track(measurement).run_bounds_s
    spans = map(Span, start_s.tolist(), end_s.tolist(), strict=True)
    return tuple(span for span in spans if span.duration_s > 0)


def _valid_rows(measurement: Measurement, span: Span) -> Integers:
    beats = measurement.beats
    first, stop = np.searchsorted(beats.r_s, span)
    arrival_s = beats.arrival_s[first:stop]
    rows = np.flatnonzero((beats.rejection[first:stop] == Rejection.NONE) & np.isfinite(arrival_s))
    # A line needs its points in order; a pulse that overtakes an earlier one cannot be right.
    advances = np.diff(np.maximum.accumulate(arrival_s[rows]), prepend=-np.inf) > 0
    return np.asarray(first + rows[advances])


def _track(measurement: Measurement, rows: Integers, device_ms: Floats, cuts_s: Floats) -> Track:
    r_s, arrival_s = measurement.beats.r_s[rows], measurement.beats.arrival_s[rows]
    resumes_s = [span.start_s for span in measurement.recorded[1:]]
    section = np.searchsorted(resumes_s, r_s, side="right") + np.searchsorted(cuts_s, r_s)
    run = np.zeros(len(rows), np.int64)
    np.cumsum((np.diff(r_s) > LONGEST_BRIDGE_S) | (np.diff(section) > 0), out=run[1:])
    return Track(r_s, arrival_s, (arrival_s - r_s) * 1000 - device_ms, device_ms, run)


def _smooth(track: Track) -> Curve:
    return Curve.moving_average(track.arrival_s, track.ptt_ms, track.run, PTT_WINDOW_S)


def _swing_curve(ptt: Curve) -> Curve:
    run_start_s, run_end_s = ptt.run_bounds()
    maxima_s, minima_s = ptt.turns()

    last_maximum_s = np.append(-np.inf, maxima_s)[np.searchsorted(maxima_s, minima_s)]
    top_s = np.maximum(last_maximum_s, minima_s - _LONGEST_WAIT_S)
    # A fall that was under way when its run began has no known top.
    whole = top_s >= run_start_s[np.searchsorted(run_start_s, minima_s, side="right") - 1]
    top_s, minima_s = top_s[whole], minima_s[whole]
    fall_ms = np.maximum(ptt.at(top_s) - ptt.at(minima_s), 0)

    still_s = _still_seconds(minima_s, run_start_s, run_end_s)
    still_ms = np.ptp(ptt.at(still_s[:, None] + _STILL_OFFSETS_S), axis=1)

    time_s = np.concatenate([minima_s, still_s])
    order = np.argsort(time_s)
    run = np.searchsorted(run_start_s, time_s[order], side="right")
    swing_ms = np.concatenate([fall_ms, still_ms])[order]
    return Curve.moving_average(time_s[order], swing_ms, run, DPTT_WINDOW_S)


def _still_seconds(minima_s: Floats, run_start_s: Floats, run_end_s: Floats) -> Floats:
    """The whole seconds well inside each wait for a minimum that is too long for a breath."""
    from_s = np.sort(np.concatenate([run_start_s, minima_s]))
    to_s = np.sort(np.concatenate([minima_s, run_end_s]))
    long = to_s - from_s > _LONGEST_WAIT_S
    first = np.floor(from_s[long] - _STILL_OFFSETS_S[0]).astype(np.int64) + 1
    stop = np.ceil(to_s[long] - _STILL_OFFSETS_S[-1]).astype(np.int64)
    return expand_ranges(first, stop)[1].astype(np.float64)
