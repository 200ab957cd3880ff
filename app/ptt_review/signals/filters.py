"""Filters for reading a signal by eye. The analysis never uses them.

Butterworth filters, run forwards and backwards so that no wave moves in time. That squares their
response: half the amplitude passes at a corner frequency.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
lazy from scipy import signal
lazy from scipy.signal import sosfilt, sosfilt_zi

from ptt_review.errors import InputError
from ptt_review.signals.arrays import runs
from ptt_review.signals.waveform import Samples, Stretch, Waveform
from ptt_review.vocabulary import Floats

# A steeper high-pass would ring into an apnea, and make breaths where there are none.
_HIGH_PASS_ORDER = 2
_LOW_PASS_ORDER = 4
_NOTCH_QUALITY = 30.0
# A part is read with margins long enough for the filters' transient to decay to this share.
_SETTLED = 1e-7
_MOST_MARGIN_SAMPLES = 2**21


@dataclass(frozen=True)
class Filters:
    """The frequency of each filter; None where it is off."""

    high_pass_hz: float | None = None
    low_pass_hz: float | None = None
    notch_hz: float | None = None


NO_FILTERS = Filters()


def filtered(waveform: Waveform, filters: Filters) -> Waveform:
    """A waveform that is filtered as it is read.

    Any part of it is that part of the whole, so pages join without a seam. No filter runs across a
    gap or a missing sample: the signal is mirrored there. A low-pass or a notch at or above half
    the sampling rate has nothing to remove, and is left out.
    """
    cascade = None if filters == NO_FILTERS else _design(filters, waveform.hz)
    if cascade is None:
        return waveform
    stretches = (
        Stretch(each.start_s, _FilteredSamples(each.samples, cascade))
        for each in waveform.stretches
    )
    return Waveform(waveform.hz, tuple(stretches))


@dataclass(frozen=True)
class _Cascade:
    """Second-order sections, their state under a constant 1, and the samples they settle in."""

    sections: Floats
    steady_state: Floats
    margin: int

    def both_ways(self, values: Floats, mirrored: int) -> Floats:
        """Like SciPy's `sosfiltfilt`, which would spend a third of its time on the steady state."""
        run = np.pad(values, mirrored, mode="reflect") if mirrored else values
        for _ in ("forwards", "backwards"):
            run = sosfilt(self.sections, run, zi=self.steady_state * run[0])[0][::-1]
        return run[mirrored : len(run) - mirrored]


@lru_cache(maxsize=256)
def _design(filters: Filters, hz: float) -> _Cascade | None:

    sections = _sections(filters, hz)
    if not len(sections):
        return None
    margin = _settling_samples(sections)
    if margin > _MOST_MARGIN_SAMPLES:
        raise InputError(
            f"These filters take too long to settle at a sampling rate of {hz:g} Hz. "
            "Choose frequencies farther from 0 and from half the sampling rate."
        )
    return _Cascade(sections, sosfilt_zi(sections), math.ceil(margin))


def _sections(filters: Filters, hz: float) -> Floats:

    sections = [np.empty((0, 6))]
    high_pass_hz, low_pass_hz = filters.high_pass_hz, filters.low_pass_hz
    if high_pass_hz and high_pass_hz >= min(low_pass_hz or math.inf, hz / 2):
        raise InputError(
            f"A high-pass at {high_pass_hz:g} Hz would remove the whole signal of a channel "
            f"sampled at {hz:g} Hz. Choose a frequency below the low-pass and below half the "
            "sampling rate."
        )
    if high_pass_hz:
        sections += [signal.butter(_HIGH_PASS_ORDER, high_pass_hz, "highpass", fs=hz, output="sos")]
    if low_pass_hz and low_pass_hz < hz / 2:
        sections += [signal.butter(_LOW_PASS_ORDER, low_pass_hz, "lowpass", fs=hz, output="sos")]
    if filters.notch_hz and filters.notch_hz < hz / 2:
        sections += [np.concatenate(signal.iirnotch(filters.notch_hz, _NOTCH_QUALITY, fs=hz))]
    return np.vstack(sections)


def _settling_samples(sections: Floats) -> float:
    """How long the slowest pole takes to die down."""
    linear, constant = sections[:, 4], sections[:, 5]
    root = np.sqrt(linear**2 - 4 * constant + 0j)
    radius = float(np.abs([root - linear, root + linear]).max()) / 2
    return math.log(_SETTLED) / math.log(radius) if radius < 1 else math.inf


@dataclass(frozen=True)
class _FilteredSamples:
    samples: Samples
    cascade: _Cascade

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, part: slice, /) -> Floats:
        margin = self.cascade.margin
        start, stop, step = part.indices(len(self))
        first = max(start - margin, 0)
        values = np.array(self.samples[first : stop + margin])
        start, stop = start - first, stop - first
        for run_start, run_stop in zip(*runs(np.isfinite(values)), strict=True):
            run = values[run_start:run_stop]
            has_margins = run_start <= start - margin and run_stop >= stop + margin
            mirrored = 0 if has_margins else min(margin, len(run) - 1)
            run[:] = self.cascade.both_ways(run, mirrored)
        return values[start:stop:step]
