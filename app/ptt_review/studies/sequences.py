"""Runs of beats in which systolic pressure and transit time move in opposite directions.

After Porta et al., "Sequence analysis of pulse transit time and systolic blood pressure during
dynamic exercise". Departures:

- The paper's shuffles and t test hold only for beats that are independent. They are kept, but the
  verdict comes from surrogates that keep each series' own correlation.
- A missing beat (NaN) breaks every sequence and every average that would contain it, and the
  share is taken of the windows that are whole.
- The paper's "maximum variation" is read as the change from the first beat to the last.
- A draw with as many sequences as the data is ranked by how straight they are. The paper counts
  every such tie against the data, which among few sequences tests at 2 %, not 5 %.
- The t test allows for the 3-beat average. Counting averaged beats as independent, as the paper
  does, calls about one in eight pairs of unrelated noise significant.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from scipy.special import stdtr, stdtrit

from ptt_review.studies.surrogates import SIGNIFICANCE, negative_correlation_p, rotations
from ptt_review.vocabulary import Flags, Floats, Integers

SEQUENCE_BEATS = 4
FEWEST_WINDOWS = 20
_LEAST_PRESSURE_CHANGE_MMHG = 1.0
_LEAST_TRANSIT_CHANGE_MS = 1.0
_LEAST_CORRELATION = 0.5
_SHUFFLES = 100
# Differences below this are rounding error, and count as ties.
_TIE = 1e-6
# Bartlett's factor, 1 + 2·Σρ², for the correlations of 2/3 and 1/3 that the average leaves.
_SMOOTHED_BEATS_PER_INDEPENDENT = 19 / 9


@dataclass(frozen=True)
class Sequences:
    """The sequences of a series, among ``windows`` runs of four whole beats."""

    first_beats: Integers
    slopes_mmhg_per_s: Floats
    correlations: Floats
    windows: int

    @property
    def share(self) -> float:
        return len(self.first_beats) / self.windows

    @property
    def mean_slope_mmhg_per_s(self) -> float | None:
        return float(self.slopes_mmhg_per_s.mean()) if len(self.first_beats) else None


@dataclass(frozen=True)
class Regression:
    """Systolic pressure on transit time. ``p`` is the t test's, for a slope below zero."""

    slope_mmhg_per_s: float
    intercept_mmhg: float
    r: float
    p: float
    _mean_ms: float
    _mean_margin_mmhg: float
    _slope_margin_mmhg_per_ms: float

    def line(self, transit_ms: Floats) -> tuple[Floats, Floats]:
        """The fitted pressure, and half the width of its 95 % confidence interval."""
        tilt = self._slope_margin_mmhg_per_ms * (transit_ms - self._mean_ms)
        fitted = self.intercept_mmhg + self.slope_mmhg_per_s * transit_ms / 1000
        return fitted, np.hypot(self._mean_margin_mmhg, tilt)


@dataclass(frozen=True)
class Coupling:
    """One pair of series as analysed, which is after any smoothing, and what was found in it."""

    transit_ms: Floats
    systolic_mmhg: Floats
    sequences: Sequences
    regression: Regression | None

    @property
    def starts_sequence(self) -> Flags:
        return np.isin(np.arange(len(self.transit_ms)), self.sequences.first_beats)

    def fitted_mmhg(self) -> tuple[Floats, Floats]:
        """`Regression.line` at each beat; NaN without a regression."""
        unfitted = np.full(len(self.transit_ms), np.nan)
        return self.regression.line(self.transit_ms) if self.regression else (unfitted, unfitted)


@dataclass(frozen=True)
class Chance:
    """The share of sequences in each draw of unrelated series, and the p of the data."""

    shares: Floats
    p: float

    @property
    def limit(self) -> float:
        """The share that 5 % of the draws reach."""
        return float(np.quantile(self.shares, 1 - SIGNIFICANCE, method="higher"))

    def histogram(self) -> tuple[Floats, Floats]:
        """Each share that was drawn, and the share of the draws that gave it."""
        shares, counts = np.unique(self.shares, return_counts=True)
        return shares, counts / counts.sum()


