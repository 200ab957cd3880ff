"""A set of moments, held as spans that neither touch nor overlap."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ptt_review.vocabulary import Flags, Floats, Span, Timed


@dataclass(frozen=True)
class SpanSet:
    """Spans in time order, merged wherever they met."""

    start_s: Floats
    end_s: Floats

    @classmethod
    def of(cls, spans: Iterable[Span]) -> Self:
        """Merge spans that come in any order."""
        start_s, end_s = np.array(sorted(spans), dtype=np.float64).reshape(-1, 2).T
        reached_s = np.maximum.accumulate(end_s)
        apart = start_s[1:] > reached_s[:-1]
        opens, closes = np.ones((2, len(start_s)), dtype=bool)
        opens[1:] = closes[:-1] = apart
        return cls(start_s[opens], reached_s[closes])

    @property
    def duration_s(self) -> float:
        return float(np.sum(self.end_s - self.start_s))

    def overlaps(self, start_s: Floats, end_s: Floats) -> Flags:
        """Whether each of the given spans shares some time with the set."""
        ended = np.searchsorted(self.end_s, start_s, side="right")
        return np.searchsorted(self.start_s, end_s, side="left") > ended

    def contains(self, time_s: Floats) -> Flags:
        """Whether each moment is in the set. A span holds its start but not its end."""
        ended = np.searchsorted(self.end_s, time_s, side="right")
        return np.searchsorted(self.start_s, time_s, side="right") > ended

    def touched_by(self, items: Sequence[Timed]) -> Flags:
        """Whether each item begins or ends in the set."""
        onset_s, end_s = np.reshape([item.span for item in items], (-1, 2)).T
        last_s = np.maximum(np.nextafter(end_s, -np.inf), onset_s)
        return self.contains(onset_s) | self.contains(last_s)

    def holds(self, start_s: Floats, end_s: Floats) -> Flags:
        """Whether each of the given spans lies wholly inside one span of the set."""
        ended = np.searchsorted(self.end_s, end_s, side="left")
        return np.searchsorted(self.start_s, start_s, side="right") > ended

    @property
    def spans(self) -> tuple[Span, ...]:
        return tuple(map(Span, self.start_s.tolist(), self.end_s.tolist(), strict=True))

    def difference(self, other: SpanSet) -> SpanSet:
        """The time that this set holds and the other does not."""
        between = SpanSet(np.append(-np.inf, other.end_s), np.append(other.start_s, np.inf))
        return self.intersection(between)

    def intersection(self, other: SpanSet) -> SpanSet:
        """The time that both sets hold."""
        edges_s = np.unique(np.concatenate([self.start_s, self.end_s, other.start_s, other.end_s]))
        both = self.contains(edges_s[:-1]) & other.contains(edges_s[:-1])
        return SpanSet(edges_s[:-1][both], edges_s[1:][both])
