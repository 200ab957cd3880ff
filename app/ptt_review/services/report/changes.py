"""Describes who has changed what in a night since someone read its report."""

from collections import Counter

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.services.nights.state import changes_since
from ptt_review.store.tables.accounts import AuditRow, NightChange
from ptt_review.store.tables.recordings import RecordingRow

# Each phrase follows the name of the person who made the change.
_PHRASES = {
    NightChange.EVENT: "changed events",
    NightChange.REGION: "marked or removed regions",
    NightChange.SCORING: "changed the scorings",
    NightChange.LABELS: "applied new meanings of labels",
    NightChange.ANALYSIS: "put another analysis in use",
    NightChange.NAME: "renamed the recording",
    NightChange.PATIENT: "changed the patient code",
    NightChange.PATIENT_RECORD: "changed the patient's details",
    NightChange.REFERRAL: "changed the referral",
    NightChange.EARLIER_NIGHT: "chose or changed the earlier night that the report includes",
    NightChange.PAP: "changed the start of PAP",
    NightChange.ASSIGNMENT: "assigned the night",
    NightChange.TEAM: "moved the night to another team",
    NightChange.INTERPRETATION: "changed the interpretation",
    NightChange.EXAMPLES: "changed the example events",
    NightChange.SIGNATURE: "signed or reopened the report",
}


def describe_changes(session: Session, night: RecordingRow, revision: int) -> list[str]:
    """Write a sentence for each person and each kind of change after a revision."""
    entries = changes_since(session, night, revision)
    counts = Counter((each.user_name, each.change) for each in entries if each.change)
    sentences = []
    for (user_name, change), count in counts.items():
        # The number of times that a text was saved tells the reader nothing.
        is_counted = count > 1 and change is not NightChange.INTERPRETATION
        ending = f" ({count:,} changes)." if is_counted else "."
        sentences.append(f"{user_name} {_PHRASES[change]}{ending}")
    return sentences


def last_writer(session: Session, night: RecordingRow) -> str:
    """Name the account that last changed the night's interpretation."""
    writers = select(AuditRow.user_name).filter_by(
        recording_id=night.id, change=NightChange.INTERPRETATION
    )
    return session.scalar(writers.order_by(AuditRow.id.desc()).limit(1)) or "Someone"
