"""How the swing of PTT grows with the effort of breathing against a load.

After the first protocol of Pagani et al., "Detection of central and obstructive sleep apnea in
children using pulse transit time". Departures:

- Breaths are found in the pressure signal, and their extremes are not picked by hand.
- The pressure fall is the highest minus the lowest pressure of a breath, so that it needs no zero
  and holds on CPAP and for an oesophageal catheter.
- The paper leaves out the first of three minutes; here it is the first third of any period.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d

from ptt_review.signals.beats import Beats
from ptt_review.signals.breaths import FEWEST_BEATS, SLOWEST_BREATH_S, detect_breaths
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.studies.windows import within
from ptt_review.vocabulary import Flags, Floats, Span

AVERAGED_BREATHS = 16
FEWEST_LOADS = 3
_SETTLING_SHARE = 1 / 3
# The signal is read this far beyond a period, so that its first and last breaths are found like the
# rest.
_MARGIN_S = 20.0
# This removes snoring and a blower's ripple, and keeps the depth of a breath.
_SMOOTHING_S = 0.05


@dataclass(frozen=True)
class LoadResponse:
    """A row per breath of a period.

    ``ptt_ms`` is its mean PTT. That, the lowest and the highest are NaN for a breath with a
    rejected beat, or with too few beats. ``averaged`` marks the first run of `AVERAGED_BREATHS`
    usable breaths after the patient has settled, if any.
    """

    start_s: Floats
    ptt_ms: Floats
    lowest_ptt_ms: Floats
    highest_ptt_ms: Floats
    fall: Floats
    averaged: Flags

    @property
    def dptt_ms(self) -> Floats:
        return self.highest_ptt_ms - self.lowest_ptt_ms

    @property
    def measures(self) -> Floats:
        """A row per breath: ΔPTT, the fall, and the mean, lowest and highest PTT."""
        levels_ms = (self.ptt_ms, self.lowest_ptt_ms, self.highest_ptt_ms)
        return np.column_stack([self.dptt_ms, self.fall, *levels_ms])


@dataclass(frozen=True)
class LogarithmicFit:
    """ΔPTT = intercept + slope × ln(pressure fall)."""

    intercept_ms: float
    slope_ms: float
    r2: float


def measure_load(pressure: Waveform, beats: Beats, period: Span) -> LoadResponse:
    """PTT and the fall of pressure, in the signal's own unit, of each whole breath."""
    pieces = pressure.read(period.start_s - _MARGIN_S, period.end_s + _MARGIN_S)
    suction = Waveform(
        pressure.hz,
        tuple(
            Stretch(start_s, -gaussian_filter1d(samples, _SMOOTHING_S * pressure.hz))
            for start_s, samples in pieces
        ),
    )
    bounds_s = detect_breaths(suction)
    bounds_s = bounds_s[within(bounds_s, period)]
    start_s, end_s = bounds_s[:-1], bounds_s[1:]
    fall = np.array([_depth(suction, Span(*edges)) for edges in zip(start_s, end_s, strict=True)])

    counted, valid = (
        np.diff(np.searchsorted(r_s, bounds_s)) for r_s in (beats.r_s, beats.r_s[beats.valid])
    )
    usable = (valid == counted) & (valid >= FEWEST_BEATS) & (fall > 0)
    levels_ms, ptt_ms = np.full((3, len(start_s)), np.nan), beats.ptt_ms
    for at in np.flatnonzero(usable):
        own_ms = ptt_ms[within(beats.r_s, Span(start_s[at], end_s[at]))]
        levels_ms[:, at] = own_ms.mean(), own_ms.min(), own_ms.max()
    settled = start_s >= period.start_s + _SETTLING_SHARE * period.duration_s
    averaged = np.zeros(len(start_s), dtype=bool)
    if len(start_s) >= AVERAGED_BREATHS:
        firsts = np.flatnonzero(sliding_window_view(usable & settled, AVERAGED_BREATHS).all(axis=1))
        for first in firsts[:1]:
            averaged[first : first + AVERAGED_BREATHS] = True
    mean_ms, lowest_ms, highest_ms = levels_ms
    return LoadResponse(start_s, mean_ms, lowest_ms, highest_ms, fall, averaged)


def fit_logarithm(fall: Floats, dptt_ms: Floats) -> LogarithmicFit | None:
    """Fit by least squares; None with under `FEWEST_LOADS` different falls, or a constant ΔPTT."""
    present = np.isfinite(dptt_ms)
    fall, dptt_ms = fall[present], dptt_ms[present]
    if len(np.unique(fall)) < FEWEST_LOADS or np.ptp(dptt_ms) == 0:
        return None
    slope_ms, intercept_ms = np.polyfit(np.log(fall), dptt_ms, 1)
    r = np.corrcoef(np.log(fall), dptt_ms)[0, 1]
    return LogarithmicFit(float(intercept_ms), float(slope_ms), float(r**2))


def _depth(suction: Waveform, breath: Span) -> float:
    """The depth of a breath; NaN if it is really a pause or a gap in the recording."""
    pieces = [samples for _, samples in suction.read(*breath)]
    whole = len(pieces) == 1 and breath.duration_s <= SLOWEST_BREATH_S
    return float(np.ptp(pieces[0])) if whole else np.nan
