"""Small tools for drawing signals: slow noise, smooth bumps and block-wise sampling."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.interpolate import CubicSpline

from ptt_review.vocabulary import Floats, Integers

# Small enough that the temporaries of a block stay in the processor's cache.
_BLOCK_SAMPLES = 1 << 15


def sample_times(duration_s: float, hz: float) -> Floats:
    """The time of each sample of a channel."""
    return np.arange(round(duration_s * hz)) / hz


def sample(signal: Callable[[Floats], Floats], duration_s: float, hz: float) -> Floats:
    """Evaluate a function of time block by block, so that a night needs no large temporaries."""
    samples = np.empty(round(duration_s * hz))
    for first in range(0, len(samples), _BLOCK_SAMPLES):
        stop = min(first + _BLOCK_SAMPLES, len(samples))
        samples[first:stop] = signal(np.arange(first, stop) / hz)
    return samples


def wander(rng: Generator, time_s: Floats, scale_s: float) -> Floats:
    """Smooth noise with an SD near 1 and a correlation time of about ``scale_s``."""
    knots_s = np.arange(-1, time_s[-1] / scale_s + 3) * scale_s
    return np.asarray(CubicSpline(knots_s, rng.normal(size=len(knots_s)))(time_s))


def bell(time_s: Floats, centre_s: float, width_s: float) -> Floats:
    """A Gaussian of height 1."""
    return np.exp(-0.5 * ((time_s - centre_s) / width_s) ** 2)


def add_bump(
    values: Floats, time_s: Floats, corners_s: tuple[float, float, float], height: float
) -> None:
    """Add, in place, a smooth bump that starts, peaks and ends at the three corners."""
    part = slice(*np.searchsorted(time_s, (corners_s[0], corners_s[2])))
    values[part] += height * np.sin(np.interp(time_s[part], corners_s, (0, np.pi / 2, np.pi))) ** 2


def latest(starts_s: Floats, time_s: Floats) -> Integers:
    """For each time, the index of the last start at or before it that has a successor."""
    return np.clip(np.searchsorted(starts_s, time_s, side="right") - 1, 0, len(starts_s) - 2)
