"""How far PTT swings in each part of an event. The module `effort` interprets the swings.

All events are measured at once, since the reliability test reads over a thousand stretches. Each is
filtered by itself, so its figures do not depend on which others are measured with it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ptt_review.signals.curve import expand_ranges
from ptt_review.signals.swings import SWING_PER_RMS, WINDOW_S, SwingSurvey, high_pass, sums_between
from ptt_review.vocabulary import Floats, Integers, Span

# Events are scored to about a second, and the breath that ends one begins in the chest.
# Both margins shrink with a child's breaths.
_MARGINS_S = (1.0, 1.5)
# This is the length of the shortest apnea.
_ONSET_S = 10.0
# The share of a part's beats that must be valid.
_LEAST_MEASURED = 0.6


@dataclass(frozen=True)
class Swing:
    """The swing of PTT within about one breath's time, around its mean as measured."""

    start_s: float
    end_s: float
    low_ms: float
    high_ms: float


class Size(NamedTuple):
    """A swing and its degrees of freedom. An unmeasured swing is NaN and fails every comparison."""

    ms: float
    freedom: float


class EventSwings(NamedTuple):
    """The swings of PTT in and around one event.

    Attributes
    ----------
    beats
        How many valid beats the event has.
    usual_ms, noise_ms
        As in `Surroundings`.
    whole, early, late
        The swing throughout the event, at its start, and in its second half.
    """

    beats: int
    usual_ms: float
    noise_ms: float
    whole: Size
    early: Size
    late: Size


class Courses:
    """The usable beats of several events. Each event's beats are high-pass filtered separately."""

    def __init__(
        self, survey: SwingSurvey, all_r_s: Floats, spans: Sequence[Span], time_scale: float = 1.0
    ) -> None:
        self._track, self._all_r_s = survey.track, all_r_s
        self._onset_s, self._end_s = np.array(spans, dtype=np.float64).reshape(-1, 2).T
        self._lead_s, tail_s = (time_scale * margin_s for margin_s in _MARGINS_S)
        self._from_s, self._to_s = self._onset_s + self._lead_s, self._end_s - tail_s
        self._around = survey.around(self._onset_s, self._end_s)
        track = survey.track
        first, stop = track.r_s.searchsorted([self._from_s, self._to_s])
        owner, beat = expand_ranges(first, stop)
        piece = owner * (track.run.max(initial=0) + 1) + track.run[beat]
        wave_ms, self._freedom = high_pass(track.r_s[beat], track.ptt_ms[beat], piece)
        self._energy_ms2 = wave_ms**2
        self._beats = stop - first
        # This offset turns a beat's row in the track into its row among the events' beats.
        self._shift = np.cumsum(self._beats) - stop

    def parts(self) -> list[EventSwings]:
        """The swings from which each event's effort is read."""
        from_s, to_s, onset_s = self._from_s, self._to_s, self._onset_s
        middle_s = (onset_s + self._end_s - self._lead_s) / 2
        parts = (
            (from_s, to_s),
            (from_s, np.minimum(middle_s, onset_s + _ONSET_S)),
            (middle_s, to_s),
        )
        events = np.arange(len(from_s))
        sizes = [map(Size, *self._sizes(events, *part).tolist(), strict=True) for part in parts]
        around = (self._around.usual_ms.tolist(), self._around.noise_ms.tolist())
        return list(map(EventSwings, self._beats.tolist(), *around, *sizes, strict=True))

    def drawn(self) -> list[tuple[Swing, ...]]:
        """What the viewer draws: each event's swings, about a breath at a time."""
        length_s = self._to_s - self._from_s
        counts = np.maximum(length_s // (WINDOW_S / 2), 1).astype(np.int64)
        event, step = expand_ranges(np.zeros_like(counts), counts)
        start_s, end_s = self._from_s[event] + (length_s / counts)[event] * [step, step + 1]
        end_s = np.minimum(end_s, self._to_s[event])
        half_ms = self._sizes(event, start_s, end_s)[0] / 2
        track = self._track
        swings: list[list[Swing]] = [[] for _ in counts]
        for row in np.flatnonzero(np.isfinite(half_ms)):
            beats = slice(*track.r_s.searchsorted((start_s[row], end_s[row])))
            level_ms = np.mean(track.ptt_ms[beats] + track.device_ms[beats])
            edges = (start_s[row], end_s[row], level_ms - half_ms[row], level_ms + half_ms[row])
            swings[event[row]].append(Swing(*map(float, edges)))
        return list(map(tuple, swings))

    def _sizes(self, event: Integers, start_s: Floats, end_s: Floats) -> Floats:
        """The swing and degrees of freedom in a part of each event, if most beats are usable."""
        first, stop = self._track.r_s.searchsorted([start_s, end_s]) + self._shift[event]
        energy_ms2, freedom = (
            sums_between(each, first, stop) for each in (self._energy_ms2, self._freedom)
        )
        found = np.diff(self._all_r_s.searchsorted([start_s, end_s]), axis=0)[0]
        freedom[(stop - first < _LEAST_MEASURED * found) | (freedom < 1)] = math.nan
        swing_ms = SWING_PER_RMS * np.sqrt(self._around.freedom[event] * energy_ms2 / freedom)
        return np.array([swing_ms, freedom])
