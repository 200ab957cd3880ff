"""Moving a scoring in time: by the shift that fits the airflow, or by one that is typed."""

from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Input, State, ctx, dcc, html

from ptt_review.errors import InputError
from ptt_review.services.recordings.details import RecordingDetails
from ptt_review.services.recordings.shifts import ScoringShifts, shift_scorings
from ptt_review.shapes import parse
from ptt_review_frontend import components as ui
from ptt_review_frontend.callbacks import callback, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.visit import Visit


def shift_offer(recording: RecordingDetails, shift_s: float) -> list[Children]:
    """A button that shifts the breathing scorings by the offset that fits the airflow."""
    # The button sets absolute shifts, so that a second click moves nothing further.
    wanted = [
        {"id": each.id, "shift_s": each.shift_s + shift_s}
        for each in recording.scorings
        if each.in_use and each.event_count
    ]
    label = f"Move it {abs(shift_s):,.0f} s {'earlier' if shift_s < 0 else 'later'}"
    return [dcc.Store(id="shift-offered", data=wanted), ui.action_button(label, "shift-apply")]


def shift_form(recording: RecordingDetails) -> Children:
    """A field for the shift of each scoring in use, folded away."""
    fields = [
        dmc.NumberInput(id={"shift": each.id}, label=each.name, value=each.shift_s, w=200)
        for each in recording.scorings
        if each.in_use
    ]
    button = dmc.Button("Move", id="shift-save", variant="default")
    form = ui.stack(
        html.Div([*fields, button], className="row row-fields"),
        ui.remark("Enter the seconds to add to a scoring's times. Reviewed events are not moved."),
    )
    return html.Details([html.Summary("Move in time"), form]) if fields else None


@callback(
    Input("shift-apply", "n_clicks"),
    State("overview-recording", "data"),
    State("shift-offered", "data"),
    prevent_initial_call=True,
)
def apply_offer(visit: Visit, clicks: int, recording_id: int, wanted: list[Any]) -> None:
    """Apply the shift that fits."""
    require_click(clicks)
    shift_scorings(*visit, recording_id, parse(ScoringShifts, scorings=wanted))
    reload_page()


@callback(
    Input("shift-save", "n_clicks"),
    State("overview-recording", "data"),
    State({"shift": ALL}, "value"),
    prevent_initial_call=True,
)
def apply_typed(visit: Visit, clicks: int, recording_id: int, typed: list[Any]) -> None:
    """Apply the shifts that were typed."""
    require_click(clicks)
    if any(each in ("", "-", None) for each in typed):
        raise InputError("Give each shift in seconds, or 0 for none.")
    wanted = [{"id": each["id"]["shift"], "shift_s": each["value"]} for each in ctx.states_list[1]]
    shift_scorings(*visit, recording_id, parse(ScoringShifts, scorings=wanted))
    reload_page()
