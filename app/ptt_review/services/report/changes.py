"""Saying who has changed what in a night since someone read it."""

from collections import Counter

from sqlalchemy.orm import Session

from ptt_review.services.nights.state import changes_since
from ptt_review.store.tables.accounts import NightChange
from ptt_review.store.tables.recordings import RecordingRow

# Each is followed by the number of changes, if they are several.
_DEEDS = {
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
    """A sentence for each person and each kind of change after a revision."""
    entries = changes_since(session, night, revision)
    counts = Counter((each.user_name, each.change) for each in entries if each.change)
    return [
        f"{user_name} {_DEEDS[change]}" + (f" ({count:,} changes)." if count > 1 else ".")
        for (user_name, change), count in counts.items()
    ]
