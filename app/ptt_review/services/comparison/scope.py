"""Which nights and which of their events a comparison or a cohort table covers."""

from collections.abc import Collection
from enum import StrEnum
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
from ptt_review.services.variables.lookup import VariableFilter, variable_conditions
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


class Step(StrEnum):
    """A step of selection. Each one keeps some of the events that the step before it kept."""

    TYPED = "typed"
    NOT_REJECTED = "not_rejected"
    CONFIRMED = "confirmed"
    NOT_PROPOSED = "not_proposed"
    ASLEEP = "asleep"
    IN_STAGE = "in_stage"
    IN_PART = "in_part"
    APNEA = "apnea"
    LONG_ENOUGH = "long_enough"
    ISOLATED = "isolated"
    USABLE_SIGNAL = "usable_signal"

    @property
    def label(self) -> str:
        """The events that the step keeps, as a row of a table."""
        return _STEP_LABELS[self]


_STEP_LABELS = {
    Step.TYPED: "Obstructive or central",
    Step.NOT_REJECTED: "Not rejected",
    Step.CONFIRMED: "Confirmed by a reviewer",
    Step.NOT_PROPOSED: "Not an unconfirmed proposal",
    Step.ASLEEP: "Not in wake",
    Step.IN_STAGE: "In the chosen stages",
    Step.IN_PART: "In the chosen part of the night",
    Step.APNEA: "An apnea",
    Step.LONG_ENOUGH: "Long enough",
    Step.ISOLATED: "Isolated",
    Step.USABLE_SIGNAL: "Clean and complete signal",
}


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
    variable: list[VariableFilter] = Field(default=[], max_length=50)
    """Only nights that meet a condition such as `age_group=child` or `bmi>=30`. Repeat it for
    several. Conditions with `=` on the same variable are alternatives."""

    def listed(
        self, session: Session, actor: Actor, purpose: Purpose, detail: str = ""
    ) -> NightList:
        """Those of these nights that an actor may have for a purpose."""
        conditions = variable_conditions(session, self.variable)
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
    min_duration_s: float | None = Field(default=None, ge=1, le=120, title="Shortest apnea (s)")
    """The shortest apnea that is selected, in place of each night's own setting."""
    isolation_s: float | None = Field(default=None, ge=0, le=300, title="Isolation (s)")
    """The least distance from other apneas, in place of each night's own setting."""

    @property
    def varies_rule(self) -> bool:
        """Whether the selection rule differs from the one that the nights were analysed with."""
        return self.min_duration_s is not None or self.isolation_s is not None

    def kinds(self, mechanism: Mechanism) -> list[EventKind]:
        """The kinds that make up a group."""
        return [
            kind
            for kind in EventKind
            if kind.mechanism is mechanism and (kind.is_apnea or self.with_hypopneas)
        ]

    def stage_conditions(self) -> dict[Step, Condition]:
        """The conditions on an event's stage and on its part of the night, if there are any."""
        conditions: dict[Step, Condition] = {}
        if self.stage:
            conditions[Step.IN_STAGE] = {EventRow.stage: self.stage}
        if self.part:
            conditions[Step.IN_PART] = {SegmentRow.part: [self.part]}
        return conditions

    def filter_conditions(self) -> dict[Step, Condition]:
        """All conditions on an event but those of the selection rule."""
        kinds = self.kinds(Mechanism.OBSTRUCTIVE) + self.kinds(Mechanism.CENTRAL)
        confirmed: Condition = {EventRow.verdict: [Verdict.CONFIRMED]}
        conditions: dict[Step, Condition] = {
            Step.TYPED: {EventRow.kind: kinds},
            Step.NOT_REJECTED: {EventRow.verdict: set(Verdict) - {Verdict.REJECTED}},
        }
        if self.confirmed_only:
            conditions[Step.CONFIRMED] = confirmed
        elif not self.with_proposals:
            others = set(EventSource) - {EventSource.PROPOSAL}
            conditions[Step.NOT_PROPOSED] = confirmed | {EventRow.source: others}
        if not (self.with_wake or self.stage):
            conditions[Step.ASLEEP] = {IN_WAKE: [False]}
        return conditions | self.stage_conditions()

    def where_and_when(self, nights: NightList) -> list[ColumnElement[bool]]:
        """The conditions on an event's night and stage, in SQL."""
        in_nights = EventRow.recording_id.in_(nights.ids)
        return [in_nights, IS_LISTED, *map(_in_sql, self.stage_conditions().values())]

    def compared(self, nights: NightList) -> list[ColumnElement[bool]]:
        """All conditions on an event, joined to its segment, in SQL."""
        if self.varies_rule:
            raise ValueError("Rows hold only each night's own selection. Use `select_events`.")
        return [
            *(EventRow.recording_id.in_(nights.ids), IS_LISTED),
            *map(_in_sql, self.filter_conditions().values()),
            *([SegmentRow.selected.expression] if self.selected_only else []),
        ]


def _in_sql(condition: Condition) -> ColumnElement[bool]:
    return or_(*(column.in_(list(values)) for column, values in condition.items()))
