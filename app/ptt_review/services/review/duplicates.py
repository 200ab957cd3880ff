"""One breathing event that a night holds twice, such as a reviewed proposal that was scored later.

If two events overlap by more than half of the shorter one, one counts and the other is its
duplicate. An event that cannot count in the indices, because it is too short or is not in sleep,
never replaces one that can. Otherwise a confirmed event is preferred, then a scored one, then one
with a verdict, then the older one. Rejected events are ignored, and two events that the scorings in
use list separately both count.

A duplicate keeps its verdict and its history. It counts again if the other is rejected or moved.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from ptt_review.errors import Notice
from ptt_review.events.second_look import ReadEvent
from ptt_review.events.tally import Tally
from ptt_review.services.nights.warnings import set_notices
from ptt_review.store.tables.events import EventRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import EventKind, EventSource, Span, Verdict


class _Event(NamedTuple):
    """A row of `_EVENTS`, whose fields are many times quicker to read than SQLAlchemy's."""

    id: int
    onset_s: float
    end_s: float
    kind: EventKind
    source: EventSource
    verdict: Verdict
    duplicate_of: int | None
    is_scored: bool


_EVENTS = select(
    EventRow.id,
    EventRow.onset_s,
    (EventRow.onset_s + EventRow.duration_s).label("end_s"),
    EventRow.kind,
    EventRow.source,
    EventRow.verdict,
    EventRow.duplicate_of,
    ((EventRow.source == EventSource.SCORING) & ~EventRow.left_over).label("is_scored"),
).order_by(EventRow.onset_s)


def mark_duplicates(
    session: Session, recording: RecordingRow, load_tally: Callable[[], Tally | None]
) -> list[Span]:
    """Bring a locked night's duplicates up to date, and return the spans of those that changed.

    ``load_tally`` is called only if events overlap. It returns None before the night is analysed.
    """
    rows = session.execute(_EVENTS.filter_by(recording_id=recording.id, withdrawn=False))
    events = list(map(_Event._make, rows.all()))
    standing = [event for event in events if event.verdict is not Verdict.REJECTED]
    duplicate_of = _find_duplicates(standing, load_tally)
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


def _find_duplicates(
    events: Sequence[_Event], load_tally: Callable[[], Tally | None]
) -> dict[int, int]:
    """Map the id of each duplicate to the id of the event that is counted instead."""
    rivals: dict[_Event, list[_Event]] = defaultdict(list)
    for first, second in _coinciding(events):
        rivals[first].append(second)
        rivals[second].append(first)
    duplicate_of: dict[int, int] = {}
    tally = load_tally() if rivals else None
    uncounted = _unable_to_count(rivals, tally) if tally else set()
    for event in sorted(rivals, key=lambda event: (event in uncounted, *_precedence(event))):
        if event.id not in duplicate_of:
            for rival in rivals[event]:
                duplicate_of.setdefault(rival.id, event.id)
    return duplicate_of


def _unable_to_count(events: Iterable[_Event], tally: Tally) -> set[_Event]:
    read = {
        event: ReadEvent(
            *(event.onset_s, event.end_s - event.onset_s, event.kind),
            drawn=event.source is EventSource.REVIEWER,
        )
        for event in events
    }
    counted = set(map(id, replace(tally, events=list(read.values())).listed_within(None)))
    return {event for event, each in read.items() if id(each) not in counted}


def _coinciding(events: Sequence[_Event]) -> Iterator[tuple[_Event, _Event]]:
    """Yield the pairs that are the same breathing event. ``events`` are in time order."""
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
            f"Duplicates of overlapping events: {duplicates}. They stay in the list of events, but "
            "only one event of each overlapping pair is counted.",
        )
