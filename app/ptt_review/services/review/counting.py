"""What decides whether an event counts in a night's indices, apart from its verdict."""

from typing import Literal

from sqlalchemy.orm import Session

from ptt_review.events.tally import Tally
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.earlier_releases import is_of_first_release
from ptt_review.services.nights.parts import load_bounds, load_night, load_stages
from ptt_review.shapes import View
from ptt_review.signals.beats import Measurement
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import Span


class CountingRules(View):
    """The conditions that an event must meet to count in a night's indices."""

    basis: Literal["sleep", "recording"]
    """Whether the indices are per hour of sleep or per hour of recording."""
    spans: list[Span]
    """The time that counts, each span as start and end. An event must begin or end in it."""
    by_onset_only: bool
    """Whether an event must begin in that time, as in a night that release 0.1.0 analysed."""
    shortest_drawn_s: float
    """An event that a reviewer drew counts only if it lasts at least this long."""


def get_counting_rules(lab: Lab, actor: Actor, recording_id: int) -> CountingRules:
    """Describe which events count in an analysed night's indices."""
    with lab.database.reading() as session:
        recording = open_night(session, actor, recording_id, Purpose.SIGNALS)
        tally = load_tally(session, recording, load_night(lab, session, recording).measurement)
    return CountingRules(
        basis="sleep" if tally.time.sleep else "recording",
        spans=list(tally.time.basis.spans),
        by_onset_only=tally.earlier_rules,
        shortest_drawn_s=0 if tally.earlier_rules else tally.measurement.rules.shortest_event_s,
    )


def load_tally(session: Session, recording: RecordingRow, measurement: Measurement) -> Tally:
    """Load the time and the rules by which a night is counted. The tally holds no events."""
    stages, bounds = load_stages(session, recording.id), load_bounds(recording)
    return Tally(measurement, None, stages, bounds, earlier_rules=is_of_first_release(recording))
