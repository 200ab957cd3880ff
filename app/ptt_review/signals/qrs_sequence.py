"""The likeliest sequence of heartbeats among the candidates, given the patient's own rhythm."""

import math

import numpy as np

from ptt_review.signals.arrays import even_parts, running_quantile
from ptt_review.vocabulary import Floats, Integers

_REFRACTORY_S = 0.2
_LONGEST_USUAL_S = 2.0
_HOPELESS_LOG_ODDS = -5.0
_LIKELY_LOG_ODDS = 0.5
# In a quiet ECG a doubtful candidate is more often an odd beat than an artefact.
_QUIET_BONUS = 0.7
_RHYTHM_REACH = 12
_INTERVALS_PER_LESSON = 300
_RHYTHM_WEIGHT_QUIET = 0.6
_RHYTHM_WEIGHT_NOISY = 1.3

# Intervals are binned by the logarithm of their ratio to the usual one. Longer ones are pauses.
_BIN = 0.04
_EDGES = np.arange(-60, 21) * _BIN
_SMOOTHING = np.exp(-0.5 * (np.arange(-8, 9) / 2) ** 2)
# The density left for intervals that the patient has not shown, falling off below half the usual.
_SURPRISE = 0.03 * np.exp(2 * np.minimum(_EDGES[1:] + math.log(2), 0))
_PAUSE_LOG_DENSITY = -3.0


def choose_beats(time_s: Floats, log_odds: Floats, noise: Floats) -> Integers:
    """The rows of the candidates that are heartbeats.

    The likely candidates show how the intervals are distributed, whether the rhythm is regular,
    bigeminal or fibrillating. The sequence with the greatest sum of log odds and log densities is
    then found by dynamic programming, in a time proportional to the number of candidates.
    """
    log_odds = log_odds + _QUIET_BONUS * (1 - noise)
    likely_s = time_s[log_odds > _LIKELY_LOG_ODDS]
    likely_s = likely_s[np.diff(likely_s, prepend=-np.inf) > _REFRACTORY_S]
    if len(likely_s) < 3:
        return np.searchsorted(time_s, likely_s)
    interval_s = np.diff(likely_s)
    # The mean of two intervals is steady in bigeminy too.
    pair_s = (interval_s + np.roll(interval_s, 1)) / 2
    usual_s = np.minimum(running_quantile(pair_s, _RHYTHM_REACH), _LONGEST_USUAL_S)
    lessons = even_parts(len(interval_s), _INTERVALS_PER_LESSON)
    tables = [_log_density(interval_s[part] / usual_s[part]) for part in lessons]

    rows = np.flatnonzero(log_odds > _HOPELESS_LOG_ODDS)
    lesson = np.searchsorted([likely_s[part.start] for part in lessons[1:]], time_s[rows])
    path = _best_path(
        time_s[rows],
        log_odds[rows],
        np.interp(time_s[rows], likely_s[1:], usual_s),
        np.interp(noise[rows], [0, 1], [_RHYTHM_WEIGHT_QUIET, _RHYTHM_WEIGHT_NOISY]),
        [tables[index] for index in lesson.tolist()],
    )
    return rows[path]


def _log_density(ratios: Floats) -> list[float]:
    counts = np.histogram(np.log(ratios), _EDGES)[0]
    density = np.convolve(counts, _SMOOTHING / _SMOOTHING.sum(), "same") / len(ratios) / _BIN
    return [*np.log(density + _SURPRISE).tolist(), _PAUSE_LOG_DENSITY]


def _best_path(
    time_s: Floats, log_odds: Floats, usual_s: Floats, weights: Floats, tables: list[list[float]]
) -> list[int]:
    # Candidates before `first` are at least a pause earlier, so a step from any of them costs the
    # same.
    firsts = np.searchsorted(time_s, time_s - math.exp(_EDGES[-1]) * usual_s)
    stops = np.searchsorted(time_s, time_s - _REFRACTORY_S)
    shortest_s = usual_s * math.exp(_EDGES[0])
    # Memory views give plain numbers as fast as lists do, without a copy.
    times = time_s.data
    columns = (times, log_odds.data, shortest_s.data, weights.data, firsts.data, stops.data, tables)

    totals: list[float] = []
    origins: list[int] = []
    leaders = [(0.0, -1)]
    for row, (now_s, own, base_s, weight, first, stop, table) in enumerate(
        zip(*columns, strict=True)
    ):
        best, origin = leaders[min(first, stop)]
        best += weight * _PAUSE_LOG_DENSITY
        for earlier in range(first, stop):
            place = int(math.log((now_s - times[earlier]) / base_s) / _BIN)
            total = totals[earlier] + weight * table[place]
            if total > best:
                best, origin = total, earlier
        totals.append(best + own)
        origins.append(origin)
        leaders.append(max(leaders[-1], (best + own, row)))

    path = []
    row = leaders[-1][1]
    while row >= 0:
        path.append(row)
        row = origins[row]
    return path[::-1]
