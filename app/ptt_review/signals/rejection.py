"""Which beats have a PTT that can be trusted, and for the others, why not."""

import numpy as np
from numpy.typing import NDArray

from ptt_review.signals.arrays import intervals, running_mean, running_quantile, touches
from ptt_review.signals.beats import Rejection
from ptt_review.signals.outliers import find_outliers
from ptt_review.signals.pairing import PulsePairing
from ptt_review.signals.pulses import Pulses
from ptt_review.signals.r_waves import RWaves
from ptt_review.vocabulary import Flags, Floats

_UPSTROKE_S = 0.2
_NEIGHBOURS = 3
# The fences of the outlier filters: for intervals as a share of the usual one, and for PTT.
_LEAST_INTERVAL_FENCE = 0.2
_LEAST_PTT_FENCE_S = 0.02
_MOST_PTT_FENCE_S = 0.03
_PTT_FENCE_NEAR_MOVEMENT_S = 0.015
# If PTT usually jumps by more than this from beat to beat, the pulses do not belong to these beats.
_MOST_SCATTER_S = 0.035
# Where hardly any beat passes, the few that do were checked against nothing and passed by chance.
_COMPANY_REACH = 15
_LEAST_COMPANY = 0.1
# Two are allowed: a pulse and its dicrotic wave.
_MOST_PULSES_PER_BEAT = 2


def judge_beats(
    waves: RWaves, pulses: Pulses, pairing: PulsePairing, arrival_s: Floats, ectopic: Flags
) -> NDArray[np.uint8]:
    """A `Rejection` per beat. If several apply, the one that is checked first is given.

    The signals are checked before the timing, so that the outlier filters learn from good beats.
    """
    rejection = np.zeros(len(waves.r_s), dtype=np.uint8)

    def reject(flags: Flags, reason: Rejection) -> None:
        rejection[flags & (rejection == Rejection.NONE)] = reason

    due_s = waves.r_s + pairing.lag_s
    fault = np.append(pulses.fault, Rejection.NO_PULSE)[pairing.pulse]
    reject(~waves.legible, Rejection.ECG_NOISE)
    reject(ectopic, Rejection.ECTOPIC)
    reject(touches(pulses.flat_s, due_s, due_s + _UPSTROKE_S), Rejection.PLETH_FLAT)
    for reason in (Rejection.PLETH_FLAT, Rejection.PLETH_CLIPPED, Rejection.NO_PULSE):
        reject(fault == reason, reason)
    # Amid movement, a pulse that looks right does so by chance.
    spoilt = (fault != Rejection.NONE) & ~ectopic & waves.legible
    spoilt_share = running_mean(spoilt, _NEIGHBOURS)
    reject((fault == Rejection.PLETH_MOTION) | (spoilt_share > 0.5), Rejection.PLETH_MOTION)

    reject(odd_intervals(intervals(waves.r_s, waves.stretch)), Rejection.RR_OUTLIER)
    ptt_s = np.where(rejection == Rejection.NONE, arrival_s - waves.r_s, np.nan)
    near_movement = (spoilt_share > 0.25) | waves.noisy
    reject(_odd_ptt(ptt_s, waves, near_movement=near_movement), Rejection.PTT_OUTLIER)
    trusted_s = np.where(rejection == Rejection.NONE, arrival_s, np.nan)
    reject(odd_intervals(intervals(trusted_s, waves.stretch)), Rejection.PULSE_INTERVAL_OUTLIER)
    # A tremor or a ripple offers a pulse at any lag.
    pulses_per_beat = intervals(np.where(pairing.pulse < 0, np.nan, pairing.pulse), waves.stretch)
    crowded = running_quantile(pulses_per_beat, 2 * _NEIGHBOURS) > _MOST_PULSES_PER_BEAT
    reject(crowded, Rejection.PULSE_INTERVAL_OUTLIER)
    company = running_mean(rejection == Rejection.NONE, _COMPANY_REACH)
    reject(company < _LEAST_COMPANY, Rejection.PTT_OUTLIER)
    return rejection


def odd_intervals(interval_s: Floats) -> Flags:
    """Flag the intervals, between R waves or between pulses, that break the rhythm."""
    return find_outliers(interval_s, least=_LEAST_INTERVAL_FENCE * running_quantile(interval_s, 5))


def _odd_ptt(ptt_s: Floats, waves: RWaves, *, near_movement: Flags) -> Flags:
    scatter_s = running_quantile(np.abs(intervals(ptt_s, waves.stretch)), 2 * _NEIGHBOURS)
    most_s = np.where(near_movement, _PTT_FENCE_NEAR_MOVEMENT_S, _MOST_PTT_FENCE_S)
    odd = find_outliers(ptt_s, least=_LEAST_PTT_FENCE_S, most=most_s)
    return odd | (scatter_s > _MOST_SCATTER_S)
