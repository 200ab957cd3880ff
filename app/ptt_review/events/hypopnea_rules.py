"""The AASM's two rules for a hypopnea (Berry et al., 2012), for scored and proposed ones alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ptt_review.signals.desaturations import Saturation
from ptt_review.vocabulary import Flags, Timed

# The recommended rule needs this fall of SpO2 or an arousal. The optional rule needs a deeper fall.
RECOMMENDED_PERCENT = 3
OPTIONAL_PERCENT = 4

_AROUSAL_AFTER_END_S = 5.0


@dataclass(frozen=True)
class HypopneaCounts:
    """How many hypopneas meet each rule, and how many have no SpO2 to be judged by."""

    recommended: int
    optional: int
    without_spo2: int


def judge_hypopneas(
    hypopneas: Sequence[Timed], saturation: Saturation | None, arousals: Sequence[Timed]
) -> HypopneaCounts | None:
    """Apply both rules; None if SpO2 is missing for most hypopneas, or altogether."""
    if saturation is None:
        return None
    falls = map(saturation.after, hypopneas)
    depths = np.array([fall.depth_percent if fall else np.nan for fall in falls])
    without_spo2 = int(np.isnan(depths).sum())
    if without_spo2 > len(hypopneas) / 2:
        return None
    return HypopneaCounts(
        recommended=int(np.sum((depths >= RECOMMENDED_PERCENT) | arouse(hypopneas, arousals))),
        optional=int(np.sum(depths >= OPTIONAL_PERCENT)),
        without_spo2=without_spo2,
    )


def arouse(events: Sequence[Timed], arousals: Sequence[Timed]) -> Flags:
    """Whether an arousal begins during each event, or within five seconds of its end."""
    arousals_s = np.sort([arousal.onset_s for arousal in arousals])
    onset_s, end_s = np.reshape([event.span for event in events], (-1, 2)).T
    last = np.searchsorted(arousals_s, end_s + _AROUSAL_AFTER_END_S, side="right")
    return np.asarray(np.searchsorted(arousals_s, onset_s) < last)
