"""The audit log: who uploaded, opened, changed, exported or deleted what."""

from collections.abc import Collection, Sequence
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

# The details of the visits and exports that show none of a night's events.
SIGNALS_ONLY = "signals only"
TABLE_OF_NIGHTS = "table of nights"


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


def record_visit(lab: Lab, actor: Actor, *recording_ids: int, detail: str = "") -> None:
    """Note that recordings' contents were shown, unless as much was noted a moment ago."""
    recent = select(AuditRow.recording_id).where(
        AuditRow.recording_id.in_(recording_ids),
        AuditRow.action == AuditAction.OPENED,
        AuditRow.user_name == actor.name,
        AuditRow.detail.in_(["", detail]),
        AuditRow.created_at > now() - _VISIT,
    )
    with lab.database.reading() as session:
        if set(recording_ids) == set(session.scalars(recent)):
            return
    with lab.database.writing() as session:
        for recording_id in sorted(set(recording_ids).difference(session.scalars(recent))):
            record(session, actor, AuditAction.OPENED, detail, recording_id=recording_id)


def record_export(lab: Lab, actor: Actor, what: str, *, recording_id: int | None = None) -> None:
    """Note that data left the server as a file."""
    with lab.database.writing() as session:
        record(session, actor, AuditAction.EXPORTED, what, recording_id=recording_id)


def record_cohort_export(
    session: Session, actor: Actor, recording_ids: Sequence[int], what: str = "cohort table"
) -> None:
    """Note an export of many nights under each of them, where one would look for it."""
    entry = {"user_name": actor.name, "action": AuditAction.EXPORTED, "detail": what}
    if recording_ids:
        session.execute(insert(AuditRow), [entry | {"recording_id": n} for n in recording_ids])


def seen_nights(session: Session, actor: Actor, among: Collection[int]) -> set[int | None]:
    """The nights whose events someone has ever been shown, on a page or in a file."""
    query = select(AuditRow.recording_id).where(
        AuditRow.recording_id.in_(among),
        AuditRow.action.in_([AuditAction.OPENED, AuditAction.EXPORTED]),
        AuditRow.user_name == actor.name,
        AuditRow.detail.not_in([SIGNALS_ONLY, TABLE_OF_NIGHTS]),
    )
    return set(session.scalars(query))


def list_audit(lab: Lab, actor: Actor, wanted: AuditFilter) -> Page[AuditEntry]:
    """List entries, the newest first."""
    actor.require(UserRole.ADMIN)
    query = select(AuditRow).filter_by(**wanted.conditions()).order_by(AuditRow.id.desc())
    with lab.database.reading() as session:
        rows, total = fetch_page(session, query, wanted)
        return Page(items=[AuditEntry.model_validate(row) for (row,) in rows], total=total)
