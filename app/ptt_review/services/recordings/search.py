"""Finding a night by part of its name or patient code, however that is accented or capitalised."""

import unicodedata

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from ptt_review.store.tables.recordings import RecordingRow

# Unicode does not take these apart into a letter and a mark. `assets/search.js` has the same.
_PLAIN = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "\u0131": "i", "æ": "ae", "œ": "oe"})


def matches(session: Session, term: str) -> ColumnElement[bool]:
    """The condition that a recording is one of those found.

    The search is done here since SQLite knows no case beyond ASCII, and PostgreSQL needs an
    extension to drop accents.
    """
    wanted = _folded(term)
    texts = select(RecordingRow.id, RecordingRow.name, RecordingRow.patient_code)
    return RecordingRow.is_among(
        recording_id
        for recording_id, name, patient_code in session.connection().execute(texts)
        if wanted in _folded(name) or wanted in _folded(patient_code)
    )


def _folded(text: str) -> str:
    if text.isascii():
        return text.lower()
    parts = unicodedata.normalize("NFKD", text).casefold()
    return "".join(part for part in parts if not unicodedata.combining(part)).translate(_PLAIN)
