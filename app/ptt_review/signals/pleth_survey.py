"""What a sample of the pleth says about how it was recorded."""

from dataclasses import dataclass

import numpy as np

from ptt_review.signals.arrays import TINY
from ptt_review.signals.blocks import Band, Block, read_excerpts
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Floats

# Ben-Tolila et al.: 8 Hz, 4th order, forward and backward.
PLETH_BAND = Band(low_hz=0.0, high_hz=8.0, order=4, reach_s=0.6)

_EXCERPTS = 40
_EXCERPT_S = 60.0
_VOTE_S = 3.0
_LEAST_SKEW = 0.3
# By this share of the votes one polarity must lead. A pulse that rises and falls alike, or one amid
# movement, can lean far to the wrong side.
_LEAST_LEAD = 0.7
_FEWEST_CHANGES = 50


@dataclass(frozen=True)
class PlethSurvey:
    """How a pleth was recorded.

    Attributes
    ----------
    inverted
        Whether it is upside down.
    polarity_is_clear
        Whether enough of it agrees on that. If not, it is taken as recorded.
    held_hz
        The rate at which its values really change, if each is repeated to fill a faster channel.
    """

    inverted: bool
    polarity_is_clear: bool
    held_hz: float | None


def survey_pleth(pleth: Waveform) -> PlethSurvey:
    """Judge a pleth by excerpts from all over the recording."""
    skews, holds = [np.empty(0)], []
    for block in read_excerpts(pleth, count=_EXCERPTS, duration_s=_EXCERPT_S):
        skews.append(_slope_skews(block))
        holds.append(_hold(block.raw))
    skew = np.concatenate(skews)
    votes = np.sign(skew[np.abs(skew) > _LEAST_SKEW])
    lead = float(votes.sum() / max(len(votes), 1))
    known = [hold for hold in holds if hold is not None]
    hold = float(np.median(known)) if known else 1.0
    return PlethSurvey(
        inverted=lead < -_LEAST_LEAD,
        polarity_is_clear=abs(lead) > _LEAST_LEAD,
        held_hz=pleth.hz / hold if hold > 1 else None,
    )


def _slope_skews(block: Block) -> Floats:
    """Skewness of the slope every few seconds: a pulse rises faster than it falls."""
    slope = np.gradient(block.filtered(PLETH_BAND))[block.own]
    size = min(block.count(_VOTE_S), len(slope))
    rows = slope[: len(slope) // size * size].reshape(-1, size)
    rows = rows - rows.mean(axis=1, keepdims=True)
    spread = rows.std(axis=1)
    moving = spread > 1e-9 * np.abs(block.samples).max() + TINY
    scaled = rows[moving] / spread[moving, None]
    return np.asarray((scaled * scaled * scaled).mean(axis=1))


def _hold(raw: Floats) -> float | None:
    """For how many samples each value is held; None where the signal is too flat to tell.

    Coarse digitising repeats values too, but not where the signal is steep, and by single steps.
    """
    jumps = np.abs(np.diff(raw))
    changes = np.flatnonzero(jumps)
    if len(changes) < _FEWEST_CHANGES:
        return None
    sizes = jumps[changes]
    lengths = np.diff(changes)[sizes[1:] > 2.5 * sizes.min()]
    if len(lengths) < _FEWEST_CHANGES / 2 or np.mean(lengths > 1) < 0.3:
        return 1.0
    return float(lengths[lengths <= np.median(lengths) + 1].mean())
