"""The arousal that ends a breathing event. The paper's model has none.

It acts as a central command does: every branch of the baroreflex takes the pressure to be lower
than it is. So the heart speeds up and the vessels constrict, each with its own delay and lag, and
PTT follows only through the circulation.
"""

import math
from typing import Annotated, NamedTuple

from ptt_review.model.compiled import equation
from ptt_review.model.sources import CALIBRATED


class ArousalParameters(NamedTuple):
    """The arousal's parameters, each annotated with its label, unit and source."""

    arousal_mmhg: Annotated[float, "Arousal size", "mmHg", CALIBRATED] = 19.8
    arousal_hold_s: Annotated[float, "Arousal at full size", "s", CALIBRATED] = 3.0
    arousal_decay_s: Annotated[float, "Arousal decay", "s", CALIBRATED] = 6.0


class Arousal(NamedTuple):
    """The latest arousal: when it began, and its share of the full size."""

    start_s: float
    strength: float


ASLEEP = Arousal(0.0, 0.0)


@equation
def resetting_mmhg(given: ArousalParameters, arousal: Arousal, time_s: float) -> float:
    """The arousal's resetting of the baroreflex: a plateau, then an exponential decay."""
    fading_s = max(time_s - arousal.start_s - given.arousal_hold_s, 0.0)
    return arousal.strength * given.arousal_mmhg * math.exp(-fading_s / given.arousal_decay_s)
