"""The audit log: who uploaded, opened, changed, exported or deleted what."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta

from pydantic import Field, ValidationInfo, field_validator
from sqlalchemy import Select, insert, select
from sqlalchemy.orm import Session

from ptt_review.formats.tables import csv_lines
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.paging import fetch_page
from ptt_review.shapes import Id, Page, Paging, Request, ShortText, View
from ptt_review.store.database import write_on_success
from ptt_review.store.tables.accounts import AuditAction, AuditRow, Shown
from ptt_review.store.tables.base import is_among, now
from ptt_review.vocabulary import UserRole

# Requests within this time count as one visit, so that paging does not flood the log.
_VISIT = timedelta(minutes=30)
# Every system can convert the local times of these years.
_YEARS = range(1971, 3000)
_ENTRIES_AT_ONCE = 5000
_COLUMNS = ("id", "created_at", "user_name", "action", "recording_id", "detail")


class AuditEntry(View):
    """One entry of the audit log."""

    id: int
    created_at: datetime
    user_name: str
    action: AuditAction
    recording_id: int | None
    detail: str


class AuditSearch(Request):
    """The filters for the audit log. An entry must meet all the given conditions."""

    user_name: ShortText | None = None
    action: AuditAction | None = None
    recording_id: Id | None = None
    from_date: date | None = Field(default=None, title="From")
    """The first day, in the server's time zone."""
    to_date: date | None = Field(default=None, title="To")
    """The last day, which is included."""

    @field_validator("from_date", "to_date")
    @classmethod
    def _in_range_and_order(cls, day: date | None, info: ValidationInfo) -> date | None:
        if day and day.year not in _YEARS:
            raise ValueError(f"give a year from {_YEARS[0]} to {_YEARS[-1]}")
        if day and day < (info.data.get("from_date") or day):
            raise ValueError("the last day is before the first day, so change one of them")
        return day


class AuditFilter(AuditSearch, Paging):
    """The filters for the audit log, and the page to return."""


def record(
    session: Session,
    actor: Actor,
    action: AuditAction,
    detail: str = "",
    *,
    recording_id: int | None = None,
) -> AuditRow:
    """Add an entry in the action's own transaction. ``detail`` must not identify a patient."""
    entry = AuditRow(user_name=actor.name, action=action, recording_id=recording_id, detail=detail)
    session.add(entry)
    return entry


def record_export(lab: Lab, actor: Actor, what: str) -> None:
    """Log the download of a file that belongs to no particular night."""
    with lab.database.writing() as session:
        record(session, actor, AuditAction.EXPORTED, what)


def record_visit(
    session: Session, actor: Actor, recording_ids: Sequence[int], detail: str, shown: Shown
) -> None:
    """Log that nights were shown, unless that was logged a moment ago. Only `access` calls this."""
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
    """Log an export under each of its nights. Only `access` calls this."""
    write_on_success(
        session, lambda to: _insert(to, actor, AuditAction.EXPORTED, recording_ids, what, shown)
    )


def list_audit(lab: Lab, actor: Actor, wanted: AuditFilter) -> Page[AuditEntry]:
    """List entries, the newest first."""
    query = _entries(actor, wanted).order_by(AuditRow.id.desc())
    with lab.database.reading() as session:
        rows, total = fetch_page(session, query, wanted)
        return Page(items=[AuditEntry.model_validate(row) for (row,) in rows], total=total)


def export_audit(lab: Lab, actor: Actor, wanted: AuditSearch) -> Iterator[str]:
    """Return the entries as CSV lines, the oldest first. The export itself is logged too.

    Times are in the server's time zone, like the dates of the search, and state their offset.
    """
    query = _entries(actor, wanted).order_by(AuditRow.id).limit(_ENTRIES_AT_ONCE)
    with lab.database.writing() as session:
        own_entry = record(session, actor, AuditAction.EXPORTED, "audit log")

    def rows() -> Iterator[tuple[object, ...]]:
        last_id = 0
        while True:
            # Each part has its own transaction, so a slow download holds none open.
            with lab.database.reading() as session:
                part = query.where(AuditRow.id > last_id, AuditRow.id < own_entry.id)
                entries = session.scalars(part).all()
            if not entries:
                return
            for each in entries:
                when = each.created_at.astimezone().isoformat(timespec="seconds")
                yield each.id, when, each.user_name, each.action, each.recording_id, each.detail
            last_id = entries[-1].id

    return csv_lines(_COLUMNS, rows())


def _entries(actor: Actor, wanted: AuditSearch) -> Select[AuditRow]:
    actor.require(UserRole.ADMIN)
    equal = wanted.model_dump(include={"user_name", "action", "recording_id"}, exclude_none=True)
    query = select(AuditRow).filter_by(**equal)
    if wanted.from_date:
        query = query.where(AuditRow.created_at >= _midnight(wanted.from_date))
    if wanted.to_date:
        query = query.where(AuditRow.created_at < _midnight(wanted.to_date + timedelta(days=1)))
    return query


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time()).astimezone()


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
