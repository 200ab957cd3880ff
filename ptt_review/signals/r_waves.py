"""R waves, found after Doyen et al. (PLoS ONE 2019) and timed between samples.

As there, Pan-Tompkins candidates are judged by several features, whose evidence is fused into one
probability (`qrs_evidence`). Departures: the whole recording is at hand, so there is no warm-up,
and in place of a threshold the likeliest sequence of beats is chosen, given the local rhythm.
"""

import math
from dataclasses import dataclass

import numpy as np

from ptt_review.errors import InputError
from ptt_review.signals.arrays import intervals, running_mean, running_quantile, take_rows
from ptt_review.signals.blocks import BLOCK_S, Progress
from ptt_review.signals.qrs_candidates import Candidates, find_candidates
from ptt_review.signals.qrs_evidence import weigh
from ptt_review.signals.qrs_templates import Likeness
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Flags, Floats, Integers

LOWEST_ECG_HZ = 100.0

_REFRACTORY_S = 0.2
_HOPELESS_LOG_ODDS = -5.0
_RHYTHM_REACH = 12
_USUAL_INTERVAL_S = 0.9
# The cost of an interval, in log odds, by its ratio to the local median.
_EARLY_COST = 4.0
_LATE_COST = 4.0
_PAUSE_COST = 2.5
_PAUSE_RATIO = math.exp(_PAUSE_COST / _LATE_COST)
_BEAT_BONUS = 0.5

_NORMAL_CORRELATION = 0.8
_MOST_UNREST = 0.2


@dataclass(frozen=True)
class RWaves:
    """A row per R wave, in time order.

    Attributes
    ----------
    r_s
        Time of the complex's main deflection.
    stretch
        Index of the stretch that holds it.
    noisy
        Whether the ECG around it is too disturbed to trust.
    abnormal
        Whether it differs in shape from the usual beat, in a quiet ECG.
    inverted
        Whether the main deflection of the usual beat points down.
    """

    r_s: Floats
    stretch: Integers
    noisy: Flags
    abnormal: Flags
    inverted: bool = False


def detect_r_waves(
    ecg: Waveform, *, block_s: float = BLOCK_S, progress: Progress | None = None
) -> RWaves:
    """Find the R waves of an ECG in any unit and either polarity.

    ``block_s`` is how much is read at a time; it does not change the result.

    Raises
    ------
    InputError
        If the ECG is sampled too slowly to time an R wave.
    """
    if round(ecg.hz) < LOWEST_ECG_HZ:
        raise InputError(
            f"The ECG is sampled at {ecg.hz:g} Hz, and timing an R wave takes at least "
            f"{LOWEST_ECG_HZ:g} Hz. Export it at its recorded rate, or choose another channel.",
            code="ecg_rate_too_low",
        )
    candidates = find_candidates(ecg, block_s=block_s, progress=progress)
    if candidates is not None:
        log_odds, likeness = weigh(candidates)
        chosen = _choose(candidates, log_odds)
        if len(chosen):
            return _describe(take_rows(candidates, chosen), take_rows(likeness, chosen))
    return RWaves(np.empty(0), np.empty(0, np.int64), np.empty(0, bool), np.empty(0, bool))


def _choose(candidates: Candidates, log_odds: Floats) -> Integers:
    """The rows of the likeliest beats: first without a rhythm, then with the one they show."""
    likely = np.flatnonzero(log_odds > 0)
    if not len(likely):
        return likely
    interval_s = intervals(candidates.time_s[likely], candidates.stretch[likely])
    interval_s[interval_s < _REFRACTORY_S] = np.nan
    usual_s = np.nan_to_num(running_quantile(interval_s, _RHYTHM_REACH), nan=_USUAL_INTERVAL_S)
    rows = np.flatnonzero(log_odds > _HOPELESS_LOG_ODDS)
    time_s = candidates.time_s[rows]
    expected_s = np.minimum(np.interp(time_s, candidates.time_s[likely], usual_s), 2.0)
    return rows[_best_path(time_s, log_odds[rows] + _BEAT_BONUS, expected_s)]


def _best_path(time_s: Floats, gain: Floats, expected_s: Floats) -> list[int]:
    """The sequence with the most gain less the cost of its intervals, by dynamic programming."""
    times = time_s.tolist()
    # All candidates before `recent` lie a pause back, and cost the same to come from.
    recent = np.maximum.accumulate(np.searchsorted(time_s, time_s - _PAUSE_RATIO * expected_s))
    allowed = np.searchsorted(time_s, time_s - _REFRACTORY_S)
    totals: list[float] = []
    origins: list[int] = []
    leaders = [(0.0, -1)]
    rows = zip(
        times, gain.tolist(), expected_s.tolist(), recent.tolist(), allowed.tolist(), strict=True
    )
    for row, (now_s, own, usual_s, first, stop) in enumerate(rows):
        best, origin = leaders[min(first, stop)]
        best -= _PAUSE_COST
        for earlier in range(first, stop):
            ratio = math.log((now_s - times[earlier]) / usual_s)
            total = totals[earlier] - (_LATE_COST * ratio if ratio > 0 else -_EARLY_COST * ratio)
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


def _describe(beats: Candidates, likeness: Likeness) -> RWaves:
    unusual = likeness.usual < _NORMAL_CORRELATION
    # One polarity serves the whole recording: a change from R to S would read as a change in PTT.
    downward = beats.bottom > beats.top
    inverted = bool(downward[~unusual].sum() > (~downward[~unusual]).sum())
    r_s = np.where(np.where(unusual, downward, inverted), beats.bottom_s, beats.top_s)

    noisy = beats.unrest > _MOST_UNREST * running_quantile(beats.amplitude, 30)
    noisy |= running_mean(likeness.correlation < _NORMAL_CORRELATION, 4) > 0.5
    return RWaves(r_s, beats.stretch, noisy, unusual & ~noisy, inverted)
