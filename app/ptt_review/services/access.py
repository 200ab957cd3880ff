"""The only access to stored nights: `open_night` for one, and `list_nights` for many.

Both take an actor and a purpose. They check the actor's role and teams, decide whether identity is
shown, lock what is to be changed, protect blind readers, and enter in the audit log what was shown.
A new rule of access belongs here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, unique

from sqlalchemy import ColumnElement, Select, and_, exists, select, true
from sqlalchemy.orm import Session

from ptt_review.errors import (
    ForbiddenError,
    NotFoundError,
    Notice,
    ScoringBlindError,
    SignedOffError,
)
from ptt_review.formats.text import counted
from ptt_review.services import audit
from ptt_review.services.identity import decide_identity
from ptt_review.services.lab import Actor
from ptt_review.store.tables.accounts import AuditRow, Shown
from ptt_review.store.tables.lab import LabRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.store.tables.rounds import ReaderRow, RoundEventRow, RoundVisitRow
from ptt_review.vocabulary import UserRole


@dataclass(frozen=True)
class _Rule:
    role: UserRole = UserRole.VIEWER
    shown: Shown | None = None
    exports: bool = False
    # Whether the actor is refused where identity would otherwise be withheld.
    needs_identity: bool = False
    locks: bool = False
    allows_signed: bool = True
    # Whether the nights that the actor is scoring blind are withheld.
    withholds_blind: bool = False
    # Whether a round counts even before the actor has opened it.
    any_round: bool = False


@unique
class Purpose(Enum):
    """The reason why a night is opened."""

    # The night's name, status and counts.
    LIST = _Rule()
    SIGNALS = _Rule(shown=Shown.SIGNALS)
    # The night's events with their types, or its figures.
    EVENTS = _Rule(shown=Shown.EVENTS)
    EXPORT = _Rule(shown=Shown.EVENTS, exports=True)
    # A file that cannot be given without identity, such as a signed report.
    EXPORT_IDENTIFIED = _Rule(shown=Shown.EVENTS, exports=True, needs_identity=True)
    ROUND_RESULTS = _Rule(shown=Shown.EVENTS, any_round=True)

    # Statistics over many nights, which do not reveal the time of any event.
    COHORT = _Rule(withholds_blind=True)
    # One typical event, shown without being requested. It must not unblind a reader.
    COHORT_EXAMPLE = _Rule(shown=Shown.SIGNALS, withholds_blind=True, any_round=True)
    # The events of other nights, in addition to the night that was requested.
    COHORT_EVENTS = _Rule(shown=Shown.EVENTS, withholds_blind=True)
    EXPORT_COHORT_EVENTS = _Rule(shown=Shown.EVENTS, exports=True, withholds_blind=True)
    EXPORT_COHORT_FIGURES = _Rule(exports=True, withholds_blind=True)

    # A change to anything that the report depends on.
    CHANGE = _Rule(UserRole.TECHNOLOGIST, locks=True, allows_signed=False)
    # A change to anything that the report depends on, whose response contains events.
    REVIEW = _Rule(UserRole.TECHNOLOGIST, Shown.EVENTS, locks=True, allows_signed=False)
    # A change that a signature does not forbid.
    MANAGE = _Rule(UserRole.TECHNOLOGIST, locks=True)
    REOPEN = _Rule(UserRole.REVIEWER, locks=True)
    DELETE = _Rule(UserRole.ADMIN, locks=True, allows_signed=False)


@dataclass(frozen=True)
class NightList:
    """The nights that an actor may see, and the ids of those left out to keep the actor blind."""

    condition: ColumnElement[bool]
    left_out: Sequence[int] = ()

    @property
    def ids(self) -> Select[int]:
        return select(RecordingRow.id).where(self.condition).correlate(None)

    @property
    def warnings(self) -> list[Notice]:
        message = f"Left out: {counted(len(self.left_out), 'night')} that you are scoring blind."
        return [Notice(ScoringBlindError.code, message)] if self.left_out else []


def open_night(
    session: Session, actor: Actor, recording_id: int, purpose: Purpose, detail: str = ""
) -> RecordingRow:
    """Fetch a night for a purpose. ``detail`` tells the audit log what was shown or exported.

    A purpose that changes the night needs a session that writes. What was shown is entered in the
    log only if the session ends without an error.
    """
    rule = purpose.value
    actor.require(rule.role)
    is_it = RecordingRow.id == recording_id
    query = select(RecordingRow).where(is_it, _visible_to(actor))
    row = session.scalar(query.with_for_update() if rule.locks else query)
    if row is None:
        raise no_such_night(recording_id)
    _decide_identity(session, actor, rule)
    if not rule.allows_signed:
        require_unsigned(row)
    if rule.withholds_blind or _must_ask(actor, rule):
        _refuse_if_blind(blind_nights(session, actor, is_it, any_round=rule.any_round))
    _record(session, actor, rule, [recording_id], detail)
    return row


def list_nights(
    session: Session,
    actor: Actor,
    purpose: Purpose,
    *conditions: ColumnElement[bool],
    detail: str = "",
) -> NightList:
    """Find the nights that meet some conditions, for a purpose that does not change them."""
    rule = purpose.value
    actor.require(rule.role)
    _decide_identity(session, actor, rule)
    nights = NightList(and_(_visible_to(actor), *conditions))
    if rule.withholds_blind or _must_ask(actor, rule):
        blind = blind_nights(session, actor, nights.condition, any_round=rule.any_round)
        if not rule.withholds_blind:
            _refuse_if_blind(blind)
        elif blind:
            nights = NightList(nights.condition & ~RecordingRow.is_among(blind), sorted(blind))
    if rule.shown or rule.exports:
        _record(session, actor, rule, session.scalars(nights.ids).all(), detail)
    return nights


def require_unsigned(recording: RecordingRow) -> None:
    """Refuse to change a locked night that is signed."""
    if recording.signed_at is not None:
        raise SignedOffError(
            f"{recording.signed_by} has signed the report of recording {recording.id}, so the "
            "night cannot be changed. Reopen it on its Report page first."
        )


def no_such_night(recording_id: int) -> NotFoundError:
    """Build the error for a night that does not exist."""
    return NotFoundError(f"There is no recording {recording_id}. It may have been deleted.")


def identified_exports_role(session: Session) -> UserRole:
    """The lowest role whose downloads may identify a patient in this lab."""
    return session.scalar(select(LabRow.identified_exports_role)) or UserRole.VIEWER


def may_export_identity(session: Session, actor: Actor) -> bool:
    """Whether the files that an actor downloads may identify a patient."""
    return actor.sees_identity and actor.may(identified_exports_role(session))


def never_seen_by(actor: Actor) -> ColumnElement[bool]:
    """The SQL condition for nights whose events the actor has never been shown."""
    return ~exists().where(
        AuditRow.recording_id == RecordingRow.id,
        AuditRow.user_name == actor.name,
        AuditRow.shown == Shown.EVENTS,
    )


def blind_nights(
    session: Session, actor: Actor, *conditions: ColumnElement[bool], any_round: bool = False
) -> dict[int, int]:
    """The id of each night that the actor is scoring blind, with the id of its round.

    Blind scoring begins when the actor opens the round or, with ``any_round``, when the round is
    started. It ends when the actor finishes the round, or is shown the night's own events.
    """
    if not actor.may(UserRole.TECHNOLOGIST):
        return {}
    own = select(ReaderRow.round_id).filter_by(user_name=actor.name)
    finished = own.where(ReaderRow.finished_at.is_not(None))
    held = select(RoundEventRow.recording_id, RoundEventRow.round_id).distinct()
    held = held.where(RoundEventRow.round_id.not_in(finished))
    held = held.where(RoundEventRow.round_id.not_in(hidden_rounds(actor)))
    if not any_round:
        opened = select(RoundVisitRow.round_id).filter_by(user_name=actor.name)
        held = held.where(RoundEventRow.round_id.in_(opened.union(own)))
    rounds = held.subquery()
    query = select(RecordingRow.id, rounds.c.round_id).join_from(
        rounds, RecordingRow, RecordingRow.id == rounds.c.recording_id
    )
    query = query.where(never_seen_by(actor), *conditions).order_by(rounds.c.round_id)
    return dict(session.execute(query).all())


def hidden_rounds(actor: Actor) -> Select[int]:
    """Select the rounds that are hidden from an actor, because they include a hidden night."""
    visible = NightList(_visible_to(actor)).ids
    hidden = select(RecordingRow.id).where(RecordingRow.id.not_in(visible)).correlate(None)
    holding = select(RoundEventRow.round_id).where(RoundEventRow.recording_id.in_(hidden))
    return holding.correlate(None)


def _visible_to(actor: Actor) -> ColumnElement[bool]:
    """The SQL condition for the nights that an actor may see."""
    return true() if actor.teams is None else RecordingRow.team.in_(sorted(actor.teams))


def _decide_identity(session: Session, actor: Actor, rule: _Rule) -> None:
    is_export = rule.exports or actor.is_downloading
    is_shown = may_export_identity(session, actor) if is_export else actor.sees_identity
    if rule.needs_identity and not is_shown:
        raise ForbiddenError(
            f"This file identifies the patient, and in this lab a {actor.role} may not download "
            "such files. Use an export without identifiers, or ask an administrator.",
            code="identity_withheld",
        )
    decide_identity(session, is_shown=is_shown)


def _must_ask(actor: Actor, rule: _Rule) -> bool:
    return actor.asks_before_unblinding and rule.shown is Shown.EVENTS


def _refuse_if_blind(rounds: dict[int, int]) -> None:
    if rounds:
        raise ScoringBlindError(sorted(rounds), rounds[min(rounds)])


def _record(
    session: Session, actor: Actor, rule: _Rule, recording_ids: Sequence[int], detail: str
) -> None:
    if rule.exports:
        audit.record_night_export(session, actor, recording_ids, detail, rule.shown)
    elif rule.shown:
        audit.record_visit(session, actor, recording_ids, detail, rule.shown)
