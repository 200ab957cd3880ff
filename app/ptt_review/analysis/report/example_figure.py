"""The traces around one event."""

from typing import NamedTuple

import numpy as np
from reportlab.lib.colors import Color, HexColor, Whiter
from reportlab.platypus import Flowable

from ptt_review.analysis.report.content import Example
from ptt_review.analysis.report.lanes import Lane, rounded_limits
from ptt_review.analysis.report.typesetting import ACCENT, INK
from ptt_review.formats.colours import KIND_COLOURS
from ptt_review.formats.wording import capitalised
from ptt_review.vocabulary import Floats, Span

_GUTTER, _SCALE, _AXIS, _GAP = 32, 14, 10, 4
_LANES_HEIGHT = 140
_TICKS_S = (30, 60, 120, 300, 600, 1800)
_MOST_TICKS = 5


class _Trace(NamedTuple):
    label: str
    time_s: Floats
    values: Floats
    colour: Color
    # The step to which its scale is rounded. Breathing has no unit, and gets no scale.
    rounding: float | None = None


class ExampleFigure(Flowable):
    """Breathing, SpO2, PTT and ΔPTT, over seconds from the event's onset."""

    def __init__(self, example: Example, width: float) -> None:
        super().__init__()
        self._example = example
        self.width, self.height = width, _LANES_HEIGHT + _AXIS

    def draw(self) -> None:
        event, time_s = self._example.event, self._example.traces.series.time_s
        time, width = Span(float(time_s[0]), float(time_s[-1])), self.width - _GUTTER - _SCALE
        whole = Lane(self.canv, time, _GUTTER, width, _AXIS, _LANES_HEIGHT)
        whole.bar(event.span, Whiter(HexColor(KIND_COLOURS[event.kind]), 0.14))
        traces = _traces(self._example)
        for index, trace in enumerate(traces):
            row = whole.row(index, len(traces))
            row.rule(row.bottom)
            row.label(trace.label, 0, align="left")
            _draw_trace(
                Lane(self.canv, time, _GUTTER, width, row.bottom + _GAP / 2, row.height - _GAP),
                trace,
            )
        step_s = next((s for s in _TICKS_S if time.duration_s / s <= _MOST_TICKS), _TICKS_S[-1])
        for offset_s in range(0, int(time.end_s - event.onset_s), step_s):
            whole.label(f"{offset_s} s", whole.x(event.onset_s + offset_s), 4, align="centre")


def _traces(example: Example) -> list[_Trace]:
    series, spo2 = example.traces.series, example.spo2_percent
    return [
        *(
            _Trace(capitalised(role.label), excerpt.time_s, excerpt.values, INK)
            for role, excerpt in example.traces.breathing.items()
        ),
        *([_Trace("SpO2, %", spo2.time_s, spo2.values, INK, 5)] if spo2 else []),
        _Trace("PTT, ms", series.time_s, series.ptt_ms, ACCENT, 10),
        _Trace("ΔPTT, ms", series.time_s, series.dptt_ms, ACCENT, 10),
    ]


def _draw_trace(lane: Lane, trace: _Trace) -> None:
    if np.isnan(trace.values).all():
        lane.label("Not measured", lane.left + 4, align="left")
        return
    if trace.rounding is None:
        low, high = float(np.nanmin(trace.values)), float(np.nanmax(trace.values))
        limits = (low, high) if high > low else (low - 1, high + 1)
    else:
        limits = rounded_limits(trace.values, trace.rounding)
        lane.label(f"{limits[1]:g}", lane.right + 2, lane.top - 2.5, align="left")
        lane.label(f"{limits[0]:g}", lane.right + 2, lane.bottom + 2.5, align="left")
    lane.trace(trace.time_s, trace.values, limits, trace.colour)
