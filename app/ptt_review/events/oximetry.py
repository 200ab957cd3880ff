"""The figures that come from SpO2."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from statistics import fmean

import numpy as np

from ptt_review.events.counted_time import is_too_brief
from ptt_review.events.spans import SpanSet
from ptt_review.signals.arrays import windows
from ptt_review.signals.desaturations import Saturation
from ptt_review.signals.slow import bell_average
from ptt_review.vocabulary import Floats, Span, Timed

_LEAST_READINGS_S = 60
# An event's baseline is the highest SpO2 in this many seconds before its end. No search window
# reaches farther.
_BASELINE_S = 100
_LATEST_NADIR_S = 60
_SMOOTHING_S = 2.0
# Shares of the average desaturation. SpO2 has levelled off if it changes by less than the first,
# and has turned if it falls by the second.
_LEVEL_SHARE = 0.02
_TURN_SHARE = 0.1


@dataclass(frozen=True)
class Oximetry:
    """SpO2 over sleep, or over the recording time without stages.

    Attributes
    ----------
    hours
        The part of that time in which the oximeter gave readings. Rates are per hour of it.
    below_90_min, below_90_share
        The time under 90%, and its share of ``hours``.
    odi_3, odi_4
        Falls of at least 3 and 4 points, per hour.
    hypoxic_burden
        The area of the desaturations that follow apneas and hypopneas, in %·min/h.
    reason
        Why there are no figures; empty if there are.
    """

    hours: float | None = None
    mean_percent: float | None = None
    nadir_percent: float | None = None
    below_90_min: float | None = None
    below_90_share: float | None = None
    odi_3: float | None = None
    odi_4: float | None = None
    hypoxic_burden: float | None = None
    reason: str = ""


def oximetry(
    saturation: Saturation | None,
    time: SpanSet,
    events: Sequence[Timed] | None,
    unwatched: Sequence[Span] = (),
) -> Oximetry:
    """The figures within a time, given its apneas and hypopneas if those are known.

    The hypoxic burden leaves out the ``unwatched`` spans, in which no event could be found.
    """
    if saturation is None:
        return Oximetry(reason="There is no SpO2 channel.")
    if time.duration_s < _LEAST_READINGS_S:
        return Oximetry(reason="There is less than one minute of sleep or recording time.")
    percent = saturation.percent
    time_s = np.arange(0.5, len(percent))
    counts = time.contains(time_s) & np.isfinite(percent)
    readings = percent[counts]
    if len(readings) < _LEAST_READINGS_S:
        return Oximetry(
            reason="The oximeter gave almost no readings in the sleep or recording time."
        )
    hours, below_90_s = len(readings) / 3600, int(np.count_nonzero(readings < 90))
    watched_s = np.count_nonzero(counts & ~SpanSet.of(unwatched).contains(time_s))
    has_rates = not is_too_brief(len(readings), len(percent))
    has_burden = has_rates and events is not None and watched_s >= _LEAST_READINGS_S
    falls = saturation.desaturations
    depths = [fall.depth_percent for fall in compress(falls, time.touched_by(falls))]
    return Oximetry(
        hours=hours,
        mean_percent=float(readings.mean()),
        nadir_percent=float(readings.min()),
        below_90_min=below_90_s / 60,
        below_90_share=below_90_s / len(readings),
        odi_3=len(depths) / hours if has_rates else None,
        odi_4=sum(depth >= 4 for depth in depths) / hours if has_rates else None,
        hypoxic_burden=60 * _area_percent_s(percent, events or ()) / int(watched_s)
        if has_burden
        else None,
    )


def _area_percent_s(percent: Floats, events: Sequence[Timed]) -> float:
    """The area of the events' desaturations, after Azarbarzin et al. (Eur Heart J 2019).

    Where the windows of two events overlap, a second counts once.
    """
    if not events:
        return 0.0
    padded = np.pad(percent, _BASELINE_S, constant_values=np.nan)
    ends = np.clip([round(event.end_s) for event in events], 0, len(percent) - 1) + _BASELINE_S
    around = windows(padded, ends, _BASELINE_S, _BASELINE_S)
    baselines = np.fmax.reduce(around[:, : _BASELINE_S + 1], axis=1)
    window = _search_window(around, fmean(event.duration_s for event in events))
    depth = np.zeros(len(padded))
    seconds = ends[:, None] - _BASELINE_S + np.arange(window.start, window.stop)
    np.fmax.at(depth, seconds, baselines[:, None] - around[:, window])
    return float(depth.sum())


def _search_window(around: Floats, duration_s: float) -> slice:
    """The window from the peak before the patient's average desaturation to the peak after it."""
    known = np.isfinite(around).sum(axis=0)
    if not known.any():
        return slice(0, 0)
    average = np.nansum(around, axis=0)[known > 0] / known[known > 0]
    average = np.interp(np.arange(len(known)), np.flatnonzero(known), average)
    average = bell_average(average, _SMOOTHING_S)
    earliest = _BASELINE_S - min(round(duration_s / 2), _LATEST_NADIR_S)
    nadir = earliest + int(average[earliest : _BASELINE_S + _LATEST_NADIR_S].argmin())
    return slice(nadir - _climb_s(average[nadir::-1]), nadir + _climb_s(average[nadir:]) + 1)


def _climb_s(percent: Floats) -> int:
    """How long SpO2 rises from a nadir: to its first peak, or to where it levels off."""
    slack = _LEVEL_SHARE * np.ptp(percent)
    turned = np.flatnonzero(
        np.maximum.accumulate(percent) - percent > _TURN_SHARE * np.ptp(percent)
    )
    rising = percent[: turned[0]] if len(turned) else percent
    return int(np.argmax(rising >= rising.max() - slack))
