"""PTT drops: the brief falls of PTT that come with the surge in pressure at an arousal.

The rule is that of Kalantari et al. (Clin Respir J 2022): at least 15 ms, for 3 to 30 s. Their
abstract leaves the rest open. Here PTT is smoothed over a breath, depth is counted from the highest
level of the 30 s before the lowest point, and duration is the time spent below half that depth.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ptt_review.signals.arrays import running_max
from ptt_review.signals.beats import Measurement
from ptt_review.signals.curve import Curve
from ptt_review.signals.series import Track, device_jumps_s, steady_track
from ptt_review.vocabulary import Flags, Floats, Timed

LEAST_DEPTH_MS = 15.0
SHORTEST_S = 3.0
LONGEST_S = 30.0

# Two averages in turn, which between them cancel breathing at 11 to 20 a minute and damp the rest.
_FIRST_WINDOW_S = 4.5
_SECOND_WINDOW_S = 3.5
_HZ = 2.0
# A sawtooth climbs by about 3 ms while PTT falls, and hides that much of a drop.
_LEAST_DEPTH_AGAINST_RAMP_MS = 12.0
# A drop that starts or ends this near to a jump of the oximeter may be made by that jump.
_JUMP_GUARD_S = 4.0
# A drop follows an event if it starts this near to the event's end.
_EARLIEST_S = -5.0
_LATEST_S = 15.0


@dataclass(frozen=True)
class Drop(Timed):
    """A fall of PTT, from when it passes half its depth until it is half recovered."""

    depth_ms: float


def find_drops(measurement: Measurement) -> list[Drop]:
    """The drops of a recording, in time order, leaving out those the oximeter may have made."""
    track = steady_track(measurement, bridge_jumps=True)
    jumps_s = device_jumps_s(measurement)
    drops = _drops(track, track.ptt_ms)
    if len(measurement.device_ms) and len(measurement.resets_s):
        # Subtracting a ramp that differs slightly from the oximeter's can create a false drop. So
        # each drop must also show when only the jumps are subtracted.
        jumped = np.diff(np.searchsorted(jumps_s, track.r_s), prepend=0) > 0
        ramp_ms = np.cumsum(np.where(jumped, 0, np.diff(track.device_ms, prepend=0)))
        against_ramp = _drops(track, track.ptt_ms + ramp_ms, _LEAST_DEPTH_AGAINST_RAMP_MS)
        spans = np.reshape([drop.span for drop in against_ramp], (-1, 2))
        drops = [
            drop
            for drop in drops
            if ((spans[:, 0] < drop.end_s) & (drop.onset_s < spans[:, 1])).any()
        ]
    return [drop for drop in drops if (np.abs(jumps_s[:, None] - drop.span) > _JUMP_GUARD_S).all()]


def share_followed_by_drop(events: Sequence[Timed], drops: Sequence[Drop]) -> float | None:
    """The share of events with a drop that starts from 5 s before their end to 15 s after it."""
    if not events:
        return None
    onsets_s = np.sort([drop.onset_s for drop in drops])
    ends_s = np.array([event.end_s for event in events])
    first = np.searchsorted(onsets_s, ends_s + _EARLIEST_S, side="left")
    return float(np.mean(first < np.searchsorted(onsets_s, ends_s + _LATEST_S, side="right")))


def follow_events(drops: Sequence[Drop], events: Sequence[Timed]) -> Flags:
    """Whether each drop starts from 5 s before the end of some event to 15 s after it."""
    onsets_s = np.array([drop.onset_s for drop in drops])
    ends_s = np.sort([event.end_s for event in events])
    first = np.searchsorted(ends_s + _LATEST_S, onsets_s, side="left")
    return np.asarray(first < np.searchsorted(ends_s + _EARLIEST_S, onsets_s, side="right"))


def _drops(track: Track, ptt_ms: Floats, depth_ms: float = LEAST_DEPTH_MS) -> list[Drop]:
    curve = Curve.moving_average(track.arrival_s, ptt_ms, track.run, _FIRST_WINDOW_S)
    width = round(_SECOND_WINDOW_S * _HZ)
    drops: list[Drop] = []
    for start_s, end_s in zip(*curve.run_bounds(), strict=True):
        if end_s - start_s < _SECOND_WINDOW_S + SHORTEST_S:
            continue
        time_s = np.arange(math.ceil(start_s * _HZ), end_s * _HZ) / _HZ
        smooth_ms = np.convolve(curve.at(time_s), np.full(width, 1 / width), mode="valid")
        for drop in _candidates(float(time_s[width // 2]), smooth_ms, depth_ms):
            if not drops or drop.onset_s >= drops[-1].end_s:
                drops.append(drop)
    return drops


def _candidates(start_s: float, ptt_ms: Floats, least_ms: float) -> Iterator[Drop]:
    reach = round(LONGEST_S * _HZ)
    delayed_ms = np.pad(ptt_ms, (reach // 2, 0), mode="edge")  # so that the window looks only back
    depth_ms = running_max(delayed_ms, reach // 2)[: len(ptt_ms)] - ptt_ms
    is_minimum = (ptt_ms[1:-1] < ptt_ms[:-2]) & (ptt_ms[1:-1] <= ptt_ms[2:])
    for lowest in 1 + np.flatnonzero(is_minimum & (depth_ms[1:-1] >= least_ms)):
        half_ms = ptt_ms[lowest] + depth_ms[lowest] / 2
        falling_s = _time_to_reach(half_ms, ptt_ms[lowest::-1][: reach + 2])
        rising_s = _time_to_reach(half_ms, ptt_ms[lowest:][: reach + 2])
        if SHORTEST_S <= falling_s + rising_s <= LONGEST_S:
            onset_s = start_s + int(lowest) / _HZ - falling_s
            yield Drop(onset_s, falling_s + rising_s, float(depth_ms[lowest]))


def _time_to_reach(level_ms: float, ptt_ms: Floats) -> float:
    """How long PTT takes to rise to a level; infinite if it never does, or first falls lower."""
    step = int(np.argmax(ptt_ms >= level_ms))
    if step == 0 or ptt_ms[:step].min() < ptt_ms[0]:
        return math.inf
    return float(step - (ptt_ms[step] - level_ms) / (ptt_ms[step] - ptt_ms[step - 1])) / _HZ
