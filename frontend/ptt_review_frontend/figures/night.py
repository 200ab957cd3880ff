"""A whole night at a glance: hypnogram, position and events, above SpO2, heart rate and PTT."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain

import plotly.graph_objects as go

from ptt_review.analysis.snapshot import NightEvent
from ptt_review.events.parts import NightPart
from ptt_review.events.reliability import TrustSpan
from ptt_review.events.split_night import PartKind
from ptt_review.events.trends import Trends
from ptt_review.formats.colours import PAP_COLOUR
from ptt_review.formats.scoring.times import seconds_of_day
from ptt_review.services.recordings.details import RecordingDetails
from ptt_review.vocabulary import EventKind, Position, Stage, Timed
from ptt_review_frontend import wording
from ptt_review_frontend.figures.canvas import blank_figure
from ptt_review_frontend.palette import (
    KIND_COLOURS,
    NEUTRAL,
    SERIES_COLOURS,
    STAGE_COLOURS,
    TRUST_COLOURS,
)

_STAGES_DOWNWARD = (Stage.WAKE, Stage.REM, Stage.N1, Stage.N2, Stage.N3)
_TICK_STEPS_S = (10, 30, 60, 300, 600, 900, 1800, 3600, 7200, 21_600, 86_400)
_MAX_TICKS = 10
_ROW_PX, _AXIS_PX = 17, 44
_LANE_PX, _LANE_GAP_PX = 68, 16
_TREND_STEP = 10
# So that an event of a few seconds still shows on a night of hours.
_LEAST_WIDTH_SHARE = 0.0012


def night_figure(
    recording: RecordingDetails,
    events: Sequence[NightEvent],
    trends: Trends | None = None,
    trust: Sequence[TrustSpan] = (),
    parts: Sequence[NightPart] = (),
) -> go.Figure:
    """A row for each stage, position and kind of event. An event's custom data is its id."""
    stages = _STAGES_DOWNWARD if recording.stages else ()
    by_kind = {kind: [event for event in events if event.kind is kind] for kind in EventKind}
    held = {run.position for run in recording.positions}
    bars = [
        *(_stage_row(recording, stage) for stage in stages),
        *(_pap_row(part) for part in parts if part.kind is PartKind.PAP),
        *(_position_row(recording, position) for position in Position if position in held),
        *(_event_row(recording, kind, alike) for kind, alike in by_kind.items() if alike),
        *_trust_rows(trust),
    ]
    rows = [bar.name for bar in bars]
    lanes = _lanes(trends) if trends else {}
    plot_px = max(_ROW_PX * len(rows) + _LANE_PX * len(lanes), 1)
    ticks_s = _ticks_s(recording)
    figure = blank_figure(
        barmode="overlay",
        bargap=0.25,
        showlegend=False,
        height=_AXIS_PX + plot_px,
        xaxis={
            "range": [0, recording.duration_s],
            "tickvals": ticks_s,
            "ticktext": [_tick_text(recording, tick_s) for tick_s in ticks_s],
            "fixedrange": True,
            "showgrid": True,
            "ticklabelstandoff": 8,
            "anchor": f"y{len(lanes) + 1}" if lanes else "y",
        },
        yaxis={
            "type": "category",
            "visible": bool(rows),
            "domain": [min(_LANE_PX * len(lanes) / plot_px, 0.999), 1],
            "categoryarray": rows,
            "range": [len(rows) - 0.5, -0.5],
            "dtick": 1,
            "ticklabelstandoff": 6,
            "fixedrange": True,
        },
    )
    figure.add_traces(bars).update_traces(orientation="h", marker_line_width=0)
    for place, (title, line) in enumerate(lanes.items()):
        bounds = _bounds([value for value in line.y if value is not None])
        bottom_px = _LANE_PX * (len(lanes) - place - 1)
        figure.layout[f"yaxis{place + 2}"] = {
            "domain": [bottom_px / plot_px, (bottom_px + _LANE_PX - _LANE_GAP_PX) / plot_px],
            "title": {"text": title, "font": {"size": 11}},
            "range": bounds,
            "tickvals": bounds,
            "ticklabelstandoff": 6,
            "fixedrange": True,
        }
        figure.add_trace(line.update(yaxis=f"y{place + 2}", line_width=1, hoverinfo="skip"))
    return figure


