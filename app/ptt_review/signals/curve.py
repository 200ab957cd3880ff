"""The moving average of a broken line, held exactly rather than on a grid.

Resampling beats linearly and averaging the result gives a curve that is a parabola between any two
moments at which a beat enters or leaves the window. Keeping those parabolas costs two rows a beat,
and gives values, turning points and statistics that a grid could only approximate.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ptt_review.vocabulary import Floats, Integers

# Three Gauss-Legendre points integrate the square of a parabola exactly.
_NODES = 0.5 + np.sqrt(0.15) * np.array([[-1.0], [0.0], [1.0]])
_WEIGHTS = np.array([[5.0], [8.0], [5.0]]) / 18
# A slope per second below this is rounding error.
_LEVEL_SLOPE = 1e-4
_PIECES_AT_ONCE = 100_000


def expand_ranges(first: Integers, stop: Integers) -> tuple[Integers, Integers]:
    """List every index of every range ``[first, stop)``, each beside the number of its range."""
    counts = np.maximum(stop - first, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner]


def running_area(time_s: Floats, values: Floats) -> Floats:
    """The area under the line through the points, from the first to each."""
    area = np.zeros(len(time_s))
    np.cumsum(np.diff(time_s) * (values[1:] + values[:-1]) / 2, out=area[1:])
    return area


class Summary(NamedTuple):
    """Statistics of a curve over several spans; NaN for a span in which it has no value."""

    mean: Floats
    sd: Floats
    range: Floats
    measured_s: Floats


@dataclass(frozen=True)
class Curve:
    """Parabolas in time order. Those of one ``run`` join up; between runs there is no value."""

    start_s: Floats
    end_s: Floats
    run: Integers
    start_value: Floats
    start_slope: Floats
    end_slope: Floats

    @classmethod
    def moving_average(cls, time_s: Floats, values: Floats, run: Integers, width_s: float) -> Self:
        """Average the line through the points, wherever a centred window fits inside one run."""
        if len(time_s) < 2:
            none = np.empty(0)
            return cls(none, none, np.empty(0, np.int64), none, none, none)
        half_s = width_s / 2
        enters_s, leaves_s = time_s - half_s, time_s + half_s
        knots_s = np.sort(np.concatenate([enters_s, leaves_s]), kind="stable")
        # The points just behind the window's two edges, until the next knot.
        behind = np.searchsorted(leaves_s, knots_s, side="right") - 1
        ahead = np.searchsorted(enters_s, knots_s, side="right") - 1
        back, front = np.maximum(behind, 0), np.minimum(ahead + 1, len(time_s) - 1)
        fits = (behind >= 0) & (front > ahead) & (run[back] == run[front])
        kept = np.flatnonzero(fits[:-1] & (knots_s[1:] > knots_s[:-1]))

        offsets = values - values[0]  # keeps the running area, and so its rounding, small
        area = running_area(time_s, offsets)

        def edge(at_s: Floats, point: Integers) -> tuple[Floats, Floats]:
            height = np.interp(at_s, time_s, offsets)
            return height, area[point] + (at_s - time_s[point]) * (offsets[point] + height) / 2

        back_height, back_area = edge(knots_s - half_s, back)
        front_height, front_area = edge(knots_s + half_s, ahead)
        slope = (front_height - back_height) / width_s
        value = values[0] + (front_area - back_area) / width_s
        return cls(
            knots_s[kept],
            knots_s[kept + 1],
            run[back[kept]],
            value[kept],
            slope[kept],
            slope[kept + 1],
        )

    def at(self, time_s: Floats) -> Floats:
        """The value at each time; NaN where there is none."""
        if not len(self.run):
            return np.full(time_s.shape, np.nan)
        piece = np.maximum(np.searchsorted(self.start_s, time_s, side="right") - 1, 0)
        start_s = self.start_s[piece]
        inside = (start_s <= time_s) & (time_s <= self.end_s[piece])
        return self._value(piece, np.where(inside, time_s - start_s, np.nan))

    def run_bounds(self) -> tuple[Floats, Floats]:
        """The start and the end of each run."""
        first = np.flatnonzero(np.diff(self.run, prepend=-1))
        last = np.flatnonzero(np.diff(self.run, append=-1))
        return self.start_s[first], self.end_s[last]

    def turns(self) -> tuple[Floats, Floats]:
        """The times at which the curve starts to fall, and those at which it stops."""
        before, after = self.start_slope + _LEVEL_SLOPE, self.end_slope + _LEVEL_SLOPE
        piece = np.flatnonzero((before < 0) != (after < 0))
        before, after, start_s = before[piece], after[piece], self.start_s[piece]
        time_s = start_s + (self.end_s[piece] - start_s) * before / (before - after)
        return time_s[after < 0], time_s[before < 0]

    def summarise(self, start_s: Floats, end_s: Floats) -> Summary:
        """Mean, standard deviation and range over time, in the measured part of each span."""
        first = np.searchsorted(self.end_s, start_s, side="right")
        stop = np.searchsorted(self.start_s, end_s, side="left")
        table = np.full((4, len(first)), np.nan)
        table[3] = 0
        filled = np.flatnonzero((first < stop) & (start_s < end_s))
        batch = np.cumsum((stop - first)[filled]) // _PIECES_AT_ONCE
        for rows in np.split(filled, np.flatnonzero(np.diff(batch)) + 1):
            table[:, rows] = self._summarise(start_s[rows], end_s[rows], first[rows], stop[rows])
        return Summary(*table)

    def _summarise(
        self, start_s: Floats, end_s: Floats, first: Integers, stop: Integers
    ) -> Summary:
        owner, piece = expand_ranges(first, stop)
        heads = np.searchsorted(owner, np.arange(len(first)))
        origin_s = self.start_s[piece]
        length_s = self.end_s[piece] - origin_s
        from_s = np.maximum(start_s[owner] - origin_s, 0)
        to_s = np.minimum(end_s[owner] - origin_s, length_s)

        def total(values: Floats) -> Floats:
            return np.add.reduceat((values * _WEIGHTS).sum(axis=0) * (to_s - from_s), heads)

        measured_s = np.add.reduceat(to_s - from_s, heads)
        values = self._value(piece, from_s + _NODES * (to_s - from_s))
        mean = total(values) / measured_s
        sd = np.sqrt(total((values - mean[owner]) ** 2) / measured_s)

        before, after = self.start_slope[piece], self.end_slope[piece]
        vertex_s = length_s * before / np.where(before * after < 0, before - after, np.inf)
        corners = self._value(piece, np.stack([from_s, np.clip(vertex_s, from_s, to_s), to_s]))
        highest = np.maximum.reduceat(corners.max(axis=0), heads)
        lowest = np.minimum.reduceat(corners.min(axis=0), heads)
        return Summary(mean, sd, highest - lowest, measured_s)

    def _value(self, piece: Integers, into_s: Floats) -> Floats:
        slope = self.start_slope[piece]
        bend = (self.end_slope[piece] - slope) / (self.end_s[piece] - self.start_s[piece])
        return self.start_value[piece] + into_s * (slope + into_s * bend / 2)
