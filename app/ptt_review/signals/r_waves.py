"""R waves, found after Doyen et al. (PLoS ONE 2019) and timed between samples.

As there, Pan-Tompkins candidates are judged by several features, whose evidence is fused into one
probability (`qrs_evidence`). Departures: the whole recording is at hand, so there is no warm-up,
and in place of a threshold the likeliest sequence of beats is chosen, given the local rhythm
(`qrs_sequence`).
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ptt_review.errors import InputError
from ptt_review.signals.arrays import running_mean, running_quantile, runs, take_rows
from ptt_review.signals.blocks import BLOCK_S, Progress
from ptt_review.signals.qrs_candidates import Candidates, find_candidates
from ptt_review.signals.qrs_changes import NO_CHANGES, QrsChanges, find_qrs_changes
from ptt_review.signals.qrs_evidence import gather_evidence
from ptt_review.signals.qrs_sequence import choose_beats
from ptt_review.signals.qrs_templates import Likeness
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Flags, Floats, Integers

_LOWEST_HZ = 100.0

_NORMAL_CORRELATION = 0.8
_CLEAR_CORRELATION = 0.9
# This many similar beats in a row are the new usual shape, as after a turn in bed.
_NEW_SHAPE_BEATS = 12
# Baseline movement, as a share of the QRS amplitude and as a multiple of the recording's usual.
_MOST_UNREST = 0.15
_MOST_UNREST_RATIO = 2.5
_LEAST_LOG_ODDS = 2.5
_CLEAN_NOISE = 0.25
# Under electrode motion, a complex that still matches the usual beat so well is timed within 3 ms.
_LEGIBLE_CORRELATION = 0.94
_MOST_LEGIBLE_UNREST = 0.3
_MOST_PEAK_WANDER_S = 0.008
# This is a share of the QRS amplitude. The filter's own overshoot stays under it.
_LEAST_WAVE_SHARE = 0.2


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
        Whether the ECG around it is too disturbed to trust that every beat was found, and no more.
    legible
        Whether it can be timed: in a quiet ECG always, in a noisy one if it keeps the usual shape.
    abnormal
        Whether it differs in shape from the usual beat, in a quiet ECG.
    inverted
        Whether the main deflection of most usual beats points down.
    changes
        The lasting changes in the shape of the usual beat.
    """

    r_s: Floats
    stretch: Integers
    noisy: Flags
    legible: Flags
    abnormal: Flags
    inverted: bool = False
    changes: QrsChanges = NO_CHANGES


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
    if round(ecg.hz) < _LOWEST_HZ:
        raise InputError(
            f"The ECG is sampled at {ecg.hz:g} Hz, and timing an R wave takes at least "
            f"{_LOWEST_HZ:g} Hz. Export it at its recorded rate, or choose another channel.",
            code="ecg_rate_too_low",
        )
    candidates = find_candidates(ecg, block_s=block_s, progress=progress)
    if candidates is not None:
        evidence = gather_evidence(candidates)
        log_odds = evidence.log_odds()
        rows = choose_beats(candidates.time_s, log_odds, evidence.noise)
        if len(rows):
            beats, likeness = take_rows(candidates, rows), take_rows(evidence.likeness, rows)
            return _describe(beats, likeness, log_odds[rows], evidence.noise[rows])
    none = np.empty(0, bool)
    return RWaves(np.empty(0), np.empty(0, np.int64), noisy=none, legible=none, abnormal=none)


def _describe(beats: Candidates, likeness: Likeness, log_odds: Floats, noise: Floats) -> RWaves:
    clear = likeness.correlation > _CLEAR_CORRELATION
    unusual = likeness.usual < _NORMAL_CORRELATION
    for first, stop in zip(*runs(unusual), strict=True):
        if stop - first >= _NEW_SHAPE_BEATS:
            unusual[first:stop] = ~clear[first:stop]

    unrest = beats.unrest / running_quantile(beats.amplitude, 30)
    at_rest = np.quantile(unrest[clear], 0.25) if clear.any() else 0.0
    noisy = unrest > max(_MOST_UNREST, _MOST_UNREST_RATIO * at_rest)
    # Where most beats are doubtful, even those that look right may be noise.
    noisy |= running_quantile(log_odds, 7) < _LEAST_LOG_ODDS
    noisy |= running_mean(noisy, 3) > 0.5
    # An odd shape proves an ectopic beat only where the signal is otherwise clean.
    noisy |= unusual & ~clear & ((noise > _CLEAN_NOISE) | (running_mean(noisy, 2) > 0))
    intact = (likeness.usual > _LEGIBLE_CORRELATION) & (unrest < _MOST_LEGIBLE_UNREST)
    legible = ~noisy | intact

    changes = find_qrs_changes(beats.time_s[legible & ~unusual], beats.shape[legible & ~unusual])
    downward = _timed_downward(beats, unusual, changes)
    r_s = np.where(downward, beats.bottom_s, beats.top_s)
    r_s = _steadied(r_s, beats.time_s + likeness.shift_s, likeness.usual > _CLEAR_CORRELATION)
    inverted = _mostly(downward[~unusual])
    return RWaves(r_s, beats.stretch, noisy, legible, unusual & ~noisy, inverted, changes)


def _timed_downward(beats: Candidates, unusual: Flags, changes: QrsChanges) -> Flags:
    """Whether each beat is timed at its lowest point.

    The same wave serves for all usual beats, though another may outgrow it for a while: a change
    from R to S would read as a change in PTT. It is given up only for a shape that lacks it.
    """
    downward = beats.bottom > beats.top
    flipped = changes.flipped(beats.time_s)
    timed = flipped ^ _mostly((downward ^ flipped)[~unusual])
    lacking = np.where(timed, beats.bottom, beats.top) < _LEAST_WAVE_SHARE * beats.amplitude
    edges = np.searchsorted(beats.time_s, changes.times_s).tolist()
    for first, stop in pairwise([0, *edges, len(beats)]):
        timed[first:stop] ^= _mostly(lacking[first:stop][~unusual[first:stop]])
    return np.where(unusual, downward, timed)


def _mostly(flags: Flags) -> bool:
    return bool(2 * flags.sum() > len(flags))


def _steadied(peak_s: Floats, aligned_s: Floats, alike: Flags) -> Floats:
    """Time a beat by its whole shape where its peak strays from the usual place in that shape.

    The highest point of a notched or blunt complex hops about, which would read as PTT.
    """
    expected_s = aligned_s + running_quantile(np.where(alike, peak_s - aligned_s, np.nan), 20)
    return np.where(alike & (np.abs(peak_s - expected_s) > _MOST_PEAK_WANDER_S), expected_s, peak_s)
