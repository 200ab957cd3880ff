"""A whole night at a glance: the hypnogram above the events."""

from collections.abc import Sequence

import plotly.graph_objects as go

from ptt_review.formats.scoring.times import seconds_of_day
from ptt_review.services.recordings.details import RecordingDetails
from ptt_review.services.review.events import ReviewedEvent
from ptt_review.vocabulary import EventKind, Stage
from ptt_review_frontend import wording
from ptt_review_frontend.figures.canvas import blank_figure
from ptt_review_frontend.palette import KIND_COLOURS, STAGE_COLOURS

_STAGES_DOWNWARD = (Stage.WAKE, Stage.REM, Stage.N1, Stage.N2, Stage.N3)
_TICK_STEPS_S = (10, 30, 60, 300, 600, 900, 1800, 3600, 7200, 21_600, 86_400)
_MAX_TICKS = 10
_ROW_PX, _AXIS_PX = 17, 40
# So that an event of a few seconds still shows on a night of hours.
_LEAST_WIDTH_SHARE = 0.0012


def night_figure(recording: RecordingDetails, events: Sequence[ReviewedEvent]) -> go.Figure:
    """A row for each stage and each kind of event that occurs. An event's custom data is its id."""
    stages = _STAGES_DOWNWARD if recording.stages else ()
    by_kind = {kind: [event for event in events if event.kind is kind] for kind in EventKind}
    bars = [
        *(_stage_row(recording, stage) for stage in stages),
        *(_event_row(recording, kind, alike) for kind, alike in by_kind.items() if alike),
    ]
    rows = [bar.name for bar in bars]
    ticks_s = _ticks_s(recording)
    figure = blank_figure(
        barmode="overlay",
        bargap=0.25,
        showlegend=False,
        height=_AXIS_PX + _ROW_PX * len(rows),
        xaxis={
            "range": [0, recording.duration_s],
            "tickvals": ticks_s,
            "ticktext": [_tick_text(recording, tick_s) for tick_s in ticks_s],
            "fixedrange": True,
            "showgrid": True,
        },
        yaxis={
            "type": "category",
            "categoryarray": rows,
            "range": [len(rows) - 0.5, -0.5],
            "dtick": 1,
            "ticklabelstandoff": 6,
            "fixedrange": True,
        },
    )
    return figure.add_traces(bars).update_traces(orientation="h", marker_line_width=0)


def _stage_row(recording: RecordingDetails, stage: Stage) -> go.Bar:
    runs = [run for run in recording.stages if run.stage is stage]
    return go.Bar(
        y=[stage.value] * len(runs),
        base=[run.onset_s for run in runs],
        x=[run.duration_s for run in runs],
        name=stage.value,
        marker_color=STAGE_COLOURS[stage],
        hoverinfo="skip",
    )


def _event_row(recording: RecordingDetails, kind: EventKind, events: list[ReviewedEvent]) -> go.Bar:
    least_s = _LEAST_WIDTH_SHARE * recording.duration_s
    return go.Bar(
        y=[kind.label] * len(events),
        base=[event.onset_s for event in events],
        x=[max(event.duration_s, least_s) for event in events],
        name=kind.label,
        marker_color=KIND_COLOURS[kind],
        customdata=[event.id for event in events],
        hovertext=[_caption(recording, event) for event in events],
        hoverinfo="text",
    )


def _caption(recording: RecordingDetails, event: ReviewedEvent) -> str:
    onset = wording.clock(recording.start_time, event.onset_s)
    return f"{event.kind.label} at {onset}, {event.duration_s:.0f} s"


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
