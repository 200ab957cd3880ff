"""Tools that the studies share: a signal cut into beats, and beat series made regular."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import butter, sosfiltfilt

from ptt_review.signals.arrays import even_parts, unit_rows
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Flags, Floats, Integers, Span

# The signal is read this far beyond the beats, so that a filter has settled before the first beat.
_SETTLING_S = 2.0
_FILTER_ORDER = 3
# A cut-off keeps below the Nyquist frequency by a margin.
_HIGHEST_CUT_OFF_SHARE = 0.45
# A spline may bridge an ectopic beat and its neighbours, but no more.
_LONGEST_BRIDGE_S = 4.0
_BLOCK_BEATS = 64


def within(time_s: Floats, span: Span) -> slice:
    """The part of a sorted series that lies in a span."""
    first, stop = np.searchsorted(time_s, span)
    return slice(int(first), int(stop))


def beat_blocks(count: int, wanted: slice) -> list[slice]:
    """The blocks of about a minute of beats that hold the wanted ones.

    Blocks are counted from the start of the recording, so a beat is measured the same whichever
    period or page asks for it.
    """
    blocks = even_parts(count, _BLOCK_BEATS)
    return [each for each in blocks if max(each.start, wanted.start) < min(each.stop, wanted.stop)]


def cut_windows(
    waveform: Waveform,
    anchors_s: Floats,
    offsets_s: Floats,
    *,
    high_hz: float,
    low_hz: float | None = None,
) -> Floats:
    """Filter a signal without delay and sample it at the same offsets from each anchor.

    Returns a row per anchor, which is NaN if the anchor is, or if the row would cross a gap.
    """
    rows = np.full((len(anchors_s), len(offsets_s)), np.nan)
    if np.isnan(anchors_s).all():
        return rows
    high_hz = min(high_hz, _HIGHEST_CUT_OFF_SHARE * waveform.hz)
    band, kind = ((low_hz, high_hz), "bandpass") if low_hz else (high_hz, "lowpass")
    sections = butter(_FILTER_ORDER, band, kind, fs=waveform.hz, output="sos")
    firsts_s, lasts_s = anchors_s + offsets_s[0], anchors_s + offsets_s[-1]
    reach = (np.nanmin(firsts_s) - _SETTLING_S, np.nanmax(lasts_s) + _SETTLING_S)
    for start_s, samples in waveform.read(*reach):
        time_s = start_s + np.arange(len(samples)) / waveform.hz
        inside = (firsts_s >= start_s) & (lasts_s <= time_s[-1])
        if inside.any() and np.isfinite(samples).all():
            padding = min(len(samples) - 1, round(waveform.hz))
            smooth = CubicSpline(time_s, sosfiltfilt(sections, samples, padlen=padding))
            rows[inside] = smooth(anchors_s[inside, None] + offsets_s)
    return rows


def likeness(rows: Floats, template: Floats) -> Floats:
    """The correlation of each row with a template; 0 where either is flat."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(unit_rows(centred) @ unit_rows(template - template.mean()))


def highest_peaks(rows: Floats, allowed: Flags) -> tuple[Floats, Floats]:
    """The column, refined by a parabola, and the height of each row's highest allowed value.

    Both are NaN where that value is no peak, because the row still climbs out of the allowed part.
    """
    column: Integers = np.where(allowed, rows, -np.inf).argmax(axis=1).clip(1, rows.shape[1] - 2)
    left, top, right = (rows[np.arange(len(rows)), column + step] for step in (-1, 0, 1))
    is_peak = (top > left) & (top >= right)
    shift = (right - left) / np.where(is_peak, 2 * (2 * top - left - right), np.nan)
    return column + shift, top + shift * (right - left) / 4


def unbroken_spans(time_s: Floats, *, shortest_s: float) -> list[Span]:
    """The spans in which sorted times follow each other closely enough to be interpolated."""
    runs = np.split(time_s, np.flatnonzero(np.diff(time_s) > _LONGEST_BRIDGE_S) + 1)
    spans = (Span(float(run[0]), float(run[-1])) for run in runs if len(run))
    return [span for span in spans if span.duration_s >= shortest_s]


def spline(time_s: Floats, values: Floats, grid_s: Floats) -> Floats:
    """A cubic spline through the values near a grid that lies within one unbroken span."""
    near = within(time_s, Span(grid_s[0] - _LONGEST_BRIDGE_S, grid_s[-1] + _LONGEST_BRIDGE_S))
    return np.asarray(CubicSpline(time_s[near], values[near], bc_type="natural")(grid_s))
