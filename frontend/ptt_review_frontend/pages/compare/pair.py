"""Two events side by side, and what a click on an event's point does."""

from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, State, dcc, html, no_update
from dash.exceptions import PreventUpdate

from ptt_review.errors import NotFoundError, ScoringBlindError
from ptt_review.services.recordings.excerpts import EventExcerpt, event_excerpt
from ptt_review.vocabulary import Mechanism
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.addresses import event_href
from ptt_review_frontend.callbacks import callback, go_to, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.figures.event import event_figure
from ptt_review_frontend.pages.compare.controls import Display
from ptt_review_frontend.pages.compare.plot import plot
from ptt_review_frontend.palette import KIND_COLOURS
from ptt_review_frontend.visit import Visit

_SIDES = ("left", "right")
_OPEN = "open"
_TYPICAL = "This event is the nearest to its group's median. Events that PTT could read come first."


def click_choice(display: Display) -> Children:
    """Lay out the control that says what a click does."""
    return dmc.SegmentedControl(
        id="compare-click",
        data=[
            {"value": _OPEN, "label": "Opens the viewer"},
            *({"value": side, "label": f"Shows it below, {side}"} for side in _SIDES),
        ],
        value=display.click,
    )


def pair_place(display: Display) -> list[Children]:
    """Lay out the place of the pair. A side shows a typical event until one is picked for it."""
    return [
        ui.stack(id="compare-pair"),
        dcc.Store(id="compare-examples"),
        *(dcc.Store(id=f"compare-{side}", data=getattr(display, side)) for side in _SIDES),
    ]


@callback(
    [Output(f"compare-{side}", "data", allow_duplicate=True) for side in _SIDES],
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
    return [event_id if side == action else no_update for side in _SIDES]


@callback(
    [Output(f"compare-{side}", "data", allow_duplicate=True) for side in _SIDES],
    Input("compare-typical", "n_clicks", allow_optional=True),
    prevent_initial_call=True,
)
def forget_picks(_: Visit, clicks: int | None) -> list[None]:
    """Show the typical events again."""
    require_click(clicks)
    return [None, None]


@callback(
    Output("compare-pair", "children"),
    Input("compare-examples", "data"),
    *(Input(f"compare-{side}", "data") for side in _SIDES),
    prevent_initial_call=True,
)
def show_pair(visit: Visit, examples: list[int | None] | None, *picks: int | None) -> Children:
    """Draw two events side by side, on the same gain."""
    shown: list[tuple[EventExcerpt, bool]] = []
    problems = []
    for example, pick in zip(examples or (None, None), picks, strict=True):
        try:
            if pick:
                shown.append((event_excerpt(*visit, pick), False))
                continue
        except (NotFoundError, ScoringBlindError) as error:  # an address can name any event
            problems.append(ui.banner(f"The chosen event cannot be shown. {error}", "warning"))
        if example:
            shown.append((event_excerpt(*visit, example, is_example=True), True))
    pair = [excerpt for excerpt, _ in shown]
    cards = [_event_card(excerpt, pair, is_typical=is_typical) for excerpt, is_typical in shown]
    reset = html.Button("Show the typical events", id="compare-typical", className="button")
    return [
        *problems,
        ui.columns(*cards, widths="1fr 1fr"),
        html.Div(reset, className="row row-end") if any(picks) else None,
    ]


def _event_card(shown: EventExcerpt, pair: list[EventExcerpt], *, is_typical: bool) -> Children:
    event, recording = shown.event, shown.recording
    onset = wording.clock(recording.start_time, event.onset_s)
    href = event_href(recording.id, event.id)
    title = f"{event.kind.label}, {event.duration_s:.0f} s"
    figure = event_figure(shown.traces, [each.traces for each in pair])
    return ui.card(
        ui.swatch(KIND_COLOURS[event.kind], title),
        plot(figure, title, origin=recording.origin, height=400),
        ui.remark([html.B(f"{_suggestion(event.suggestion)}. "), event.evidence]),
        aside=[
            ui.tag("typical", title=_TYPICAL) if is_typical else None,
            ui.origin_badge(recording.origin),
            dcc.Link(f"{recording.name}, {onset}", href),
        ],
    )


def _suggestion(mechanism: Mechanism | None) -> str:
    is_read = mechanism not in (None, Mechanism.UNSURE)
    return f"PTT suggests {mechanism}" if is_read else "PTT cannot tell"
