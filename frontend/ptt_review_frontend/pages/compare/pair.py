"""Two events side by side, and what a click on an event's point does."""

from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, State, dcc, html, no_update
from dash.exceptions import PreventUpdate

from ptt_review.services.recordings.excerpts import EventExcerpt, event_excerpt
from ptt_review.vocabulary import Mechanism
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.addresses import event_href
from ptt_review_frontend.callbacks import callback, go_to
from ptt_review_frontend.components import Children
from ptt_review_frontend.figures.event import event_figure
from ptt_review_frontend.palette import KIND_COLOURS
from ptt_review_frontend.visit import Visit

SIDES = ("left", "right")

_OPEN = "open"


def click_choice() -> Children:
    """The control that says what a click does."""
    return dmc.SegmentedControl(
        id="compare-click",
        data=[
            {"value": _OPEN, "label": "Opens the viewer"},
            *({"value": side, "label": f"Shows it below, {side}"} for side in SIDES),
        ],
        value=_OPEN,
    )


def example(event_id: int | None) -> dict[str, Any] | None:
    """What a side holds until the visitor picks an event for it."""
    return {"event_id": event_id, "is_example": True} if event_id else None


@callback(
    [Output(f"compare-{side}", "data", allow_duplicate=True) for side in SIDES],
    Input("compare-distribution", "clickData"),
    State("compare-click", "value"),
    prevent_initial_call=True,
)
def pick_event(_: Visit, click: dict[str, Any] | None, action: str) -> list[Any]:
    """Open a clicked event in the viewer, or show it on one side."""
    if not click:
        raise PreventUpdate
    recording_id, event_id = click["points"][0]["customdata"]
    if action == _OPEN:
        go_to(event_href(recording_id, event_id))
    return [{"event_id": event_id} if side == action else no_update for side in SIDES]


@callback(
    Output("compare-pair", "children"),
    [Input(f"compare-{side}", "data") for side in SIDES],
    prevent_initial_call=True,
)
def show_pair(visit: Visit, *sides: dict[str, Any] | None) -> Children:
    """Draw two events side by side, on the same gain."""
    excerpts = [event_excerpt(*visit, **side) for side in sides if side]
    return ui.columns(*(_event_card(each, excerpts) for each in excerpts), widths="1fr 1fr")


def _event_card(shown: EventExcerpt, pair: list[EventExcerpt]) -> Children:
    event, recording = shown.event, shown.recording
    onset = wording.clock(recording.start_time, event.onset_s)
    href = event_href(recording.id, event.id)
    return ui.card(
        ui.swatch(KIND_COLOURS[event.kind], f"{event.kind.label}, {event.duration_s:.0f} s"),
        ui.graph(event_figure(shown.traces, [each.traces for each in pair]), height=400),
        ui.remark([html.B(f"{_suggestion(event.suggestion)}. "), event.evidence]),
        aside=[ui.origin_badge(recording.origin), dcc.Link(f"{recording.name}, {onset}", href)],
    )


def _suggestion(mechanism: Mechanism | None) -> str:
    is_read = mechanism not in (None, Mechanism.UNSURE)
    return f"PTT suggests {mechanism}" if is_read else "PTT cannot tell"
