"""Asking what the values of a position channel mean."""

import dash_mantine_components as dmc
from dash import ALL, Input, State, html

from ptt_review.errors import InputError
from ptt_review.formats.montage import ChannelChoice
from ptt_review.services.recordings.details import RecordingDetails, get_recording
from ptt_review.services.recordings.requests import AnalysisRequest, request_analysis
from ptt_review.signals.position import UNKNOWN, position_codes
from ptt_review.vocabulary import ChannelRole, Position
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.callbacks import callback, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.visit import Visit

_OPTIONS = [
    *({"value": position.value, "label": position.capitalize()} for position in Position),
    {"value": UNKNOWN, "label": "Unknown, or sensor off"},
]


def needs_answer(recording: RecordingDetails) -> bool:
    """Whether the night has no positions because the meaning of a value is not known."""
    held = {each.value for each in recording.position_values}
    return not recording.positions and not held <= _meanings(recording).keys()


def position_form(recording: RecordingDetails) -> list[Children]:
    """Each value that the channel holds, with its time and a choice of meanings."""
    meanings = _meanings(recording)
    rows = [
        [
            f"Value {held.value:g}",
            wording.length(held.duration_s),
            dmc.Select(
                id={"position-value": index},
                data=_OPTIONS,
                value=meanings.get(held.value),
                placeholder="Choose",
                allowDeselect=False,
                **{"aria-label": f"Value {held.value:g}"},
            ),
        ]
        for index, held in enumerate(recording.position_values)
    ]
    note = "Your answer is remembered for recordings with the same channels."
    actions = [ui.remark(note), dmc.Button("Use these meanings", id="positions-save")]
    return [
        html.Div(ui.table([], rows, text_columns=3), className="channels"),
        html.Div(actions, className="heading"),
    ]


def _meanings(recording: RecordingDetails) -> dict[float, str]:
    choice = recording.montage.get(ChannelRole.POSITION)
    return {code.value: code.position or UNKNOWN for code in choice.codes} if choice else {}


@callback(
    Input("positions-save", "n_clicks"),
    State("overview-recording", "data"),
    State({"position-value": ALL}, "value"),
    prevent_initial_call=True,
)
def save_meanings(visit: Visit, clicks: int, recording_id: int, chosen: list[str | None]) -> None:
    """Analyse again with these meanings, keeping the meanings of values from other nights."""
    require_click(clicks)
    recording = get_recording(*visit, recording_id)
    choice, values = recording.montage.get(ChannelRole.POSITION), recording.position_values
    if choice is None or len(chosen) != len(values):
        raise InputError("The position channel has been changed in the meantime. Reload the page.")
    if None in chosen:
        raise InputError("Choose a meaning for each value. You can also choose “Unknown”.")
    answers = {held.value: str(name) for held, name in zip(values, chosen, strict=True)}
    answer = ChannelChoice(choice.index, codes=position_codes(_meanings(recording) | answers))
    request_analysis(*visit, recording_id, AnalysisRequest(montage={ChannelRole.POSITION: answer}))
    reload_page()
