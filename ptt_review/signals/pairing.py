"""Which pulse belongs to which R wave.

An oximeter may delay the pleth by more than a heartbeat, so the next pulse need not be the right
one. The right lag is the one at which the pulse intervals repeat the RR intervals. Each R wave then
takes the pulse nearest to that lag, by time and not by count, so a missed pulse slips nothing.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ptt_review.signals.arrays import running_quantile
from ptt_review.vocabulary import Floats, Integers

_SHORTEST_LAG_S = 0.04
_LONGEST_LAG_S = 2.0
_BIN_S = 0.02
_LAGS_S = np.arange(_SHORTEST_LAG_S, _LONGEST_LAG_S, _BIN_S) + _BIN_S / 2
# PTT itself moves by this many bins to either side.
_SPREAD_BINS = 3
_MOST_PULSES_PER_BEAT = 8
_BEATS_PER_WINDOW = 16

# Intervals that differ by the first are a perfect match, and by the second no match at all.
_MATCH_S = 0.002
_MISMATCH_S = 0.06
# Where the rhythm is too even to tell, the lag nearest to this, as a ratio, is taken.
_LIKELIEST_LAG_S = 0.33
_SURE_STANDARD_ERRORS = 3.0
_LEAST_MARGIN = 0.03

# In units of evidence, of which a well-matched beat gives about 3.
_JUMP_COST = 60.0
_DRIFT_COST = 2.0
_LOYALTY_PER_BEAT = 0.3

_TOLERANCE_S = 0.15


@dataclass(frozen=True)
class Pairing:
    """A row per R wave.

    Attributes
    ----------
    pulse
        Index of its pulse, or −1.
    lag_s
        The lag at which that pulse was looked for.
    certain
        Whether the intervals rule out a pairing one beat earlier or later.
    """

    pulse: Integers
    lag_s: Floats
    certain: bool


def pair_pulses(r_s: Floats, foot_s: Floats) -> Pairing:
    """Pair R waves with the feet of pulses, following any drift or step in the lag."""
    if not len(r_s) or not len(foot_s):
        return Pairing(np.full(len(r_s), -1), np.full(len(r_s), _LIKELIEST_LAG_S), certain=True)
    evidence = _evidence_by_lag(r_s, foot_s)
    track = _follow(evidence, _overall_bin(evidence))
    rough_s = np.repeat(_LAGS_S[track], _BEATS_PER_WINDOW)[: len(r_s)]

    offset_s = foot_s[_nearest(foot_s, r_s + rough_s)] - r_s - rough_s
    near = np.abs(offset_s) < _TOLERANCE_S
    lag_s = rough_s + np.nan_to_num(running_quantile(np.where(near, offset_s, np.nan), 7))
    pulse = _nearest(foot_s, r_s + lag_s)
    miss_s = np.abs(foot_s[pulse] - r_s - lag_s)
    closest_s = np.full(len(foot_s), np.inf)
    np.minimum.at(closest_s, pulse, miss_s)
    pulse[(miss_s > _TOLERANCE_S) | (miss_s > closest_s[pulse]) | (foot_s[pulse] <= r_s)] = -1
    return Pairing(pulse, lag_s, _is_certain(r_s, foot_s, pulse))


def _nearest(sorted_s: Floats, wanted_s: Floats) -> Integers:
    return np.searchsorted((sorted_s[1:] + sorted_s[:-1]) / 2, wanted_s)


def _match(r_s: Floats, foot_s: Floats, pulse: Integers) -> Floats:
    """How well the intervals around each R wave repeat those around a pulse; 0 for not at all.

    Breathing moves both RR and PTT smoothly, and the two may cancel at a wrong lag. So the
    mismatch is the bend in PTT over three beats, in which the heart's own jitter dominates.
    """
    padded_s = np.concatenate([[np.nan], foot_s, [np.nan]])
    pulse_bend_s = np.diff(padded_s, 2)[pulse]
    r_bend_s = np.diff(r_s, 2, prepend=np.nan, append=np.nan)
    mismatch_s = np.hypot(pulse_bend_s - r_bend_s, _MATCH_S)
    return np.asarray(np.fmax(np.log(_MISMATCH_S / mismatch_s), 0))


def _evidence_by_lag(r_s: Floats, foot_s: Floats) -> Floats:
    """The summed match for each window of beats (rows) and each lag (columns)."""
    window = np.arange(len(r_s)) // _BEATS_PER_WINDOW
    evidence = np.zeros((window[-1] + 1, len(_LAGS_S) + 2 * _SPREAD_BINS))
    first = np.searchsorted(foot_s, r_s + _SHORTEST_LAG_S)
    for later in range(_MOST_PULSES_PER_BEAT):
        pulse = np.minimum(first + later, len(foot_s) - 1)
        column = ((foot_s[pulse] - r_s - _SHORTEST_LAG_S) / _BIN_S).astype(np.int64)
        rows = (first + later < len(foot_s)) & (column < len(_LAGS_S))
        if not rows.any():
            break
        # A pulse counts for a little just by being there, which serves the shortest stretches.
        weight = 0.5 + _match(r_s, foot_s, pulse)[rows]
        np.add.at(evidence, (window[rows], column[rows] + _SPREAD_BINS), weight)
    return np.asarray(sliding_window_view(evidence, 2 * _SPREAD_BINS + 1, axis=1).sum(axis=2))


def _overall_bin(evidence: Floats) -> int:
    """The likeliest of the lags whose evidence is not clearly below the best."""
    total = evidence.sum(axis=0)
    rivals, remaining = [], total.copy()
    while remaining.max() > 0.8 * total.max():
        best = int(remaining.argmax())
        close = np.flatnonzero(np.abs(_LAGS_S - _LAGS_S[best]) < _TOLERANCE_S)
        rivals.append(round(np.average(close, weights=(total[close] / total[best]) ** 8)))
        remaining[close] = 0
    if not rivals:
        return int(np.abs(_LAGS_S - _LIKELIEST_LAG_S).argmin())
    tied = [
        rival
        for rival in rivals
        if not _is_clearly_more(evidence[:, rivals[0]], evidence[:, rival], _BEATS_PER_WINDOW)
    ]
    return int(min(tied, key=lambda rival: abs(np.log(_LAGS_S[rival] / _LIKELIEST_LAG_S))))


def _is_clearly_more(first: Floats, second: Floats, beats_per_row: int) -> bool:
    lead = (first - second) / beats_per_row
    if len(lead) < 3:
        return False
    error = lead.std(ddof=1) / np.sqrt(len(lead))
    return bool(lead.mean() > max(_SURE_STANDARD_ERRORS * error, _LEAST_MARGIN))


def _follow(evidence: Floats, overall: int) -> Integers:
    """The lag of each window, by Viterbi's method: it may drift, and at a high cost jump."""
    distance = np.abs(np.arange(len(_LAGS_S)) - overall)
    at_home = distance <= _SPREAD_BINS
    gains = evidence + _LOYALTY_PER_BEAT * _BEATS_PER_WINDOW * at_home - 1e-3 * distance
    totals = np.empty_like(gains)
    total = np.where(at_home, 0.0, -_JUMP_COST)
    for row, gain in enumerate(gains):
        reached = np.maximum(total, total.max() - _JUMP_COST)
        np.maximum(reached[1:], total[:-1] - _DRIFT_COST, out=reached[1:])
        np.maximum(reached[:-1], total[1:] - _DRIFT_COST, out=reached[:-1])
        total = totals[row] = reached + gain

    steps = np.abs(np.arange(len(_LAGS_S)) - np.arange(len(_LAGS_S))[:, None])
    costs = np.where(steps <= 1, _DRIFT_COST * steps, _JUMP_COST)
    track = np.empty(len(gains), dtype=np.int64)
    track[-1] = (total - _JUMP_COST * ~at_home).argmax()
    for row in range(len(gains) - 2, -1, -1):
        track[row] = (totals[row] - costs[track[row + 1]]).argmax()
    return track


def _is_certain(r_s: Floats, foot_s: Floats, pulse: Integers) -> bool:
    chosen = _match(r_s, foot_s, pulse)
    for shift in (-1, 1):
        other = np.clip(pulse + shift, 0, len(foot_s) - 1)
        lag_s = foot_s[other] - r_s
        rows = (pulse >= 0) & (lag_s > _SHORTEST_LAG_S) & (lag_s < _LONGEST_LAG_S)
        possible = rows.sum() > (pulse >= 0).sum() / 2
        if possible and not _is_clearly_more(chosen[rows], _match(r_s, foot_s, other)[rows], 1):
            return False
    return True
