"""Pressure models that were saved, to be applied to a patient's other recordings."""

from datetime import datetime

from sqlalchemy import select

from ptt_review.analysis.studies.pressure_models import (
    NewPressureModel,
    ValidatedPressureModel,
    validate_model,
)
from ptt_review.errors import NotFoundError
from ptt_review.formats.recording import Origin
from ptt_review.services import audit
from ptt_review.services.access import Purpose, list_nights, open_night
from ptt_review.services.identity import period_label
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.studies.opening import open_studied
from ptt_review.shapes import Page
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.store.tables.studies import PressureModelRow
from ptt_review.vocabulary import UserRole


class SavedPressureModel(ValidatedPressureModel):
    """A model, with its error in the periods that it was not fitted on."""

    created_by: str
    created_at: datetime


def save_pressure_model(
    lab: Lab, actor: Actor, recording_id: int, new: NewPressureModel
) -> SavedPressureModel:
    """Fit and validate a model, and keep it for the recording's patient."""
    actor.require(UserRole.TECHNOLOGIST)
    model = validate_model(open_studied(lab, actor, recording_id), new)
    row = PressureModelRow(**model.model_dump(exclude={"id", "warnings"}), created_by=actor.name)
    with lab.database.writing() as session:
        open_night(session, actor, recording_id, Purpose.MANAGE)
        session.add(row)
        session.flush()
        detail = f"pressure model {row.id} saved"
        audit.record(session, actor, AuditAction.CHANGED, detail, recording_id=recording_id)
        return SavedPressureModel.model_validate(row)


def list_pressure_models(lab: Lab, actor: Actor, recording_id: int) -> Page[SavedPressureModel]:
    """List the models that may be applied to a recording, the newest first.

    These are its own, and those of recordings with the same patient code. A model fitted to
    synthetic signals is never offered for a real recording.
    """
    with lab.database.reading() as session:
        recording = open_night(session, actor, recording_id, Purpose.LIST)
        same_patient = RecordingRow.id == recording_id
        if recording.patient_code:
            same_patient = RecordingRow.patient_code == recording.patient_code
        if recording.origin == Origin.RECORDED:
            same_patient &= RecordingRow.origin == Origin.RECORDED.value
        nights = list_nights(session, actor, Purpose.LIST, same_patient)
        query = select(PressureModelRow).join(RecordingRow).where(nights.condition)
        rows = session.scalars(query.order_by(PressureModelRow.id.desc())).all()
        models = [
            SavedPressureModel.model_validate(row).model_copy(
                update={"fitted_on": period_label(lab, session, row.fitted_on)}
            )
            for row in rows
        ]
        return Page(items=models, total=len(models))


def delete_pressure_model(lab: Lab, actor: Actor, model_id: int) -> None:
    """Delete a model. It can be fitted again from its recording."""
    actor.require(UserRole.TECHNOLOGIST)
    with lab.database.writing(alone=True) as session:
        row = session.get(PressureModelRow, model_id)
        visible = list_nights(session, actor, Purpose.LIST).ids
        if row is None or session.scalar(visible.filter_by(id=row.recording_id)) is None:
            raise NotFoundError(
                f"There is no pressure model {model_id}. It may already have been deleted."
            )
        open_night(session, actor, row.recording_id, Purpose.MANAGE)
        session.delete(row)
        detail = f"pressure model {model_id} deleted"
        audit.record(session, actor, AuditAction.CHANGED, detail, recording_id=row.recording_id)
