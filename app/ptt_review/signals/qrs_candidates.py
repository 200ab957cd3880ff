"""Everything in an ECG that might be a QRS complex, with the measures to judge it by.

The candidates are Pan and Tompkins's: the maxima of the band-passed, differentiated, squared and
smoothed signal. The band is wider than theirs, because electrode motion is weakest at its top.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ptt_review.signals.arrays import (
    TINY,
    interpolate,
    join_rows,
    local_maxima,
    running_max,
    touches,
    unit_rows,
    vertex,
    windows,
)
from ptt_review.signals.blocks import Band, Block, Progress, read_blocks
from ptt_review.signals.pacing import without_pacing_spikes
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Floats, Integers

SHAPE_STEP_S = 0.008
SHAPE_REACH = 15

_QRS_BAND = Band(low_hz=5.0, high_hz=28.0, order=5, reach_s=0.25)
# This band keeps the shape of the complex, and stops both mains frequencies.
_TIMING_BAND = Band(low_hz=1.5, high_hz=30.0, order=5, reach_s=0.6)
_SMOOTHING_REACH_S = 0.08
_SEPARATION_S = 0.08
_PEAK_REACH_S = 0.07
# A T wave follows its QRS, and a P wave leads it, by about this much.
_NEIGHBOUR_S = 0.25
_NEIGHBOUR_REACH_S = 0.12
_SURROUNDINGS_S = 1.0
_SURROUNDINGS_STEP_S = 0.04
_LEAST_SHARE_OF_TALLEST = 0.04
_EDGE_S = 0.04
# A flat line, the flicker of its last bit and a square calibration wave all have fewer.
_FEWEST_LEVELS = 4


@dataclass(frozen=True)
class Candidates:
    """A row per candidate, in time order.

    Attributes
    ----------
    time_s, stretch
        When the slope is greatest, and in which stretch.
    slope
        Smoothed root mean square of the slope.
    floor, clutter
        The lower quartile and the upper tercile of that measure in the surrounding seconds.
    before, after
        Its largest value where a QRS would be, if this candidate were a T wave or a P wave.
    unrest
        Median distance of the signal from its baseline in the surrounding seconds.
    top_s, top, bottom_s, bottom
        Time and size of the largest upward and downward deflection.
    shape
        The band-passed signal every `SHAPE_STEP_S` around ``time_s``, scaled to length 1.
    """

    time_s: Floats
    stretch: Integers
    slope: Floats
    floor: Floats
    clutter: Floats
    before: Floats
    after: Floats
    unrest: Floats
    top_s: Floats
    top: Floats
    bottom_s: Floats
    bottom: Floats
    shape: NDArray[np.float16]

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def amplitude(self) -> Floats:
        return np.maximum(self.top + self.bottom, TINY)


def find_candidates(
    ecg: Waveform, *, block_s: float, progress: Progress | None = None
) -> Candidates | None:
    """The candidates of a whole recording; None if it has none."""
    blocks = read_blocks(ecg, block_s=block_s, progress=progress, clean=without_pacing_spikes)
    # The ECG takes longest, so one block is searched on another core while the next is read.
    with ThreadPoolExecutor(1) as thread:
        parts = list(thread.map(_in_block, blocks, buffersize=1))
    return join_rows(parts) if any(map(len, parts)) else None


def _in_block(block: Block) -> Candidates:
    band = block.filtered(_QRS_BAND)
    smoothing = np.cos(np.pi / 2 * _offsets(block, _SMOOTHING_REACH_S)) ** 2
    slope = np.sqrt(np.convolve(np.gradient(band) ** 2, smoothing / smoothing.sum(), mode="same"))

    index = local_maxima(slope, block.count(_SEPARATION_S), block.own)
    reach = block.count(_SURROUNDINGS_S)
    time_s = block.time_s(index.astype(np.float64))
    index = index[
        (slope[index] > _LEAST_SHARE_OF_TALLEST * running_max(slope, reach)[index])
        & (time_s > block.span.start_s + _EDGE_S)
        & (time_s < block.span.end_s - _EDGE_S)
        & ~touches(block.missing_s, time_s - _PEAK_REACH_S, time_s + _PEAK_REACH_S)
    ]
    index = index[_levels(block, index) >= _FEWEST_LEVELS]
    position, height = vertex(slope, index)

    wide = block.filtered(_TIMING_BAND)
    around = _surroundings(block, index)
    slopes = np.sort(slope[around])
    top_s, top = _deflection(block, wide, index)
    bottom_s, bottom = _deflection(block, -wide, index)
    steps = np.arange(-SHAPE_REACH, SHAPE_REACH + 1) * SHAPE_STEP_S * block.hz
    neighbour = running_max(slope, block.count(_NEIGHBOUR_REACH_S))
    return Candidates(
        time_s=block.time_s(position),
        stretch=np.full(len(index), block.stretch),
        slope=height,
        floor=slopes[:, around.shape[1] // 4].copy(),
        clutter=slopes[:, around.shape[1] * 2 // 3].copy(),
        before=neighbour[index - block.count(_NEIGHBOUR_S)],
        after=neighbour[index + block.count(_NEIGHBOUR_S)],
        unrest=np.sort(np.abs(wide[around]))[:, around.shape[1] // 2].copy(),
        top_s=top_s,
        top=top,
        bottom_s=bottom_s,
        bottom=bottom,
        shape=unit_rows(interpolate(band, position[:, None] + steps)).astype(np.float16),
    )


def _levels(block: Block, index: Integers) -> Integers:
    """How many different values were recorded around each index."""
    steps = (np.linspace(-1, 1, 15) * _PEAK_REACH_S * block.raw_hz).round().astype(np.int64)
    values = np.sort(block.raw[index[:, None] * round(block.raw_hz / block.hz) + steps])
    return np.asarray(np.count_nonzero(np.diff(values), axis=1) + 1)


def _offsets(block: Block, reach_s: float) -> Floats:
    """The samples within a reach, as shares of it from −1 to 1."""
    reach = reach_s * block.hz
    return np.arange(-int(reach), int(reach) + 1) / reach


def _surroundings(block: Block, index: Integers) -> Integers:
    """Evenly spaced indices around each one, moved inward at the ends of the stretch."""
    first, last = (block.count(time_s - block.start_s) for time_s in block.span)
    reach = min(block.count(_SURROUNDINGS_S), (last - first) // 2)
    points = 2 * round(_SURROUNDINGS_S / _SURROUNDINGS_STEP_S) + 1
    steps = np.linspace(-reach, reach, points).round().astype(np.int64)
    return np.asarray(np.clip(index, first + reach, last - reach)[:, None] + steps)


def _deflection(block: Block, wide: Floats, index: Integers) -> tuple[Floats, Floats]:
    reach = block.count(_PEAK_REACH_S)
    position, size = vertex(wide, index - reach + windows(wide, index, reach, reach).argmax(axis=1))
    return block.time_s(position), size
