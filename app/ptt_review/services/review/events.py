"""Reading the events of a night."""

from collections.abc import Iterable
from datetime import datetime
from functools import cache
from typing import Any

from pydantic import Field, computed_field
from sqlalchemy import Row, Select, select
from sqlalchemy.orm import Session

from ptt_review.errors import NotFoundError
from ptt_review.events.event_swings import Swing
from ptt_review.events.selection import Exclusion
from ptt_review.events.split_night import PartKind
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.identity import unless_withheld
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.snapshot import NOT_ANALYSED
from ptt_review.services.paging import fetch_page
from ptt_review.services.review.segments import DUPLICATE, REJECTED
from ptt_review.shapes import MAX_PAGE_ITEMS, Page, PageSize, Paging, View
from ptt_review.store.tables.events import IS_LISTED, EventRow, ReviewAction, SegmentRow, VerdictRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import Basis, EventKind, EventSource, Mechanism, Position, Stage, Verdict

_EXPLANATIONS = {exclusion.value: exclusion.explanation for exclusion in Exclusion} | {
    "": "It is long enough, isolated from other apneas, and has a clean signal.",
    REJECTED: "A reviewer rejected it.",
    DUPLICATE: "It is a duplicate of an overlapping event, which is counted instead.",
    NOT_ANALYSED.code: NOT_ANALYSED.message,
}


class EventState(View):
    """What a reviewer can change in an event."""

    onset_s: float
    duration_s: float
    kind: EventKind
    verdict: Verdict
    note: str
    blind: bool
    """Whether the verdict was given with the scored type and the suggestion hidden."""
    verdict_suggestion: Mechanism | None = None
    """What PTT suggested when the verdict or the kind was chosen. A new analysis keeps it."""
    judged_by: str | None = None
    """Who gave the verdict or chose the kind."""
    accepted_suggestion: bool = False
    """Whether its kind is an accepted suggestion. It is then left out of any agreement with PTT."""
    bulk_step: int | None = None
    """The `step` in which it was accepted with many others, unless it was reviewed since."""


class Effort(View):
    """The swings of PTT that a suggestion is based on. What could not be measured is null."""

    baseline_ms: float | None
    """The usual swing of the surrounding minutes."""
    noise_ms: float | None
    """The largest swing that noise alone would give."""
    swing_ms: float | None
    """The swing in the second half of the event."""
    swings: list[Swing]
    """Each measured part of the event, about a breath long."""


class ReviewedEvent(EventState):
    """A breathing event in its current state, with the measurements around it."""

    id: int
    recording_id: int
    version: int
    """Send it with an edit. The edit fails if someone else has changed the event since."""
    source: EventSource
    imported_onset_s: float
    """The `imported_` fields hold the event as it was first scored, proposed or drawn."""
    imported_duration_s: float
    imported_kind: EventKind
    by_machine: bool
    """Whether the scoring says that the lab's software, not a person, scored the event."""
    basis: Basis | None
    """The evidence for a proposal. `ptt_drop` and `unconfirmed` are outside the AASM's rules."""
    stage: Stage | None
    """The sleep stage at its onset."""
    duplicate_of: int | None
    """The overlapping event that is counted instead of this one; null unless it is a duplicate."""

    selected: bool = False
    reason: str = Field(
        default=NOT_ANALYSED.code,
        description="Empty if the event is eligible (`selected`). Otherwise, the reason why it is "
        "not: " + ", ".join(f"`{reason}`" for reason in _EXPLANATIONS if reason),
    )
    ptt_mean_before_ms: float | None = None
    ptt_mean_during_ms: float | None = None
    ptt_mean_after_ms: float | None = None
    ptt_sd_before_ms: float | None = None
    ptt_sd_during_ms: float | None = None
    ptt_sd_after_ms: float | None = None
    ptt_range_before_ms: float | None = None
    ptt_range_during_ms: float | None = None
    ptt_range_after_ms: float | None = None
    dptt_mean_before_ms: float | None = None
    dptt_mean_during_ms: float | None = None
    dptt_mean_after_ms: float | None = None
    dptt_sd_before_ms: float | None = None
    dptt_sd_during_ms: float | None = None
    dptt_sd_after_ms: float | None = None
    dptt_range_before_ms: float | None = None
    dptt_range_during_ms: float | None = None
    dptt_range_after_ms: float | None = None
    features_reason: str = NOT_ANALYSED.message
    """Why any of the features is null, in plain words; empty if none is."""
    suggestion: Mechanism | None = None
    """What the PTT swings suggest. The thresholds have no clinical validation."""
    evidence: str = ""
    """The reason for the suggestion, in a sentence."""
    effort: Effort | None = None
    belts: Mechanism | None = None
    """What the thorax and abdomen belts show, independently of PTT. Null if no belt works."""
    desaturation_percent: float | None = None
    """The fall of SpO2 with the event, in percentage points. Null without SpO2 readings."""
    spo2_nadir_percent: float | None = None
    position: Position | None = None
    """The body position at its onset."""
    part: PartKind | None = None
    """The part of the night that it begins in; null if an earlier release analysed the night."""

    @computed_field(description="`reason` in plain words.")  # type: ignore[prop-decorator]
    @property
    def explanation(self) -> str:
        return _EXPLANATIONS[self.reason]

    @computed_field(  # type: ignore[prop-decorator]
        description="Like `disputed`, but compares only the event's kind and PTT's suggestion."
    )
    @property
    def disagrees(self) -> bool:
        return self.kind.is_disputed(self.suggestion)

    @computed_field(  # type: ignore[prop-decorator]
        description="Whether the event's kind, PTT and the belts indicate different mechanisms."
    )
    @property
    def disputed(self) -> bool:
        return self.kind.is_disputed(self.suggestion, self.belts)

    @computed_field(description="The kind that the event gets if PTT's suggestion is accepted.")  # type: ignore[prop-decorator]
    @property
    def suggested_kind(self) -> EventKind | None:
        return self.kind.typed_as(self.suggestion)

    @computed_field(description="The kinds for which the event is, or would be, `disputed`.")  # type: ignore[prop-decorator]
    @property
    def disputed_kinds(self) -> tuple[EventKind, ...]:
        return _disputed_kinds(self.suggestion, self.belts)


