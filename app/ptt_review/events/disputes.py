"""The events of a night that are in dispute by `EventKind.is_disputed`, or that once were."""

from collections.abc import Sequence
from dataclasses import dataclass

from ptt_review.events.second_look import ReadEvent
from ptt_review.vocabulary import EventKind, Mechanism, Verdict


@dataclass(frozen=True)
class Dispute:
    """An event that is in dispute, or that was until a reviewer retyped or rejected it."""

    onset_s: float
    duration_s: float
    scored_kind: EventKind
    kind: EventKind
    suggestion: Mechanism
    belts: Mechanism | None
    verdict: Verdict
    settled: bool


@dataclass(frozen=True)
class Disputes:
    """A night's disputes in time order. ``open`` is the number that the viewer marks."""

    open: int
    settled: int
    events: tuple[Dispute, ...]


def find_disputes(events: Sequence[ReadEvent]) -> Disputes:
    """Find the disputes among all of a night's events, whether in sleep or in wake."""
    found = []
    for event in events:
        is_open = event.stands and event.kind.is_disputed(event.suggestion, event.belts)
        if is_open or event.scored_kind.is_disputed(event.suggestion, event.belts):
            found.append(
                Dispute(
                    *(event.onset_s, event.duration_s, event.scored_kind, event.kind),
                    *(event.suggestion, event.belts, event.verdict),
                    settled=not is_open,
                )
            )
    settled = sum(each.settled for each in found)
    return Disputes(len(found) - settled, settled, tuple(found))
