"""Changes in PTT that come from the oximeter's delay and not from the patient.

Some monitors buffer the pleth on a clock of their own: its delay creeps up and snaps back, again
and again. Others change their delay once, permanently or for a while. All look like an arousal.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ptt_review.signals.arrays import (
    even_parts,
    finite_median,
    local_maxima,
    running_quantile,
    runs,
    windows,
)
from ptt_review.vocabulary import Floats, Integers

_LEAST_STEP_MS = 40.0
_LASTING_BEATS = 61
_SUDDEN_BEATS = 5
_LONGEST_STEP_DROPOUT_S = 60.0
# No patient's PTT makes a lasting change this large, however long the dropout.
_SURE_STEP_MS = 120.0

_LEAST_JUMP_MS = 15.0
_JUMP_NEIGHBOURS = 4
# A jump must be this many times larger than any change beside it. A breath's rise is followed by
# its fall.
_LONE = 4.0
# The share by which two resets of one device may differ.
_LIKE_SIZE = 0.25

_WINDOW_S = 600
_PERIODS_S = np.arange(40.0, 200.0)
_FEWEST_RESETS = 3
_FEWEST_BEATS = 100
_EDGE_S = 10.0
_BREATH_S = 4.0
_SLACK_S = 4.0
_LEAST_HEIGHT_MS = 12.0
_MOST_HEIGHT_MS = 60.0
# A reset must be this many times larger than the usual fall at any second.
_LEAST_PROMINENCE = 4.0
_LEAST_ABRUPTNESS = 0.68
_MOST_QUICKENING = 0.02
_LEAST_SHARE_OF_WINDOWS = 0.25


@dataclass(frozen=True)
class DeviceDelay:
    """The part of PTT that is attributed to the oximeter.

    Attributes
    ----------
    times_s
        When the delay jumps.
    size_ms
        The size of the jump at each of these times; negative for a fall.
    period_s
        Time between the resets of a sawtooth; None for lasting steps.
    """

    times_s: Floats
    size_ms: Floats
    period_s: float | None = None

    def at(self, time_s: Floats) -> Floats:
        """The delay in ms at any time, about its usual value."""
        if not len(self.times_s):
            return np.zeros(len(time_s))
        passed = np.searchsorted(self.times_s, time_s)
        if self.period_s is None:
            delay_ms = np.append(0.0, np.cumsum(self.size_ms))[passed]
            return np.asarray(delay_ms - np.median(delay_ms))
        since_s = time_s - np.append(self.times_s[0] - self.period_s, self.times_s)[passed]
        # Where no reset was seen for long, the phase is unknown and nothing is subtracted.
        known = (since_s >= 0) & (since_s < 1.25 * self.period_s)
        return np.where(known, -self.size_ms[0] * (since_s / self.period_s - 0.5), 0.0)


def find_steps(time_s: Floats, ptt_ms: Floats) -> DeviceDelay:
    """Find changes in the valid beats' PTT that take a few beats and last for a minute or more."""
    reach = _LASTING_BEATS // 2
    times_s: list[float] = []
    sizes_ms: list[float] = []
    if len(ptt_ms) > 2 * _LASTING_BEATS:
        level_ms = running_quantile(ptt_ms, reach)
        change_ms = level_ms[_LASTING_BEATS:] - level_ms[:-_LASTING_BEATS]
        for first, stop in zip(*runs(np.abs(change_ms) > _LEAST_STEP_MS), strict=True):
            around = slice(first, stop + _LASTING_BEATS)
            beat = first + _best_split(ptt_ms[around] * -np.sign(change_ms[first]))
            size_ms = _lasting_step(time_s, ptt_ms, beat)
            middle_s = (time_s[beat - 1] + time_s[beat]) / 2
            if size_ms and (not times_s or middle_s > times_s[-1] + _EDGE_S):
                times_s.append(middle_s)
                sizes_ms.append(size_ms)
    return DeviceDelay(np.array(times_s), np.array(sizes_ms))


def _lasting_step(time_s: Floats, ptt_ms: Floats, beat: int) -> float:
    """The size of the step before a beat; 0 if it is gradual or does not last."""
    if not _LASTING_BEATS <= beat <= len(ptt_ms) - _LASTING_BEATS:
        return 0.0
    before, after = ptt_ms[beat - _LASTING_BEATS : beat][::-1], ptt_ms[beat:][:_LASTING_BEATS]
    size_ms = float(np.median(after) - np.median(before))
    if abs(size_ms) < _LEAST_STEP_MS:
        return 0.0
    # From the nearest few beats outward, every group must show most of the step.
    groups = np.median(sliding_window_view(after - before, _SUDDEN_BEATS), axis=1) / size_ms
    witnessed = time_s[beat] - time_s[beat - 1] < _LONGEST_STEP_DROPOUT_S
    holds = groups[0] > 0.7 and np.quantile(groups, 0.1) > 0.5
    return size_ms if holds and (witnessed or abs(size_ms) > _SURE_STEP_MS) else 0.0


