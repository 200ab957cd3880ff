"""The swings of PTT at the pace of breathing, apart from its slower course.

PTT is high-passed by taking off a local parabola (Cleveland's loess). Unlike a recursive filter
this needs no even sampling, and no signal beyond a stretch: the gasp that ends an apnea does not
ring back into it.

A swing is given from peak to trough, as that of a sine with the same root mean square. No breath
has to be found for that, so it holds with three beats to a breath.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ptt_review.signals.series import Track
from ptt_review.vocabulary import Floats, Integers, Span

# The bell that weights the parabola. It passes half of a wave of 0.14 Hz: breathing is quicker,
# and the course of blood pressure through an apnea and its arousal is slower.
_BELL_S = 2.08
_BELL_REACH_S = 3 * _BELL_S
SWING_PER_RMS = 2 * math.sqrt(2)

# Two breaths or so.
_WINDOW_S = 8.0
_STEP_S = 4.0
_FEWEST_BEATS = 5
_FEWEST_WINDOWS = 10
# Above the median, because in periodic breathing half of the time holds no breath.
_USUAL_QUANTILE = 2 / 3
_SPECTRUM_BEATS = 48
_LONGEST_SPECTRUM_S = 90.0
_BAND_BINS = 5
# The lowest of several medians falls short of the variance of white noise by this factor.
_LOWEST_BAND_BIAS = 1.4
_BREATHING_HZ = np.arange(0.14, 0.5, 0.01)
# How often noise may pass one test of significance.
CHANCE = 0.01
_FEWEST_SPECTRA = 4
# Nothing that is said of a window depends on a beat farther from its start.
WINDOW_REACH_S = max(_WINDOW_S + _BELL_REACH_S, _LONGEST_SPECTRUM_S)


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
        terms = np.cumprod([weight, *[distance] * 4], axis=0)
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


@dataclass(frozen=True)
class Surroundings:
    """What PTT does in the minutes around an event.

    Attributes
    ----------
    usual_ms
        The swing that a third of that time exceeds.
    noise_ms
        The swing that noise alone would give, at most.
    freedom
        That of a beat amid others; see `high_pass`.
    """

    usual_ms: float
    noise_ms: float
    freedom: float

    def swing_ms(self, wave_ms: Floats, freedom: Floats) -> float:
        """The swing of some high-passed beats, on the scale of `usual_ms`."""
        return SWING_PER_RMS * math.sqrt(self.freedom * (wave_ms @ wave_ms) / freedom.sum())

    def is_rhythmic(self, time_s: Floats, wave_ms: Floats) -> bool:
        """Whether high-passed beats hold a wave at one rate of breathing that noise cannot explain.

        This is Schuster's test. Breathing that keeps its rate passes it long before its size does.
        """
        sums_ms = np.exp(2j * np.pi * np.outer(_BREATHING_HZ, time_s)) @ wave_ms
        variance_ms2 = (self.noise_ms / SWING_PER_RMS) ** 2 / self.freedom
        rates = max(2 * np.ptp(_BREATHING_HZ) * np.ptp(time_s), 1)
        least_ms2 = math.log(rates / CHANCE) * len(time_s) * variance_ms2
        return bool(np.abs(sums_ms).max() ** 2 > least_ms2)


@dataclass(frozen=True)
class SwingSurvey:
    """A night's swings and spectra, in short windows. It does not depend on where events are."""

    start_s: Floats
    variance_ms2: Floats
    freedom: Floats
    spectra_start_s: Floats
    spectra_ms2: Floats

    @classmethod
    def of(cls, track: Track) -> Self:
        wave_ms, freedom = high_pass(track.r_s, track.ptt_ms, track.run)
        # On a fixed grid, so that rejecting a beat moves no window.
        start_s = np.arange(0, track.r_s.max(initial=0), _STEP_S)
        edges = track.r_s.searchsorted([start_s, start_s + _WINDOW_S])
        energy, free = (
            np.diff(np.append(0, np.cumsum(each))[edges], axis=0)[0]
            for each in (wave_ms * wave_ms, freedom)
        )
        beats = edges[1] - edges[0]
        kept = (beats >= _FEWEST_BEATS) & (free >= 1)
        first = np.unique(edges[0, ::2])
        return cls(
            start_s[kept],
            energy[kept] / free[kept],
            (free / np.maximum(beats, 1))[kept],
            *_spectra(track, first[first + _SPECTRUM_BEATS <= len(track.r_s)]),
        )

    def around(self, span: Span, reach_s: float) -> Surroundings | None:
        """Describe the time on either side of a span, if enough of it has PTT."""
        wide = (span.start_s - reach_s, span.end_s + reach_s)
        first, own, after, stop = self.start_s.searchsorted(
            [wide[0], span.start_s - _WINDOW_S, span.end_s, wide[1]]
        )
        rows = np.r_[first:own, after:stop]
        spectra_ms2 = self.spectra_ms2[slice(*self.spectra_start_s.searchsorted(wide))]
        if len(rows) < _FEWEST_WINDOWS or len(spectra_ms2) < _FEWEST_SPECTRA:
            return None
        usual_ms2 = np.sort(self.variance_ms2[rows])[int(_USUAL_QUANTILE * len(rows))]
        # Noise is alike at all frequencies, so the lowest part of the spectrum bounds it.
        noise_ms2 = _LOWEST_BAND_BIAS * np.sort(spectra_ms2, axis=0)[len(spectra_ms2) // 2].min()
        freedom = float(self.freedom[rows].mean())
        usual_ms, noise_ms = (
            SWING_PER_RMS * math.sqrt(freedom * x) for x in (usual_ms2, noise_ms2)
        )
        return Surroundings(usual_ms, noise_ms, freedom)


def _spectra(track: Track, first: Integers) -> tuple[Floats, Floats]:
    """The start and the smoothed periodogram of each unbroken run of beats from ``first``."""
    last = first + _SPECTRUM_BEATS - 1
    brief = track.r_s[last] - track.r_s[first] < _LONGEST_SPECTRUM_S
    first = first[brief & (track.run[first] == track.run[last])]
    rows = track.ptt_ms[first[:, None] + np.arange(_SPECTRUM_BEATS)]
    ramp, taper = np.linspace(-1, 1, _SPECTRUM_BEATS), np.hanning(_SPECTRUM_BEATS + 2)[1:-1]
    rows = rows - rows.mean(axis=1, keepdims=True) - np.outer(rows @ ramp / (ramp @ ramp), ramp)
    # Taking off the line empties the first two frequencies, and the last has another distribution.
    power_ms2 = np.abs(np.fft.rfft(rows * taper)[:, 2:-1]) ** 2 / (taper @ taper)
    return track.r_s[first], sliding_window_view(power_ms2, _BAND_BINS, axis=1).mean(axis=2)
