"""Whether a P wave precedes each beat, which distinguishes sinus arrhythmia from fibrillation.

In fibrillation the atria's ripple has no fixed place before the QRS complex, so what precedes one
beat does not resemble what precedes the next.
"""

import numpy as np

from ptt_review.signals.arrays import unit_rows
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Floats

# This window holds the P wave at any usual PR interval. Each step is one cycle of 50 Hz mains.
_EDGES_S = np.linspace(-0.30, -0.08, 12)
# After a shorter interval, the last beat's T wave lies there.
_SHORTEST_INTERVAL_S = 0.65
_FEWEST_BEATS = 8
_LEAST_LIKENESS = 0.9


def has_p_waves(ecg: Waveform, r_s: Floats, rr_s: Floats) -> bool:
    """Judge a minute or so of beats, each given with the interval that it ends."""
    clear_s = r_s[rr_s >= _SHORTEST_INTERVAL_S]
    if len(clear_s) < _FEWEST_BEATS:
        return False
    parts = list(ecg.read(clear_s[0] + _EDGES_S[0], clear_s[-1]))
    time_s = np.concatenate([first_s + np.arange(len(part)) / ecg.hz for first_s, part in parts])
    area = np.cumsum(np.nan_to_num(np.concatenate([part for _, part in parts])))
    rows = np.diff(np.interp(clear_s[:, None] + _EDGES_S, time_s, area))
    ramp = unit_rows(np.linspace(-1, 1, rows.shape[1]))
    rows = rows - rows.mean(axis=1, keepdims=True) - np.outer(rows @ ramp, ramp)
    usual = np.median(rows, axis=0)
    # What is largest at an edge is the flank of a T wave or of a wide QRS complex.
    is_hump = 0 < np.abs(usual).argmax() < len(usual) - 1
    return bool(is_hump and np.median(unit_rows(rows) @ unit_rows(usual)) > _LEAST_LIKENESS)
