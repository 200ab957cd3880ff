"""Lasting changes in the shape of the QRS complex, which may move the point that is timed.

Swapped leads give the mirror image, in which the same point can be found again. After any other
change, as a moved lead or a bundle branch block gives, only PTT can tell whether it has moved.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ptt_review.signals.arrays import even_parts, local_maxima, unit_rows
from ptt_review.signals.beats import Beats
from ptt_review.vocabulary import Flags, Floats

_SHAPE_BEATS = 8
_BEATS_AT_ONCE = 2048
# These limits are correlations between the mean shapes before and after a change.
_SAME_SHAPE = 0.8
_MIRRORED = -0.93
# This many beats take about three breaths.
_LEVEL_BEATS = 12
_LEAST_STEP_MS = 10.0
# A step must be this many times the median distance of a beat from its level. Chance rarely gives
# as much.
_LEAST_STEP_RATIO = 2.0


@dataclass(frozen=True)
class QrsChanges:
    """The times at which the usual complex changes, and whether each change is an inversion."""

    times_s: Floats
    mirrored: Flags

    @property
    def flips_s(self) -> Floats:
        return self.times_s[self.mirrored]

    def flipped(self, time_s: Floats) -> Flags:
        """Whether, at each time, the ECG is the other way up than at first."""
        return np.asarray(np.searchsorted(self.flips_s, time_s) % 2 == 1)


NO_CHANGES = QrsChanges(np.empty(0), np.empty(0, bool))


def find_qrs_changes(time_s: Floats, shape: NDArray[np.float16]) -> QrsChanges:
    """Compare the mean shapes on either side of each beat. Give only legible, normal beats."""
    if len(time_s) < 2 * _SHAPE_BEATS:
        return NO_CHANGES
    parts = even_parts(len(time_s) - 2 * _SHAPE_BEATS + 1, _BEATS_AT_ONCE)
    distance, correlation = np.hstack(
        [_compare(shape[part.start : part.stop + 2 * _SHAPE_BEATS - 1]) for part in parts]
    )
    # The correlation is as low a few beats off the change; the distance peaks right at it.
    rows = local_maxima(np.pad(distance, 1), _SHAPE_BEATS - 1, slice(1, len(distance) + 1)) - 1
    rows = rows[correlation[rows] < _SAME_SHAPE]
    between_s = (time_s[rows + _SHAPE_BEATS - 1] + time_s[rows + _SHAPE_BEATS]) / 2
    return QrsChanges(between_s, correlation[rows] < _MIRRORED)


def _compare(shape: NDArray[np.float16]) -> Floats:
    """The distance and the correlation (rows) between each group of beats and the next."""
    totals = np.cumsum(np.pad(shape.astype(np.float64), ((1, 0), (0, 0))), axis=0)
    sums = totals[_SHAPE_BEATS:] - totals[:-_SHAPE_BEATS]
    before, after = sums[:-_SHAPE_BEATS], sums[_SHAPE_BEATS:]
    correlation = (unit_rows(before) * unit_rows(after)).sum(axis=1)
    return np.array([np.linalg.norm(after - before, axis=1), correlation])


def changes_that_move_ptt(changes_s: Floats, beats: Beats) -> Floats:
    """The QRS changes at which the valid beats' PTT moves to a new level."""
    ptt_ms = beats.ptt_ms[beats.valid]
    moved = np.zeros(len(changes_s), dtype=bool)
    for row, beat in enumerate(np.searchsorted(beats.r_s[beats.valid], changes_s).tolist()):
        before, after = ptt_ms[:beat][-_LEVEL_BEATS:], ptt_ms[beat:][:_LEVEL_BEATS]
        if len(before) and len(after):
            levels_ms = np.median(before), np.median(after)
            scatter_ms = np.median(np.abs(np.append(before - levels_ms[0], after - levels_ms[1])))
            moved[row] = np.ptp(levels_ms) >= max(_LEAST_STEP_MS, _LEAST_STEP_RATIO * scatter_ms)
    return changes_s[moved]
