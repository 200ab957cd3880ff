"""A stored copy of each night's events, and of the sums of their curves.

A cohort's blocks are read many times faster than its rows. A block is used only while its
night is unchanged, so results never depend on whether there is one.
"""

from collections.abc import Iterator, Sequence
from itertools import batched
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import delete, insert, select
from sqlalchemy.orm import Session

from ptt_review.events.mean_curves import CURVE_SHAPE, CURVE_SUM, sum_curves
from ptt_review.services.comparison.event_array import EVENT, LAYOUT, Events, load_events
from ptt_review.services.comparison.scope import Scope
from ptt_review.services.lab import Lab
from ptt_review.services.review.segments import CURVE_DTYPE
from ptt_review.store.tables.base import is_among
from ptt_review.store.tables.events import EventBlockRow, EventRow, SegmentRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import Integers, Mechanism

# The blocks of a version with other columns or values are passed over, and made anew.
_IS_FRESH = (
    (EventBlockRow.recording_id == RecordingRow.id)
    & (EventBlockRow.revision == RecordingRow.revision)
    & (EventBlockRow.layout == LAYOUT)
)
_NIGHTS_AT_ONCE = 100
_CURVES_AT_ONCE = 1000
# The curves of these events are stored as sums: by type, and by whether they are selected.
_SUMMED = Scope(selected_only=False)


def read_events(session: Session, recording_ids: Sequence[int]) -> Iterator[Events]:
    """Yield the events of these nights as they stand, some whole nights at a time."""
    for some in batched(recording_ids, _NIGHTS_AT_ONCE, strict=False):
        stored = _read_column(session, EventBlockRow.events, some)
        blocks = (
            stored[each] if each in stored else load_events(session, each).array.tobytes()
            for each in some
        )
        yield Events(np.frombuffer(b"".join(blocks), EVENT))


def read_curve_sums(session: Session, events: Events) -> tuple[NDArray[np.void], Integers]:
    """Read the stored sums of the curves of `read_events`, whose nights must be in rising order.

    Returns
    -------
    sums
        Rows of `CURVE_SUM`. Each holds events of one night and one type.
    holder
        For each event, the row that holds its curves, or -1 if none does.
    """
    nights, place = events.array["recording_id"].astype(np.int64), events.array["summed_in"]
    summed, holder = place > 0, np.full(len(nights), -1)
    keys, holder[summed] = np.unique((nights * 256 + place)[summed], return_inverse=True)
    wanted = np.unique(keys // 256).tolist()
    stored = _read_column(session, EventBlockRow.curves, wanted)
    return np.frombuffer(b"".join(stored[each] for each in wanted), CURVE_SUM), holder


def read_curves(
    session: Session, event_ids: Integers
) -> Iterator[tuple[slice, NDArray[np.float32]]]:
    """Yield the `Assessment.curves` of some events, stacked, beside their place among the ids."""
    query = select(SegmentRow.event_id, SegmentRow.curves).execution_options(binary_rows=True)
    for first in range(0, len(event_ids), _CURVES_AT_ONCE):
        some = slice(first, first + _CURVES_AT_ONCE)
        ids = event_ids[some].tolist()
        wanted = query.where(is_among(SegmentRow.event_id, ids))
        found = dict(session.connection().execute(wanted).all())
        packed = b"".join(found[each] for each in ids)
        yield some, np.frombuffer(packed, CURVE_DTYPE).reshape(-1, *CURVE_SHAPE)


def renew_blocks(lab: Lab) -> int:
    """Store the blocks of some nights that have changed, and return how many."""
    stale = (
        select(RecordingRow.id, RecordingRow.revision)
        .outerjoin(EventBlockRow, _IS_FRESH)
        .where(EventBlockRow.recording_id.is_(None), RecordingRow.analysis_id.is_not(None))
        .limit(_NIGHTS_AT_ONCE)
    )
    with lab.database.reading() as session:
        made = {
            night.id: {"revision": night.revision, **_make_block(session, night.id)}
            for night in session.execute(stale).all()
        }
    if not made:
        return 0
    with lab.database.writing() as session:
        # A night that is locked is about to change or go.
        there = select(RecordingRow.id).where(RecordingRow.id.in_(made))
        if ids := session.scalars(there.with_for_update(skip_locked=True)).all():
            session.execute(delete(EventBlockRow).where(EventBlockRow.recording_id.in_(ids)))
            rows = [made[each] | {"recording_id": each, "layout": LAYOUT} for each in ids]
            session.execute(insert(EventBlockRow), rows)
    return len(ids)


def _read_column(session: Session, column: Any, recording_ids: Sequence[int]) -> dict[int, bytes]:
    query = select(RecordingRow.id, column).join(EventBlockRow, _IS_FRESH)
    query = query.where(RecordingRow.is_among(recording_ids)).execution_options(binary_rows=True)
    return dict(session.connection().execute(query).all())


def _make_block(session: Session, recording_id: int) -> dict[str, bytes]:
    events = load_events(session, recording_id)
    summed = events.meet(_SUMMED.filter_conditions().values())
    central = events.have(EventRow.kind, _SUMMED.kinds(Mechanism.CENTRAL))
    classes = 2 * central + events.have(SegmentRow.reason, [""])
    present, member = np.unique(classes[summed], return_inverse=True)
    events.array["summed_in"][summed] = member + 1
    sums = np.zeros(len(present), CURVE_SUM)
    for some, curves in read_curves(session, events.array["id"][summed]):
        added = sum_curves(curves, member[some], len(present))
        for name in CURVE_SUM.names or ():
            sums[name] += added[name]
    return {"events": events.array.tobytes(), "curves": sums.tobytes()}
