"""Reading and smoothing the slow signals of breathing, a block at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.vocabulary import Flags, Floats

# Ample for breathing, even a child's.
_SLOW_HZ = 8.0
_BLOCK_S = 1800.0


@dataclass(frozen=True)
class SlowBlock:
    """Part of a stretch at a low rate. Outside ``core`` it only lends context to filters."""

    time_s: Floats
    samples: Floats
    hz: float
    core: slice

    def owns(self, time_s: Floats) -> Flags:
        """Which of these sample times this block answers for, rather than a neighbour."""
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


def bell_average(values: Floats, sd_samples: float) -> Floats:
    """A Gaussian moving average, over whatever part of the bell lies inside the array."""
    reach = int(np.ceil(3 * sd_samples))
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sd_samples) ** 2)
    index = np.arange(len(values))
    mass = np.append(0, np.cumsum(bell))
    inside = mass[np.minimum(len(values) - index + reach, len(bell))]
    inside -= mass[np.maximum(reach - index, 0)]
    return np.asarray(np.convolve(values, bell)[reach : reach + len(values)] / inside)
