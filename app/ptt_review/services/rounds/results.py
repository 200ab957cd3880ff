"""The results of rounds: each rater's opinion of each event, and how well the raters agree.

Only the calls of readers who have submitted count. A reader who has not yet submitted is shown no
result for the events of that round.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import combinations

from pydantic import computed_field
from sqlalchemy import ColumnElement, Select, select
from sqlalchemy.orm import Session

from ptt_review.errors import ForbiddenError
from ptt_review.events.kappa import Kappa, cohens_kappa
from ptt_review.formats.recording import Origin
from ptt_review.services.access import Purpose, hidden_rounds, list_nights
from ptt_review.services.comparison.scope import Nights
from ptt_review.services.identity import night_name_column
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.rounds.catalogue import open_round, submitted_calls
from ptt_review.services.rounds.raters import (
    CATEGORIES,
    NO_EVENT,
    Rating,
    disagree,
    ptt_rating,
    rating_of,
    scoring_rating,
)
from ptt_review.services.rounds.settlements import ReviewAndSettlement, load_settlements
from ptt_review.shapes import ClockTime, Id, Page, View
from ptt_review.store.tables.events import EventRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.store.tables.rounds import CallRow, ReaderRow, RoundEventRow
from ptt_review.vocabulary import EventKind, Mechanism, Verdict

# The raters who are not readers.
REVIEW, SCORING, PTT = "review", "scoring", "PTT"


class RoundScope(Nights):
    """The events of one round or of all, within a set of nights."""

    round_id: Id | None = None
    blind_only: bool = False
    """Leave out the scores that a reader gave after seeing how the night was scored."""


class ReaderCall(View):
    """A reader's submitted score for an event."""

    user_name: str
    verdict: Verdict
    kind: EventKind | None
    blind: bool
    """False if the reader had already seen how the night was scored, on a page or in a file."""


class CalledEvent(View):
    """An event, with the opinions of the scoring, PTT and each reader."""

    recording_id: int
    recording_name: str
    patient_code: str
    origin: Origin
    start_time: ClockTime | None
    """The clock time at which the recording starts."""
    onset_s: float
    duration_s: float
    scored_kind: EventKind | None
    """Null for an event that was proposed or drawn."""
    suggestion: Mechanism | None
    """PTT's suggestion when the round began. Null if an earlier release analysed the night."""
    reviewed_verdict: Verdict = Verdict.UNREVIEWED
    """The night's own verdict when the event's first reader submitted, in any round."""
    reviewed_kind: EventKind | None = None
    """Null unless that verdict confirmed it."""
    calls: list[ReaderCall]
    event_id: int | None
    """The night's event. Null once a new scoring or analysis has replaced it."""
    version: int | None
    """The version of the night's event. To settle a dispute, send it with a verdict on that
    event."""
    night_verdict: Verdict | None
    night_kind: EventKind | None
    settled: bool
    """Whether the night's event was confirmed or rejected after the raters first disagreed on it
    or, if they never did, after its last reader submitted."""
    settled_by: str | None = None
    """The account that settled it."""

    @computed_field(description="Whether the readers, the review, the scoring and PTT disagree.")  # type: ignore[prop-decorator]
    @property
    def disputed(self) -> bool:
        return disagree(_ratings(self).values())


class RaterPair(View):
    """Two raters: `reader NAME`, `review` (the night's own verdicts), `scoring` or `PTT`."""

    first: str
    second: str
    agreement: Kappa
    """Their agreement on the mechanism, without events that either left unsure or unclassified."""


class NightAgreement(View):
    """Agreement between each pair of raters within one night."""

    recording_id: int
    recording_name: str
    pairs: list[RaterPair]


class RoundAgreement(View):
    """Agreement between each pair of raters, over all the events and night by night."""

    categories: tuple[str, ...] = CATEGORIES
    """The order of each confusion table's rows and columns."""
    event_count: int
    has_synthetic: bool
    without_suggestion: int
    """The number of events that an earlier release analysed. They are not compared with PTT."""
    not_blind: dict[str, int]
    """For each reader, the number of scores that were not blind."""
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
    """Compare every pair of raters."""
    return agreement_of(list_called(lab, actor, scope).items)


