"""One breathing event that a night holds twice, such as a reviewed proposal that was scored later.

Of two events that share more than half of the shorter, one counts and the other is its duplicate.
A confirmed event goes first, then a scored one, then one with a verdict, then the older. Rejected
events take no part, and what the scorings in use list as two events stays two.

A duplicate keeps its verdict and its history, and counts again once the other has gone.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from ptt_review.errors import Notice
from ptt_review.services.nights.warnings import set_notices
from ptt_review.store.tables.events import EventRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import EventSource, Span, Verdict


class _Event(NamedTuple):
    """A row of `_EVENTS`, whose fields are many times quicker to read than SQLAlchemy's."""

    id: int
    onset_s: float
    end_s: float
    source: EventSource
    verdict: Verdict
    duplicate_of: int | None
    is_scored: bool


_EVENTS = select(
    EventRow.id,
    EventRow.onset_s,
    (EventRow.onset_s + EventRow.duration_s).label("end_s"),
    EventRow.source,
    EventRow.verdict,
    EventRow.duplicate_of,
    ((EventRow.source == EventSource.SCORING) & ~EventRow.left_over).label("is_scored"),
).order_by(EventRow.onset_s)


def mark_duplicates(session: Session, recording: RecordingRow) -> list[Span]:
    """Bring a locked night's duplicates up to date, and give the spans of those that changed."""
    rows = session.execute(_EVENTS.filter_by(recording_id=recording.id, withdrawn=False))
    events = list(map(_Event._make, rows.all()))
    standing = [event for event in events if event.verdict is not Verdict.REJECTED]
    duplicate_of = _find_duplicates(standing)
    changed = [event for event in events if event.duplicate_of != duplicate_of.get(event.id)]
    if changed:
        values = [{"id": event.id, "duplicate_of": duplicate_of.get(event.id)} for event in changed]
        session.execute(update(EventRow), values)
    proposals = sum(
        event.source is EventSource.PROPOSAL and event.id not in duplicate_of for event in standing
    )
    notices = _notices(len(duplicate_of), proposals if recording.scored else 0)
    set_notices(recording, "duplicates", tuple(notices))
    return [Span(event.onset_s, event.end_s) for event in changed]


def _find_duplicates(events: Sequence[_Event]) -> dict[int, int]:
    """For the id of each duplicate, the id of the event that counts in its place."""
    rivals: dict[_Event, list[_Event]] = defaultdict(list)
    for first, second in _coinciding(events):
        rivals[first].append(second)
        rivals[second].append(first)
    duplicate_of: dict[int, int] = {}
    for event in sorted(rivals, key=_precedence):
        if event.id not in duplicate_of:
            for rival in rivals[event]:
                duplicate_of.setdefault(rival.id, event.id)
    return duplicate_of


def _coinciding(events: Sequence[_Event]) -> Iterator[tuple[_Event, _Event]]:
    """The pairs that are one breathing event, from events in time order."""
    if all(event.is_scored for event in events):
        return
    under_way: list[_Event] = []
    for event in events:
        under_way = [earlier for earlier in under_way if earlier.end_s > event.onset_s]
        for earlier in under_way:
            shared_s = min(earlier.end_s, event.end_s) - event.onset_s
            shorter_s = min(each.end_s - each.onset_s for each in (earlier, event))
            if shared_s > shorter_s / 2 and not (earlier.is_scored and event.is_scored):
                yield earlier, event
        under_way.append(event)


def _precedence(event: _Event) -> tuple[bool, bool, bool, int]:
    unconfirmed = event.verdict is not Verdict.CONFIRMED
    return unconfirmed, not event.is_scored, event.verdict is Verdict.UNREVIEWED, event.id


def _notices(duplicates: int, proposals_beside_scoring: int) -> Iterator[Notice]:
    if proposals_beside_scoring:
        yield Notice(
            "proposals_beside_scoring",
            "Proposals that were reviewed before the scoring was added: "
            f"{proposals_beside_scoring}. They are kept, marked as proposals.",
        )
    if duplicates:
        yield Notice(
            "duplicate_events",
            f"Events that overlap another: {duplicates}. They are kept, marked as duplicates, and "
            "are not counted. Of each pair, the confirmed one counts, or else the scored one.",
        )
