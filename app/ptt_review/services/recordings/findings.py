"""The current results of an analysed night: its snapshot, its figures and its trends."""

from pydantic import TypeAdapter
from sqlalchemy import select

from ptt_review.analysis.findings import Findings, findings_of
from ptt_review.analysis.snapshot import NightSnapshot
from ptt_review.events.reliability import Reliability
from ptt_review.events.trends import Trends
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.figures import IS_FRESH
from ptt_review.services.nights.snapshot import load_snapshot
from ptt_review.store.tables.recordings import FiguresRow, RecordingRow

_RELIABILITY = TypeAdapter(Reliability)


def get_snapshot(lab: Lab, actor: Actor, recording_id: int) -> NightSnapshot:
    """Load a consistent snapshot of an analysed night."""
    with lab.database.reading() as session:
        return load_snapshot(lab, session, open_night(session, actor, recording_id, Purpose.EVENTS))


def get_findings(lab: Lab, actor: Actor, recording_id: int) -> Findings:
    """Calculate a night's figures, and how many apneas pass each eligibility rule."""
    return findings_of(get_snapshot(lab, actor, recording_id))


def get_trends(lab: Lab, actor: Actor, recording_id: int) -> Trends:
    """A night's SpO2, heart rate, PTT and body position from end to end."""
    return get_snapshot(lab, actor, recording_id).trends


def get_reliability(lab: Lab, actor: Actor, recording_id: int) -> Reliability:
    """Whether PTT follows the night's breathing. Stored findings are used if still current."""
    with lab.database.reading() as session:
        row = open_night(session, actor, recording_id, Purpose.EVENTS)
        fresh = select(FiguresRow.findings).where(IS_FRESH, RecordingRow.id == row.id)
        if stored := session.scalar(fresh):
            return _RELIABILITY.validate_python(stored["ptt"]["reliability"])
        return load_snapshot(lab, session, row).figures.ptt.reliability
