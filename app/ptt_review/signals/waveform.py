"""A sampled signal that may have gaps and need not fit in memory."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from ptt_review.vocabulary import Floats, Span

# This absorbs rounding in time × rate, so that a sample exactly on a boundary falls on one known
# side.
_SLACK_SAMPLES = 1e-6


class Samples(Protocol):
    """Values that are read by slicing: an array, or a view of a file."""

    def __len__(self) -> int: ...

    def __getitem__(self, part: slice, /) -> Floats: ...


@dataclass(frozen=True)
class Stretch:
    """Samples without a gap. The first one was taken at ``start_s``."""

    start_s: float
    samples: Samples


@dataclass(frozen=True)
class Waveform:
    """One channel, as stretches in time order with gaps between them."""

    hz: float
    stretches: tuple[Stretch, ...]

    @classmethod
    def from_array(cls, samples: Floats, hz: float, *, start_s: float = 0.0) -> Self:
        """Wrap an array that has no gaps."""
        return cls(hz, (Stretch(start_s, np.asarray(samples, dtype=np.float64)),))

    @property
    def spans(self) -> tuple[Span, ...]:
        """The time that each stretch covers."""
        return tuple(
            Span(stretch.start_s, stretch.start_s + len(stretch.samples) / self.hz)
            for stretch in self.stretches
        )

    def read(self, start_s: float, end_s: float) -> Iterator[tuple[float, Floats]]:
        """Yield the first sample's time and the samples of each stretch in ``[start_s, end_s)``."""
        for stretch in self.stretches:
            first, stop = (self._index_at(stretch, time_s) for time_s in (start_s, end_s))
            if first < stop:
                yield stretch.start_s + first / self.hz, stretch.samples[first:stop]

    def _index_at(self, stretch: Stretch, time_s: float) -> int:
        position = (time_s - stretch.start_s) * self.hz - _SLACK_SAMPLES
        return math.ceil(min(max(position, 0), len(stretch.samples)))
