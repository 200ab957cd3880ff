"""Regions that reviewers mark: artefacts, periods to study, and arousals added or removed.

They are stored apart from what was imported and measured, so a new scoring or analysis keeps them.
"""

from datetime import datetime
from typing import Self

from pydantic import ConfigDict, model_validator
from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.errors import NotFoundError
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.identity import period_label
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.parts import load_marks
from ptt_review.services.nights.state import record_change
from ptt_review.services.paging import fetch_page
from ptt_review.services.review.edits import Change, require_inside
from ptt_review.services.review.events import load_by_id
from ptt_review.services.review.repeats import Edit, EditAttempt
from ptt_review.services.review.segments import refresh
from ptt_review.shapes import (
    MAX_PAGE_ITEMS,
    Page,
    PageSize,
    Paging,
    Seconds,
    ShortText,
    View,
)
from ptt_review.store.postponing import write_briefly
from ptt_review.store.tables.accounts import NightChange
from ptt_review.store.tables.base import now
from ptt_review.store.tables.events import EditRow, RegionPurpose, RegionRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import Mark, Span

_OF_AROUSALS = (RegionPurpose.AROUSAL, RegionPurpose.NO_AROUSAL)


class Region(View):
    """A marked region of a night."""

    id: int
    purpose: RegionPurpose
    label: str
    start_s: float
    end_s: float
    created_by: str
    created_at: datetime
    removed_by: str | None
    removed_at: datetime | None


class NewRegion(Edit):
    """A region to be marked."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"purpose": "artefact", "start_s": 300, "end_s": 318.5}]}
    )

    purpose: RegionPurpose = RegionPurpose.ARTEFACT
    """`arousal` adds an arousal. `no_arousal` removes the scored ones that it overlaps."""
    label: ShortText = ""
    start_s: Seconds
    end_s: Seconds

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end_s <= self.start_s:
            raise ValueError("end_s must be later than start_s")
        return self


class RegionFilter(Paging):
    """Which regions are wanted."""

    limit: PageSize = MAX_PAGE_ITEMS
    """The most items to return."""
    purpose: RegionPurpose | None = None
    with_removed: bool = False
    """Whether to list those that have been removed as well."""


class RegionChange(Change):
    """A region, and what marking or removing it did to the night."""

    region: Region
    marks: list[Mark] | None = None
    """All the night's arousals and desaturations after the change, if the region concerns them."""


def list_regions(lab: Lab, actor: Actor, recording_id: int, wanted: RegionFilter) -> Page[Region]:
    """List a night's regions in time order."""
    query = select(RegionRow).filter_by(recording_id=recording_id)
    if wanted.purpose is not None:
        query = query.filter_by(purpose=wanted.purpose)
    if not wanted.with_removed:
        query = query.filter_by(removed_at=None)
    with lab.database.reading() as session:
        open_night(session, actor, recording_id, Purpose.SIGNALS)
        rows, total = fetch_page(session, query.order_by(RegionRow.start_s, RegionRow.id), wanted)
        regions = [
            Region.model_validate(row).model_copy(
                update={"label": period_label(lab, session, row.label)}
            )
            for (row,) in rows
        ]
        return Page(items=regions, total=total)


def mark_region(lab: Lab, actor: Actor, recording_id: int, new: NewRegion) -> RegionChange:
    """Mark a region."""

    def change(session: Session) -> RegionChange:
        attempt = EditAttempt(session, actor, new, "mark region")
        if earlier := attempt.find_earlier_review(recording_id):
            return _repeat_answer(session, earlier)
        recording = open_night(session, actor, recording_id, Purpose.REVIEW)
        require_inside(recording, Span(new.start_s, new.end_s))
        values = new.model_dump(exclude={"edit_id"})
        row = RegionRow(recording_id=recording_id, created_by=actor.name, **values)
        session.add(row)
        session.flush()
        return _save(lab, session, actor, attempt, recording, row, "marked")

    return write_briefly(lab.database, change)


def remove_region(
    lab: Lab, actor: Actor, recording_id: int, region_id: int, edit: Edit | None = None
) -> RegionChange:
    """Remove a region. It stays on record, with who removed it."""

    def change(session: Session) -> RegionChange:
        attempt = EditAttempt(session, actor, edit or Edit(), f"remove region {region_id}")
        if earlier := attempt.find_earlier_review(recording_id):
            return _repeat_answer(session, earlier)
        recording = open_night(session, actor, recording_id, Purpose.REVIEW)
        row = session.get(RegionRow, region_id)
        if row is None or row.recording_id != recording_id or row.removed_at is not None:
            raise NotFoundError(
                f"There is no region {region_id}. It may already have been removed."
            )
        row.removed_by, row.removed_at = actor.name, now()
        return _save(lab, session, actor, attempt, recording, row, "removed")

    return write_briefly(lab.database, change)


def _save(
    lab: Lab,
    session: Session,
    actor: Actor,
    attempt: EditAttempt,
    recording: RecordingRow,
    row: RegionRow,
    action: str,
) -> RegionChange:
    detail = f"{row.purpose} {row.id} {action}"
    record_change(session, actor, recording, NightChange.REGION, detail)
    near = [] if row.purpose is RegionPurpose.PERIOD else [Span(row.start_s, row.end_s)]
    affected_ids = refresh(lab, session, recording, near=near)
    attempt.remember(recording.id, [row.id], affected_ids, recording.revision)
    return _answer(session, row, affected_ids, recording.revision)


def _repeat_answer(session: Session, earlier: EditRow) -> RegionChange:
    row = session.get_one(RegionRow, earlier.subject_ids[0])
    return _answer(session, row, earlier.affected_ids, earlier.revision)


def _answer(
    session: Session, row: RegionRow, affected_ids: list[int], revision: int
) -> RegionChange:
    return RegionChange(
        region=Region.model_validate(row),
        affected=list(load_by_id(session, affected_ids).values()),
        revision=revision,
        marks=load_marks(session, row.recording_id) if row.purpose in _OF_AROUSALS else None,
    )
