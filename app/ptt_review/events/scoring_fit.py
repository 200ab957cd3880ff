"""Whether a scoring fits its recording: in time, and from the start of the night to its end."""

from collections.abc import Sequence

import numpy as np

from ptt_review.events.spans import SpanSet
from ptt_review.signals.beats import Measurement
from ptt_review.vocabulary import Floats, Span, Timed

# An event's fit is the share of it that lies in a fall, minus the same share of this many seconds
# on either side.
_FLANK_S = 10
_FEWEST_EVENTS = 8
_LEAST_FIT = 0.3
# By chance the mean fit of n events has a standard deviation of at most 0.5 / sqrt(n).
_LEAST_FIT_BY_ROOT_OF_COUNT = 2.5
_MOST_SHARE_OF_BEST_FIT = 0.4
# Where events come at a steady pace many shifts fit, and the smallest is the likeliest.
_AS_GOOD_SHARE = 0.95
_LEAST_SHIFT_S = 10
# A desaturation reaches the finger about this long after the event, with an uncertainty of the same
# size.
_SPO2_LAG_S = 20
_LEAST_SHIFT_BY_SPO2_S = 45

_SHORTEST_UNSCORED_S = 1800
_LEAST_UNSCORED_SHARE = 0.15
_FEWEST_SIGNS = 10
_LEAST_SIGNS_PER_HOUR = 5
# This is a share of the rate of those signs in the time where events are scored.
_LEAST_SHARE_OF_RATE = 0.5


def shift_by_airflow_s(measurement: Measurement, events: Sequence[Timed]) -> float | None:
    """The seconds to add to the events' times to align them with airflow, if they are off."""
    lost = SpanSet.of(measurement.airflow_lost or ())
    return _better_shift_s(events, measurement.airflow_falls, lost, _LEAST_SHIFT_S)


def shift_by_spo2_s(measurement: Measurement, events: Sequence[Timed]) -> float | None:
    """The shift that aligns the events with the desaturations.

    It is rough, since their lag is not known.
    """
    if (saturation := measurement.saturation) is None:
        return None
    falls = [
        Span(fall.onset_s - _SPO2_LAG_S, fall.end_s - _SPO2_LAG_S)
        for fall in saturation.desaturations
    ]
    return _better_shift_s(events, falls, SpanSet.of(saturation.unread), _LEAST_SHIFT_BY_SPO2_S)


def unscored_time(measurement: Measurement, events: Sequence[Timed], time: SpanSet) -> SpanSet:
    """The long stretches with no scored event, although the signals show that events continue.

    The signs are desaturations or, on a night without any, falls of airflow.
    """
    falls = measurement.saturation.desaturations if measurement.saturation else ()
    signs = [fall.span for fall in falls] or measurement.airflow_falls
    signs_s = np.array([sign.start_s for sign in signs])
    scored = SpanSet.of(event.span for event in events)
    starts_s, ends_s = np.append(-np.inf, scored.end_s), np.append(scored.start_s, np.inf)
    long = np.flatnonzero(ends_s - starts_s >= _SHORTEST_UNSCORED_S)
    gaps = [time.intersection(SpanSet(starts_s[[at]], ends_s[[at]])) for at in long]
    gaps = [gap for gap in gaps if gap.duration_s >= _SHORTEST_UNSCORED_S]
    rest = time.difference(SpanSet.of(span for gap in gaps for span in gap.spans))
    usual_per_s = rest.contains(signs_s).sum() / max(rest.duration_s, 1)
    least_per_s = max(_LEAST_SIGNS_PER_HOUR / 3600, _LEAST_SHARE_OF_RATE * usual_per_s)
    unscored = SpanSet.of(
        span
        for gap in gaps
        if gap.contains(signs_s).sum() >= max(_FEWEST_SIGNS, least_per_s * gap.duration_s)
        for span in gap.spans
    )
    matters = unscored.duration_s >= _LEAST_UNSCORED_SHARE * time.duration_s
    return unscored if matters else SpanSet.of(())


def _better_shift_s(
    events: Sequence[Timed], falls: Sequence[Span], blind: SpanSet, least_s: float
) -> float | None:
    """The peak of the cross-correlation, if it is beyond chance and far above the present fit."""
    if min(len(events), len(falls)) < _FEWEST_EVENTS:
        return None
    onset_s, end_s = np.reshape([event.span for event in events], (-1, 2)).T
    # An event in a time without a signal is no evidence against the scoring.
    seen = ~blind.overlaps(onset_s, end_s) & (onset_s >= 0) & (end_s > onset_s)
    last_s = max(fall.end_s for fall in falls)
    seen &= end_s < 2 * last_s + 24 * 3600
    if (count := int(seen.sum())) < _FEWEST_EVENTS:
        return None
    length = int(max(last_s, end_s[seen].max())) + 2 * _FLANK_S + 2
    in_fall = SpanSet.of(falls).contains(np.arange(length) + 0.5 - _FLANK_S).astype(np.float64)
    weights = _weights(onset_s[seen] + _FLANK_S, end_s[seen] + _FLANK_S, length) / count
    present = float(weights @ in_fall)
    if present >= _MOST_SHARE_OF_BEST_FIT:
        return None
    size = 1 << (2 * length).bit_length()
    fits = np.fft.irfft(np.fft.rfft(in_fall, size) * np.fft.rfft(weights, size).conj(), size)
    best = float(fits.max())
    is_real = best >= max(_LEAST_FIT, _LEAST_FIT_BY_ROOT_OF_COUNT / count**0.5)
    if not is_real or present >= _MOST_SHARE_OF_BEST_FIT * best:
        return None
    is_peak = (fits >= np.roll(fits, 1)) & (fits >= np.roll(fits, -1))
    shifts_s = np.flatnonzero(is_peak & (fits >= _AS_GOOD_SHARE * best))
    shifts_s = (shifts_s + size // 2) % size - size // 2
    shift_s = float(shifts_s[np.abs(shifts_s).argmin()])
    return shift_s if abs(shift_s) >= least_s else None


def _weights(onset_s: Floats, end_s: Floats, length: int) -> Floats:
    """A weight per second. Each event adds 1 over its own time and subtracts 1 over its flanks."""
    first = onset_s.round().astype(np.int64)
    stop = np.maximum(end_s.round().astype(np.int64), first + 1)
    inside, beside = 1 / (stop - first), 1 / (2 * _FLANK_S)
    steps = np.zeros(length + 1)
    np.add.at(steps, first - _FLANK_S, -beside)
    np.add.at(steps, first, inside + beside)
    np.add.at(steps, stop, -inside - beside)
    np.add.at(steps, stop + _FLANK_S, beside)
    return np.cumsum(steps)[:length]