def _lanes(trends: Trends) -> dict[str, go.Scatter]:
    """The trends that have any data. SpO2 is drawn through each step's maximum and minimum."""
    extremes = zip(trends.spo2_high_percent, trends.spo2_low_percent, strict=True)
    ptt, heart, spo2 = SERIES_COLOURS
    series = {
        "SpO2<br>%": (list(chain(*extremes)), trends.step_s / 2, spo2),
        "HR<br>/min": (trends.heart_rate_bpm, trends.step_s, heart),
        "PTT<br>ms": (trends.ptt_ms, trends.step_s, ptt),
    }
    return {
        title: go.Scatter(y=values, x0=step_s / 2, dx=step_s, mode="lines", line_color=colour)
        for title, (values, step_s, colour) in series.items()
        if any(values)
    }


def _bounds(values: Sequence[float]) -> list[int]:
    """Round the axis range outwards to multiples of ten, so that a steady night looks steady."""
    high = math.ceil(max(values) / _TREND_STEP)
    low = min(math.floor(min(values) / _TREND_STEP), high - 1)
    return [low * _TREND_STEP, high * _TREND_STEP]


def _pap_row(part: NightPart) -> go.Bar:
    return _runs_row("On PAP", [Timed(part.start_s, part.end_s - part.start_s)], PAP_COLOUR)


def _trust_rows(parts: Sequence[TrustSpan]) -> Iterator[go.Bar]:
    for verdict, colour in TRUST_COLOURS.items():
        if alike := [part for part in parts if part.verdict == verdict]:
            runs = [Timed(part.start_s, part.end_s - part.start_s) for part in alike]
            yield _runs_row(f"PTT {verdict}", runs, colour)


def _position_row(recording: RecordingDetails, position: Position) -> go.Bar:
    runs = [run for run in recording.positions if run.position is position]
    return _runs_row(position.capitalize(), runs, NEUTRAL)


def _stage_row(recording: RecordingDetails, stage: Stage) -> go.Bar:
    runs = [run for run in recording.stages if run.stage is stage]
    return _runs_row(wording.stage_name(stage), runs, STAGE_COLOURS[stage])


def _runs_row(name: str, runs: Sequence[Timed], colour: str) -> go.Bar:
    return go.Bar(
        y=[name] * len(runs),
        base=[run.onset_s for run in runs],
        x=[run.duration_s for run in runs],
        name=name,
        marker_color=colour,
        hoverinfo="skip",
    )


def _event_row(recording: RecordingDetails, kind: EventKind, events: list[NightEvent]) -> go.Bar:
    least_s = _LEAST_WIDTH_SHARE * recording.duration_s
    return go.Bar(
        y=[kind.label] * len(events),
        base=[event.onset_s for event in events],
        x=[max(event.duration_s, least_s) for event in events],
        name=kind.label,
        marker_color=KIND_COLOURS[kind],
        customdata=[event.id for event in events],
        hovertext=[wording.event_name(recording.start_time, event) for event in events],
        hoverinfo="text",
    )


def _ticks_s(recording: RecordingDetails) -> list[int]:
    step_s = next(
        (step_s for step_s in _TICK_STEPS_S if recording.duration_s / step_s <= _MAX_TICKS),
        _TICK_STEPS_S[-1],
    )
    start_s = int(seconds_of_day(recording.start_time))
    return list(range(-start_s % step_s, int(recording.duration_s) + 1, step_s))


def _tick_text(recording: RecordingDetails, tick_s: float) -> str:
    text = wording.clock(recording.start_time, tick_s)
    return text if recording.duration_s <= 30 * _MAX_TICKS else text[: -len(":00")]
