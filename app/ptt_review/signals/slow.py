"""Reading and smoothing the slow signals of breathing, a block at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.vocabulary import Flags, Floats

# This rate is ample for breathing, even a child's.
_SLOW_HZ = 8.0
_BLOCK_S = 1800.0
_PROBES_S = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


@dataclass(frozen=True)
class SlowBlock:
    """Part of a stretch at a low rate.

    The samples outside ``core`` are only margins for filters.
    """

    time_s: Floats
    samples: Floats
    hz: float
    core: slice

    def owns(self, time_s: Floats) -> Flags:
        """Which of these sample times belong to this block and not to a neighbour."""
        own_s = self.time_s[self.core]
        return np.asarray((own_s[0] <= time_s) & (time_s <= own_s[-1]))


def slow_blocks(waveform: Waveform, *, margin_s: float) -> Iterator[SlowBlock]:
    """Yield overlapping blocks, averaged down to between 8 and 16 Hz if they are faster."""
    factor = max(int(waveform.hz / _SLOW_HZ), 1)
    hz = waveform.hz / factor
    size, margin = max(round(_BLOCK_S * hz), 1), round(margin_s * hz)
    for stretch in waveform.stretches:
        length = len(stretch.samples) // factor
        for core in range(0, length, size):
            first, stop = max(core - margin, 0), min(core + size + margin, length)
            samples = stretch.samples[first * factor : stop * factor].reshape(-1, factor)
            centres = np.arange(first, stop) * factor + (factor - 1) / 2
            yield SlowBlock(
                stretch.start_s + centres / waveform.hz,
                np.nan_to_num(samples.mean(axis=1), posinf=0, neginf=0),
                hz,
                slice(core - first, core - first + size),
            )


def slow_copy(waveform: Waveform) -> Waveform:
    """A waveform in memory, at the rate of `slow_blocks`."""
    stretches, hz = [], waveform.hz
    for stretch in waveform.stretches:
        if blocks := list(slow_blocks(Waveform(waveform.hz, (stretch,)), margin_s=0)):
            samples = np.concatenate([block.samples for block in blocks])
            stretches.append(Stretch(float(blocks[0].time_s[0]), samples))
            hz = blocks[0].hz
    return Waveform(hz, tuple(stretches))


def probes_by_second(waveform: Waveform, offsets_s: Floats = _PROBES_S) -> Floats:
    """A row of samples for each whole second of a recording; NaN where there is none.

    Use this for a channel that holds discrete levels, which averaging would blend.
    """
    end_s = max((span.end_s for span in waveform.spans), default=0)
    probes = np.full((round(end_s), len(offsets_s)), np.nan)
    for stretch, span in zip(waveform.stretches, waveform.spans, strict=True):
        stop = min(math.ceil(span.end_s), len(probes)) if len(stretch.samples) else 0
        for first in range(max(math.floor(span.start_s), 0), stop, round(_BLOCK_S)):
            seconds = np.arange(first, min(first + round(_BLOCK_S), stop))
            index = ((seconds[:, None] + offsets_s - span.start_s) * waveform.hz).astype(np.int64)
            index = np.clip(index, 0, len(stretch.samples) - 1)
            lowest, highest = int(index[0, 0]), int(index[-1, -1])
            probes[seconds] = stretch.samples[lowest : highest + 1][index - lowest]
    return np.where(np.isfinite(probes), probes, np.nan)


def bell_average(values: Floats, sd_samples: float) -> Floats:
    """A Gaussian moving average, over the part of the kernel that lies inside the array."""
    reach = int(np.ceil(3 * sd_samples))
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sd_samples) ** 2)
    index = np.arange(len(values))
    mass = np.append(0, np.cumsum(bell))
    inside = mass[np.minimum(len(values) - index + reach, len(bell))]
    inside -= mass[np.maximum(reach - index, 0)]
    return np.asarray(np.convolve(values, bell)[reach : reach + len(values)] / inside)
