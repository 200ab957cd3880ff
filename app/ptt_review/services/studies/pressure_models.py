"""Pressure models that were saved, to be applied to a patient's other recordings."""

from dataclasses import asdict
from datetime import datetime

from pydantic import ConfigDict, Field, computed_field
from sqlalchemy import select

from ptt_review.errors import InputError, NotFoundError, Notice
from ptt_review.formats.recording import Origin
from ptt_review.formats.text import quoted
from ptt_review.services import audit
from ptt_review.services.access import recording_row
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.studies.catalogue import MAX_PERIODS
from ptt_review.services.studies.names import Study
from ptt_review.services.studies.periods import choose_periods
from ptt_review.services.studies.pleth_pressure import calibrate, weak_model_notices
from ptt_review.services.studies.studied import open_studied
from ptt_review.shapes import Page, Request, ShortText, View
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.store.tables.studies import PressureModelRow
from ptt_review.studies.pressure_model import PressureModel
from ptt_review.vocabulary import UserRole


class NewPressureModel(Request):
    """Which model of the study `pleth-pressure` to keep."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"period": ["Breath-hold"], "fitted_on": "Breath-hold 2"}]}
    )

    period: list[ShortText] = Field(default=[], max_length=MAX_PERIODS)
    """The periods, as they were given to the study."""
    fitted_on: ShortText
    """The label of the period whose model is kept. The others give its validation error."""


class SavedPressureModel(View):
    """A model, with its error in the periods that it was not fitted on."""

    id: int
    recording_id: int
    """The recording that it was fitted on."""
    fitted_on: str
    validation_periods: int
    systolic_rmse_mmhg: float
    systolic_held_rmse_mmhg: float
    """The error of simply holding the mean of the period fitted."""
    diastolic_rmse_mmhg: float
    diastolic_held_rmse_mmhg: float
    coefficients: PressureModel
    """The two ARX models, at 100 Hz."""
    created_by: str
    created_at: datetime

    @computed_field  # type: ignore[prop-decorator]
    @property
    def warnings(self) -> list[Notice]:
        """Says so if it did not clearly beat holding the mean."""
        return weak_model_notices(
            (self.systolic_rmse_mmhg, self.diastolic_rmse_mmhg),
            (self.systolic_held_rmse_mmhg, self.diastolic_held_rmse_mmhg),
        )


def save_pressure_model(
    lab: Lab, actor: Actor, recording_id: int, new: NewPressureModel
) -> SavedPressureModel:
    """Fit and validate a model, and keep it for the recording's patient."""
    actor.require(UserRole.REVIEWER)
    recording = open_studied(lab, actor, recording_id, Study.PLETH_PRESSURE)
    duration_s = recording.signals.clock.duration_s
    periods, _ = choose_periods(new.period, recording.offered, Study.PLETH_PRESSURE, duration_s)
    labels = [period.label for period in periods]
    if new.fitted_on not in labels:
        raise InputError(
            f"{quoted(new.fitted_on)} is not among the periods. Name one of: {', '.join(labels)}.",
            code="unknown_period",
        )
    validation, _ = calibrate(recording, periods)
    index = labels.index(new.fitted_on)
    model, errors = validation.models[index], validation.of_model(index)
    if model is None or errors is None:
        raise InputError(
            f"{quoted(new.fitted_on)} has no model that another period could validate, and an "
            "estimate without a known error is not kept. Choose at least two usable periods.",
            code="not_validated",
        )
    row = PressureModelRow(
        recording_id=recording_id,
        fitted_on=new.fitted_on,
        validation_periods=sum(map(bool, validation.periods)) - 1,
        systolic_rmse_mmhg=float(errors.rmse_mmhg[0]),
        systolic_held_rmse_mmhg=float(errors.held_rmse_mmhg[0]),
        diastolic_rmse_mmhg=float(errors.rmse_mmhg[1]),
        diastolic_held_rmse_mmhg=float(errors.held_rmse_mmhg[1]),
        coefficients=asdict(model),
        created_by=actor.name,
    )
    with lab.database.writing() as session:
        recording_row(session, recording_id, lock=True, even_if_signed=True)
        session.add(row)
        session.flush()
        detail = f"pressure model {row.id} saved"
        audit.record(session, actor, AuditAction.CHANGED, detail, recording_id=recording_id)
        return SavedPressureModel.model_validate(row)


def list_pressure_models(lab: Lab, actor: Actor, recording_id: int) -> Page[SavedPressureModel]:
    """List the models that may be applied to a recording, the newest first.

    These are its own, and those of recordings with the same patient code. A model fitted to
    synthetic signals is never offered for a person's.
    """
    with lab.database.reading() as session:
        recording = recording_row(session, recording_id)
        same_patient = RecordingRow.id == recording_id
        if recording.patient_code:
            same_patient = RecordingRow.patient_code == recording.patient_code
        if recording.origin == Origin.RECORDED:
            same_patient &= RecordingRow.origin == Origin.RECORDED.value
        query = select(PressureModelRow).join(RecordingRow).where(same_patient)
        rows = session.scalars(query.order_by(PressureModelRow.id.desc())).all()
        return Page(items=[SavedPressureModel.model_validate(row) for row in rows], total=len(rows))


def delete_pressure_model(lab: Lab, actor: Actor, model_id: int) -> None:
    """Forget a model. It can be fitted again from its recording."""
    actor.require(UserRole.REVIEWER)
    with lab.database.writing(alone=True) as session:
        row = session.get(PressureModelRow, model_id)
        if row is None:
            raise NotFoundError(
                f"There is no pressure model {model_id}. It may be deleted already."
            )
        session.delete(row)
        detail = f"pressure model {model_id} deleted"
        audit.record(session, actor, AuditAction.CHANGED, detail, recording_id=row.recording_id)
