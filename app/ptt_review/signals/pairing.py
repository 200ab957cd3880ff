"""Which pulse belongs to which R wave.

An oximeter may delay the pleth by more than a heartbeat, so the next pulse need not be the right
one. The right lag is the one at which the pulse intervals repeat the RR intervals. Each R wave then
takes the pulse nearest to that lag, by time and not by count, so a missed pulse does not shift the
later pairs.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ptt_review.signals.arrays import TINY, finite_median, running_quantile
from ptt_review.vocabulary import Floats, Integers

_SHORTEST_LAG_S = 0.04
_LONGEST_LAG_S = 2.0
# Where the rhythm is too regular to decide, the lag nearest to this value, as a ratio, is taken.
_LIKELIEST_LAG_S = 0.33
_TOLERANCE_S = 0.15
_LAG_REACH = 7

# These constants are for following the lag. A beat that matches well scores about 3.
_BIN_S = 0.02
_LAGS_S = np.arange(_SHORTEST_LAG_S, _LONGEST_LAG_S, _BIN_S) + _BIN_S / 2
_SPREAD_BINS = 3
_MOST_PULSES_PER_BEAT = 8
_BEATS_PER_WINDOW = 16
_PERFECT_MATCH_S = 0.002
_NO_MATCH_S = 0.06
_PRESENCE = 0.5
_ODD_LAG_COST_PER_BEAT = 0.1
_JUMP_COST = 60.0
_DRIFT_COST = 2.0

# These constants are for choosing between lags that lie whole beats apart. Scores are in standard
# errors.
_SHIFTS = range(-_MOST_PULSES_PER_BEAT, _MOST_PULSES_PER_BEAT + 1)
_ODD_LAG_COST = 3.5
_SURE_LEAD = 3.0
_CHANCE_SCORE = 2.0
_FAR_SHIFT = 2

# These constants are for finding the heart's own jitter.
_WHITENING_ORDER = 10
_MOST_BEND_RATIO = 5.0
# The ridge makes a rhythm without any jitter solvable. It is small enough for breathing still to be
# removed.
_RIDGE_S = 0.00005
_TIMING_NOISE_S = 0.0005
_MOST_INDEPENDENT_BEATS = 1000
_MOST_GAIN = 1.5

# A beat may have been too early to eject blood if the next interval is longer by this much.
_PREMATURE_S = 0.1
# A smaller change is a landmark only if it stands out from the usual change. Changes from breathing
# do not.
_LEAST_LANDMARK_S = 0.04
_LANDMARK_RATIO = 3.0
_ECHO_SHARE = 0.4


@dataclass(frozen=True)
class PulsePairing:
    """A row per R wave.

    Attributes
    ----------
    pulse
        Index of its pulse, or −1.
    lag_s
        The lag at which that pulse was looked for.
    certain
        Whether, for nearly all beats, the intervals rule out a pulse earlier or later.
    """

    pulse: Integers
    lag_s: Floats
    certain: bool


def pair_pulses(r_s: Floats, foot_s: Floats) -> PulsePairing:
    """Pair R waves with the feet of pulses, following any drift or step in the lag."""
    lag_s = np.full(len(r_s), _LIKELIEST_LAG_S)
    if not len(r_s) or not len(foot_s):
        return PulsePairing(np.full(len(r_s), -1), lag_s, certain=False)
    track = _follow(_evidence_by_lag(r_s, foot_s))
    rough_s = np.repeat(_LAGS_S[track], _BEATS_PER_WINDOW)[: len(r_s)]
    arrival_s = np.append(foot_s, np.nan)[_pair_at(r_s, foot_s, rough_s)]

    # The track may be whole beats off. Its longest part is corrected first, and guides the rest.
    jumps = (np.flatnonzero(np.abs(np.diff(track)) > 1) + 1) * _BEATS_PER_WINDOW
    parts = [slice(*edges) for edges in pairwise([0, *jumps.tolist(), len(r_s)])]
    expected_s, doubtful = _LIKELIEST_LAG_S, 0
    for rank, part in enumerate(sorted(parts, key=lambda part: part.start - part.stop)):
        ptt_s, sure = _best_shift(r_s[part], arrival_s[part], expected_s)
        steady_s = running_quantile(ptt_s, _LAG_REACH)
        lag_s[part] = np.where(np.isnan(steady_s), rough_s[part], steady_s)
        doubtful += 0 if sure else len(ptt_s)
        if rank == 0:
            expected_s = float(np.median(lag_s[part]))
    return PulsePairing(_pair_at(r_s, foot_s, lag_s), lag_s, certain=doubtful < 0.1 * len(r_s))


def _pair_at(r_s: Floats, foot_s: Floats, lag_s: Floats) -> Integers:
    """The pulse nearest to each lag, if it is near enough and no other R wave is nearer."""
    pulse = np.searchsorted((foot_s[1:] + foot_s[:-1]) / 2, r_s + lag_s)
    miss_s = np.abs(foot_s[pulse] - r_s - lag_s)
    least_s = np.full(len(foot_s), np.inf)
    np.minimum.at(least_s, pulse, miss_s)
    pulse[(miss_s > np.minimum(least_s[pulse], _TOLERANCE_S)) | (foot_s[pulse] <= r_s)] = -1
    return pulse


def _bends(times_s: Floats) -> Floats:
    """By how much the interval after each time exceeds the one before it."""
    return np.diff(times_s, 2, prepend=np.nan, append=np.nan)


def _evidence_by_lag(r_s: Floats, foot_s: Floats) -> Floats:
    """How well the two rhythms agree in each window of beats (rows) at each lag (columns)."""
    window = np.arange(len(r_s)) // _BEATS_PER_WINDOW
    evidence = np.zeros((window[-1] + 1, len(_LAGS_S) + 2 * _SPREAD_BINS))
    r_bend_s, pulse_bend_s = _bends(r_s), _bends(foot_s)
    first = np.searchsorted(foot_s, r_s + _SHORTEST_LAG_S)
    for later in range(_MOST_PULSES_PER_BEAT):
        pulse = np.minimum(first + later, len(foot_s) - 1)
        column = ((foot_s[pulse] - r_s - _SHORTEST_LAG_S) / _BIN_S).astype(np.int64)
        rows = (first + later < len(foot_s)) & (column < len(_LAGS_S))
        if not rows.any():
            break
        mismatch_s = np.hypot(pulse_bend_s[pulse] - r_bend_s, _PERFECT_MATCH_S)[rows]
        weight = _PRESENCE + np.fmax(np.log(_NO_MATCH_S / mismatch_s), 0)
        np.add.at(evidence, (window[rows], column[rows] + _SPREAD_BINS), weight)
    return np.asarray(sliding_window_view(evidence, 2 * _SPREAD_BINS + 1, axis=1).sum(axis=2))


def _follow(evidence: Floats) -> Integers:
    """The lag of each window, by Viterbi's method: it may drift, and at a high cost jump."""
    oddness = np.abs(np.log(_LAGS_S / _LIKELIEST_LAG_S))
    totals = evidence - _ODD_LAG_COST_PER_BEAT * _BEATS_PER_WINDOW * oddness
    for before, total in pairwise(totals):
        reached = np.maximum(before, before.max() - _JUMP_COST)
        np.maximum(reached[1:], before[:-1] - _DRIFT_COST, out=reached[1:])
        np.maximum(reached[:-1], before[1:] - _DRIFT_COST, out=reached[:-1])
        total += reached

    steps = np.abs(np.arange(len(_LAGS_S)) - np.arange(len(_LAGS_S))[:, None])
    costs = np.where(steps <= 1, _DRIFT_COST * steps, _JUMP_COST)
    track = np.empty(len(totals), dtype=np.int64)
    track[-1] = totals[-1].argmax()
    for row in range(len(totals) - 2, -1, -1):
        track[row] = (totals[row] - costs[track[row + 1]]).argmax()
    return track


