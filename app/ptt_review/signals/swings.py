"""The swings of PTT at the pace of breathing, apart from its slower course.

PTT is high-passed by taking off a local parabola (Cleveland's loess). Unlike a recursive filter
this needs no even sampling, and no signal beyond a stretch: the gasp that ends an apnea does not
ring back into it.

A swing is given from peak to trough, as that of a sine with the same root mean square. No breath
has to be found for that, so it holds with three beats to a breath.
"""

import math
from dataclasses import dataclass
from itertools import accumulate
from operator import mul
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ptt_review.signals.series import Track
from ptt_review.vocabulary import Floats, Integers

# The width of the Gaussian that weights the parabola. It passes half of a wave of 0.14 Hz:
# breathing is quicker, and the course of blood pressure through an apnea and its arousal is slower.
_BELL_S = 2.08
_BELL_REACH_S = 3 * _BELL_S
SWING_PER_RMS = 2 * math.sqrt(2)

# A window holds about two breaths. Each window overlaps the next by half.
WINDOW_S = 8.0
SURROUNDINGS_S = 150.0
# This is above the median, because in periodic breathing half of the time holds no breath.
_USUAL_QUANTILE = 2 / 3
# The quantiles that count as quiet.
_QUIET_WINDOWS = 0.1
_QUIET_SPECTRA = 0.25
# This many beats give a spectrum fine enough to show the noise between the harmonics of slow
# breaths.
_SPECTRUM_BEATS = 48
_BAND_BINS = 3
# The quiet level of the lowest band falls short of the variance of white noise by this factor.
_LOWEST_BAND_BIAS = 3.3
# Nothing that is said of a span's surroundings depends on a beat farther from that span.
SURROUNDINGS_REACH_S = SURROUNDINGS_S + WINDOW_S + _BELL_REACH_S


def high_pass(time_s: Floats, ptt_ms: Floats, piece: Integers) -> tuple[Floats, Floats]:
    """Take the slow course off each piece, whose beats are successive rows in time order.

    Returns
    -------
    wave_ms
        What is left of each beat.
    freedom
        The share of white noise's variance that is left in it. That is less near the ends of a
        piece, and 0 where the parabola runs through every beat.
    """
    count = len(time_s)
    powers = np.arange(5)[:, None]
    # Sums over each beat's neighbours of w·uᵏ, w²·uᵏ and w·uᵏ·Δ, for weight w at distance u.
    weights, squares, changes = np.zeros((5, count)), np.zeros((5, count)), np.zeros((3, count))
    weights[0] = squares[0] = 1
    for apart in range(1, count):
        early, late = slice(None, -apart), slice(apart, None)
        distance_s = time_s[late] - time_s[early]
        near = (piece[late] == piece[early]) & (distance_s < _BELL_REACH_S)
        if not near.any():
            break
        distance = np.where(near, distance_s / _BELL_S, 0)
        weight = near * np.exp(-distance * distance / 2)
        terms = np.array([*accumulate([distance] * 4, mul, initial=weight)])
        change_ms = ptt_ms[late] - ptt_ms[early]
        for rows, sign in ((early, 1), (late, -1)):
            signed = terms * sign**powers
            weights[:, rows] += signed
            squares[:, rows] += signed * weight
            changes[:, rows] += signed[:3] * (sign * change_ms)
    cells = np.add.outer(np.arange(3), np.arange(3))
    # The small ridge is for a beat with fewer than two neighbours.
    normal = weights[cells].T + 1e-9 * np.eye(3)
    row = np.linalg.solve(normal, np.array([1.0, 0, 0])).T
    freedom = 1 - 2 * row[0] + np.einsum("in,ijn,jn->n", row, squares[cells], row)
    return -np.einsum("in,in->n", row, changes), np.maximum(freedom, 0)


def chance_ratio[Freedom: (float, Floats)](share: float, freedom: Freedom) -> Freedom:
    """A quantile of the measured variance of white noise, as a multiple of its true variance.

    This is Wilson and Hilferty's approximation of chi-squared (PNAS 1931).
    """
    spread = 2 / (9 * freedom)
    root: Freedom = 1 - spread + NormalDist().inv_cdf(share) * spread**0.5
    return root * root * root


class Surroundings(NamedTuple):
    """What PTT does in the minutes around each of some spans; NaN where none of it has PTT.

    Attributes
    ----------
    usual_ms
        The swing that a third of that time exceeds.
    noise_ms
        The swing that noise alone would give, at most.
    freedom
        The degrees of freedom of a beat away from the ends of its piece; see `high_pass`.
    """

    usual_ms: Floats
    noise_ms: Floats
    freedom: Floats


