"""Moving a night's scorings in time, where their clock was wrong."""

from typing import Annotated

from pydantic import ConfigDict, Field
from sqlalchemy.orm import Session

from ptt_review.errors import NotFoundError
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.parts import load_scorings
from ptt_review.services.nights.state import record_change
from ptt_review.services.recordings.scorings import rescore
from ptt_review.shapes import Id, Request
from ptt_review.store.postponing import write_briefly
from ptt_review.store.tables.accounts import NightChange

_DAY_S = 86_400


class ScoringShift(Request):
    """The seconds to add to the times that a scoring's file gives. It replaces an earlier shift."""

    id: Id
    shift_s: Annotated[float, Field(ge=-_DAY_S, le=_DAY_S)]


class ScoringShifts(Request):
    """Scorings in use, each with its shift."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"scorings": [{"id": 1, "shift_s": -60}]}]}
    )

    scorings: list[ScoringShift] = Field(min_length=1, max_length=100)


def shift_scorings(lab: Lab, actor: Actor, recording_id: int, shifts: ScoringShifts) -> None:
    """Move some scorings, all or none. An event that has been reviewed stays where it is."""

    def move(session: Session) -> None:
        row = open_night(session, actor, recording_id, Purpose.CHANGE)
        in_use = {scoring.id: scoring for scoring in load_scorings(session, row.id)}
        if unknown := [each.id for each in shifts.scorings if each.id not in in_use]:
            raise NotFoundError(f"Recording {recording_id} uses no scoring {unknown[0]}.")
        moved = [each for each in shifts.scorings if each.shift_s != in_use[each.id].shift_s]
        for each in moved:
            in_use[each.id].shift_s = each.shift_s
            detail = f"scoring {each.id} shifted by {each.shift_s:g} s"
            record_change(session, actor, row, NightChange.SCORING, detail)
        if moved:
            rescore(lab, session, actor, row)

    write_briefly(lab.database, move)