def _best_shift(r_s: Floats, arrival_s: Floats, expected_s: float) -> tuple[Floats, bool]:
    """PTT once the pulses are moved by the best whole number of beats, and whether that is sure."""
    r_bend_s, pulse_bend_s = _bends(r_s), _bends(arrival_s)

    def ptt_s(row: int) -> Floats:
        return _shifted(arrival_s, _SHIFTS[row]) - r_s

    lag_s = np.array([finite_median(ptt_s(row)) for row in range(len(_SHIFTS))])
    options = np.flatnonzero((lag_s > _SHORTEST_LAG_S) & (lag_s < _LONGEST_LAG_S))
    if not len(options):
        return arrival_s - r_s, False
    jitter = _jitter_scores(r_bend_s, pulse_bend_s)
    # Jitter agrees at one shift only, while leftover breathing agrees at many. So whatever a
    # distant shift scores above chance may be the contribution of breathing to any score.
    far = np.abs(np.arange(len(jitter)) - options[jitter[options].argmax()]) >= _FAR_SHIFT
    breathing = max(np.abs(jitter[far]).max() - _CHANCE_SCORE, 0)
    landmarks = np.array(
        [
            _landmark_score(r_bend_s, _shifted(pulse_bend_s, _SHIFTS[row]), ptt_s(row))
            for row in options.tolist()
        ]
    )
    least, most = (np.maximum(jitter[options] - less, 0) + landmarks for less in (breathing, 0))
    best = (least - _ODD_LAG_COST * np.abs(np.log(lag_s[options] / expected_s))).argmax()
    lead = least[best] - np.delete(most, best).max(initial=0)
    return ptt_s(options[best]), bool(lead > _SURE_LEAD)


