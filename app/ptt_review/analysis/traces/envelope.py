"""The lowest and highest value of a waveform in each bin of time, so that no peak is lost."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.vocabulary import Floats, Span

FINEST_STEP_S = 2.0**-14

_SAMPLES_AT_ONCE = 2**18
# This absorbs rounding in time × rate, so that a sample on the edge of a bin falls into the later
# one.
_SLACK_SAMPLES = 1e-6


@dataclass(frozen=True)
class Grid:
    """``count`` bins of ``step_s``, the first of which is bin ``first`` of the recording.

    A step is a power of two seconds. So windows join without a seam, a bin does not change as a
    page moves over it, and a coarse bin is made of whole finer ones.
    """

    step_s: float
    first: int
    count: int

    @classmethod
    def covering(cls, span: Span, most_bins: int) -> Self:
        """The finest grid that covers a span in ``most_bins``, which must be at least two."""
        step_s = 2.0 ** math.ceil(math.log2(max(span.duration_s / most_bins, FINEST_STEP_S)))
        while True:
            first = math.floor(span.start_s / step_s)
            count = max(math.ceil(span.end_s / step_s) - first, 1)
            if count <= most_bins:
                return cls(step_s, first, count)
            step_s *= 2

    @property
    def span(self) -> Span:
        return Span(self.first * self.step_s, (self.first + self.count) * self.step_s)

    @property
    def edges_s(self) -> Floats:
        return np.arange(self.first, self.first + self.count + 1.0) * self.step_s


class Envelope(NamedTuple):
    """Two values per bin; NaN where there is no signal."""

    low: Floats
    high: Floats

    @classmethod
    def empty(cls, count: int) -> Self:
        return cls(np.full(count, np.nan), np.full(count, np.nan))


def measure_envelope(waveform: Waveform, grid: Grid) -> Envelope:
    """Reduce a waveform to a grid, holding only a bounded part of it in memory.

    A bin that lies between two samples of one stretch takes its value from the line between them.
    """
    envelope = Envelope.empty(grid.count)
    edges_s = grid.edges_s
    bins_at_once = max(int(_SAMPLES_AT_ONCE / (waveform.hz * grid.step_s)), 1)
    for stretch, span in zip(waveform.stretches, waveform.spans, strict=True):
        first = max(math.floor(span.start_s / grid.step_s) - grid.first, 0)
        stop = min(math.ceil(span.end_s / grid.step_s) - grid.first, grid.count)
        for start in range(first, stop, bins_at_once):
            part = slice(start, min(start + bins_at_once, stop))
            low, high = _reduce(stretch, waveform.hz, edges_s[part.start : part.stop + 1])
            # Two stretches share a bin where the gap between them is short.
            envelope.low[part] = np.fmin(envelope.low[part], low)
            envelope.high[part] = np.fmax(envelope.high[part], high)
    return envelope


def coarsen(envelope: Envelope, step_s: float, grid: Grid) -> Envelope:
    """Reduce the envelope of a whole recording, in bins of ``step_s``, to a grid no finer."""
    coarse = Envelope.empty(grid.count)
    ratio = round(grid.step_s / step_s)
    low, high = (side[grid.first * ratio : (grid.first + grid.count) * ratio] for side in envelope)
    if starts := range(0, len(low), ratio):
        coarse.low[: len(starts)] = np.fmin.reduceat(low, starts)
        coarse.high[: len(starts)] = np.fmax.reduceat(high, starts)
    return coarse


def _reduce(stretch: Stretch, hz: float, edges_s: Floats) -> Envelope:
    positions = (edges_s - stretch.start_s) * hz
    bounds = np.ceil(np.clip(positions - _SLACK_SAMPLES, 0, len(stretch.samples))).astype(np.int64)
    # Read one more sample on each side, for interpolation.
    first = max(int(bounds[0]) - 1, 0)
    samples = stretch.samples[first : int(bounds[-1]) + 1]
    envelope = Envelope.empty(len(edges_s) - 1)
    holds = np.diff(bounds) > 0
    if holds.any():
        inside, starts = samples[: bounds[-1] - first], bounds[:-1][holds] - first
        envelope.low[holds] = np.fmin.reduceat(inside, starts)
        envelope.high[holds] = np.fmax.reduceat(inside, starts)
    if not holds.all():
        middles = (positions[:-1] + positions[1:])[~holds] / 2 - first
        between = np.interp(middles, np.arange(len(samples)), samples)
        envelope.low[~holds] = envelope.high[~holds] = between
    return envelope
