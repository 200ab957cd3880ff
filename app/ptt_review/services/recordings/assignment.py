"""Assigning nights to worklists. An assignment does not stop others from working on a night."""

from pydantic import ConfigDict, Field
from sqlalchemy import select

from ptt_review.errors import InputError
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.accounts.users import normal_name
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.state import record_change
from ptt_review.shapes import MAX_PAGE_ITEMS, Id, Page, Request, ShortText
from ptt_review.store.tables.accounts import NightChange, UserRow
from ptt_review.vocabulary import UserRole


class Assignment(Request):
    """Some nights, and who is to review them."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"recording_ids": [1], "assigned_to": "night-lab"}]}
    )

    recording_ids: list[Id] = Field(min_length=1, max_length=MAX_PAGE_ITEMS)
    assigned_to: ShortText | None
    """The name of an account that may score, or null for nobody."""


def list_reviewers(lab: Lab, actor: Actor) -> Page[str]:
    """List the accounts that can be assigned a night and that share a team with the actor."""
    actor.require(UserRole.TECHNOLOGIST)
    names = list(_teams_of_reviewers(lab, actor))
    return Page(items=names, total=len(names))


def assign(lab: Lab, actor: Actor, assignment: Assignment) -> None:
    """Assign nights to someone, or to nobody: all of them or none."""
    actor.require(UserRole.TECHNOLOGIST)
    name = None if assignment.assigned_to is None else normal_name(assignment.assigned_to)
    reviewers = _teams_of_reviewers(lab, actor)
    if name is not None and name not in reviewers:
        raise InputError(
            f"There is no reviewer named {name}. Name a technologist, a reviewer or an "
            "administrator whose account is not disabled."
        )
    teams = reviewers.get(name or "")
    detail = f"assigned to {name or 'nobody'}"
    with lab.database.writing() as session:
        for recording_id in sorted(set(assignment.recording_ids)):
            row = open_night(session, actor, recording_id, Purpose.MANAGE)
            if teams is not None and row.team not in teams:
                raise InputError(
                    f"{name} cannot see recording {row.id}, which is not in any of their teams. "
                    "Nothing was assigned. Choose someone else, or change the night's team."
                )
            row.assigned_to = name
            record_change(session, actor, row, NightChange.ASSIGNMENT, detail)


def _teams_of_reviewers(lab: Lab, actor: Actor) -> dict[str, list[str] | None]:
    """The reviewers that an actor may choose, each with their teams, or None if not limited."""
    may_score = UserRow.role.not_in((UserRole.VIEWER, UserRole.RESEARCHER)) & ~UserRow.disabled
    query = select(UserRow.name, UserRow.teams).where(may_score).order_by(UserRow.name)
    with lab.database.reading() as session:
        return {
            name: teams
            for name, teams in session.execute(query)
            if teams is None or actor.teams is None or actor.teams.intersection(teams)
        }
