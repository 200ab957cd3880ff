"""Patients' records."""

from typing import Annotated

from fastapi import APIRouter, Query

from ptt_review.api.dependencies import CurrentActor, CurrentLab, PathId
from ptt_review.services import patients
from ptt_review.shapes import Page

router = APIRouter(tags=["Patients"])


@router.get("/patients")
def list_patients(
    lab: CurrentLab, actor: CurrentActor, wanted: Annotated[patients.PatientFilter, Query()]
) -> Page[patients.Patient]:
    """List patients. Each patient code of a night has a record."""
    return patients.list_patients(lab, actor, wanted)


@router.get("/patients/{patient_id}")
def get_patient(lab: CurrentLab, actor: CurrentActor, patient_id: PathId) -> patients.Patient:
    """Look a patient up. `GET /recordings?patient_code=` lists the nights."""
    return patients.get_patient(lab, actor, patient_id)


@router.patch("/patients/{patient_id}")
def change_patient(
    lab: CurrentLab, actor: CurrentActor, patient_id: PathId, change: patients.PatientChange
) -> patients.Patient:
    """Give a patient a name, a hospital number, a birth date or a sex."""
    return patients.change_patient(lab, actor, patient_id, change)


@router.get("/patients/{patient_id}/changes")
def compare_nights(
    lab: CurrentLab,
    actor: CurrentActor,
    patient_id: PathId,
    pair: Annotated[patients.NightPair, Query()],
) -> patients.NightChanges:
    """Set two nights of a patient side by side, as text. `nights.csv` has the numbers."""
    return patients.changes_between(*patients.open_pair(lab, actor, patient_id, pair))


@router.get("/recordings/{recording_id}/header")
def get_header(lab: CurrentLab, actor: CurrentActor, recording_id: PathId) -> patients.HeaderPerson:
    """Read whom the header of a night's EDF+ file names."""
    return patients.get_header(lab, actor, recording_id)
