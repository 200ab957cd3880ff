"""What a sample of the pleth says about how it was recorded.

A pulse rises faster than it falls, unless an oximeter's high-pass filter has made its fall the
steeper. Such a pulse still stands out as a narrow peak from a long diastole. That shows in the mean
pulse, for which the ECG gives the timing, so that the baseline's wander cancels out.
"""

from dataclasses import dataclass

import numpy as np

from ptt_review.signals.arrays import TINY, even_parts
from ptt_review.signals.blocks import Band, Block, read_excerpts
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Floats

# Ben-Tolila et al.: 8 Hz, 4th order, forward and backward.
PLETH_BAND = Band(low_hz=0.0, high_hz=8.0, order=4, reach_s=0.6)

_EXCERPTS = 40
_EXCERPT_S = 60.0
_VOTE_S = 3.0
_LEAST_SKEW = 0.3
# One polarity must lead by this share of the votes. A pulse that rises and falls alike, or one amid
# movement, can lean far to the wrong side.
_LEAST_LEAD = 0.7
_FEWEST_CHANGES = 50
# If the mean pulse leans only this far, the slopes must lead the same way.
_LEAST_LEAN = 0.5
_BEATS_PER_MEAN = 12
_PHASES = np.linspace(0, 1, 41)
# A high-pass filter trades the skew of the slope for that of the wave, at about this rate.
_WAVE_SKEW_WEIGHT = 1.5


@dataclass(frozen=True)
class PlethSurvey:
    """How a pleth was recorded.

    Attributes
    ----------
    inverted
        Whether it is upside down.
    polarity_is_clear
        Whether enough of the pleth agrees on the polarity. If not, it is taken as recorded.
    held_hz
        The rate at which its values really change, if each is repeated to fill a faster channel.
    """

    inverted: bool
    polarity_is_clear: bool
    held_hz: float | None


def survey_pleth(pleth: Waveform, r_s: Floats | None = None) -> PlethSurvey:
    """Judge a pleth by excerpts from all over the recording, and by the R waves if given."""
    by_slope, by_mean_pulse, holds = [np.empty(0)], [np.empty(0)], []
    for block in read_excerpts(pleth, count=_EXCERPTS, duration_s=_EXCERPT_S):
        wave = block.filtered(PLETH_BAND)
        by_slope.append(_slope_skews(block, wave))
        if r_s is not None:
            by_mean_pulse.append(_mean_pulse_skews(block, wave, r_s))
        holds.append(_hold(block.raw))
    lead = _lead(np.concatenate(by_slope))
    if len(skews := np.concatenate(by_mean_pulse)):
        lead = _weigh(lead, _lead(skews))
    known = [hold for hold in holds if hold is not None]
    hold = float(np.median(known)) if known else 1.0
    return PlethSurvey(
        inverted=lead < -_LEAST_LEAD,
        polarity_is_clear=abs(lead) > _LEAST_LEAD,
        held_hz=pleth.hz / hold if hold > 1 else None,
    )


def _weigh(by_slope: float, by_mean_pulse: float) -> float:
    """Let the mean pulse decide, but never invert a pleth whose slopes are clearly upright."""
    if by_slope > _LEAST_LEAD and by_mean_pulse < 0:
        return 0.0
    seconded = abs(by_mean_pulse) > _LEAST_LEAN and by_slope * np.sign(by_mean_pulse) > _LEAST_LEAD
    return by_slope if seconded else by_mean_pulse


def _lead(skews: Floats) -> float:
    """The vote of the clearly skewed parts: 1 if all say upright, −1 if all say inverted."""
    votes = np.sign(skews[np.abs(skews) > _LEAST_SKEW])
    return float(votes.sum() / max(len(votes), 1))


def _slope_skews(block: Block, wave: Floats) -> Floats:
    """The skewness of the slope, every few seconds."""
    slope = np.gradient(wave)[block.own]
    size = min(block.count(_VOTE_S), len(slope))
    return _skews(block, slope[: len(slope) // size * size].reshape(-1, size))


def _mean_pulse_skews(block: Block, wave: Floats, r_s: Floats) -> Floats:
    """The skewness of the mean pulse and of its slope together, every dozen beats."""
    time_s = block.time_s(np.arange(len(wave), dtype=np.float64))
    r_s = r_s[slice(*r_s.searchsorted(time_s[block.own][[0, -1]]))]
    if len(r_s) < _BEATS_PER_MEAN:
        return np.empty(0)
    cycles = (
        np.interp(r_s[part, None] + _PHASES * np.median(np.diff(r_s[part])), time_s, wave)
        for part in even_parts(len(r_s), _BEATS_PER_MEAN)
    )
    slopes = np.array([np.median(np.diff(cycle), axis=0) for cycle in cycles])
    pulses = np.cumsum(slopes - slopes.mean(axis=1, keepdims=True), axis=1)
    return _skews(block, slopes) + _WAVE_SKEW_WEIGHT * _skews(block, pulses)


def _skews(block: Block, rows: Floats) -> Floats:
    """The skewness of each row; 0 where it moves by rounding alone."""
    rows = rows - rows.mean(axis=1, keepdims=True)
    spread = rows.std(axis=1, keepdims=True)
    scaled = rows / np.where(spread > 1e-9 * np.abs(block.samples).max() + TINY, spread, np.inf)
    return np.asarray((scaled * scaled * scaled).mean(axis=1))


def _hold(raw: Floats) -> float | None:
    """For how many samples each value is held; None where the signal is too flat to tell.

    Coarse digitising repeats values too, but not where the signal is steep, and by single steps.
    """
    jumps = np.abs(np.diff(raw))
    changes = np.flatnonzero(jumps > 0)
    if len(changes) < _FEWEST_CHANGES:
        return None
    sizes = jumps[changes]
    lengths = np.diff(changes)[sizes[1:] > 2.5 * sizes.min()]
    if len(lengths) < _FEWEST_CHANGES / 2 or np.mean(lengths > 1) < 0.3:
        return 1.0
    return float(lengths[lengths <= np.median(lengths) + 1].mean())
