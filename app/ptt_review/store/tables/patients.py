"""Patients. A night names its patient by the code."""

from datetime import date

from sqlalchemy.orm import Mapped, mapped_column

from ptt_review.store.tables.base import Numbered


class PatientRow(Numbered):
    """The record behind a patient code. It lasts as long as a night has that code."""

    __tablename__ = "patients"

    code: Mapped[str] = mapped_column(unique=True)
    name: Mapped[str | None]
    hospital_number: Mapped[str | None]
    birth_date: Mapped[date | None]
    sex: Mapped[str | None]
    # This goes up with every change. An edit names the version that it was made on.
    version: Mapped[int] = mapped_column(server_default="0")
