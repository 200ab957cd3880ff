"""A night's breaths, and how much of PTT's movement from beat to beat is not breathing.

Noise is what a model of breathing leaves over, so each model gives an upper bound. A sine of each
breath's own period needs no outside timing, but counts the sharp dips of real swings as noise. The
patient's average shape of a swing does not, but only a belt can time it: breaths read from PTT
would line its noise up into a shape.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ptt_review.signals.breaths import Breaths, breaths_from_ptt, measure_breaths
from ptt_review.signals.curve import expand_ranges
from ptt_review.signals.series import Track
from ptt_review.vocabulary import Flags, Floats, Integers

_HARMONICS = np.arange(1, 4)
_MAD_TO_SD = 1.4826
# These two are set so that white noise comes out at about its true SD. The first turns a median of
# short means of absolute values into an SD; the second allows for breaths that follow the noise.
_MEAN_DEVIATION_TO_SD = 1.36
_SELF_TIMED_ALLOWANCE = 1.25


@dataclass(frozen=True)
class _Steps:
    """A row for each two successive beats of one breath: how PTT and each harmonic change."""

    breath: Integers
    change_ms: Floats
    harmonics: Floats

    @classmethod
    def of(cls, track: Track, breaths: Breaths) -> Self:
        first = np.searchsorted(track.r_s, breaths.start_s)
        breath, beat = expand_ranges(first, first + breaths.beat_count)
        phase = (track.r_s[beat] - breaths.start_s[breath]) / breaths.duration_s[breath]
        angles = 2 * np.pi * np.outer(phase, _HARMONICS)
        waves = np.hstack([np.sin(angles), np.cos(angles)])
        same = breath[1:] == breath[:-1]
        return cls(
            breath[1:][same], np.diff(track.ptt_ms[beat])[same], np.diff(waves, axis=0)[same]
        )

    def noise_ms(self, breaths: slice, chosen: Flags) -> float:
        """What is left once the average shape of the chosen breaths is taken off."""
        first, stop = self.breath.searchsorted([breaths.start, breaths.stop])
        rows = first + np.flatnonzero(chosen[self.breath[first:stop]])
        harmonics, change_ms = self.harmonics[rows], self.change_ms[rows]
        terms = harmonics.shape[1]
        # The small ridge is for a heart that beats in step with breathing.
        normal = harmonics.T @ harmonics + 1e-6 * np.eye(terms)
        left_ms = change_ms - harmonics @ np.linalg.solve(normal, change_ms @ harmonics)
        return robust_sd(left_ms) * math.sqrt(len(rows) / (len(rows) - terms) / 2)


@dataclass(frozen=True)
class Breathing:
    """The breaths of a night from one source, with what is needed to tell the noise in them."""

    breaths: Breaths
    _sine_noise_ms: Floats
    _steps: _Steps | None = None

    @classmethod
    def by_belt(cls, track: Track, starts_s: Floats) -> Self:
        breaths = measure_breaths(track, starts_s)
        return cls(breaths, _sine_noise_ms(track, breaths), _Steps.of(track, breaths))

    @classmethod
    def by_ptt(cls, track: Track) -> Self:
        breaths = measure_breaths(track, breaths_from_ptt(track))
        return cls(breaths, _SELF_TIMED_ALLOWANCE * _sine_noise_ms(track, breaths))

    def beat_noise_ms(self, breaths: slice, chosen: Flags) -> float:
        """The SD of the noise in those of these breaths that are chosen: at least four."""
        sine_ms = median(self._sine_noise_ms[breaths][chosen[breaths]])
        return min(sine_ms, self._steps.noise_ms(breaths, chosen)) if self._steps else sine_ms


def median(values: Floats) -> float:
    """NumPy's own spends longer on checks than on a few dozen values."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def robust_sd(deviations: Floats) -> float:
    """The standard deviation of normal values about zero, which a few wild ones do not move."""
    return _MAD_TO_SD * median(np.abs(deviations))


def _sine_noise_ms(track: Track, breaths: Breaths) -> Floats:
    """Per breath, from four successive beats weighted so that a level and its sine cancel."""
    first = np.searchsorted(track.r_s, breaths.start_s)
    breath, beat = expand_ranges(first, first + breaths.beat_count)
    four = np.clip(beat + np.arange(-1, 3)[:, None], 0, len(track.run) - 1)
    unbroken = (track.run[four[0]] == track.run[four[3]]) & (four[3] - four[0] == 3)
    interval_s = (track.r_s[four[3]] - track.r_s[four[0]]) / 3
    weight = 1 + 2 * np.cos(2 * np.pi * interval_s / breaths.duration_s[breath])
    a, b, c, d = track.ptt_ms[four]
    left_ms = np.abs(d - a - weight * (c - b)) / np.sqrt(2 + 2 * weight**2)
    total_ms = np.bincount(breath, left_ms * unbroken, len(first))
    count = np.bincount(breath, unbroken, len(first))
    mean_ms = np.where(count > 0, total_ms / np.maximum(count, 1), np.inf)
    return np.asarray(_MEAN_DEVIATION_TO_SD * mean_ms)
