"""The groups and other variables that researchers give to patients and nights."""

from enum import StrEnum

from sqlalchemy import ForeignKey, false
from sqlalchemy.orm import Mapped, mapped_column

from ptt_review.store.tables.base import Base, Numbered


class VariableLevel(StrEnum):
    """Whether a variable describes a patient, with all of their nights, or a single night."""

    PATIENT = "patient"
    NIGHT = "night"


class VariableKind(StrEnum):
    """Whether the values of a variable are names of groups or numbers."""

    GROUP = "group"
    NUMBER = "number"


class VariableRow(Numbered):
    """A variable that a user has defined."""

    __tablename__ = "variables"

    name: Mapped[str] = mapped_column(unique=True)
    level: Mapped[VariableLevel]
    kind: Mapped[VariableKind]
    description: Mapped[str]


class HoldsValue:
    """The columns of one value. The kind of the variable says which of the last two is filled."""

    variable_id: Mapped[int] = mapped_column(
        ForeignKey("variables.id", ondelete="CASCADE"), primary_key=True, sort_order=-1
    )
    text: Mapped[str | None]
    number: Mapped[float | None]


class PatientValueRow(HoldsValue, Base):
    """A patient's value of a variable. It is deleted with the patient's record."""

    __tablename__ = "patient_values"

    patient_id: Mapped[int] = mapped_column(
        ForeignKey("patients.id", ondelete="CASCADE"), primary_key=True, index=True
    )
    # Whether the value was entered under another patient code, and has not been saved since.
    carried_over: Mapped[bool] = mapped_column(server_default=false())


class NightValueRow(HoldsValue, Base):
    """A night's value of a variable."""

    __tablename__ = "night_values"

    recording_id: Mapped[int] = mapped_column(
        ForeignKey("recordings.id", ondelete="CASCADE"), primary_key=True, index=True
    )
