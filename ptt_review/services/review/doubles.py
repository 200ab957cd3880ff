"""Events that a night has twice: from its scoring, and as proposed or drawn.

Neither is removed, because one is the lab's and the other has a verdict. Rates count them once,
and a warning stands until a reviewer has rejected one of the two.
"""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
from sqlalchemy import Row, select
from sqlalchemy.orm import Session

from ptt_review.errors import Notice
from ptt_review.events.spans import SpanSet
from ptt_review.services.recordings.access import set_notices
from ptt_review.store.tables.events import EventRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import EventSource, Span, Verdict

# Edges are drawn loosely, so neighbours may overlap by this share of an event and still be two.
_EDGE_SHARE = 0.25

_Rows = Sequence[Row[*tuple[Any, ...]]]


def find_doubles(session: Session, recording_id: int) -> set[int]:
    """The ids of the proposed and drawn events that lie on a scored one. None is rejected."""
    added = _standing(session, recording_id, EventSource.PROPOSAL, EventSource.REVIEWER)
    if not added:
        return set()
    scored = SpanSet.of(
        Span(row.onset_s, row.onset_s + row.duration_s)
        for row in _standing(session, recording_id, EventSource.SCORING)
    )
    onset_s, duration_s = np.array([(row.onset_s, row.duration_s) for row in added]).T
    edge_s = _EDGE_SHARE * duration_s
    doubled = scored.overlaps(onset_s + edge_s, onset_s + duration_s - edge_s)
    return {row.id for row in compress(added, doubled)}


def warn_of_doubles(session: Session, recording: RecordingRow) -> None:
    """Bring up to date what a locked night's warnings say of events beside its scoring."""
    notices = []
    if recording.scored:
        if kept := len(_standing(session, recording.id, EventSource.PROPOSAL)):
            message = (
                f"Proposals that were reviewed before the scoring was added: {kept}. "
                "They are kept, marked as proposals."
            )
            notices.append(Notice("proposals_beside_scoring", message))
        if doubled := len(find_doubles(session, recording.id)):
            message = (
                f"Proposed or drawn events that the scoring has too: {doubled}. The indices count "
                "only the scored one, but neither is isolated until you reject the other."
            )
            notices.append(Notice("doubled_events", message))
    set_notices(recording, "doubles", tuple(notices))


def _standing(session: Session, recording_id: int, *sources: EventSource) -> _Rows:
    query = (
        select(EventRow.id, EventRow.onset_s, EventRow.duration_s)
        .filter_by(recording_id=recording_id, withdrawn=False)
        .where(EventRow.source.in_(sources), EventRow.verdict != Verdict.REJECTED)
    )
    return session.execute(query).all()