def find_jumps_s(time_s: Floats, ptt_ms: Floats) -> Floats:
    """The times at which PTT jumps between two beats and stays, unlike in a breath or arousal.

    These are the resets and steps that are too few, too small or too brief to be known as such.
    """
    reach = _JUMP_NEIGHBOURS
    if len(ptt_ms) <= 2 * reach + 1:
        return np.empty(0)
    change_ms = np.abs(np.diff(ptt_ms))
    at = reach + np.flatnonzero(change_ms[reach:-reach] >= _LEAST_JUMP_MS)
    beside_ms = np.delete(windows(change_ms, at, reach, reach), reach, axis=1).max(axis=1)
    at = at[(change_ms[at] >= _LONE * beside_ms) & (time_s[at + 1] - time_s[at] < _BREATH_S / 2)]
    return np.asarray((time_s[at] + time_s[at + 1]) / 2)


def find_repeats_s(time_s: Floats, ptt_ms: Floats, jumps_s: Floats) -> Floats:
    """The times at which PTT falls as it does at one of the jumps, and at regular intervals.

    A reset amid large breaths, or one that is spread over two beats, does not stand out by itself.
    And periodic breathing hides the climb by which `find_sawtooth` recognises it. But three sudden
    falls of one size at even intervals are a device's, if one of them is a sure jump.
    """
    reach = _JUMP_NEIGHBOURS
    if not len(jumps_s):
        return np.empty(0)
    rows = sliding_window_view(ptt_ms, 2 * reach + 1)
    stays = rows[:, :reach].min(axis=1) > rows[:, -reach:].max(axis=1)
    fall_ms = np.pad((rows[:, reach - 1] - rows[:, reach + 1]) * stays, reach)
    at = local_maxima(fall_ms, reach, slice(reach, -reach))
    at = at[(fall_ms[at] >= _LEAST_JUMP_MS) & (time_s[at + 1] - time_s[at - 1] < _BREATH_S)]
    falls_s, fall_ms = time_s[at], fall_ms[at]
    is_sure = (np.abs(falls_s[:, None] - jumps_s) < _BREATH_S / 2).any(axis=1)
    repeats = np.zeros(len(at), dtype=bool)
    for sure in np.flatnonzero(is_sure):
        alike = np.flatnonzero(np.abs(fall_ms / fall_ms[sure] - 1) < _LIKE_SIZE)
        apart_s = falls_s[alike] - falls_s[sure]
        is_next = (_PERIODS_S[0] <= np.abs(apart_s)) & (np.abs(apart_s) <= _PERIODS_S[-1])
        for second, period_s in zip(alike[is_next], apart_s[is_next], strict=True):
            off_s = np.minimum(np.abs(apart_s + period_s), np.abs(apart_s - 2 * period_s))
            if len(third := alike[off_s < _BREATH_S / 2]):
                repeats[[second, *third]] = True
    return np.asarray(falls_s[repeats & ~is_sure])


def _best_split(values: Floats) -> int:
    """The index before which the values fall from one level to another."""
    count = np.arange(1, len(values))
    excess = np.cumsum(values - values.mean())[:-1]
    return int((excess / np.sqrt(count * (len(values) - count))).argmax()) + 1


class _Series:
    """Values at uneven times, with quick means over spans."""

    def __init__(self, time_s: Floats, values: Floats) -> None:
        self.time_s, self.values = time_s, values
        self._totals = np.append(0.0, np.cumsum(values))

    def fall(self, at_s: Floats, reach_s: float) -> Floats:
        """The mean before each time minus the mean after it; NaN if either side is empty."""
        edges = np.searchsorted(self.time_s, at_s + np.array([[-reach_s], [0], [reach_s]]))
        counts = np.diff(edges, axis=0)
        means = np.diff(self._totals[edges], axis=0) / np.where(counts > 1, counts, np.nan)
        return np.asarray(means[0] - means[1])


