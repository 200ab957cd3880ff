"""Falls of SpO2: all those of a night, and the one that belongs to a breathing event.

The AASM counts a fall "from the pre-event baseline" and leaves the rest open. Here a fall runs from
the highest reading of the two minutes before to the lowest, and is over once SpO2 has risen by 1.5
points, which is more than the flicker of an oximeter that shows whole numbers.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ptt_review.signals.arrays import running_max, runs
from ptt_review.vocabulary import Floats, Span, Timed

LEAST_DEPTH_PERCENT = 3.0

_RECOVERY_PERCENT = 1.5
# A fall that takes longer is a drift, as at sleep onset.
_LONGEST_FALL_S = 120
# A fall is followed across so many seconds without a reading.
_LONGEST_BRIDGE_S = 5
# A fall begins when SpO2 has left its peak by more than noise.
_NOISE_PERCENT = 0.3
# Blood takes a while to reach the finger, which shows the nadir up to this long after an event.
_LATEST_NADIR_S = 45
# An ear shows it almost at once, and an event's end is scored to a few seconds.
_EARLIEST_NADIR_S = -5
# Readings are in tenths, which floats cannot hold exactly.
_SLACK_PERCENT = 0.01


@dataclass(frozen=True)
class Desaturation(Timed):
    """A fall of SpO2, from where it leaves the level before to its nadir."""

    depth_percent: float
    nadir_percent: float


@dataclass(frozen=True)
class Saturation:
    """SpO2 in each whole second of a recording, in percent; NaN where there is no reading."""

    percent: Floats

    @cached_property
    def desaturations(self) -> tuple[Desaturation, ...]:
        """The falls of three points or more, in time order."""
        return tuple(fall for fall in self._falls if fall.depth_percent >= LEAST_DEPTH_PERCENT)

    @cached_property
    def unread(self) -> tuple[Span, ...]:
        """The spans without a reading."""
        return tuple(Span(*pair) for pair in np.transpose(runs(np.isnan(self.percent))).tolist())

    def without(self, spans: Iterable[Span]) -> Saturation:
        """A copy with no reading in any second that one of the spans touches."""
        percent = self.percent.copy()
        for span in spans:
            percent[_seconds(Span(span.start_s, math.ceil(span.end_s)))] = np.nan
        return Saturation(percent)

    def is_read(self, span: Span) -> bool:
        """Whether the oximeter gave readings for most of a span."""
        known = np.isfinite(self.percent[_seconds(span)])
        return bool(known.sum() > len(known) / 2)

    def after(self, event: Timed) -> Desaturation | None:
        """The fall to the first nadir after an event; None if the oximeter was mostly off.

        It looks at no other event, so that editing one leaves its neighbours' falls as they are.
        """
        start_s, end_s = event.onset_s, event.end_s + _LATEST_NADIR_S
        if not self.is_read(Span(start_s, end_s)):
            return None
        for fall in self._falls_within(Span(start_s, end_s)):
            if fall.end_s < event.end_s + _EARLIEST_NADIR_S:
                if fall.onset_s < event.onset_s:  # this fall belongs to the previous event
                    start_s = fall.end_s
                continue
            is_of_next = fall.onset_s > event.end_s and fall.end_s > end_s
            end_s = fall.onset_s if is_of_next else min(fall.end_s, end_s)
            break
        return self._deepest_fall(_seconds(Span(start_s, end_s + 1)))

    @cached_property
    def _falls(self) -> tuple[Desaturation, ...]:
        found = (self._deepest_fall(leg) for leg in _downward_legs(self.percent))
        return tuple(fall for fall in found if fall and fall.depth_percent >= _RECOVERY_PERCENT)

    @cached_property
    def _fall_edges_s(self) -> Floats:
        return np.reshape([fall.span for fall in self._falls], (-1, 2)).T.copy()

    def _falls_within(self, span: Span) -> tuple[Desaturation, ...]:
        onsets_s, ends_s = self._fall_edges_s
        return self._falls[ends_s.searchsorted(span.start_s) : onsets_s.searchsorted(span.end_s)]

    def _deepest_fall(self, seconds: slice) -> Desaturation | None:
        percent = self.percent[seconds]
        if np.isnan(percent).all():
            return None
        reach = _LONGEST_FALL_S // 2
        # The zeros in front make the window look only back.
        delayed = np.concatenate((np.zeros(reach), np.fmax(percent, 0)))
        depth = np.round(running_max(delayed, reach)[: len(percent)] - percent, 1)
        deepest = np.flatnonzero(depth == np.fmax.reduce(depth))
        nadir = int(deepest[percent[deepest].argmin()])
        level = percent[nadir] + depth[nadir] - _NOISE_PERCENT
        onset = int(np.flatnonzero(percent[: nadir + 1] >= level)[-1])
        return Desaturation(
            float(seconds.start + onset),
            float(nadir - onset),
            float(depth[nadir]),
            float(percent[nadir]),
        )


def _seconds(span: Span) -> slice:
    return slice(max(math.floor(span.start_s), 0), max(math.floor(span.end_s), 0))


def _downward_legs(percent: Floats) -> Iterator[slice]:
    """The seconds from each peak to the next trough, ignoring rises smaller than a recovery."""
    turn = _RECOVERY_PERCENT - _SLACK_PERCENT
    for first, stop in _read_stretches(percent):
        peak = trough = first
        highest = lowest = -math.inf
        falling = False
        for second, value in enumerate(percent[first:stop].tolist(), first):
            if falling and value >= lowest + turn:
                yield slice(peak, trough + 1)
                peak, highest, falling = second, value, False
            elif not falling and value > highest:
                peak, highest = second, value
            elif value <= (lowest if falling else highest - turn):
                trough, lowest, falling = second, value, True
        if falling:
            yield slice(peak, trough + 1)


def _read_stretches(percent: Floats) -> Iterator[tuple[int, int]]:
    first, stop = runs(np.isnan(percent))
    long = stop - first > _LONGEST_BRIDGE_S
    return zip([0, *stop[long].tolist()], [*first[long].tolist(), len(percent)], strict=True)
