"""The start of PAP as set by a reviewer, which divides a night into its parts."""

from typing import Literal

from pydantic import ConfigDict
from sqlalchemy.orm import Session

from ptt_review.errors import InputError
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.parts import load_pap_start
from ptt_review.services.nights.state import record_change
from ptt_review.services.review.segments import refresh
from ptt_review.shapes import Request, Seconds
from ptt_review.store.postponing import write_briefly
from ptt_review.store.tables.accounts import NightChange


class PapChange(Request):
    """When PAP began."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"start_s": 600}]})

    start_s: Seconds | Literal["none"] | None
    """A time; `none` for a night without PAP; or null to detect it from mask pressure and flow."""


def set_pap_start(lab: Lab, actor: Actor, recording_id: int, change: PapChange) -> None:
    """Set the start of PAP, which divides the night. Later analyses keep this choice."""
    start_s = None if change.start_s == "none" else change.start_s

    def divide(session: Session) -> None:
        row = open_night(session, actor, recording_id, Purpose.CHANGE)
        if start_s is not None and start_s >= row.duration_s:
            raise InputError("PAP cannot start after the recording ends. Give an earlier time.")
        if change.start_s != load_pap_start(row):
            row.pap_start_s, row.without_pap = start_s, change.start_s == "none"
            record_change(session, actor, row, NightChange.PAP, "start of PAP")
            refresh(lab, session, row)

    write_briefly(lab.database, divide)
