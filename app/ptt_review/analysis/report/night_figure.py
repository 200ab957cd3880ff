"""The whole night at a glance: stages, position, events, SpO2, heart rate and PTT."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from reportlab.lib.colors import Color, HexColor, white
from reportlab.platypus import Flowable

from ptt_review.analysis.report.content import ReportContent
from ptt_review.analysis.report.lanes import Lane, rounded_limits
from ptt_review.analysis.report.sentences import kind_label, reads_effort
from ptt_review.analysis.report.typesetting import ACCENT, BOLD, INK, MUTED, RULE, WASH
from ptt_review.events.split_night import PartKind
from ptt_review.formats.colours import (
    KIND_COLOURS,
    MECHANISM_COLOURS,
    PAP_COLOUR,
    STAGE_COLOURS,
    TRUST_COLOURS,
)
from ptt_review.formats.scoring.times import seconds_of_day
from ptt_review.vocabulary import EventKind, Floats, Mechanism, Position, Span, Stage

_Bars = Mapping[str, Sequence[tuple[Span, str]]]

_GUTTER, _ABOVE, _AXIS, _GAP, _ROW, _ABSENT, _BADGE = 92, 12, 11, 6, 7.2, 9, 4.4
_STAGE_ROWS = {Stage.WAKE: "Wake", Stage.REM: "REM", Stage.N1: "N1", Stage.N2: "N2", Stage.N3: "N3"}
_TICKS_S = (60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400)
_MOST_TICKS = 11
_SPO2_COLOUR, _HEART_COLOUR = HexColor("#0f766e"), HexColor("#a23b52")


class _FigurePart(NamedTuple):
    title: str
    height: float
    draw: Callable[[Lane], None]


class NightFigure(Flowable):
    """Lanes over the clock. Time outside the lights is shaded, and examples are numbered."""

    def __init__(self, content: ReportContent, width: float) -> None:
        super().__init__()
        self._content = content
        self._parts = _parts(content)
        self.width = width
        self.height = _ABOVE + sum(part.height + _GAP for part in self._parts) + _AXIS

    def draw(self) -> None:
        time, width = Span(0, self._content.night.clock.duration_s), self.width - _GUTTER
        whole = Lane(self.canv, time, _GUTTER, width, _AXIS, self.height - _AXIS - _ABOVE)
        self._draw_background(whole)
        top = whole.top
        for part in self._parts:
            lane = Lane(self.canv, time, _GUTTER, width, top - _GAP / 2 - part.height, part.height)
            lane.label(part.title, 0, align="left", font=BOLD, colour=INK)
            part.draw(lane)
            top = lane.bottom - _GAP / 2
            self.canv.setStrokeColor(RULE)
            self.canv.setLineWidth(0.5)
            self.canv.line(0, top, self.width, top)
        self._draw_example_numbers(whole)

    def _draw_example_numbers(self, whole: Lane) -> None:
        """Draw the examples' numbers from last to first, each moved left to avoid overlap."""
        x, y = self.width + _BADGE, whole.top + _ABOVE - _BADGE
        for number, example in reversed(list(enumerate(self._content.examples, start=1))):
            at = whole.x(example.event.onset_s + example.event.duration_s / 2)
            x = min(at, x - 2.2 * _BADGE)
            self.canv.setStrokeColor(ACCENT)
            self.canv.line(x, y, at, whole.top - 1)
            self.canv.setFillColor(ACCENT)
            self.canv.circle(x, y, _BADGE, stroke=0, fill=1)
            whole.label(str(number), x, y, align="centre", font=BOLD, colour=white)

    def _draw_background(self, whole: Lane) -> None:
        content, sleep = self._content, self._content.findings.sleep
        if sleep.lights_off_s:
            whole.bar(Span(0, sleep.lights_off_s), WASH)
        if sleep.lights_on_s is not None:
            whole.bar(Span(sleep.lights_on_s, content.night.clock.duration_s), WASH)
        fitting = (
            each for each in _TICKS_S if content.night.clock.duration_s / each <= _MOST_TICKS
        )
        step_s = next(fitting, content.night.clock.duration_s / _MOST_TICKS)
        start_s = (
            0
            if content.night.clock.start_time is None
            else seconds_of_day(content.night.clock.start_time)
        )
        self.canv.setLineWidth(0.25)
        self.canv.setStrokeColor(RULE)
        for time_s in np.arange(-start_s % step_s, content.night.clock.duration_s, step_s).tolist():
            self.canv.line(whole.x(time_s), whole.bottom - 2, whole.x(time_s), whole.top)
            whole.label(content.clock(time_s + 0.5)[:-3], whole.x(time_s), 4, align="centre")


def _parts(content: ReportContent) -> list[_FigurePart]:
    trends = content.night.trends
    low, high, rate, ptt = (
        np.array(values, dtype=np.float64)
        for values in (
            trends.spo2_low_percent,
            trends.spo2_high_percent,
            trends.heart_rate_bpm,
            trends.ptt_ms,
        )
    )
    scored = any(count is not None for count in content.findings.indices.counts.values())
    readings = _reading_bars(content) if reads_effort(content) else {}
    # The highest and then the lowest of each step, so that every desaturation shows in full.
    spo2 = np.stack([high, low], axis=1).ravel()
    return [
        _hypnogram(content),
        *([_rows("PAP", pap, "")] if (pap := _pap_bars(content)) else []),
        _rows("Position", _position_bars(content), "Not recorded"),
        _rows("Events", _event_bars(content), "None" if scored else "Not scored"),
        *([_rows("PTT type", readings, "")] if readings else []),
        _curve("SpO2, %", spo2, trends.step_s / 2, 10, _SPO2_COLOUR, height=48, mark=90),
        _curve("Heart rate, /min", rate, trends.step_s, 20, _HEART_COLOUR, height=27),
        _curve("PTT, ms", ptt, trends.step_s, 20, ACCENT, height=27),
        *([_rows("Reliability", trust, "")] if (trust := _trust_bars(content)) else []),
    ]


