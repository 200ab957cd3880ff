"""Pulses in a pleth: their arrival between samples, and whether their shape can be trusted.

The filter and the intersecting tangents are those of Ben-Tolila et al.; arrival at half amplitude
is Pagani's.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ptt_review.signals.arrays import (
    TINY,
    even_parts,
    interpolate,
    join_rows,
    local_maxima,
    running_max,
    running_quantile,
    runs,
    touches,
    unit_rows,
    vertex,
    windows,
)
from ptt_review.signals.beats import Rejection
from ptt_review.signals.blocks import BLOCK_S, Block, Progress, read_blocks
from ptt_review.signals.pleth_survey import PLETH_BAND, survey_pleth
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Arrival, Flags, Floats, Integers

_SEPARATION_S = 0.2
_TROUGH_REACH_S = 0.3
_PEAK_REACH_S = 0.4
_EDGE_S = 0.05
# An upstroke this much weaker than one just before it is that pulse's dicrotic wave.
_DICROTIC_SHARE = 0.5
_DICROTIC_REACH_S = 0.45
_LEAST_SHARE_OF_STEEPEST = 0.12
# A slope this far below the signal's own size is rounding error on a flat line.
_ROUNDING = 1e-12

_SHAPE_S = np.linspace(-0.175, 0.15, 14)
_PULSES_PER_TEMPLATE = 120
_LEAST_CORRELATION = 0.83
_MOST_AMPLITUDE_RATIO = 3.0
_LEAST_SHARE_OF_USUAL_AMPLITUDE = 0.03

_SHORTEST_FLAT_S = 1.5
_SHORTEST_CLIP_S = 0.12
_CLIP_FLANK_S = 0.04
_CLIP_FLANK_SHARE = 0.05
# Coarse digitising makes plateaus too, but leaves them by single steps.
_LEAST_CORNER_STEPS = 1.5
_STEP_REACH_S = 0.5
# A counter that overflows crosses most of its range in one step, as no pulse does. So may noise,
# but there the other steps are large too.
_WRAP_SHARE = 0.8
_WRAP_STEPS = 6.0


@dataclass(frozen=True)
class Pulses:
    """A row per pulse, in time order.

    Attributes
    ----------
    foot_s
        Where the tangent at the steepest point meets the level of the trough.
    half_s
        Where the upstroke is half way from trough to peak.
    peak_s
        The top of the upstroke.
    amplitude
        From trough to peak, in the unit of the pleth.
    fault
        `Rejection.NONE`, or what is wrong with the signal at this pulse.
    flat_s
        Start and end of each time in which the pleth stood still or had no value, a row each.
    inverted
        Whether the pleth was turned over first.
    """

    foot_s: Floats
    half_s: Floats
    peak_s: Floats
    amplitude: Floats
    fault: NDArray[np.uint8]
    flat_s: Floats
    inverted: bool

    def arrival_s(self, arrival: Arrival) -> Floats:
        """The time of the chosen point on each pulse."""
        points = {Arrival.FOOT: self.foot_s, Arrival.HALF: self.half_s, Arrival.PEAK: self.peak_s}
        return points[arrival]


@dataclass(frozen=True)
class _Upstrokes:
    foot_s: Floats
    half_s: Floats
    peak_s: Floats
    amplitude: Floats
    clipped: Flags
    shape: NDArray[np.float32]


def detect_pulses(
    pleth: Waveform,
    *,
    inverted: bool | None = None,
    block_s: float = BLOCK_S,
    progress: Progress | None = None,
) -> Pulses:
    """Find and time the pulses of a pleth or a pressure wave, in any unit.

    Its polarity is worked out unless ``inverted`` gives it. ``block_s`` is how much is read at a
    time; it does not change the result.
    """
    if inverted is None:
        inverted = survey_pleth(pleth).inverted
    parts, flats = [], [np.empty((0, 2))]
    for block in read_blocks(pleth, block_s=block_s, progress=progress):
        plateaus = _plateaus(block)
        parts.append(_upstrokes(block, plateaus, sign=-1 if inverted else 1))
        flats.append(_flat_times(block, plateaus))
    flat_s = np.concatenate(flats)
    if not any(len(part.foot_s) for part in parts):
        none = np.empty(0)
        return Pulses(none, none, none, none, np.empty(0, np.uint8), flat_s, inverted)
    found = join_rows(parts)
    fault = _faults(found, flat_s)
    return Pulses(
        found.foot_s, found.half_s, found.peak_s, found.amplitude, fault, flat_s, inverted
    )


def _upstrokes(block: Block, plateaus: Integers, *, sign: int) -> _Upstrokes:
    wave = sign * block.filtered(PLETH_BAND)
    slope = np.zeros_like(wave)
    slope[2:-2] = (8 * (wave[3:-1] - wave[1:-3]) - (wave[4:] - wave[:-4])) / 12
    index = _steepest_points(block, wave, slope)

    back, ahead = block.count(_TROUGH_REACH_S), block.count(_PEAK_REACH_S)
    trough_at, trough = vertex(wave, index - _climb(-windows(wave, index, back, 0)[:, ::-1]))
    rise = windows(wave, index, back, ahead)
    summit = _climb(rise[:, back:])
    peak_at, peak = vertex(wave, index + summit)
    steepest_at, steepness = vertex(slope, index)
    foot_at = steepest_at - (interpolate(wave, steepest_at) - trough) / steepness

    half = (trough + peak) / 2
    below = (rise < half[:, None]) & (np.arange(-back, ahead + 1) < summit[:, None])
    last_below = index + ahead - below[:, ::-1].argmax(axis=1)
    step = np.maximum(wave[last_below + 1] - wave[last_below], TINY)
    half_at = last_below + np.clip((half - wave[last_below]) / step, 0, 1)

    trough_s, peak_s = block.time_s(trough_at), block.time_s(peak_at)
    foot_s = block.time_s(foot_at)
    whole = (foot_s > block.span.start_s + 2 * _EDGE_S) & (peak_s < block.span.end_s - _EDGE_S)
    shape = unit_rows(interpolate(slope, steepest_at[whole, None] + _SHAPE_S * block.hz))
    clipped = _clipped(block, plateaus, trough_s, peak_s, peak - trough) | _wrapped(block, index)
    return _Upstrokes(
        foot_s[whole],
        block.time_s(half_at)[whole],
        peak_s[whole],
        (peak - trough)[whole],
        clipped[whole],
        shape.astype(np.float32),
    )


def _steepest_points(block: Block, wave: Floats, slope: Floats) -> Integers:
    index = local_maxima(slope, block.count(_SEPARATION_S), block.own)
    reach = block.count(_DICROTIC_REACH_S / 2)
    kept: Flags = (
        (slope[index] > _ROUNDING * np.abs(wave).max())
        & (slope[index] > _DICROTIC_SHARE * running_max(slope, reach)[index - reach])
        & (slope[index] > _LEAST_SHARE_OF_STEEPEST * running_max(slope, block.count(1.0))[index])
    )
    return index[kept]


def _climb(rows: Floats) -> Integers:
    """How far each row keeps rising from its start."""
    falls = np.diff(rows, append=-np.inf) <= 0
    return np.asarray(falls.argmax(axis=1))


def _plateaus(block: Block) -> Integers:
    """First and last raw index of each long run of one value, a row each."""
    first, last = runs(block.raw[1:] == block.raw[:-1])
    long = last - first >= _SHORTEST_CLIP_S * block.raw_hz
    return np.column_stack([first[long], last[long]])


def _flat_times(block: Block, plateaus: Integers) -> Floats:
    times_s = np.clip(block.start_s + plateaus / block.raw_hz, *block.span)
    own_s = block.time_s(np.array([block.own.start, block.own.stop], dtype=np.float64))
    long_s = times_s[times_s[:, 1] - times_s[:, 0] >= _SHORTEST_FLAT_S]
    # Sorting starts and ends apart puts overlapping rows in order, and covers the same time.
    times_s = np.clip(np.sort(np.concatenate([long_s, block.missing_s]), axis=0), *own_s)
    return np.asarray(times_s[times_s[:, 1] > times_s[:, 0]])


def _clipped(
    block: Block, plateaus: Integers, trough_s: Floats, peak_s: Floats, amplitude: Floats
) -> Flags:
    """Whether an upstroke starts or ends on a plateau that has a sharp corner at both ends."""
    flank = max(round(_CLIP_FLANK_S * block.raw_hz), 1)
    plateaus = plateaus[(plateaus[:, 0] >= flank) & (plateaus[:, 1] < len(block.raw) - flank)]
    clipped = np.zeros(len(amplitude), dtype=bool)
    if not len(plateaus):
        return clipped
    flanks = block.raw[plateaus + np.array([-flank, flank])] - block.raw[plateaus]
    corner = np.where(flanks.prod(axis=1) > 0, np.abs(flanks).min(axis=1), 0)
    corner[corner < _LEAST_CORNER_STEPS * _smallest_steps(block, plateaus[:, 0])] = 0
    start_s, end_s = (block.start_s + plateaus / block.raw_hz).T
    for time_s in (trough_s, peak_s):
        row = np.searchsorted(start_s, time_s + _CLIP_FLANK_S) - 1
        on_plateau = (row >= 0) & (time_s < end_s[row] + _CLIP_FLANK_S)
        clipped |= on_plateau & (corner[row] > _CLIP_FLANK_SHARE * amplitude)
    return clipped


def _smallest_steps(block: Block, raw_index: Integers) -> Floats:
    """The smallest change between two recorded values around each index."""
    reach = round(_STEP_REACH_S * block.raw_hz)
    steps = np.abs(np.diff(block.raw))
    steps[steps == 0] = np.inf
    bounds = np.clip(raw_index[:, None] + np.array([-reach, reach + 1]), 0, len(steps) - 1)
    return np.minimum.reduceat(steps, bounds.ravel())[::2]


def _wrapped(block: Block, index: Integers) -> Flags:
    """Whether the recorded values leap from one end of their range to the other in an upstroke."""
    stride = max(round(block.raw_hz / block.hz), 1)
    hz = block.raw_hz / stride
    centres = np.round(index * hz / block.hz).astype(np.int64)
    back, ahead = round(_TROUGH_REACH_S * hz), round(_PEAK_REACH_S * hz)
    rows = windows(block.raw[::stride], centres, back, ahead)
    steps = np.abs(np.diff(rows))
    leap = steps.max(axis=1)
    return np.asarray(
        (leap > _WRAP_SHARE * np.ptp(rows, axis=1)) & (leap > _WRAP_STEPS * steps.mean(axis=1))
    )


def _faults(found: _Upstrokes, flat_s: Floats) -> NDArray[np.uint8]:
    correlation = np.empty(len(found.foot_s))
    for part in even_parts(len(correlation), _PULSES_PER_TEMPLATE):
        correlation[part] = found.shape[part] @ unit_rows(np.median(found.shape[part], axis=0))
    shapely = correlation > _LEAST_CORRELATION
    ratio = found.amplitude / running_quantile(np.where(shapely, found.amplitude, np.nan), 5)
    moving = ~shapely | (ratio > _MOST_AMPLITUDE_RATIO) | (ratio < 1 / _MOST_AMPLITUDE_RATIO)

    usual = np.quantile(found.amplitude[shapely], 0.75) if shapely.any() else 0.0
    flat = touches(flat_s, found.foot_s - _TROUGH_REACH_S, found.peak_s + _TROUGH_REACH_S)
    flat |= found.amplitude < _LEAST_SHARE_OF_USUAL_AMPLITUDE * usual
    return np.select(
        [flat, found.clipped, moving],
        [Rejection.PLETH_FLAT, Rejection.PLETH_CLIPPED, Rejection.PLETH_MOTION],
        Rejection.NONE,
    ).astype(np.uint8)
