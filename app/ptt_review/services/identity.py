"""Withholding a patient's identity: names, numbers, dates, file names and free text.

`open_night` and `list_nights` decide whether an actor may see these, and note the decision on the
session. Every function that loads such a value passes it through this module. A session that has
opened no night withholds them, so a forgotten check hides too much and never too little.
"""

import hmac
import re

from pydantic import BaseModel
from sqlalchemy import ColumnElement, Text, cast, literal
from sqlalchemy.orm import Mapped, Session

from ptt_review.analysis.studies.catalogue import DESCRIPTIONS
from ptt_review.services.lab import Lab
from ptt_review.store.tables.recordings import RecordingRow, ScoringRow

WITHHELD_ERROR = "The details are withheld, because they may identify the patient."
NUMBERED_NAME = literal("Recording ", Text).concat(cast(RecordingRow.id, Text)).label("name")

_SHOWS_IDENTITY = "shows_identity"
_TAG_LENGTH = 5
_PROTOCOL_WORDS = {word for study in DESCRIPTIONS.values() for word in study.protocol_words}


def decide_identity(session: Session, *, is_shown: bool) -> None:
    """Record one decision. Once identity is withheld, it stays withheld for the session."""
    session.info[_SHOWS_IDENTITY] = is_shown and session.info.get(_SHOWS_IDENTITY, True)


def shows_identity(session: Session) -> bool:
    """Whether the nights of this session were opened by someone who may see identity."""
    return bool(session.info.get(_SHOWS_IDENTITY))


def unless_withheld[Shape: BaseModel](session: Session, view: Shape, **stand_ins: object) -> Shape:
    """Return a view as it is or, if identity is withheld, with these values in its fields."""
    return view if shows_identity(session) else view.model_copy(update=stand_ins)


def night_name(session: Session, night: RecordingRow) -> str:
    """A night's name, or its number if identity is withheld."""
    return night.name if shows_identity(session) else numbered_name(night.id)


def night_name_column(session: Session) -> Mapped[str] | ColumnElement[str]:
    """`night_name` as a column called ``name``, for a query of many nights."""
    return RecordingRow.name if shows_identity(session) else NUMBERED_NAME


def numbered_name(recording_id: int) -> str:
    """The name of a night for those who may not see its real name."""
    return f"Recording {recording_id}"


def scoring_name(session: Session, scoring: ScoringRow) -> str:
    """A scoring's file name, or its number if identity is withheld."""
    is_file = scoring.sha256 is not None
    return f"Scoring {scoring.id}" if is_file and not shows_identity(session) else scoring.name


def period_label(lab: Lab, session: Session, label: str) -> str:
    """The label of a period or, if identity is withheld, a replacement label.

    Studies choose periods by the words of their protocols, and match them between nights by equal
    labels. So a replacement keeps those words, and equal labels get equal replacements.
    """
    if shows_identity(session) or not label:
        return label
    words = [word for word in re.findall(r"[a-z]+", label.lower()) if word in _PROTOCOL_WORDS]
    tag = hmac.new(lab.id.encode(), label.encode(errors="replace"), "sha256").hexdigest()
    return f"{' '.join(words).capitalize() or 'Period'} #{tag[:_TAG_LENGTH]}"