@dataclass(frozen=True)
class SequenceAnalysis:
    """The data, one shuffle of it to look at, and its tests.

    Attributes
    ----------
    surrogates, regression_p
        The tests against series that keep their own correlation.
    shuffles
        The paper's test of the sequences.
    """

    measured: Coupling
    shuffled: Coupling
    surrogates: Chance
    regression_p: float | None
    shuffles: Chance


def analyse_sequences(
    transit_ms: Floats, systolic_mmhg: Floats, *, smoothed: bool, seed: int = 0
) -> SequenceAnalysis | None:
    """Count sequences and test the count; None with fewer than `FEWEST_WINDOWS` whole windows."""
    whole = np.isfinite(transit_ms) & np.isfinite(systolic_mmhg)
    if whole.sum() < FEWEST_WINDOWS:
        return None
    pair = np.where(whole, [transit_ms, systolic_mmhg], np.nan)
    measured = _couple(pair, smoothed)
    if measured.sequences.windows < FEWEST_WINDOWS:
        return None
    rng = np.random.default_rng(seed)
    example, shuffles = _shuffle(pair, measured.sequences, smoothed, rng)
    surrogates = _rotate(measured, smoothed, rng)
    analysed = np.array([measured.transit_ms, measured.systolic_mmhg])
    x, y = analysed[:, np.isfinite(measured.transit_ms)]
    regression_p = negative_correlation_p(x, y, rng) if measured.regression else None
    return SequenceAnalysis(measured, example, surrogates, regression_p, shuffles)


def find_sequences(transit_ms: Floats, systolic_mmhg: Floats, *, allow_ties: bool) -> Sequences:
    """Every four beats, overlapping or not, that meet the paper's six criteria.

    With ``allow_ties``, its rule for unsmoothed series, transit time may stand still on one or
    two of the three steps.
    """
    first_beats, transit, pressure = _ramps(transit_ms, systolic_mmhg, allow_ties)
    found, slopes, r = _opposed(transit, pressure)
    return Sequences(first_beats[found], 1000 * slopes, r, len(first_beats))


@dataclass(frozen=True)
class _Ramps:
    """Runs of four beats of one series. ``direction`` is 1 or −1 for a ramp, and otherwise 0."""

    beats: Floats
    direction: Floats


def _ramps(
    transit_ms: Floats, systolic_mmhg: Floats, allow_ties: bool
) -> tuple[Integers, _Ramps, _Ramps]:
    """The first beat of each whole run, and those runs in each series."""
    transit, pressure = (
        sliding_window_view(series, SEQUENCE_BEATS) for series in (transit_ms, systolic_mmhg)
    )
    whole = np.flatnonzero(np.isfinite(transit + pressure).all(axis=1))

    def ramps(beats: Floats, least_change: float, least_step: float) -> _Ramps:
        change = beats[:, -1] - beats[:, 0]
        steady = (np.sign(change)[:, None] * np.diff(beats) > least_step).all(axis=1)
        return _Ramps(beats, np.sign(change) * (steady & (np.abs(change) > least_change + _TIE)))

    return (
        whole,
        ramps(transit[whole], _LEAST_TRANSIT_CHANGE_MS, -_TIE if allow_ties else _TIE),
        ramps(pressure[whole], _LEAST_PRESSURE_CHANGE_MMHG, _TIE),
    )


def _opposed(
    transit: _Ramps, pressure: _Ramps, rotation: int = 0
) -> tuple[Integers, Floats, Floats]:
    """The runs that are sequences, with their slopes and correlations."""
    runs = np.flatnonzero(transit.direction * np.roll(pressure.direction, rotation) < 0)
    slopes, r = _slope_and_correlation(transit.beats[runs], pressure.beats[runs - rotation])
    straight = np.abs(r) >= _LEAST_CORRELATION
    return runs[straight], slopes[straight], r[straight]


