"""An ECG and a pleth that run on different clocks, so that PTT climbs or sinks all night.

Two crystals that differ by 30 parts in a million add 108 ms an hour. A patient's own PTT wanders by
some tens of milliseconds in a night, and not along a straight line.
"""

import numpy as np

from ptt_review.signals.arrays import even_parts
from ptt_review.vocabulary import Floats

_LEVELS = 24
_FEWEST_BEATS_PER_LEVEL = 10
_LEAST_TOTAL_MS = 80.0
# Most levels must lie this near to the line, as a share of the total drift.
_MOST_STRAYING = 0.1


def find_drift_ms_per_s(time_s: Floats, ptt_ms: Floats) -> float:
    """The slope of the valid beats' PTT, after Theil and Sen; 0 unless only a clock explains it."""
    if len(time_s) < _LEVELS * _FEWEST_BEATS_PER_LEVEL:
        return 0.0
    parts = even_parts(len(time_s), len(time_s) // _LEVELS)
    at_s, level_ms = (np.array([np.median(each[p]) for p in parts]) for each in (time_s, ptt_ms))
    first, second = np.triu_indices(len(parts), 1)
    slope = float(np.median((level_ms[second] - level_ms[first]) / (at_s[second] - at_s[first])))
    left_ms = level_ms - slope * at_s
    straying_ms = np.quantile(np.abs(left_ms - np.median(left_ms)), 0.8)
    total_ms = abs(slope) * (time_s[-1] - time_s[0])
    return slope if total_ms >= max(_LEAST_TOTAL_MS, straying_ms / _MOST_STRAYING) else 0.0
