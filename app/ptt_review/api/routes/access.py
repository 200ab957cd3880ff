"""The routes for teams, and for the rule on exports that identify a patient."""

from http import HTTPStatus

from fastapi import APIRouter

from ptt_review.api.dependencies import CurrentActor, CurrentLab
from ptt_review.services.accounts import export_policy
from ptt_review.services.nights import teams
from ptt_review.shapes import Page

router = APIRouter(tags=["Accounts"])


@router.get("/teams")
def list_teams(lab: CurrentLab, actor: CurrentActor) -> Page[str]:
    """List your teams. If you can see every night, list all teams that are in use."""
    return teams.list_teams(lab, actor)


@router.post("/team-changes", status_code=HTTPStatus.NO_CONTENT)
def change_team(lab: CurrentLab, actor: CurrentActor, change: teams.TeamChange) -> None:
    """Move nights to a team, or take them out of their team."""
    teams.change_team(lab, actor, change)


@router.get("/export-policy")
def get_export_policy(lab: CurrentLab, actor: CurrentActor) -> export_policy.ExportPolicy:
    """Get the rule on who may download files that identify a patient."""
    return export_policy.get_export_policy(lab, actor)


@router.put("/export-policy")
def set_export_policy(
    lab: CurrentLab, actor: CurrentActor, new: export_policy.NewExportPolicy
) -> export_policy.ExportPolicy:
    """Choose who may download files that identify a patient. For administrators."""
    export_policy.set_export_policy(lab, actor, new)
    return export_policy.get_export_policy(lab, actor)