def _absent(title: str, why: str) -> _FigurePart:
    return _FigurePart(title, _ABSENT, lambda lane: lane.label(why, lane.left + 4, align="left"))


def _hypnogram(content: ReportContent) -> _FigurePart:
    if not content.night.stages:
        return _absent("Stage", "Not scored")

    def draw(lane: Lane) -> None:
        rows = {stage: lane.row(i, len(_STAGE_ROWS)) for i, stage in enumerate(_STAGE_ROWS)}
        middle = {stage: row.bottom + row.height / 2 for stage, row in rows.items()}
        for stage, row in rows.items():
            row.label(_STAGE_ROWS[stage], lane.left - 4)
        lane.canvas.setStrokeColor(MUTED)
        lane.canvas.setLineWidth(0.25)
        for before, after in pairwise(content.night.stages):
            if after.onset_s - before.end_s < 1:
                x = lane.x(after.onset_s)
                lane.canvas.line(x, middle[before.stage], x, middle[after.stage])
        for run in content.night.stages:
            rows[run.stage].bar(run.span, HexColor(STAGE_COLOURS[run.stage]), inset=1.6)

    return _FigurePart("Stage", _ROW * len(_STAGE_ROWS), draw)


def _rows(title: str, bars: _Bars, why_none: str) -> _FigurePart:
    """Draw a labelled row for each category, so that it also reads in black and white."""
    if not bars:
        return _absent(title, why_none)

    def draw(lane: Lane) -> None:
        for index, (label, spans) in enumerate(bars.items()):
            row = lane.row(index, len(bars))
            row.label(label, lane.left - 4)
            for span, colour in spans:
                row.bar(span, HexColor(colour), inset=0.9)

    return _FigurePart(title, _ROW * len(bars), draw)


def _pap_bars(content: ReportContent) -> _Bars:
    parts = [part for part in content.findings.parts if part.kind is PartKind.PAP]
    bars = [(Span(part.start_s, part.end_s), PAP_COLOUR) for part in parts]
    return {"On": bars} if bars else {}


def _position_bars(content: ReportContent) -> _Bars:
    runs = content.night.trends.positions
    bars = {
        position.value.capitalize(): [
            (run.span, STAGE_COLOURS[Stage.N3 if position is Position.SUPINE else Stage.N1])
            for run in runs
            if run.position is position
        ]
        for position in Position
    }
    return {label: spans for label, spans in bars.items() if spans}


def _event_bars(content: ReportContent) -> _Bars:
    bars: dict[str, list[tuple[Span, str]]] = {}
    for event in sorted(content.night.standing, key=lambda each: list(EventKind).index(each.kind)):
        label = "Hypopnea" if event.kind.is_hypopnea else kind_label(event.kind)
        bars.setdefault(label, []).append((event.span, KIND_COLOURS[event.kind]))
    return bars


def _reading_bars(content: ReportContent) -> _Bars:
    bars = {
        mechanism.value.capitalize(): [
            (event.span, MECHANISM_COLOURS[mechanism])
            for event in content.night.standing
            if event.suggestion is mechanism and event.kind is not EventKind.RERA
        ]
        for mechanism in (Mechanism.OBSTRUCTIVE, Mechanism.CENTRAL, Mechanism.MIXED)
    }
    return {label: spans for label, spans in bars.items() if spans}


def _trust_bars(content: ReportContent) -> _Bars:
    bars: dict[str, list[tuple[Span, str]]] = {}
    for verdict, colour in TRUST_COLOURS.items():
        for part in content.findings.ptt.reliability.spans:
            if part.verdict == verdict:
                span = Span(part.start_s, part.end_s)
                bars.setdefault(verdict.capitalize(), []).append((span, colour))
    return bars


def _curve(
    title: str,
    values: Floats,
    step_s: float,
    rounding: float,
    colour: Color,
    *,
    height: float,
    mark: float | None = None,
) -> _FigurePart:
    """Draw a curve in its own lane. ``mark`` is a level that gets a line and a margin."""
    if np.isnan(values).all():
        return _absent(title, "Not measured")
    room = [] if mark is None else [mark - rounding, mark + rounding]
    limits = rounded_limits(np.append(values, room), rounding)

    def draw(lane: Lane) -> None:
        lane.label(f"{limits[1]:g}", lane.left - 4, lane.top - 1.5)
        lane.label(f"{limits[0]:g}", lane.left - 4, lane.bottom + 1.5)
        if mark is not None:
            lane.label(f"{mark:g}", lane.left - 4, lane.y(mark, limits))
            lane.rule(lane.y(mark, limits), MUTED, dashed=True)
        lane.trace((np.arange(len(values)) + 0.5) * step_s, values, limits, colour)

    return _FigurePart(title, height, draw)
