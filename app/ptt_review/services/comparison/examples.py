"""Single events of a comparison: a typical one of each type, and when each plotted one began."""

from datetime import time
from typing import NamedTuple

from sqlalchemy import select

from ptt_review.services.access import Purpose, blind_nights, list_nights
from ptt_review.services.comparison.compare import Comparison
from ptt_review.services.identity import night_name_column
from ptt_review.services.lab import Actor, Lab
from ptt_review.store.tables.events import EventRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import Mechanism


class Place(NamedTuple):
    """Where an event is. It has no onset if the actor could still score its night blind."""

    night: str
    start_time: time | None
    onset_s: float | None


def typical_events(lab: Lab, actor: Actor, result: Comparison) -> dict[Mechanism, int]:
    """Pick for each group the event nearest to its median, among those that PTT could read.

    PTT need not agree with the event's type. If it could read none, any event of the group may be
    picked. No event is from a night that the actor could still score blind.
    """
    with lab.database.reading() as session:
        withheld = blind_nights(session, actor, any_round=True)
    medians = {
        Mechanism.OBSTRUCTIVE: result.contrast.obstructive.median_ms or 0,
        Mechanism.CENTRAL: result.contrast.central.median_ms or 0,
    }
    best_last = sorted(
        (point for point in result.points if point.recording_id not in withheld),
        key=lambda point: (
            point.suggestion is Mechanism.UNSURE,
            abs(point.value_ms - medians[point.mechanism]),
        ),
    )[::-1]
    return {point.mechanism: point.event_id for point in best_last}


def places_of_points(lab: Lab, actor: Actor, result: Comparison) -> dict[int, Place]:
    """Give the night and the time of each point, by the id of its event."""
    plotted = EventRow.is_among(point.event_id for point in result.points)
    query = select(EventRow.id, EventRow.onset_s, RecordingRow.id, RecordingRow.start_time)
    query = query.join_from(EventRow, RecordingRow).where(plotted)
    with lab.database.reading() as session:
        query = query.where(list_nights(session, actor, Purpose.COHORT).condition)
        withheld = blind_nights(session, actor, any_round=True)
        rows = session.execute(query.add_columns(night_name_column(session))).all()
    return {
        event_id: Place(name, start_time, None if night in withheld else onset_s)
        for event_id, onset_s, night, start_time, name in rows
    }
