"""The lab's rule on who may download files that identify a patient."""

from typing import Literal

from pydantic import ConfigDict
from sqlalchemy import update

from ptt_review.services import audit
from ptt_review.services.access import identified_exports_role, may_export_identity
from ptt_review.services.lab import Actor, Lab
from ptt_review.shapes import Request, View
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.lab import LabRow
from ptt_review.vocabulary import UserRole


class ExportPolicy(View):
    """Who may download files that identify a patient. A researcher never may."""

    identified_exports_role: UserRole
    """The lowest role that may download such files. Lower roles get de-identified downloads."""
    you_may: bool


class NewExportPolicy(Request):
    """The new rule on who may download files that identify a patient."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"identified_exports_role": "reviewer"}]}
    )

    identified_exports_role: Literal["viewer", "technologist", "reviewer", "admin"]


def get_export_policy(lab: Lab, actor: Actor) -> ExportPolicy:
    """Return the rule, and whether it lets the actor download such files."""
    with lab.database.reading() as session:
        role = identified_exports_role(session)
        you_may = may_export_identity(session, actor)
    return ExportPolicy(identified_exports_role=role, you_may=you_may)


def set_export_policy(lab: Lab, actor: Actor, new: NewExportPolicy) -> None:
    """Replace the rule."""
    actor.require(UserRole.ADMIN)
    role = UserRole(new.identified_exports_role)
    with lab.database.writing(alone=True) as session:
        session.execute(update(LabRow).values(identified_exports_role=role))
        detail = f"identified exports need the role {role}"
        audit.record(session, actor, AuditAction.ADMINISTERED, detail)
