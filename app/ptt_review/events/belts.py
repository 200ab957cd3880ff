"""What the thorax and abdomen belts show in an event: evidence of effort independent of PTT."""

import math
from collections.abc import Sequence

import numpy as np

from ptt_review.events.airflow import (
    BASELINE_S,
    LEAST_EXCURSION_TO_RIPPLE,
    SLOWEST_HZ,
    levelled_ranges,
    ripple_s,
    trailing_baseline,
)
from ptt_review.signals.arrays import running_mean, windows
from ptt_review.signals.beats import BeltMovement
from ptt_review.signals.slow import bell_average, slow_blocks
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Event, Flags, Floats, Mechanism

_WINDOW_S = 4.0
# Left out at either end of an event, where a neighbouring breath may reach in.
_EDGE_S = 1.25
# These limits are shares of a belt's usual excursion.
_MOVING = 0.15
_UNDIMINISHED = 0.85
# A mixed apnea begins with a pause of two windows, or of a third of its length.
_PAUSE_S = 2 * _WINDOW_S


def survey_belts(belts: Sequence[Waveform], time_scale: float = 1.0) -> BeltMovement | None:
    """Follow one or two belts through a night. Any unit and either polarity will do."""
    belts = [belt for belt in belts if belt.hz >= SLOWEST_HZ and belt.stretches]
    if not belts:
        return None
    seconds = math.ceil(max(belt.spans[-1].end_s for belt in belts))
    shares, slopes = zip(*(_follow(belt, seconds, time_scale) for belt in belts), strict=True)
    together = np.nan_to_num(np.sign(slopes[0]) * np.sign(slopes[-1]))
    # Rounding saves storage, and is finer than any limit in this module.
    return BeltMovement(
        (np.round(np.minimum(shares, 4) * 64) / 64).astype(np.float16),
        together.astype(np.int8),
        time_scale,
    )


def read_belts(movement: BeltMovement | None, event: Event) -> Mechanism | None:
    """The mechanism that the belts show; None if no belt works throughout the event.

    An apnea is central if no belt moves, and mixed if none does at first. A hypopnea is obstructive
    if the belts fall out of step or keep their excursion. The AASM calls one central only without
    snoring and flattening, which belts do not show.
    """
    if movement is None:
        return None
    scale = movement.time_scale
    reach_s = scale * (_EDGE_S + _WINDOW_S / 2)
    first, stop = math.ceil(event.onset_s + reach_s), math.floor(event.end_s - reach_s) + 1
    # A child's event may be too short to contain a whole second inside its margins.
    if first == stop and scale < 1:
        first = round(event.onset_s + event.duration_s / 2)
        stop = first + 1
    if not 0 <= first < stop <= len(movement.together):
        return None
    shares = movement.shares[:, first:stop].astype(np.float64)
    shares = shares[np.isfinite(shares).all(axis=1)]
    if not len(shares):
        return None
    if not event.kind.is_apnea:
        levels = np.median(shares, axis=1)
        before = movement.together[max(first - round(BASELINE_S), 0) : math.floor(event.onset_s)]
        during = movement.together[math.ceil(event.onset_s) : math.floor(event.end_s)]
        turned = len(shares) == 2 and int(before.sum()) * int(during.sum()) < 0
        kept = levels.min() >= _UNDIMINISHED or (turned and levels.min() > _MOVING / 2)
        return Mechanism.OBSTRUCTIVE if kept else Mechanism.UNSURE
    moving = shares.max(axis=0) > _MOVING
    if not moving.any():
        return Mechanism.CENTRAL
    if not moving[len(moving) // 2 :].any():
        return Mechanism.UNSURE
    still_s = reach_s + moving.argmax() - 1 + scale * _WINDOW_S / 2
    paused = not moving[0] and still_s >= min(scale * _PAUSE_S, event.duration_s / 3)
    return Mechanism.MIXED if paused else Mechanism.OBSTRUCTIVE


def belts_are_still(movement: BeltMovement | None, start_s: Floats, end_s: Floats) -> Flags:
    """Whether every belt that works is still for over a quarter of each span."""
    if movement is None:
        return np.zeros(len(start_s), dtype=bool)
    still = np.fmax.reduce(movement.shares) <= _MOVING
    first, stop = np.arange(len(still)).searchsorted([start_s, end_s])
    totals = np.append(0, np.cumsum(still))
    return np.asarray(totals[stop] - totals[first] > (end_s - start_s) / 4)


def _follow(belt: Waveform, seconds: int, time_scale: float) -> tuple[Floats, Floats]:
    """At each whole second, a belt's excursion as a share of its usual one, and its slope."""
    excursion, ripple, slope = np.full((3, seconds), np.nan)
    for block in slow_blocks(belt, margin_s=BASELINE_S):
        reach = max(round(time_scale * _WINDOW_S / 2 * block.hz), 1)
        if len(block.samples) <= 2 * reach + 2:
            continue
        smooth = bell_average(block.samples, ripple_s(time_scale) * block.hz)
        own_s = block.time_s[block.core]
        second = np.arange(math.ceil(own_s[0] - 1 / block.hz), math.floor(own_s[-1]) + 1)
        centre = np.round((second - block.time_s[0]) * block.hz).astype(np.int64)
        whole = (reach <= centre) & (centre < len(smooth) - reach)
        second, centre = second[whole], centre[whole]
        # This is tested before smoothing, whose rounding errors would make a constant signal vary.
        moves = np.ptp(windows(block.samples, centre, reach, reach), axis=1) > 0
        excursion[second] = levelled_ranges(smooth, centre, reach) * moves
        noise = running_mean(np.abs(block.samples - smooth), round(BASELINE_S * block.hz))
        ripple[second], slope[second] = noise[centre], smooth[centre + 1] - smooth[centre - 1]
    known = np.isfinite(excursion)
    usual = np.full(seconds, np.nan)
    if known.any():
        usual[known] = trailing_baseline(excursion[known], 1.0)
    return excursion / np.where(usual > LEAST_EXCURSION_TO_RIPPLE * ripple, usual, np.nan), slope