def _rotate(measured: Coupling, smoothed: bool, rng: Generator) -> Chance:
    """Pair the runs of one series with later runs of the other, so each keeps all its ramps."""
    _, transit, pressure = _ramps(measured.transit_ms, measured.systolic_mmhg, not smoothed)
    own = measured.sequences
    return _rank(own, [_opposed(transit, pressure, by)[2] for by in rotations(own.windows, rng)])


def _shuffle(
    pair: Floats, own: Sequences, smoothed: bool, rng: Generator
) -> tuple[Coupling, Chance]:
    """Shuffle each series, and only then smooth it. Missing beats keep their places."""
    whole = np.isfinite(pair[0])
    # All shuffles are searched at once, end to end, with a missing beat to keep them apart.
    shuffles = np.full((2, _SHUFFLES, len(whole) + 1), np.nan)
    values = np.repeat(pair[:, None, whole], _SHUFFLES, axis=1)
    shuffles[:, :, np.flatnonzero(whole)] = rng.permuted(values, axis=2)
    joined = shuffles.reshape(2, -1)
    found = find_sequences(*(_smooth(joined) if smoothed else joined), allow_ties=not smoothed)
    bounds = np.searchsorted(found.first_beats, np.arange(1, _SHUFFLES) * shuffles.shape[2])
    return _couple(shuffles[:, 0, :-1], smoothed), _rank(own, np.split(found.correlations, bounds))


def _rank(own: Sequences, draws: list[Floats]) -> Chance:
    """Rank the data among the ``draws``, each given as the correlations of its sequences."""
    measured, *drawn = ((len(r), np.abs(r).sum()) for r in (own.correlations, *draws))
    as_high = sum(bool(each >= measured) for each in drawn)
    shares = np.array([count for count, _ in drawn]) / own.windows
    return Chance(shares, (as_high + 1) / (len(drawn) + 1))


def _smooth(pair: Floats) -> Floats:
    averaged = np.full_like(pair, np.nan)
    averaged[:, 1:-1] = (pair[:, :-2] + pair[:, 1:-1] + pair[:, 2:]) / 3
    return averaged


def _couple(pair: Floats, smoothed: bool) -> Coupling:
    transit_ms, systolic_mmhg = _smooth(pair) if smoothed else pair
    whole = np.isfinite(transit_ms)
    independent = whole.sum() / (_SMOOTHED_BEATS_PER_INDEPENDENT if smoothed else 1)
    return Coupling(
        transit_ms,
        systolic_mmhg,
        find_sequences(transit_ms, systolic_mmhg, allow_ties=not smoothed),
        _regress(transit_ms[whole], systolic_mmhg[whole], independent),
    )


def _regress(transit_ms: Floats, systolic_mmhg: Floats, independent: float) -> Regression | None:
    """Regress pressure on transit time; None if either series is constant."""
    freedom = independent - 2
    if freedom < 1 or min(np.ptp(transit_ms), np.ptp(systolic_mmhg)) < _TIE:
        return None
    slope, r = map(float, _slope_and_correlation(transit_ms, systolic_mmhg))
    mean_error = systolic_mmhg.std() * np.sqrt(max(1 - r**2, np.finfo(float).eps) / freedom)
    slope_error = mean_error / transit_ms.std()
    reach = stdtrit(freedom, 1 - SIGNIFICANCE / 2)
    return Regression(
        1000 * slope,
        float(systolic_mmhg.mean() - slope * transit_ms.mean()),
        r,
        float(stdtr(freedom, slope / slope_error)),
        float(transit_ms.mean()),
        reach * mean_error,
        reach * slope_error,
    )


def _slope_and_correlation(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The regression slope and the correlation, along the last axis."""
    x, y = x - x.mean(axis=-1, keepdims=True), y - y.mean(axis=-1, keepdims=True)
    xy, xx, yy = np.vecdot(x, y), np.vecdot(x, x), np.vecdot(y, y)
    return xy / xx, xy / np.sqrt(xx * yy)
