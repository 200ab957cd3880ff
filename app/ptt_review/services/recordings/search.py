"""Finding a night by its name, patient or team, however those are accented or capitalised."""

from typing import Any

from sqlalchemy import ColumnElement, Select, select
from sqlalchemy.orm import Session

from ptt_review.formats.folding import folded
from ptt_review.services.identity import NUMBERED_NAME
from ptt_review.services.lab import Actor
from ptt_review.store.tables.patients import PatientRow
from ptt_review.store.tables.recordings import RecordingRow


def matches(session: Session, actor: Actor, term: str) -> ColumnElement[bool]:
    """The SQL condition for the recordings that match a search.

    The search runs in Python, because SQLite ignores case only for ASCII, and PostgreSQL needs an
    extension to ignore accents.
    """
    wanted = folded(term)
    texts: Select[*tuple[Any, ...]] = select(
        *(RecordingRow.id, RecordingRow.name, RecordingRow.patient_code, RecordingRow.team),
        *(PatientRow.name, PatientRow.hospital_number),
    ).outerjoin(PatientRow, PatientRow.code == RecordingRow.patient_code)
    if not actor.sees_identity:
        texts = select(RecordingRow.id, NUMBERED_NAME, RecordingRow.patient_code, RecordingRow.team)
    return RecordingRow.is_among(
        recording_id
        for recording_id, *own in session.connection().execute(texts)
        if any(wanted in folded(text) for text in own if text)
    )
