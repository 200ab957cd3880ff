"""What rounds have shown: every rater's word on each event, their agreement, and what is disputed.

Only the calls of readers who have finished count. A reader who has not is shown nothing of the
events that they have yet to hand in.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import datetime
from itertools import combinations

from pydantic import computed_field
from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from ptt_review.errors import ForbiddenError
from ptt_review.events.kappa import Kappa, cohens_kappa
from ptt_review.formats.recording import Origin
from ptt_review.services.access import Purpose, list_nights
from ptt_review.services.comparison.scope import Nights
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.review.history import last_judged_at
from ptt_review.services.rounds.catalogue import round_row, standing_calls
from ptt_review.shapes import ClockTime, Id, Page, View
from ptt_review.store.tables.events import EventRow, VerdictRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.store.tables.rounds import CallRow, ReaderRow, RoundEventRow
from ptt_review.vocabulary import EventKind, Mechanism, Verdict

# The raters who are not readers.
REVIEW, SCORING, PTT = "review", "scoring", "PTT"
NO_EVENT = "no_event"
CATEGORIES = (Mechanism.OBSTRUCTIVE.value, Mechanism.MIXED.value, Mechanism.CENTRAL.value, NO_EVENT)


class RoundScope(Nights):
    """The events of one round or of all, within a set of nights."""

    round_id: Id | None = None
    blind_only: bool = False
    """Leave out the calls that a reader made after being shown the night's own events."""


class ReaderCall(View):
    """A reader's last word on an event."""

    user_name: str
    verdict: Verdict
    kind: EventKind | None
    blind: bool
    """False if they had been shown the night's own events before, on a page or in a file."""


class CalledEvent(View):
    """An event, with what the scoring, PTT and each reader made of it."""

    recording_id: int
    recording_name: str
    patient_code: str
    origin: Origin
    start_time: ClockTime | None
    """The recording's."""
    onset_s: float
    duration_s: float
    scored_kind: EventKind | None
    """Null for an event that was proposed or drawn."""
    suggestion: Mechanism | None
    """As the round began. Null if an earlier version had read the night."""
    reviewed_verdict: Verdict = Verdict.UNREVIEWED
    """The night's own verdict when the last reader finished, which no settling has changed."""
    reviewed_kind: EventKind | None = None
    """Null unless that verdict confirmed it."""
    calls: list[ReaderCall]
    event_id: int | None
    """The night's event. Null once a new scoring or analysis has replaced it."""
    version: int | None
    """To settle it, give that event a verdict and name this version."""
    night_verdict: Verdict | None
    night_kind: EventKind | None
    settled: bool
    """Whether the night's event was confirmed or rejected after its last reader had finished."""

    @computed_field(description="Whether readers, review, scoring and PTT differ.")  # type: ignore[prop-decorator]
    @property
    def disputed(self) -> bool:
        kinds = (self.scored_kind, self.reviewed_kind, *(call.kind for call in self.calls))
        depths = {(kind.is_apnea, kind.is_hypopnea) for kind in kinds if kind}
        return len(depths) > 1 or len(set(_categories(self).values())) > 1


class RaterPair(View):
    """Two raters: `reader NAME`, `review` (the night's own verdicts), `scoring` or `PTT`."""

    first: str
    second: str
    agreement: Kappa
    """On the mechanism. An event that either left unsure or unclassified is not in it."""


class NightAgreement(View):
    """The same within one night."""

    recording_id: int
    recording_name: str
    pairs: list[RaterPair]


class RoundAgreement(View):
    """Agreement between each two raters, over all the events and night by night."""

    categories: tuple[str, ...] = CATEGORIES
    """The order of each confusion table's rows and columns."""
    event_count: int
    has_synthetic: bool
    without_suggestion: int
    """Events whose night an earlier version had read. They are in no comparison with PTT."""
    not_blind: dict[str, int]
    """By reader, the number of their calls that were not blind."""
    pairs: list[RaterPair]
    nights: list[NightAgreement]


def list_called(lab: Lab, actor: Actor, scope: RoundScope) -> Page[CalledEvent]:
    """List the events that a finished reader has called, by night and time."""
    with lab.database.reading() as session:
        events = _called_events(session, actor, scope)
        nights = RecordingRow.is_among({event.recording_id for event in events})
        list_nights(session, actor, Purpose.ROUND_RESULTS, nights)
    return Page(items=events, total=len(events))


def get_agreement(lab: Lab, actor: Actor, scope: RoundScope) -> RoundAgreement:
    """Compare every two raters."""
    return agreement_of(list_called(lab, actor, scope).items)


def agreement_of(events: Sequence[CalledEvent]) -> RoundAgreement:
    """Compare every two raters of some events."""
    by_night: dict[tuple[int, str], list[CalledEvent]] = defaultdict(list)
    for event in events:
        by_night[event.recording_id, event.recording_name].append(event)
    return RoundAgreement(
        event_count=len(events),
        has_synthetic=any(event.origin is not Origin.RECORDED for event in events),
        without_suggestion=sum(event.suggestion is None for event in events),
        not_blind=Counter(c.user_name for event in events for c in event.calls if not c.blind),
        pairs=_pairs(events),
        nights=[
            NightAgreement(recording_id=recording_id, recording_name=name, pairs=_pairs(own))
            for (recording_id, name), own in by_night.items()
        ],
    )


