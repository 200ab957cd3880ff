"""How a beat series varies, and how closely arrival time follows aortic transit time.

After Vaini et al. The paper does not say how beats were made regular for the spectra: here a cubic
spline is sampled at 4 Hz, and each Hann window overlaps the last by half and has its linear trend
removed.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import Polynomial
from scipy.signal import spectrogram

from ptt_review.studies.windows import spline, unbroken_spans
from ptt_review.vocabulary import Floats

WELCH_WINDOW_S = 60.0
LOW_BAND_HZ = (0.04, 0.14)
HIGH_BAND_HZ = (0.15, 0.4)
_GRID_HZ = 4.0
# Windows are padded to this step of frequency, on which the edges of both bands fall.
_FREQUENCY_STEP_HZ = 0.005
_HIGHEST_HZ = 0.5
_LEAST_PRESENT_SHARE = 0.8
_FEWEST_PAIRS = 10
_CURVE_POINTS = 25


@dataclass(frozen=True)
class Spread:
    """Mean, sample SD and coefficient of variation of the beats that have a value."""

    count: int
    mean: float
    sd: float

    @property
    def cv_percent(self) -> float | None:
        return 100 * self.sd / self.mean if self.mean > 0 else None


@dataclass(frozen=True)
class Spectrum:
    """Welch's estimate, the mean of ``windows`` periodograms."""

    frequency_hz: Floats
    density_ms2_per_hz: Floats
    windows: int

    def power_ms2(self, band_hz: tuple[float, float]) -> float:
        margin_hz = _FREQUENCY_STEP_HZ / 2
        band = (self.frequency_hz > band_hz[0] - margin_hz) & (
            self.frequency_hz < band_hz[1] + margin_hz
        )
        return float(np.trapezoid(self.density_ms2_per_hz[band], self.frequency_hz[band]))


@dataclass(frozen=True)
class ExplainedVariance:
    """The share of the variance of one series that a line, and a parabola, in another explain."""

    linear_r2: float
    parabolic_r2: float
    line: Polynomial
    parabola: Polynomial

    def curves(self) -> tuple[Floats, Floats, Floats]:
        """Points across the range that was fitted, and the line and the parabola at each."""
        x = np.linspace(float(self.line.domain[0]), float(self.line.domain[1]), _CURVE_POINTS)
        return x, np.real(self.line(x)), np.real(self.parabola(x))


def spread(values: Floats) -> Spread | None:
    """The spread of the values; None with fewer than two."""
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return None
    return Spread(len(values), float(values.mean()), float(values.std(ddof=1)))


def spectrum(time_s: Floats, values_ms: Floats) -> Spectrum | None:
    """The spectrum of a beat series; None unless it is unbroken for one whole window."""
    present = np.isfinite(values_ms)
    time_s, values_ms = time_s[present], values_ms[present]
    window = round(WELCH_WINDOW_S * _GRID_HZ)
    periodograms = []
    for span in unbroken_spans(time_s, shortest_s=WELCH_WINDOW_S):
        frequency_hz, _, densities = spectrogram(
            spline(time_s, values_ms, np.arange(*span, 1 / _GRID_HZ)),
            fs=_GRID_HZ,
            window="hann",
            nperseg=window,
            noverlap=window // 2,
            nfft=round(_GRID_HZ / _FREQUENCY_STEP_HZ),
            detrend="linear",
        )
        periodograms.extend(densities.T)
    if not periodograms:
        return None
    shown = frequency_hz <= _HIGHEST_HZ
    return Spectrum(frequency_hz[shown], np.mean(periodograms, axis=0)[shown], len(periodograms))


def moving_average(values: Floats, beats: int) -> Floats:
    """The centred mean of an odd number of beats; NaN at the ends, or with over a fifth missing."""
    averaged = np.full(len(values), np.nan)
    if len(values) >= beats:
        windows = sliding_window_view(values, beats)
        present = np.isfinite(windows).sum(axis=1)
        divisor = np.where(present >= _LEAST_PRESENT_SHARE * beats, present, np.nan)
        averaged[beats // 2 : beats // 2 + len(windows)] = np.nansum(windows, 1) / divisor
    return averaged


def agreement(x: Floats, y: Floats, *, averaged_beats: int = 0) -> ExplainedVariance | None:
    """Regress ``y`` on ``x``; None with too few pairs, or too few distinct values.

    Moving averages that mostly share their beats agree by construction, so they need a whole
    window of ``averaged_beats`` more.
    """
    fewest = _FEWEST_PAIRS + averaged_beats
    paired = np.isfinite(x) & np.isfinite(y)
    x, y = x[paired], y[paired]
    if len(x) < fewest or len(np.unique(x.round(6))) < 3 or np.ptp(y) == 0:
        return None
    line, parabola = Polynomial.fit(x, y, 1), Polynomial.fit(x, y, 2)
    linear_r2, parabolic_r2 = (
        float(1 - np.var(y - fit(x)) / np.var(y)) for fit in (line, parabola)
    )
    return ExplainedVariance(linear_r2, parabolic_r2, line, parabola)
