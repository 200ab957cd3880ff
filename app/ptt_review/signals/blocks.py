"""Reading a waveform block by block, at a working rate, through zero-phase filters.

Every filter is a finite kernel and every block carries a margin, so what is found in a block does
not depend on where it was cut. Only NumPy is used: importing ``scipy.signal`` takes longer than
filtering a night.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ptt_review.signals.arrays import runs
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.vocabulary import Floats, Integers, Span

type Progress = Callable[[float], None]
type Cleaning = Callable[[Floats, float], Floats]

# Longer blocks take more memory; with shorter ones the threads wait more for each other.
BLOCK_S = 400.0
_MARGIN_S = 4.0
_SHORTEST_STRETCH_S = 1.0
# Faster signals are decimated to between this rate and twice it.
_WORKING_HZ = 120.0
# Slower signals are interpolated to at least this rate.
_SLOWEST_HZ = 70.0
_DECIMATION_BOXCARS = 4


@dataclass(frozen=True)
class Band:
    """The response of Butterworth filters that are run forward and backward.

    Attributes
    ----------
    low_hz, high_hz
        The cut-offs. A ``low_hz`` of 0 makes a low-pass.
    order
        Order of the low-pass. The high-pass is of order 2.
    reach_s
        Where the kernel is cut off, to either side.
    """

    low_hz: float
    high_hz: float
    order: int
    reach_s: float


@dataclass(frozen=True)
class Block:
    """Part of a stretch with its margins, which beyond the stretch repeat its end values.

    Attributes
    ----------
    samples, hz, start_s
        The signal at the working rate, and the time of its first sample.
    own
        The indices of ``samples`` that belong to this block and to no other.
    raw, raw_hz
        The same time as it was recorded, starting at ``start_s`` too.
    missing_s
        Start and end of each time that had no value, a row each. The nearest value stands in.
    stretch, span
        Index and extent of the stretch.
    """

    samples: Floats
    hz: float
    start_s: float
    own: slice
    raw: Floats
    raw_hz: float
    missing_s: Floats
    stretch: int
    span: Span

    def filtered(self, band: Band) -> Floats:
        """The samples within a band, without delay."""
        # The transform wraps around, but that affects only the ends of the margins.
        size = _fast_size(len(self.samples))
        spectrum = self._spectrum * _response(band, self.hz, self.raw_hz, size)
        return np.fft.irfft(spectrum, size)[: len(self.samples)]

    def count(self, duration_s: float) -> int:
        """The number of working samples in a duration."""
        return round(duration_s * self.hz)

    def time_s(self, position: Floats) -> Floats:
        return self.start_s + position / self.hz

    @cached_property
    def _spectrum(self) -> NDArray[np.complex128]:
        return np.fft.rfft(self.samples, _fast_size(len(self.samples)))


def read_blocks(
    waveform: Waveform,
    *,
    block_s: float = BLOCK_S,
    progress: Progress | None = None,
    clean: Cleaning | None = None,
) -> Iterator[Block]:
    """Yield the blocks of every stretch in time order, reporting the share done after each.

    ``clean`` is called with the samples and their rate before any filter is applied.
    """
    total = sum(len(stretch.samples) for stretch in waveform.stretches)
    down = _decimation(waveform.hz)
    size = down * max(round(block_s * waveform.hz / down), 1)
    done = 0
    for index, stretch in enumerate(waveform.stretches):
        length = len(stretch.samples)
        if length >= _SHORTEST_STRETCH_S * waveform.hz:
            for first in range(0, length, size):
                stop = min(first + size, length)
                yield _read(stretch, index, waveform.hz, first, stop, clean)
                if progress:
                    progress((done + stop) / total)
        done += length


def read_excerpts(waveform: Waveform, *, count: int, duration_s: float) -> Iterator[Block]:
    """Yield up to ``count`` short blocks, spread evenly over the recording."""
    size = math.ceil(duration_s * waveform.hz)
    places = [
        (index, first)
        for index, stretch in enumerate(waveform.stretches)
        if len(stretch.samples) >= _SHORTEST_STRETCH_S * waveform.hz
        for first in range(0, len(stretch.samples), size)
    ]
    for index, first in places[:: max(math.ceil(len(places) / count), 1)]:
        stretch = waveform.stretches[index]
        yield _read(stretch, index, waveform.hz, first, min(first + size, len(stretch.samples)))


def _decimation(hz: float) -> int:
    return max(int(hz // _WORKING_HZ), 1)


def _read(
    stretch: Stretch, index: int, hz: float, first: int, stop: int, clean: Cleaning | None = None
) -> Block:
    length = len(stretch.samples)
    down, up = _decimation(hz), math.ceil(_SLOWEST_HZ / hz)
    margin = down * math.ceil(_MARGIN_S * hz / down)
    begin, end = first - margin, stop + margin + (first - stop) % down
    raw = np.asarray(stretch.samples[max(begin, 0) : min(end, length)], dtype=np.float64)
    raw, missing = _fill_missing(raw)
    missing_s = stretch.start_s + (max(begin, 0) + missing) / hz
    if begin < 0 or end > length:
        raw = np.pad(raw, (max(-begin, 0), max(end - length, 0)), mode="edge")
    if clean:
        raw = clean(raw, hz)

    samples = raw
    if down > 1:
        samples = _decimate(raw, down)
    elif up > 1:
        samples = np.interp(np.arange(len(raw) * up) / up, np.arange(len(raw)), raw)
    own = slice(margin * up // down, math.ceil((margin + stop - first) * up / down))
    span = Span(stretch.start_s, stretch.start_s + length / hz)
    start_s = stretch.start_s + begin / hz
    return Block(samples, hz * up / down, start_s, own, raw, hz, missing_s, index, span)


def _fill_missing(raw: Floats) -> tuple[Floats, Integers]:
    """The samples with the nearest value in place of each NaN, and the runs of those as rows."""
    finite = np.isfinite(raw)
    if finite.all():
        return raw, np.empty((0, 2), np.int64)
    known, filled = np.flatnonzero(finite), np.zeros(len(raw))
    if len(known):
        filled = raw[known[np.searchsorted((known[1:] + known[:-1]) / 2, np.arange(len(raw)))]]
    return filled, np.column_stack(runs(~finite))


def _decimate(raw: Floats, factor: int) -> Floats:
    """Every ``factor``-th value of a cascade of moving averages, whose nulls stop aliasing."""
    kernel = np.ones(1)
    for _ in range(_DECIMATION_BOXCARS):
        kernel = np.convolve(kernel, np.full(factor, 1 / factor))
    # Padded so that its centre falls on the first sample of the third of four rows.
    phases = np.pad(kernel, (2, 1)).reshape(_DECIMATION_BOXCARS, factor)
    parts = phases @ raw.reshape(-1, factor).T
    inner = parts[0, :-3] + parts[1, 1:-2] + parts[2, 2:-1] + parts[3, 3:]
    return np.pad(inner, (2, 1), mode="edge")


def _fast_size(length: int) -> int:
    """The next length that is a small multiple of a power of two."""
    return min(factor << ((length - 1) // factor).bit_length() for factor in (4, 5, 6))


@lru_cache(maxsize=32)
def _response(band: Band, hz: float, raw_hz: float, size: int) -> Floats:
    kernel = _kernel(band, hz, raw_hz)
    centred = np.roll(np.pad(kernel, (0, size - len(kernel))), -(len(kernel) // 2))
    return np.fft.rfft(centred).real.copy()


def _kernel(band: Band, hz: float, raw_hz: float) -> Floats:
    """The band's impulse response, corrected for the damping caused by the change of rate."""
    reach = round(band.reach_s * hz)
    frequency = np.fft.rfftfreq(16 * reach, 1 / hz)
    gain = 1 / (1 + (frequency / band.high_hz) ** (2 * band.order))
    if band.low_hz:
        gain *= frequency**4 / (frequency**4 + band.low_hz**4)
    passed = np.minimum(frequency, raw_hz / 2)
    boxcar = np.sinc(passed / min(hz, raw_hz)) / np.sinc(passed / max(hz, raw_hz))
    gain /= boxcar ** (_DECIMATION_BOXCARS if hz < raw_hz else 2)
    kernel = np.roll(np.fft.irfft(gain), reach)[: 2 * reach + 1]
    # Restore the gain at 0 Hz, which the cut has changed, so that an offset changes nothing.
    taper = np.hanning(len(kernel))
    return np.asarray(kernel + (gain[0] - kernel.sum()) * taper / taper.sum())