def _called_events(session: Session, actor: Actor, scope: RoundScope) -> list[CalledEvent]:
    conditions: list[ColumnElement[bool]] = [
        RoundEventRow.recording_id.in_(scope.listed(session, actor, Purpose.LIST).ids)
    ]
    if scope.round_id is not None:
        conditions.append(RoundEventRow.round_id == round_row(session, scope.round_id).id)
    _refuse_reader_at_work(session, actor, conditions)
    is_reader = (ReaderRow.round_id == RoundEventRow.round_id) & (
        ReaderRow.user_name == CallRow.user_name
    )
    query = standing_calls(*conditions, CallRow.verdict != Verdict.UNREVIEWED)
    query = query.where(CallRow.blind) if scope.blind_only else query
    finished = query.join(ReaderRow, is_reader).where(ReaderRow.finished_at.is_not(None))
    # Of a reader's calls on one event in several rounds the first counts, as the least informed.
    rows = finished.add_columns(RoundEventRow.night_event_id, ReaderRow.finished_at)
    calls: dict[int, dict[str, ReaderCall]] = defaultdict(dict)
    handed_in: dict[int, datetime] = {}
    for call, event_id, finished_at in session.execute(rows.order_by(ReaderRow.finished_at)):
        calls[event_id].setdefault(call.user_name, ReaderCall.model_validate(call))
        handed_in[event_id] = finished_at

    histories: dict[int, list[VerdictRow]] = defaultdict(list)
    steps = select(VerdictRow).where(
        VerdictRow.event_id.in_(select(RoundEventRow.night_event_id).where(*conditions))
    )
    for step in session.scalars(steps.order_by(VerdictRow.version)):
        histories[step.event_id].append(step)
    standing = (EventRow.id == RoundEventRow.night_event_id) & ~EventRow.withdrawn
    events = (
        select(
            *(RoundEventRow.night_event_id, RoundEventRow.recording_id, RoundEventRow.scored_kind),
            *(RoundEventRow.onset_s, RoundEventRow.duration_s),
            *(RecordingRow.name.label("recording_name"), RecordingRow.patient_code),
            *(RecordingRow.origin, RecordingRow.start_time, RoundEventRow.suggestion),
            *(EventRow.id.label("event_id"), EventRow.version),
            *(EventRow.verdict.label("night_verdict"), EventRow.kind.label("night_kind")),
        )
        .select_from(RoundEventRow)
        .join(RecordingRow)
        .outerjoin(EventRow, standing)
        .where(*conditions)
        .order_by(RoundEventRow.recording_id, RoundEventRow.onset_s, RoundEventRow.id)
    )
    return [
        CalledEvent.model_validate(
            row._asdict()
            | _review(
                histories[row.night_event_id], handed_in[row.night_event_id], row.night_verdict
            )
            | {"calls": [own[name] for name in sorted(own)]}
        )
        for row in session.execute(events)
        if (own := calls.pop(row.night_event_id, None))
    ]


def _review(
    history: Sequence[VerdictRow], handed_in: datetime, verdict: Verdict | None
) -> dict[str, object]:
    """The night's own verdict when the calls were handed in, and whether one was given since."""
    is_decided = verdict in (Verdict.CONFIRMED, Verdict.REJECTED)
    judged_at = last_judged_at(history) if is_decided else None
    fields: dict[str, object] = {"settled": judged_at is not None and judged_at > handed_in}
    if before := [step for step in history if step.created_at <= handed_in]:
        then = before[-1]
        kind = then.kind if then.verdict is Verdict.CONFIRMED else None
        fields |= {"reviewed_verdict": then.verdict, "reviewed_kind": kind}
    return fields


def _refuse_reader_at_work(
    session: Session, actor: Actor, conditions: Sequence[ColumnElement[bool]]
) -> None:
    unfinished = select(ReaderRow.round_id).filter_by(user_name=actor.name, finished_at=None)
    asked_for = select(RoundEventRow.night_event_id).where(*conditions).correlate(None)
    blocking = select(RoundEventRow.round_id).where(
        RoundEventRow.round_id.in_(unfinished), RoundEventRow.night_event_id.in_(asked_for)
    )
    if round_id := session.scalar(blocking.limit(1)):
        raise ForbiddenError(
            f"You are still scoring round {round_id}, which holds some of these events. Finish it "
            "to see what the others made of them.",
            code="round_unfinished",
        )


def _categories(event: CalledEvent) -> dict[str, str]:
    """What each rater said, if it is one of `CATEGORIES`."""
    people = {f"reader {call.user_name}": (call.verdict, call.kind) for call in event.calls}
    people[REVIEW] = event.reviewed_verdict, event.reviewed_kind
    said: dict[str, str | None] = {
        rater: NO_EVENT if verdict is Verdict.REJECTED else kind and kind.mechanism
        for rater, (verdict, kind) in people.items()
    }
    said |= {SCORING: event.scored_kind and event.scored_kind.mechanism, PTT: event.suggestion}
    return {rater: word for rater, word in said.items() if word and word in CATEGORIES}


def _pairs(events: Sequence[CalledEvent]) -> list[RaterPair]:
    patients: dict[object, int] = {}
    calls: dict[tuple[str, str], list[tuple[int, int, int]]] = defaultdict(list)
    for event in events:
        patient = patients.setdefault(event.patient_code or event.recording_id, len(patients))
        for (first, one), (second, other) in combinations(_categories(event).items(), 2):
            # The review was made with scoring and PTT in view, and PTT never doubts an event.
            if first != REVIEW and (one, second) != (NO_EVENT, PTT):
                calls[first, second].append(
                    (patient, CATEGORIES.index(one), CATEGORIES.index(other))
                )
    in_order = sorted(calls, key=lambda pair: (pair[1] == PTT, pair[1] == SCORING, pair))
    return [
        RaterPair(first=a, second=b, agreement=cohens_kappa(calls[a, b], len(CATEGORIES)))
        for a, b in in_order
    ]
