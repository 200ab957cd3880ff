"""Ectopic beats and fibrillation, from the RR intervals and the shape of the ECG."""

import numpy as np

from ptt_review.signals.arrays import even_parts, intervals, running_mean, running_quantile, runs
from ptt_review.signals.p_waves import has_p_waves
from ptt_review.signals.r_waves import RWaves
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Flags, Floats, Span

_PREMATURE_SHARE = 0.8
_PREMATURE_SHARE_OF_USUAL = 0.87
_REBOUND = 1.25

_IRREGULARITY_REACH = 30
# A pattern of ectopy repeats within this many beats, and so does a breath.
_LONGEST_PATTERN = 6
_LEAST_IRREGULARITY = 0.085
_FEWEST_IRREGULAR_BEATS = 30


def read_rhythm(waves: RWaves, ecg: Waveform | None = None) -> tuple[Flags, tuple[Span, ...]]:
    """Flag the ectopic beats, and give the spans that are as irregular as in fibrillation.

    If the ECG is given, beats that have P waves are left out of those spans, however irregular they
    are. Where all intervals are irregular, no beat counts as premature.
    """
    trusted_s = np.where(waves.noisy, np.nan, waves.r_s)
    rr_s = intervals(np.where(waves.abnormal, np.nan, trusted_s), waves.stretch)
    irregular = _fibrillating(rr_s)
    if ecg is not None:
        irregular &= ~_led_by_atria(ecg, waves.r_s, rr_s, irregular)
    premature = _premature(intervals(trusted_s, waves.stretch))
    spans = [
        Span(float(part[0]), float(part[-1]))
        for first, stop in zip(*runs(irregular), strict=True)
        for part in np.split(
            waves.r_s[first:stop], np.flatnonzero(np.diff(waves.stretch[first:stop])) + 1
        )
    ]
    return waves.abnormal | (premature & ~irregular), tuple(spans)


def _led_by_atria(ecg: Waveform, r_s: Floats, rr_s: Floats, doubtful: Flags) -> Flags:
    """Flag the doubtful beats that lie among beats with P waves."""
    led = np.zeros(len(r_s), dtype=bool)
    for first, stop in zip(*runs(doubtful), strict=True):
        for part in even_parts(stop - first, 2 * _IRREGULARITY_REACH):
            beats = slice(first + part.start, first + part.stop)
            led[beats] = has_p_waves(ecg, r_s[beats], rr_s[beats])
    return led


def _premature(rr_s: Floats) -> Flags:
    """Flag beats that come early and are followed by a longer interval.

    ``rr_s`` is the interval that ends at each beat. The heart also speeds up sharply at an
    arousal, but then the next interval is short too.
    """
    before_s = np.concatenate([[np.nan], rr_s[:-1]])[: len(rr_s)]
    after_s = np.concatenate([rr_s[1:], [np.nan]])[: len(rr_s)]
    # In bigeminy the median is one interval or the other, while the mean of two is the sinus one.
    usual_s = running_quantile((rr_s + after_s) / 2, 5)
    early = (rr_s < _PREMATURE_SHARE * before_s) & (rr_s < _PREMATURE_SHARE_OF_USUAL * usual_s)
    return np.asarray(early & (after_s > _REBOUND * rr_s))


def _fibrillating(rr_s: Floats) -> Flags:
    """Flag beats amid intervals that are irregular without any pattern.

    Each interval is compared with those one to six beats before. Sinus arrhythmia and bigeminy come
    back to a similar interval at one of these distances; fibrillation does not.
    """
    log_rr = np.log(rr_s)
    if np.isfinite(log_rr).sum() < _FEWEST_IRREGULAR_BEATS:
        return np.zeros(len(rr_s), dtype=bool)
    irregular = running_mean(np.isfinite(log_rr), _IRREGULARITY_REACH) > 0.4
    for distance in range(1, _LONGEST_PATTERN + 1):
        change = np.full(len(rr_s), np.nan)
        change[distance:] = np.abs(log_rr[distance:] - log_rr[:-distance])
        irregular &= running_quantile(change, _IRREGULARITY_REACH) > _LEAST_IRREGULARITY
        if not irregular.any():
            return irregular
    irregular = running_mean(irregular, _IRREGULARITY_REACH) > 0.5
    for first, stop in zip(*runs(irregular), strict=True):
        irregular[first:stop] = stop - first >= _FEWEST_IRREGULAR_BEATS
    return irregular
