"""Desaturations that no event accounts for. Many of them mean that events were missed."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from ptt_review.events.spans import SpanSet
from ptt_review.signals.desaturations import Desaturation, Saturation
from ptt_review.signals.scoring_rules import ScoringRules
from ptt_review.vocabulary import Timed

# Below such an ODI the index would be normal even if every desaturation were an event.
_LEAST_ADULT_ODI = 5
_LEAST_CHILD_ODI = 1
# In a few minutes, one fall makes any ODI.
_FEWEST_FALLS = 5


def unexplained_desaturations(
    saturation: Saturation | None, events: Sequence[Timed], time: SpanSet
) -> list[Desaturation]:
    """The falls of the ODI 3% within a time that belong to none of the events, in time order.

    A fall belongs to an event if it is the event's own, or if it lies wholly within the event.
    """
    if saturation is None:
        return []
    falls = list(compress(saturation.desaturations, time.touched_by(saturation.desaturations)))
    onset_s, end_s = np.reshape([fall.span for fall in falls], (-1, 2)).T
    own = (fall for fall in map(saturation.after, events) if fall and fall.duration_s)
    explained = SpanSet.of(fall.span for fall in own).overlaps(onset_s, end_s)
    explained |= SpanSet.of(event.span for event in events).holds(onset_s, end_s)
    return list(compress(falls, ~explained))


def falls_short(
    index: float | None, odi_3: float | None, hours: float, rules: ScoringRules
) -> bool:
    """Whether the ODI 3% is abnormal and the index of proposals is under half of it."""
    least = _LEAST_CHILD_ODI if rules.is_paediatric else _LEAST_ADULT_ODI
    if index is None or odi_3 is None or odi_3 < least or round(odi_3 * hours) < _FEWEST_FALLS:
        return False
    return index < odi_3 / 2