def agreement_of(events: Sequence[CalledEvent]) -> RoundAgreement:
    """Compare every pair of raters of some events."""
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
        RoundEventRow.recording_id.in_(scope.listed(session, actor, Purpose.LIST).ids),
        RoundEventRow.round_id.not_in(hidden_rounds(actor)),
    ]
    if scope.round_id is not None:
        conditions.append(RoundEventRow.round_id == open_round(session, actor, scope.round_id).id)
    event_ids = select(RoundEventRow.night_event_id).where(*conditions).correlate(None)
    _refuse_unfinished_reader(session, actor, event_ids)

    query = submitted_calls(*conditions).add_columns(RoundEventRow.night_event_id)
    calls: dict[int, dict[str, ReaderCall]] = defaultdict(dict)
    for call, event_id in session.execute(
        query.where(CallRow.blind) if scope.blind_only else query
    ):
        # If a reader scored an event in several rounds, the first call is the most independent.
        calls[event_id].setdefault(call.user_name, ReaderCall.model_validate(call))

    settlements = load_settlements(session, event_ids)
    still_exists = (EventRow.id == RoundEventRow.night_event_id) & ~EventRow.withdrawn
    rows = (
        select(
            *(RoundEventRow.night_event_id, RoundEventRow.recording_id, RoundEventRow.scored_kind),
            *(RoundEventRow.onset_s, RoundEventRow.duration_s),
            *(night_name_column(session).label("recording_name"), RecordingRow.patient_code),
            *(RecordingRow.origin, RecordingRow.start_time, RoundEventRow.suggestion),
            *(EventRow.id.label("event_id"), EventRow.version),
            *(EventRow.verdict.label("night_verdict"), EventRow.kind.label("night_kind")),
        )
        .select_from(RoundEventRow)
        .join(RecordingRow)
        .outerjoin(EventRow, still_exists)
        .where(*conditions)
        .order_by(RoundEventRow.recording_id, RoundEventRow.onset_s, RoundEventRow.id)
    )
    events = []
    for row in session.execute(rows):
        if own := calls.pop(row.night_event_id, None):
            settlement = settlements.get(row.night_event_id, ReviewAndSettlement())
            fields = row._asdict() | settlement._asdict()
            events.append(CalledEvent(**fields, calls=[own[name] for name in sorted(own)]))
    return events


def _refuse_unfinished_reader(session: Session, actor: Actor, event_ids: Select[int]) -> None:
    unfinished = select(ReaderRow.round_id).filter_by(user_name=actor.name, finished_at=None)
    blocking = select(RoundEventRow.round_id).where(
        RoundEventRow.round_id.in_(unfinished),
        RoundEventRow.round_id.not_in(hidden_rounds(actor)),
        RoundEventRow.night_event_id.in_(event_ids),
    )
    if round_id := session.scalar(blocking.limit(1)):
        raise ForbiddenError(
            f"You are still scoring round {round_id}, which includes some of these events. Submit "
            "your scores to see those of the other readers.",
            code="round_unfinished",
        )


def _ratings(event: CalledEvent) -> dict[str, Rating]:
    readers = {f"reader {c.user_name}": rating_of(c.verdict, c.kind) for c in event.calls}
    return readers | {
        REVIEW: rating_of(event.reviewed_verdict, event.reviewed_kind),
        SCORING: scoring_rating(event.scored_kind),
        PTT: ptt_rating(event.suggestion),
    }


def _pairs(events: Sequence[CalledEvent]) -> list[RaterPair]:
    patients: dict[object, int] = {}
    calls: dict[tuple[str, str], list[tuple[int, int, int]]] = defaultdict(list)
    for event in events:
        patient = patients.setdefault(event.patient_code or event.recording_id, len(patients))
        said = [(rater, each.category) for rater, each in _ratings(event).items() if each.category]
        for (first, one), (second, other) in combinations(said, 2):
            # The reviewer saw the scoring and PTT, and PTT never says that there was no event.
            if first != REVIEW and (one, second) != (NO_EVENT, PTT):
                calls[first, second].append(
                    (patient, CATEGORIES.index(one), CATEGORIES.index(other))
                )
    in_order = sorted(calls, key=lambda pair: (pair[1] == PTT, pair[1] == SCORING, pair))
    return [
        RaterPair(first=a, second=b, agreement=cohens_kappa(calls[a, b], len(CATEGORIES)))
        for a, b in in_order
    ]
