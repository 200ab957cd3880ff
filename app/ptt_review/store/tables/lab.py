"""Lab-wide data: the lab's identity, and its saved label meanings and channel choices."""

from datetime import datetime
from typing import Any

from sqlalchemy.orm import Mapped, mapped_column

from ptt_review.store.tables.base import Base, Numbered
from ptt_review.vocabulary import UserRole


class LabRow(Base):
    """The one row that ties this database to its folder of files, which holds the same id."""

    __tablename__ = "lab"

    id: Mapped[str] = mapped_column(primary_key=True)
    # The moment that the last finished backup holds, and how many files that backup lacks.
    backed_up_at: Mapped[datetime | None]
    backup_lost_files: Mapped[int | None]
    # The lowest role whose downloads may identify a patient. Null sets no restriction.
    identified_exports_role: Mapped[UserRole | None]


class LabelMeaningRow(Base):
    """What a label of the lab's scorings means."""

    __tablename__ = "label_meanings"

    key: Mapped[str] = mapped_column(primary_key=True)
    label: Mapped[str]
    meaning: Mapped[str]


class MontageAnswerRow(Base):
    """The channels that a user chose, kept for later recordings of the same montage."""

    __tablename__ = "montage_answers"

    signature: Mapped[str] = mapped_column(primary_key=True)
    answers: Mapped[dict[str, Any]]
    # The labels of all the channels, by which a person recognises the montage.
    labels: Mapped[list[Any] | None]


class ViewerMontageRow(Numbered):
    """A named arrangement of the viewer's lanes. A user's own are among that user's preferences."""

    __tablename__ = "viewer_montages"

    name: Mapped[str] = mapped_column(unique=True)
    key: Mapped[int | None]
    page_s: Mapped[float]
    lower_page_s: Mapped[float]
    lanes: Mapped[list[Any]]
