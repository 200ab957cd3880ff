"""The teams that nights belong to, such as sites or studies. `access.py` keeps them apart."""

from typing import Annotated

from pydantic import ConfigDict, Field
from sqlalchemy import select

from ptt_review.errors import ForbiddenError, InputError
from ptt_review.formats.text import listed
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.state import record_change
from ptt_review.shapes import MAX_PAGE_ITEMS, Id, Page, Request
from ptt_review.store.tables.accounts import NightChange, UserRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import UserRole

MAX_TEAM_LENGTH = 100
TeamName = Annotated[str, Field(max_length=MAX_TEAM_LENGTH)]


class TeamChange(Request):
    """Some nights, and the team to move them to."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"recording_ids": [1], "team": "north"}]}
    )

    recording_ids: list[Id] = Field(min_length=1, max_length=MAX_PAGE_ITEMS)
    team: TeamName | None
    """A team's name, or null for no team. Names are case-sensitive."""


def list_teams(lab: Lab, actor: Actor) -> Page[str]:
    """List the actor's own teams or, for an actor who sees every night, all teams in use."""
    teams = set(actor.teams or ())
    if actor.teams is None:
        with lab.database.reading() as session:
            teams.update(filter(None, session.scalars(select(RecordingRow.team).distinct())))
            teams.update(*filter(None, session.scalars(select(UserRow.teams))))
    return Page(items=sorted(teams), total=len(teams))


def team_for_new_night(actor: Actor, team: str | None) -> str | None:
    """The team of a night that an actor uploads. The actor must be able to see that team."""
    team = (team or "").strip() or None
    if actor.teams is None or team in actor.teams:
        return team
    if not actor.teams:
        raise ForbiddenError("Your account is in no team. Ask an administrator to add it to one.")
    if team is None and len(actor.teams) == 1:
        return min(actor.teams)
    raise InputError(
        f"Choose one of your own teams for the night. They are {listed(sorted(actor.teams))}.",
        code="team_needed",
    )


def change_team(lab: Lab, actor: Actor, change: TeamChange) -> None:
    """Move nights to a team: all of them or none. A signed night can be moved too."""
    actor.require(UserRole.TECHNOLOGIST)
    team = team_for_new_night(actor, change.team)
    detail = f"moved to the team {team}" if team else "taken out of its team"
    with lab.database.writing() as session:
        for recording_id in sorted(set(change.recording_ids)):
            night = open_night(session, actor, recording_id, Purpose.MANAGE)
            if night.team != team:
                night.team = team
                record_change(session, actor, night, NightChange.TEAM, detail)