def find_sawtooth(time_s: Floats, ptt_ms: Floats, rr_s: Floats) -> DeviceDelay:
    """Find a sawtooth in the valid beats' PTT.

    In every ten minutes, the evenly spaced times with the greatest falls are found. Repeated apneas
    make such falls too, so these must also be over within a breath, equal the straight climb
    between them, and leave the heart rate alone. Once enough windows agree on a period, its resets
    are sought in all of them.
    """
    nothing = DeviceDelay(np.empty(0), np.empty(0))
    if len(time_s) < _FEWEST_BEATS or time_s[-1] - time_s[0] < _FEWEST_RESETS * _PERIODS_S[0]:
        return nothing
    ptt, log_rr = _Series(time_s, ptt_ms), _Series(time_s, np.log(rr_s))
    seconds = np.arange(np.floor(time_s[0]), time_s[-1])
    windows = [seconds[part] for part in even_parts(len(seconds), _WINDOW_S)]
    windows = [w for w in windows if np.ptp(np.searchsorted(time_s, w[[0, -1]])) >= _FEWEST_BEATS]

    periods_s, heights_ms = [], []
    for window in windows:
        period_s, resets_s = _comb(ptt, window, _PERIODS_S)
        height_ms = _sawtooth_height(ptt, log_rr, resets_s, period_s)
        if height_ms > _LEAST_PROMINENCE * finite_median(np.abs(ptt.fall(window, _EDGE_S))):
            periods_s.append(period_s)
            heights_ms.append(height_ms)
    if not periods_s:
        return nothing
    period_s = sorted(periods_s)[len(periods_s) // 2]
    agreeing = np.abs(np.array(periods_s) / period_s - 1) < 0.1
    if agreeing.sum() < _LEAST_SHARE_OF_WINDOWS * len(windows):
        return nothing

    height_ms = float(np.median(heights_ms))
    similar_s = period_s * np.linspace(0.95, 1.05, 21)
    combs = [_comb(ptt, window, similar_s)[1] for window in windows]
    shown = [comb for comb in combs if finite_median(ptt.fall(comb, _EDGE_S)) > height_ms / 2]
    resets_s = np.concatenate([np.empty(0), *shown])
    resets_s = resets_s[np.diff(resets_s, prepend=-np.inf) > period_s / 2]
    return DeviceDelay(resets_s, np.full(len(resets_s), -height_ms), period_s)


def _comb(ptt: _Series, seconds: Floats, periods_s: Floats) -> tuple[float, Floats]:
    """The period and the times of the evenly spaced falls that stand out most in a window."""
    fall_ms = np.nan_to_num(ptt.fall(seconds, _EDGE_S))
    # No single large fall may decide.
    limit_ms = max(float(np.quantile(fall_ms, 0.97)), _LEAST_HEIGHT_MS)
    fall_ms = np.clip(fall_ms, -limit_ms, limit_ms)
    cell, counts, width = _folds(len(seconds), tuple(periods_s.tolist()))
    totals = np.bincount(cell, np.tile(fall_ms, len(periods_s)))
    score = np.where(counts >= _FEWEST_RESETS, totals / np.sqrt(np.maximum(counts, 1)), -np.inf)
    row, first = divmod(int(score.argmax()), width)
    # A tooth just outside the window is tried too, so that none is lost between two windows.
    period_s = float(periods_s[row])
    teeth_s = np.arange(seconds[0] + first - period_s, seconds[-1] + _SLACK_S, period_s)
    teeth_s = teeth_s[
        (teeth_s > max(seconds[0] - _SLACK_S, ptt.time_s[0])) & (teeth_s < ptt.time_s[-1])
    ]
    return period_s, np.array([_reset_near(ptt, tooth_s) for tooth_s in teeth_s])


@lru_cache(maxsize=4)
def _folds(length: int, periods_s: tuple[float, ...]) -> tuple[Integers, Integers, int]:
    """For each period and second, its cell in a table of phases; each cell's count; the width."""
    width = int(max(periods_s)) + 1
    phase = (np.arange(length) % np.array(periods_s)[:, None]).astype(np.int64)
    cell = (phase + width * np.arange(len(periods_s))[:, None]).ravel()
    return cell, np.bincount(cell), width


def _reset_near(ptt: _Series, tooth_s: float) -> float:
    """The time between two beats, near a tooth of the comb, at which PTT falls most."""
    first, stop = np.searchsorted(ptt.time_s, [tooth_s - _SLACK_S, tooth_s + _SLACK_S])
    times_s = ptt.time_s[max(first - 1, 0) : stop + 1]
    between_s = (times_s[1:] + times_s[:-1]) / 2
    between_s = between_s[np.abs(between_s - tooth_s) <= _SLACK_S]
    fall_ms = np.nan_to_num(ptt.fall(between_s, _EDGE_S), nan=-np.inf)
    return float(between_s[fall_ms.argmax()]) if np.isfinite(fall_ms).any() else tooth_s


def _sawtooth_height(ptt: _Series, log_rr: _Series, resets_s: Floats, period_s: float) -> float:
    """The height of the sawtooth that has these resets; 0 if they are not a device's."""
    # The climb hides part of the fall between two means.
    falls_ms = ptt.fall(resets_s, _EDGE_S) / (1 - _EDGE_S / period_s)
    falls_ms = falls_ms[np.isfinite(falls_ms)]
    height_ms = finite_median(falls_ms)
    if len(falls_ms) < _FEWEST_RESETS or not _LEAST_HEIGHT_MS < height_ms < _MOST_HEIGHT_MS:
        return 0.0
    alike = np.mean(np.abs(falls_ms / height_ms - 1) < 0.5) > 0.7
    abrupt = finite_median(ptt.fall(resets_s, _BREATH_S)) > _LEAST_ABRUPTNESS * height_ms
    # An arousal quickens the heart nearly every time; an irregular rhythm does so by chance.
    quickening = log_rr.fall(resets_s, _EDGE_S)
    calm = np.mean(quickening[np.isfinite(quickening)] > _MOST_QUICKENING) < 0.7
    # A straight climb leaves half the height between the means of the half periods on each side.
    straight = 0.3 < finite_median(ptt.fall(resets_s, period_s / 2)) / height_ms < 0.8
    return height_ms if alike and abrupt and calm and straight else 0.0
