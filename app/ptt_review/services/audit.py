"""The audit log: who uploaded, opened, changed, exported or deleted what."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from ptt_review.services.lab import Actor, Lab
from ptt_review.services.paging import fetch_page
from ptt_review.shapes import Id, Page, Paging, ShortText, View
from ptt_review.store.tables.accounts import AuditAction, AuditRow
from ptt_review.store.tables.base import now
from ptt_review.vocabulary import UserRole

# Paging through a night is one visit, not a thousand.
_VISIT = timedelta(minutes=30)


class AuditEntry(View):
    """One thing that someone did."""

    id: int
    created_at: datetime
    user_name: str
    action: AuditAction
    recording_id: int | None
    detail: str


class AuditFilter(Paging):
    """Which entries are wanted."""

    user_name: ShortText | None = None
    action: AuditAction | None = None
    recording_id: Id | None = None


def record(
    session: Session,
    actor: Actor,
    action: AuditAction,
    detail: str = "",
    *,
    recording_id: int | None = None,
) -> None:
    """Add an entry to the transaction of the deed. ``detail`` must not identify a patient."""
    session.add(
        AuditRow(user_name=actor.name, action=action, recording_id=recording_id, detail=detail)
    )


def record_visit(lab: Lab, actor: Actor, recording_id: int) -> None:
    """Note that a recording's contents were shown, unless that was noted a moment ago."""
    recent = select(AuditRow.id).where(
        AuditRow.recording_id == recording_id,
        AuditRow.action == AuditAction.OPENED,
        AuditRow.user_name == actor.name,
        AuditRow.created_at > now() - _VISIT,
    )
    with lab.database.reading() as session:
        if session.scalar(recent.limit(1)):
            return
    with lab.database.writing() as session:
        if not session.scalar(recent.limit(1)):
            record(session, actor, AuditAction.OPENED, recording_id=recording_id)


def record_export(lab: Lab, actor: Actor, what: str, *, recording_id: int | None = None) -> None:
    """Note that data left the server as a file."""
    with lab.database.writing() as session:
        record(session, actor, AuditAction.EXPORTED, what, recording_id=recording_id)


def record_cohort_export(session: Session, actor: Actor, recording_ids: Sequence[int]) -> None:
    """Note an export of many nights under each of them, where one would look for it."""
    entry = {"user_name": actor.name, "action": AuditAction.EXPORTED, "detail": "cohort table"}
    if recording_ids:
        session.execute(insert(AuditRow), [entry | {"recording_id": n} for n in recording_ids])


def list_audit(lab: Lab, actor: Actor, wanted: AuditFilter) -> Page[AuditEntry]:
    """List entries, the newest first."""
    actor.require(UserRole.ADMIN)
    query = select(AuditRow).filter_by(**wanted.conditions()).order_by(AuditRow.id.desc())
    with lab.database.reading() as session:
        rows, total = fetch_page(session, query, wanted)
        return Page(items=[AuditEntry.model_validate(row) for (row,) in rows], total=total)
