"""What the studies keep. Their reports are not stored: they are made anew from the beats."""

from typing import Any

from sqlalchemy.orm import Mapped

from ptt_review.store.tables.base import CreatedAt, Numbered, RecordingId


class PressureModelRow(Numbered):
    """A model from pleth to blood pressure. It belongs to the patient of its recording."""

    __tablename__ = "pressure_models"

    recording_id: Mapped[RecordingId]
    fitted_on: Mapped[str]
    validation_periods: Mapped[int]
    systolic_rmse_mmhg: Mapped[float]
    systolic_held_rmse_mmhg: Mapped[float]
    diastolic_rmse_mmhg: Mapped[float]
    diastolic_held_rmse_mmhg: Mapped[float]
    coefficients: Mapped[dict[str, Any]]
    created_by: Mapped[str]
    created_at: Mapped[CreatedAt]