@dataclass(frozen=True)
class SwingSurvey:
    """A night's swings and spectra, in short windows. It does not depend on where events are.

    Attributes
    ----------
    track, wave_ms
        The beats, and what the high-pass filter leaves of each.
    start_s, energy_ms2, freedom, beats
        A row per window that has PTT: its start, and the sums over its beats.
    spectra_s, spectra_ms2
        A column per spectrum: its first and last beat, and its power in each band.
    """

    track: Track
    wave_ms: Floats
    start_s: Floats
    energy_ms2: Floats
    freedom: Floats
    beats: Integers
    spectra_s: Floats
    spectra_ms2: Floats

    @classmethod
    def of(cls, track: Track) -> Self:
        wave_ms, freedom = high_pass(track.r_s, track.ptt_ms, track.run)
        # On a fixed grid, so that rejecting a beat moves no window.
        start_s = np.arange(0, track.r_s.max(initial=0), WINDOW_S / 2)
        first, stop = track.r_s.searchsorted([start_s, start_s + WINDOW_S])
        energy_ms2, free = (sums_between(each, first, stop) for each in (wave_ms**2, freedom))
        kept = free >= 1
        windows = (start_s[kept], energy_ms2[kept], free[kept], (stop - first)[kept])
        return cls(track, wave_ms, *windows, *_spectra(track, np.unique(first[::2])))

    @property
    def swing_ms(self) -> Floats:
        """The swing in each window."""
        return SWING_PER_RMS * np.sqrt(self.energy_ms2 / self.beats)

    def around(self, start_s: Floats, end_s: Floats) -> Surroundings:
        """Describe the time on either side of each span.

        Noise is in every window and at every frequency, and breathing only adds to it. So there
        are two bounds, of which the lower counts. The quietest windows give a close bound if
        breathing ever pauses, and the lowest band of the spectrum if it keeps a rhythm.
        """
        from_s, to_s = start_s - SURROUNDINGS_S, end_s + SURROUNDINGS_S
        first, own, after, stop = self.start_s.searchsorted(
            [from_s, start_s - WINDOW_S, end_s, to_s]
        )
        variance_ms2 = self.energy_ms2 / self.freedom
        usual_ms2 = _quantiles(variance_ms2, _USUAL_QUANTILE, first, stop, without=(own, after))
        bound_ms2 = variance_ms2 / chance_ratio(_QUIET_WINDOWS, self.freedom)
        quiet_ms2 = _quantiles(bound_ms2, _QUIET_WINDOWS, first, stop)
        noise_ms2 = np.minimum(quiet_ms2, self._lowest_band_ms2(from_s, to_s))
        beats = np.where(np.isfinite(usual_ms2), sums_between(self.beats, first, stop), np.nan)
        freedom = sums_between(self.freedom, first, stop) / beats
        usual_ms, noise_ms = SWING_PER_RMS * np.sqrt(freedom * [usual_ms2, noise_ms2])
        return Surroundings(usual_ms, noise_ms, freedom)

    def _lowest_band_ms2(self, from_s: Floats, to_s: Floats) -> Floats:
        first, stop = self.spectra_s[0].searchsorted(from_s), self.spectra_s[1].searchsorted(to_s)
        bands_ms2 = [_quantiles(band, _QUIET_SPECTRA, first, stop) for band in self.spectra_ms2]
        return np.asarray(_LOWEST_BAND_BIAS * np.min(bands_ms2, axis=0))


def sums_between(values: Floats | Integers, first: Integers, stop: Integers) -> Floats:
    """The sum of ``values[first:stop]`` for each pair of indices.

    A running total would round differently after a distant edit, which would change stored
    readings.
    """
    sums = np.add.reduceat(np.append(values, 0.0), np.column_stack([first, stop]).ravel())
    return np.where(first < stop, sums[::2], 0.0)


def _quantiles(
    values: Floats,
    share: float,
    first: Integers,
    stop: Integers,
    without: tuple[Integers, Integers] | None = None,
) -> Floats:
    """A quantile of ``values[first:stop]`` for each pair of indices; infinite if that is empty."""
    index = first[:, None] + np.arange((stop - first).max(initial=1))
    wanted = index < stop[:, None]
    if without:
        wanted &= (index < without[0][:, None]) | (index >= without[1][:, None])
    rows = np.append(values, np.inf)[np.where(wanted, index, -1)]
    rank = (share * wanted.sum(axis=1)).astype(np.int64)
    return np.asarray(np.sort(rows)[np.arange(len(rows)), rank])


def _spectra(track: Track, first: Integers) -> tuple[Floats, Floats]:
    """The times and the smoothed periodogram of each unbroken run of beats from ``first``."""
    first = first[first + _SPECTRUM_BEATS <= len(track.r_s)]
    first = first[track.run[first] == track.run[first + _SPECTRUM_BEATS - 1]]
    rows = track.ptt_ms[first[:, None] + np.arange(_SPECTRUM_BEATS)]
    ramp, taper = np.linspace(-1, 1, _SPECTRUM_BEATS), np.hanning(_SPECTRUM_BEATS + 2)[1:-1]
    rows = rows - rows.mean(axis=1, keepdims=True) - np.outer(rows @ ramp / (ramp @ ramp), ramp)
    # Taking off the line empties the first two frequencies, and the last has another distribution.
    power_ms2 = np.abs(np.fft.rfft(rows * taper)[:, 2:-1]) ** 2 / (taper @ taper)
    bands_ms2 = sliding_window_view(power_ms2, _BAND_BINS, axis=1).mean(axis=2)
    return track.r_s[np.array([first, first + _SPECTRUM_BEATS - 1])], bands_ms2.T
