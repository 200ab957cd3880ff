"""Teams, and the rule on identified exports."""

from http import HTTPStatus

from fastapi import APIRouter

from ptt_review.api.dependencies import CurrentActor, CurrentLab
from ptt_review.services.accounts import export_policy
from ptt_review.services.nights import teams
from ptt_review.shapes import Page

router = APIRouter(tags=["Accounts"])


@router.get("/teams")
def list_teams(lab: CurrentLab, actor: CurrentActor) -> Page[str]:
    """List your teams or, if you see every night, all teams that a night or an account has."""
    return teams.list_teams(lab, actor)


@router.post("/team-changes", status_code=HTTPStatus.NO_CONTENT)
def change_team(lab: CurrentLab, actor: CurrentActor, change: teams.TeamChange) -> None:
    """Move nights to a team, or take them out of their team."""
    teams.change_team(lab, actor, change)


@router.get("/export-policy")
def get_export_policy(lab: CurrentLab, actor: CurrentActor) -> export_policy.ExportPolicy:
    """Say who may download files that identify a patient."""
    return export_policy.get_export_policy(lab, actor)


@router.put("/export-policy")
def set_export_policy(
    lab: CurrentLab, actor: CurrentActor, new: export_policy.NewExportPolicy
) -> export_policy.ExportPolicy:
    """Choose who may download files that identify a patient. For administrators."""
    export_policy.set_export_policy(lab, actor, new)
    return export_policy.get_export_policy(lab, actor)
