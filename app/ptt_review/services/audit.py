"""The audit log: who uploaded, opened, changed, exported or deleted what."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from ptt_review.services.lab import Actor, Lab
from ptt_review.services.paging import fetch_page
from ptt_review.shapes import Id, Page, Paging, ShortText, View
from ptt_review.store.database import write_on_success
from ptt_review.store.tables.accounts import AuditAction, AuditRow, Shown
from ptt_review.store.tables.base import is_among, now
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
) -> AuditRow:
    """Add an entry to the transaction of the deed. ``detail`` must not identify a patient."""
    entry = AuditRow(user_name=actor.name, action=action, recording_id=recording_id, detail=detail)
    session.add(entry)
    return entry


def record_export(lab: Lab, actor: Actor, what: str) -> None:
    """Note that data of no particular night left the server as a file."""
    with lab.database.writing() as session:
        record(session, actor, AuditAction.EXPORTED, what)


def record_visit(
    session: Session, actor: Actor, recording_ids: Sequence[int], detail: str, shown: Shown
) -> None:
    """For `access`: note that nights were shown, unless as much was noted a moment ago."""
    detail = detail or ("signals only" if shown is Shown.SIGNALS else "")
    recent = select(AuditRow.recording_id).where(
        is_among(AuditRow.recording_id, recording_ids),
        AuditRow.action == AuditAction.OPENED,
        AuditRow.user_name == actor.name,
        AuditRow.shown.in_([shown, Shown.EVENTS]),
        AuditRow.created_at > now() - _VISIT,
    )

    def unnoted(session: Session) -> list[int]:
        return sorted(set(recording_ids).difference(session.scalars(recent)))

    def note(session: Session) -> None:  # a page sends several requests at once, so look again
        _insert(session, actor, AuditAction.OPENED, unnoted(session), detail, shown)

    if unnoted(session):
        write_on_success(session, note)


def record_night_export(
    session: Session, actor: Actor, recording_ids: Sequence[int], what: str, shown: Shown | None
) -> None:
    """For `access`: note an export under each of its nights, where one would look for it."""
    write_on_success(
        session, lambda to: _insert(to, actor, AuditAction.EXPORTED, recording_ids, what, shown)
    )


def list_audit(lab: Lab, actor: Actor, wanted: AuditFilter) -> Page[AuditEntry]:
    """List entries, the newest first."""
    actor.require(UserRole.ADMIN)
    query = select(AuditRow).filter_by(**wanted.conditions()).order_by(AuditRow.id.desc())
    with lab.database.reading() as session:
        rows, total = fetch_page(session, query, wanted)
        return Page(items=[AuditEntry.model_validate(row) for (row,) in rows], total=total)


def _insert(
    session: Session,
    actor: Actor,
    action: AuditAction,
    recording_ids: Sequence[int],
    detail: str,
    shown: Shown | None,
) -> None:
    entry = {"user_name": actor.name, "action": action, "detail": detail, "shown": shown}
    if recording_ids:
        session.execute(insert(AuditRow), [entry | {"recording_id": n} for n in recording_ids])
