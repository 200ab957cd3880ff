"""A night's diagnostic and PAP parts, its titration, and setting when PAP began."""

from datetime import time
from typing import Any, Literal

import dash_mantine_components as dmc
from dash import Input, State, ctx, html

from ptt_review.analysis.findings import Findings
from ptt_review.analysis.report.pap_tables import CENTRAL_EMERGED, parts_table, titration_table
from ptt_review.errors import InputError
from ptt_review.formats.scoring.times import seconds_of_day
from ptt_review.services.recordings.catalogue import RecordingSummary, get_summary
from ptt_review.services.recordings.pap import PapChange, set_pap_start
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.callbacks import (
    NOTHING_CHANGED,
    callback,
    notify,
    reload_page,
    require_click,
)
from ptt_review_frontend.components import Children
from ptt_review_frontend.visit import Visit

_DAY_S = 86_400


def pap_card(visit: Visit, recording: RecordingSummary, findings: Findings) -> Children:
    """The parts and the pressures of a night with PAP."""
    if findings.pap.extent is None:
        return None
    tables = (parts_table(findings, recording.start_time), titration_table(findings))
    return ui.card(
        "PAP",
        ui.banner(CENTRAL_EMERGED, "warning") if findings.pap.central_emerged else None,
        *(
            part
            for table in tables
            for part in (ui.table(table.header, table.rows), ui.remark(table.remark))
        ),
        pap_form(visit, recording, findings),
    )


def pap_form(visit: Visit, recording: RecordingSummary, findings: Findings) -> Children:
    """The controls that divide a night, folded away."""
    if not visit.actor.may(UserRole.TECHNOLOGIST):
        return None
    pap, found = findings.pap, "The signals show no PAP."
    if pap.found_start_s is not None:
        moment = wording.clock(recording.start_time, pap.found_start_s)
        found = f"According to the signals, PAP starts at {moment}."
    value = "" if pap.start_s is None else wording.clock(recording.start_time, pap.start_s)
    controls = [
        dmc.TextInput(
            id="pap-start", label="PAP starts at", placeholder="HH:MM", value=value, w=120
        ),
        dmc.Button("Set the start", id="pap-set", variant="default"),
        dmc.Button("No PAP on this night", id="pap-none", variant="default"),
        dmc.Button(
            "Detect from the signals", id="pap-found", variant="default", disabled=not pap.adjusted
        ),
    ]
    form = ui.stack(html.Div(controls, className="row row-fields"), ui.remark(found))
    return html.Details([html.Summary("Start of PAP"), form])


@callback(
    Input("pap-set", "n_clicks"),
    Input("pap-none", "n_clicks"),
    Input("pap-found", "n_clicks"),
    State("pap-start", "value"),
    State("overview-recording", "data"),
    prevent_initial_call=True,
)
def divide(visit: Visit, *values: Any) -> None:
    """Save when PAP began, or that the night has no PAP."""
    *clicks, typed, recording_id = values
    require_click(clicks)
    start_s: float | Literal["none"] | None = "none" if ctx.triggered_id == "pap-none" else None
    before = get_summary(*visit, recording_id)
    if ctx.triggered_id == "pap-set":
        start_s = _seconds_into(before, typed or "")
    set_pap_start(*visit, recording_id, PapChange(start_s=start_s))
    is_changed = get_summary(*visit, recording_id).revision != before.revision
    notify("Saved." if is_changed else NOTHING_CHANGED)
    reload_page()


def _seconds_into(recording: RecordingSummary, typed: str) -> float:
    # A recording without a start time shows its times as "+01:30:00".
    typed = typed.strip().removeprefix("+")
    try:
        moment = time.fromisoformat(typed.zfill(5)) if ":" in typed else None
    except ValueError:
        moment = None
    if moment is None:
        raise InputError("Write the start of PAP as a clock time, such as 01:30.")
    start_s = (seconds_of_day(moment) - int(seconds_of_day(recording.start_time))) % _DAY_S
    if start_s >= recording.duration_s:
        first, last = (
            wording.clock(recording.start_time, each) for each in (0, recording.duration_s)
        )
        raise InputError(f"That time is not in this recording. Give one from {first} to {last}.")
    return start_s
