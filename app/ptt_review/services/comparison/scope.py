"""Which nights and which of their events a comparison or a cohort table covers."""

from collections.abc import Collection
from typing import Any

from pydantic import Field
from sqlalchemy import ColumnElement, case, exists, false, func, or_
from sqlalchemy.orm import Session

from ptt_review.events.reliability import Trust
from ptt_review.events.split_night import PartKind
from ptt_review.formats.recording import Origin
from ptt_review.services.access import NightList, Purpose, list_nights
from ptt_review.services.lab import Actor
from ptt_review.services.queueing.batches import in_batch
from ptt_review.shapes import Id, Request, ShortText
from ptt_review.store.tables.events import IS_LISTED, EventRow, SegmentRow
from ptt_review.store.tables.recordings import RecordingRow, StageRow
from ptt_review.vocabulary import EventKind, EventSource, Mechanism, Stage, Verdict

_END_S = EventRow.onset_s + EventRow.duration_s
_ENDS_IN_SLEEP = exists().where(
    StageRow.recording_id == EventRow.recording_id,
    StageRow.stage != Stage.WAKE,
    StageRow.onset_s < _END_S,
    StageRow.onset_s + StageRow.duration_s >= _END_S,
)
# With AND, SQLite would search the stages for every event, not only for those that begin in wake.
IN_WAKE = case((EventRow.stage == Stage.WAKE, ~_ENDS_IN_SLEEP), else_=false()).label("in_wake")

# An event meets one if any of these columns has one of the values given for it. In this form it
# serves both for SQL and for the arrays of `blocks`.
type Condition = dict[Any, Collection[Any]]


class Nights(Request):
    """A set of nights: those that meet every condition given, so by default all."""

    recording_id: list[Id] = Field(default=[], max_length=10_000)
    """Repeat it for several nights."""
    patient_code: list[ShortText] = Field(default=[], max_length=10_000)
    """Repeat it for several patients."""
    batch_id: Id | None = None
    recorded_only: bool = False
    """Leave out synthetic and simulated nights, such as the demo's."""
    ptt_reliability: list[Trust] = Field(default=[], max_length=len(Trust))
    """Only nights on which PTT has this verdict. Repeat it for several."""

    def listed(
        self, session: Session, actor: Actor, purpose: Purpose, detail: str = ""
    ) -> NightList:
        """Those of these nights that an actor may have for a purpose."""
        conditions: list[ColumnElement[bool]] = []
        if self.recording_id:
            conditions.append(RecordingRow.id.in_(self.recording_id))
        if self.patient_code:
            conditions.append(RecordingRow.patient_code.in_(self.patient_code))
        if self.recorded_only:
            conditions.append(RecordingRow.origin == Origin.RECORDED)
        if self.ptt_reliability:
            verdict = func.coalesce(RecordingRow.ptt_reliability, Trust.UNKNOWN.value)
            conditions.append(verdict.in_(self.ptt_reliability))
        if self.batch_id is not None:
            conditions.append(in_batch(self.batch_id))
        return list_nights(session, actor, purpose, *conditions, detail=detail)


class Scope(Nights):
    """A set of nights, and which of their events count. Rejected events never do."""

    selected_only: bool = True
    """Only events that meet the selection rule."""
    confirmed_only: bool = False
    """Only events that a reviewer has confirmed."""
    stage: list[Stage] = Field(default=[], max_length=len(Stage))
    """Only events that begin in these stages. Repeat it for several."""
    part: PartKind | None = None
    """Only events without PAP, or on it. Nights that an earlier release analysed have neither."""
    with_hypopneas: bool = False
    """Also typed hypopneas. They are never selected, so set `selected_only` to false."""
    with_proposals: bool = False
    """Also the product's own proposals that nobody has confirmed."""
    with_wake: bool = False
    """Also events that begin in wake and do not end in sleep, which the AHI leaves out."""

    def kinds(self, mechanism: Mechanism) -> list[EventKind]:
        """The kinds that make up a group."""
        return [
            kind
            for kind in EventKind
            if kind.mechanism is mechanism and (kind.is_apnea or self.with_hypopneas)
        ]

    def stage_conditions(self) -> list[Condition]:
        """The conditions on an event's stage and on its part of the night, if there are any."""
        wanted: Condition = {
            EventRow.stage: self.stage,
            SegmentRow.part: [self.part] if self.part else [],
        }
        return [{column: values} for column, values in wanted.items() if values]

    def event_conditions(self) -> list[Condition]:
        """What else an event must meet to be compared."""
        kinds = self.kinds(Mechanism.OBSTRUCTIVE) + self.kinds(Mechanism.CENTRAL)
        confirmed: Condition = {EventRow.verdict: [Verdict.CONFIRMED]}
        standing: Condition = {EventRow.verdict: set(Verdict) - {Verdict.REJECTED}}
        conditions: list[Condition] = [
            {EventRow.kind: kinds},
            confirmed if self.confirmed_only else standing,
        ]
        if not (self.with_wake or self.stage):
            conditions.append({IN_WAKE: [False]})
        if self.selected_only:
            conditions.append({SegmentRow.selected: [True]})
        if not self.with_proposals:
            others = set(EventSource) - {EventSource.PROPOSAL}
            conditions.append(confirmed | {EventRow.source: others})
        return conditions

    def is_central(self) -> ColumnElement[bool]:
        """Which of the two groups a compared event is in."""
        return EventRow.kind.in_(self.kinds(Mechanism.CENTRAL))

    def where_and_when(self, nights: NightList) -> list[ColumnElement[bool]]:
        """The conditions on an event's night and stage, in SQL."""
        in_nights = EventRow.recording_id.in_(nights.ids)
        return [in_nights, IS_LISTED, *map(_in_sql, self.stage_conditions())]

    def compared(self, nights: NightList) -> list[ColumnElement[bool]]:
        """All conditions on an event, joined to its segment, in SQL."""
        return [*self.where_and_when(nights), *map(_in_sql, self.event_conditions())]


def _in_sql(condition: Condition) -> ColumnElement[bool]:
    return or_(*(column.in_(list(values)) for column, values in condition.items()))