class EventPage(Page[ReviewedEvent]):
    """Events in time order."""

    scored: bool
    """False if breathing was not scored. An empty list then does not mean there were no events."""
    revision: int
    """Increases with every change to this recording's events or analysis."""


class EventFilter(Paging):
    """The filters for the list of events."""

    limit: PageSize = MAX_PAGE_ITEMS
    """The maximum number of items to return."""
    kind: EventKind | None = None
    verdict: Verdict | None = None
    selected: bool | None = None
    suggestion: Mechanism | None = None
    with_duplicates: bool = False
    """Whether to include the duplicates of overlapping events, which are not counted."""


class HistoryEntry(EventState):
    """An event after one change."""

    version: int
    action: ReviewAction
    user_name: str
    created_at: datetime


def list_events(lab: Lab, actor: Actor, recording_id: int, wanted: EventFilter) -> EventPage:
    """List a night's events in time order."""
    query = _query_events().where(EventRow.recording_id == recording_id)
    if not wanted.with_duplicates:
        query = query.where(IS_LISTED)
    if wanted.kind is not None:
        query = query.where(EventRow.kind == wanted.kind)
    if wanted.verdict is not None:
        query = query.where(EventRow.verdict == wanted.verdict)
    if wanted.suggestion is not None:
        query = query.where(SegmentRow.suggestion == wanted.suggestion)
    if wanted.selected is not None:
        is_selected = SegmentRow.selected.is_(True)
        query = query.where(is_selected if wanted.selected else ~is_selected)
    with lab.database.reading() as session:
        recording = open_night(session, actor, recording_id, Purpose.EVENTS)
        rows, total = fetch_page(session, query, wanted)
    return EventPage(
        items=[_to_event(session, row) for row in rows],
        total=total,
        scored=recording.scored,
        revision=recording.revision,
    )


def get_event(lab: Lab, actor: Actor, event_id: int) -> ReviewedEvent:
    """Get one event."""
    with lab.database.reading() as session:
        open_night_of(session, actor, event_id, Purpose.EVENTS)
        return load_event(session, event_id)


def list_history(lab: Lab, actor: Actor, event_id: int, paging: Paging) -> Page[HistoryEntry]:
    """List every change to an event, the oldest first."""
    query = select(VerdictRow).filter_by(event_id=event_id).order_by(VerdictRow.version)
    with lab.database.reading() as session:
        open_night_of(session, actor, event_id, Purpose.EVENTS)
        rows, total = fetch_page(session, query, paging)
        steps = [HistoryEntry.model_validate(row) for (row,) in rows]
        return Page(items=[unless_withheld(session, step, note="") for step in steps], total=total)


def open_night_of(
    session: Session, actor: Actor, event_id: int, purpose: Purpose, detail: str = ""
) -> RecordingRow:
    """Open the night that an event belongs to."""
    actor.require(purpose.value.role)
    recording_id = session.scalar(select(EventRow.recording_id).filter_by(id=event_id))
    try:
        return open_night(session, actor, recording_id or 0, purpose, detail)
    except NotFoundError:
        raise no_such_event(event_id) from None


def load_event(session: Session, event_id: int) -> ReviewedEvent:
    """One event of a night that has been opened."""
    if event := load_by_id(session, [event_id]).get(event_id):
        return event
    raise no_such_event(event_id)


def load_by_id(session: Session, event_ids: Iterable[int]) -> dict[int, ReviewedEvent]:
    """Some events by their ids, in time order."""
    rows = session.execute(_query_events().where(EventRow.is_among(event_ids)))
    return {row.id: _to_event(session, row) for row in rows}


def no_such_event(event_id: int) -> NotFoundError:
    """Build the error for an event that does not exist."""
    return NotFoundError(f"There is no event {event_id}. A new scoring may have replaced it.")


@cache
def _disputed_kinds(*witnesses: Mechanism | None) -> tuple[EventKind, ...]:
    return tuple(kind for kind in EventKind if kind.is_disputed(*witnesses))


def _query_events() -> Select[*tuple[Any, ...]]:
    """The query, in time order, whose rows `_to_event` takes."""
    columns = [*EventRow.__table__.columns, *SegmentRow.__table__.columns]
    return (
        select(*(column for column in columns if column.name in ReviewedEvent.model_fields))
        .select_from(EventRow)
        .outerjoin(SegmentRow)
        .where(~EventRow.withdrawn)
        .order_by(EventRow.recording_id, EventRow.onset_s, EventRow.id)
    )


def _to_event(session: Session, row: Row[*tuple[Any, ...]]) -> ReviewedEvent:
    """Make the view of a row of `_query_events`."""
    values = row._asdict()
    if values["selected"] is None:  # the event has no segment yet, so the defaults apply
        values = {name: value for name, value in values.items() if name in EventRow.__table__.c}
    return unless_withheld(session, ReviewedEvent.model_validate(values), note="")