def _jitter_scores(r_bend_s: Floats, pulse_bend_s: Floats) -> Floats:
    """How well the pulses repeat the heart's own jitter, at each of `_SHIFTS`.

    Breathing moves both RR and PTT, and at a wrong lag the two may cancel. So both series pass the
    filter that makes the RR intervals unpredictable (Box and Jenkins's prewhitening).
    """
    r_left_s, pulse_left_s = _whiten(r_bend_s, pulse_bend_s)
    products = [np.nansum(r_left_s * _shifted(pulse_left_s, shift)) for shift in _SHIFTS]
    covariance = np.array(products) / len(r_left_s)
    spreads_s = np.hypot([r_left_s.std(), pulse_left_s.std()], _TIMING_NOISE_S)
    scores = covariance / spreads_s.prod() * np.sqrt(min(len(r_left_s), _MOST_INDEPENDENT_BEATS))
    # A beat's jitter moves its own pulse by the same amount. A much larger gain has another cause.
    gain = covariance / (r_left_s.var() + TINY)
    return np.asarray(scores / np.maximum(gain / _MOST_GAIN, 1) ** 2)


def _landmark_score(r_bend_s: Floats, pulse_bend_s: Floats, ptt_s: Floats) -> float:
    """How well the pulses match the premature beats, by coming early too or not at all."""
    size_s = np.abs(r_bend_s)
    least_s = np.clip(_LANDMARK_RATIO * finite_median(size_s), _LEAST_LANDMARK_S, _PREMATURE_S)
    landmarks = size_s > least_s
    echoed = np.abs(pulse_bend_s - r_bend_s) < _ECHO_SHARE * size_s
    echoed |= (r_bend_s > _PREMATURE_S) & np.isnan(ptt_s)
    return float(2 * echoed[landmarks].sum() / np.sqrt(landmarks.sum() + 1))


def _shifted(values: Floats, shift: int) -> Floats:
    """Each row's value from ``shift`` rows later; NaN beyond the ends."""
    beyond = np.full(abs(shift), np.nan)
    return np.concatenate([beyond, values, beyond])[abs(shift) + shift :][: len(values)]


def _whiten(r_bend_s: Floats, pulse_bend_s: Floats) -> tuple[Floats, Floats]:
    """The residuals of both series after the autoregression that was fitted to the first."""
    r_rows, pulse_rows = _histories(r_bend_s), _histories(pulse_bend_s)
    # Nothing would be taken off the first beats, which have no past, and the last has no bend.
    last = len(r_rows) - 1
    whole = slice(min(_WHITENING_ORDER + 1, last // 2), max(last, 1))
    r_rows, pulse_rows = r_rows[whole], pulse_rows[whole]
    ridge = len(r_rows) * _RIDGE_S**2 * np.eye(_WHITENING_ORDER)
    past = r_rows[:, :-1]
    weights = np.append(-np.linalg.solve(past.T @ past + ridge, past.T @ r_rows[:, -1]), 1.0)
    return r_rows @ weights, pulse_rows @ weights


def _histories(bend_s: Floats) -> Floats:
    """A row per value with those before it, artefacts clipped and unknowns at 0."""
    limit_s = _MOST_BEND_RATIO * finite_median(np.abs(bend_s))
    tamed_s = np.nan_to_num(np.clip(bend_s, -limit_s, limit_s))
    return sliding_window_view(np.append(np.zeros(_WHITENING_ORDER), tamed_s), _WHITENING_ORDER + 1)
