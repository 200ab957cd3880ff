"""Changing a night's name, its patient and its referral."""

from typing import Annotated, Any

from pydantic import ConfigDict, Field

from ptt_review.analysis.chart import StudyType
from ptt_review.errors import ConflictError
from ptt_review.services.access import Purpose, list_nights, open_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.filing import (
    OnOtherPatient,
    file_night,
    load_patient,
    require_usable_code,
)
from ptt_review.services.nights.state import changes_since, record_change
from ptt_review.shapes import MAX_ID, Request, ShortText
from ptt_review.store.tables.accounts import NightChange
from ptt_review.store.tables.recordings import RecordingRow

REFERRAL_FIELDS = ("study_type", "indication", "referrer", "height_cm", "weight_kg")
_SUBJECTS = {
    NightChange.NAME: "name",
    NightChange.PATIENT: "patient code",
    NightChange.REFERRAL: "referral",
}


class RecordingChange(Request):
    """What to change in a recording. Omitted fields are kept; null empties a referral field."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"patient_code": "P-017"}]})

    name: ShortText | None = None
    """An empty name leaves the name as it is."""
    patient_code: ShortText | None = None
    on_other_patient: OnOtherPatient = OnOtherPatient.WARN
    """What to do if the header names another patient. `refuse` gives 409 with a question."""
    study_type: StudyType | None = None
    indication: ShortText | None = None
    referrer: ShortText | None = None
    height_cm: Annotated[float, Field(ge=20, le=260)] | None = Field(None, title="Height (cm)")
    weight_kg: Annotated[float, Field(ge=0.3, le=500)] | None = Field(None, title="Weight (kg)")
    revision: int | None = Field(default=None, ge=0, le=MAX_ID)
    """The `revision` that you saw. If a given field has changed since, the status is 409."""


def change_recording(lab: Lab, actor: Actor, recording_id: int, change: RecordingChange) -> bool:
    """Rename a recording, assign it to a patient, or fill in its referral.

    Returns whether anything was different from what was stored.
    """
    referral = change.model_dump(include=set(REFERRAL_FIELDS), exclude_unset=True)
    given: dict[NightChange | None, Any] = {
        NightChange.NAME: change.name,
        NightChange.PATIENT: change.patient_code,
        NightChange.REFERRAL: referral or None,
    }
    with lab.database.writing() as session:
        row = open_night(session, actor, recording_id, Purpose.CHANGE)
        revision_before = row.revision
        unseen = () if change.revision is None else changes_since(session, row, change.revision)
        for entry in unseen:
            if entry.change and given.get(entry.change) is not None:
                raise ConflictError(
                    f"{entry.user_name} has changed the {_SUBJECTS[entry.change]} since you saw "
                    "it, so your change was not saved. Reload the page, then change it again if "
                    "needed.",
                    code="edit_conflict",
                )
        if change.name and change.name != row.name:
            row.name = change.name
            record_change(session, actor, row, NightChange.NAME, "name")
        code = change.patient_code
        if code is not None and (code != row.patient_code or row.notices.get("patient")):
            # Saving the same code again confirms it, and clears the warning about it.
            on_other = (
                OnOtherPatient.ACCEPT if code == row.patient_code else change.on_other_patient
            )
            require_usable_code(session, actor, code)
            file_night(lab, session, row, code, on_other)
            record_change(session, actor, row, NightChange.PATIENT, "patient")
        if changed := [n for n, value in referral.items() if (value or None) != getattr(row, n)]:
            for name in changed:
                setattr(row, name, referral[name] or None)
            record_change(session, actor, row, NightChange.REFERRAL, "referral")
        return row.revision != revision_before


def would_delete_details(lab: Lab, actor: Actor, recording_id: int, code: str) -> bool:
    """Whether giving a night this patient code would delete details of its present patient.

    A patient's record is deleted when its last night leaves it, unless the new code is unused:
    the record then takes that code.
    """
    with lab.database.reading() as session:
        row = open_night(session, actor, recording_id, Purpose.LIST)
        patient = load_patient(session, row.patient_code)
        if patient is None or code == patient.code or (code and not load_patient(session, code)):
            return False
        others = list_nights(
            session,
            actor,
            Purpose.LIST,
            RecordingRow.patient_code == patient.code,
            RecordingRow.id != row.id,
        )
        details = (patient.name, patient.hospital_number, patient.birth_date, patient.sex)
        return any(details) and session.scalar(others.ids.limit(1)) is None
