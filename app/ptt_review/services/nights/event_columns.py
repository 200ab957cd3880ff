"""Reading a night's events column by column, for the tables of many nights.

Making an object of each event, as a snapshot does, would take most of an export's time.
"""

from collections.abc import Sequence
from functools import cache
from operator import itemgetter
from typing import Any

from sqlalchemy import Select, bindparam, select, type_coerce
from sqlalchemy.orm import Session
from sqlalchemy.types import NullType

from ptt_review.services.nights.snapshot import EVENT_FIELDS
from ptt_review.store.tables.events import IS_LISTED, EventRow, SegmentRow
from ptt_review.store.tables.recordings import StageRow
from ptt_review.vocabulary import StageRun

_FIELDS = EVENT_FIELDS | {"event_id": EventRow.id}
_FIRST_STAGES = (
    select(StageRow.onset_s, StageRow.duration_s, StageRow.stage)
    .where(StageRow.recording_id == bindparam("night"))
    .order_by(StageRow.onset_s)
    .limit(2)
)


def load_event_columns(
    session: Session, recording_id: int, names: tuple[str, ...]
) -> dict[str, Sequence[Any]]:
    """Load those of these columns that are stored, in time order, as the database gives them.

    So enumerations are plain text, and a flag may be 0 or 1. The names must include ``event_id``
    and ``onset_s``.
    """
    query = _query(names)
    with session.connection().execute(query, {"night": recording_id}) as result:
        rows = result.cursor.fetchall()  # plain tuples are made faster than SQLAlchemy's rows
    keys = query.selected_columns.keys()
    # The rows are nearly in order already, and SQLite would copy each of them to sort it.
    rows = sorted(rows, key=itemgetter(keys.index("onset_s"), keys.index("event_id")))
    return dict(zip(keys, zip(*rows, strict=True) if rows else [()] * len(keys), strict=True))


def load_first_stages(session: Session, recording_id: int) -> list[StageRun]:
    """Load as much of the hypnogram as the numbering of epochs depends on."""
    rows = session.connection().execute(_FIRST_STAGES, {"night": recording_id})
    return [StageRun(*row) for row in rows]


@cache
def _query(names: tuple[str, ...]) -> Select[*tuple[Any, ...]]:
    fields = {name: _FIELDS[name] for name in names if name in _FIELDS}
    columns = [type_coerce(field, NullType()).label(name) for name, field in fields.items()]
    return (
        select(*columns)
        .outerjoin_from(EventRow, SegmentRow)
        .where(EventRow.recording_id == bindparam("night"), IS_LISTED)
        .execution_options(binary_rows=True)
    )
