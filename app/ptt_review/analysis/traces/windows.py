"""A window of a night: each trace as extremes per bin, and the beats."""

import math
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ptt_review.analysis.traces.envelope import Envelope, Grid
from ptt_review.analysis.traces.keys import TraceRequest
from ptt_review.analysis.traces.sources import Sources
from ptt_review.formats.json_numbers import to_numbers
from ptt_review.shapes import Seconds, View
from ptt_review.signals.beats import Beats, Rejection
from ptt_review.vocabulary import Span

MOST_BINS = 4096
LONGEST_WINDOW_WITH_BEATS_S = 1024

# Values are sent to this many digits of their range in the window.
_DIGITS = 5
_MOST_DECIMALS = 20
_REASONS = {rejection.value: rejection.reason for rejection in Rejection}


class WindowRequest(TraceRequest):
    """Which traces are wanted, over what time, and how finely."""

    start_s: Seconds = 0
    end_s: Seconds = 30
    bins: int = Field(default=1024, ge=2, le=MOST_BINS)
    """The maximum number of bins into which the window is divided."""

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end_s <= self.start_s:
            raise ValueError("end_s must be later than start_s")
        return self


class Extremes(View):
    """The lowest and the highest value in each bin; null where there is no signal."""

    low: list[float | None]
    high: list[float | None]

    @classmethod
    def of(cls, envelope: Envelope) -> Self:
        values = np.concatenate(envelope)
        values = values[np.isfinite(values)]
        spread = float(np.ptp(values) or np.abs(values).max()) if len(values) else 0.0
        decimals = _DIGITS - math.floor(math.log10(spread)) if 0 < spread < math.inf else 0
        low, high = (to_numbers(side, min(max(decimals, 0), _MOST_DECIMALS)) for side in envelope)
        return cls(low=low, high=high)


class BeatColumns(View):
    """The beats whose R wave lies in a window, in time order."""

    r_s: list[float]
    ptt_ms: list[float | None]
    """PTT as measured; null where no pulse was found."""
    reason: list[str]
    """Why the beat is rejected; empty if it is valid."""


class Window(View):
    """A window of a night, widened to whole bins."""

    start_s: float
    """The start of the first bin, a multiple of `step_s`."""
    step_s: float
    """The length of a bin, a power of two seconds."""
    traces: dict[str, Extremes]
    beats: BeatColumns | None
    """The beats in the window.

    It is null before the night is analysed, and in a window longer than 1024 s.
    """


def window_of(sources: Sources, wanted: WindowRequest) -> Window:
    """Read a window of any length in bounded memory.

    The first long window of a channel reads all of it; later ones read no samples.
    """
    grid = Grid.covering(Span(wanted.start_s, wanted.end_s), wanted.bins)
    traces = {
        key: Extremes.of(sources.envelope(key, grid, wanted.filters))
        for key in dict.fromkeys(wanted.trace)
    }
    beats = None
    if sources.night and grid.span.duration_s <= LONGEST_WINDOW_WITH_BEATS_S:
        beats = _beats_within(sources.night.measurement.beats, grid.span)
    return Window(start_s=grid.span.start_s, step_s=grid.step_s, traces=traces, beats=beats)


def _beats_within(beats: Beats, span: Span) -> BeatColumns:
    rows = slice(*np.searchsorted(beats.r_s, span))
    return BeatColumns(
        r_s=np.round(beats.r_s[rows], 5).tolist(),
        ptt_ms=to_numbers((beats.arrival_s[rows] - beats.r_s[rows]) * 1000, 2),
        reason=[_REASONS[code] for code in beats.rejection[rows].tolist()],
    )
