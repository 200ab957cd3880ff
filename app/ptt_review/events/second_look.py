"""What PTT adds to a scoring: its readings, their effect on the central share, and disputes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from ptt_review.events.ptt_arousals import PttArousals
from ptt_review.events.reliability import Reliability
from ptt_review.events.respiratory_swing import RespiratorySwing
from ptt_review.vocabulary import Event, EventKind, Mechanism, Verdict


@dataclass(frozen=True, kw_only=True)
class ReadEvent(Event):
    """An event in its current state, with the suggestion of PTT and the reviewer's verdict."""

    suggestion: Mechanism = Mechanism.UNSURE
    verdict: Verdict = Verdict.UNREVIEWED
    # Its kind as scored, proposed or drawn, if that is known to differ.
    imported_kind: EventKind | None = None
    drawn: bool = False
    belts: Mechanism | None = None

    @property
    def stands(self) -> bool:
        return self.verdict is not Verdict.REJECTED

    @property
    def scored_kind(self) -> EventKind:
        return self.imported_kind or self.kind


class Decision(StrEnum):
    """What a reviewer did where PTT disagreed with the scoring."""

    FOLLOWED_PTT = "followed_ptt"
    KEPT_SCORING = "kept_scoring"
    RETYPED_OTHERWISE = "retyped_otherwise"
    REJECTED = "rejected"
    UNSURE = "unsure"
    UNREVIEWED = "unreviewed"

    @property
    def label(self) -> str:
        """The decision as a report states it."""
        return self.value.replace("_", " ").capitalize().replace("ptt", "PTT")


@dataclass(frozen=True)
class Disagreement:
    """An event whose scored type and PTT suggestion differ. ``kind`` is its current type."""

    onset_s: float
    duration_s: float
    scored_kind: EventKind
    suggestion: Mechanism
    kind: EventKind
    decision: Decision


@dataclass(frozen=True)
class SecondLook:
    """What PTT suggests for the apneas and hypopneas that count. Shares run from 0 to 1.

    Attributes
    ----------
    readings
        How many events PTT read as each mechanism. ``unsure`` counts those that it could not read.
    untyped, untyped_readings
        How many events have no type, and how PTT read them.
    central_share_scored, central_share
        The share of central events, by the imported types and by the types after review.
    central_share_with_ptt
        The share after review, with the untyped events typed by PTT. Unsure readings count as not
        central.
    central_share_at_most
        That share if all the unsure readings were central.
    disagreements, decisions
        The disputes between the scoring and PTT alone, in time order, and how many ended in each
        decision. Pages and reports show `Disputes` instead.
    reliability, respiratory_swing, arousals
        For the whole night, scored or not: whether PTT detects breathing, how far PTT swings, and
        the PTT drops.
    """

    readings: dict[Mechanism, int] | None = None
    untyped: int | None = None
    untyped_readings: dict[Mechanism, int] | None = None
    central_share_scored: float | None = None
    central_share: float | None = None
    central_share_with_ptt: float | None = None
    central_share_at_most: float | None = None
    disagreements: tuple[Disagreement, ...] = ()
    decisions: dict[Decision, int] | None = None
    reliability: Reliability = field(default_factory=Reliability)
    respiratory_swing: RespiratorySwing = field(default_factory=RespiratorySwing)
    arousals: PttArousals = field(default_factory=PttArousals)


def second_look(events: Sequence[ReadEvent]) -> SecondLook:
    """Sum up PTT's readings of the events that lie in the time that counts."""
    events = [event for event in events if event.kind is not EventKind.RERA]
    standing = [event for event in events if event.stands]
    untyped = [event for event in standing if event.kind.mechanism is None]
    readings, of_untyped = _readings(standing), _readings(untyped)
    central = sum(event.kind.mechanism is Mechanism.CENTRAL for event in standing)
    with_ptt = central + of_untyped[Mechanism.CENTRAL]
    imported = [event.scored_kind.mechanism for event in events if not event.drawn]
    disagreements = tuple(
        _disagreement(event) for event in events if event.scored_kind.is_disputed(event.suggestion)
    )
    decisions = Counter(each.decision for each in disagreements)

    def share(count: int, total: int = len(standing)) -> float | None:
        return count / total if total else None

    return SecondLook(
        readings=readings,
        untyped=len(untyped),
        untyped_readings=of_untyped,
        central_share_scored=share(imported.count(Mechanism.CENTRAL), len(imported)),
        central_share=share(central),
        central_share_with_ptt=share(with_ptt),
        central_share_at_most=share(with_ptt + of_untyped[Mechanism.UNSURE]),
        disagreements=disagreements,
        decisions={decision: decisions[decision] for decision in Decision},
    )


def _readings(events: Sequence[ReadEvent]) -> dict[Mechanism, int]:
    counts = Counter(event.suggestion for event in events)
    return {mechanism: counts[mechanism] for mechanism in Mechanism}


def _disagreement(event: ReadEvent) -> Disagreement:
    if event.verdict in (Verdict.REJECTED, Verdict.UNSURE):
        decision = Decision(event.verdict)
    elif event.kind.mechanism is event.suggestion:
        decision = Decision.FOLLOWED_PTT
    elif event.kind.mechanism is not event.scored_kind.mechanism:
        decision = Decision.RETYPED_OTHERWISE
    elif event.verdict is Verdict.CONFIRMED:
        decision = Decision.KEPT_SCORING
    else:
        decision = Decision.UNREVIEWED
    return Disagreement(
        event.onset_s, event.duration_s, event.scored_kind, event.suggestion, event.kind, decision
    )
