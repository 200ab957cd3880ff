"""Patients: their records, and two of their nights side by side.

A record is reached through its nights, so whoever may see none of those does not see it.
"""

from dataclasses import asdict
from datetime import date
from typing import Annotated

from pydantic import ConfigDict, Field
from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from ptt_review.analysis.chart import contradictions
from ptt_review.analysis.findings import findings_of
from ptt_review.analysis.snapshot import NightSnapshot
from ptt_review.analysis.two_nights import FigureChange, figure_changes, unlike_conditions
from ptt_review.errors import ConflictError, InputError, NotFoundError
from ptt_review.formats.identity import Sex
from ptt_review.services import audit
from ptt_review.services.access import Purpose, list_nights, open_night
from ptt_review.services.identity import unless_withheld
from ptt_review.services.lab import OPERATOR, Actor, Lab
from ptt_review.services.nights.filing import header_identity, identity_of, load_patient
from ptt_review.services.nights.snapshot import load_snapshot
from ptt_review.services.nights.state import record_change
from ptt_review.services.paging import fetch_page
from ptt_review.shapes import MAX_ID, Id, Page, Paging, Request, ShortText, View
from ptt_review.store.tables.accounts import AuditAction, NightChange
from ptt_review.store.tables.patients import PatientRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import UserRole

_BirthDate = Annotated[date, Field(ge=date(1890, 1, 1), title="Birth date")]

_WITHHELD = {"name": None, "hospital_number": None, "birth_date": None}


class Person(View):
    """A person's identity. Unknown fields are null. A researcher gets only the sex."""

    name: str | None
    hospital_number: str | None
    birth_date: date | None
    sex: Sex | None


class Patient(Person):
    """The record of the patient with a patient code. It is deleted with the last night."""

    id: int
    code: str
    version: int
    """Send it with a change. The change fails if someone else has changed the record since."""


class HeaderPerson(Person):
    """The patient's details in the header of a night's file."""

    differs_in: list[str]
    """The details in which the header differs from the record of the night's patient."""


class PatientFilter(Paging):
    """The filters for the list of patients."""

    code: ShortText | None = None


class PatientChange(Request):
    """What to change in a patient's record. Omitted fields are kept; null empties a field."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"version": 0, "birth_date": "1961-04-02", "sex": "male"}]}
    )

    version: int = Field(ge=0, le=MAX_ID)
    name: ShortText | None = None
    hospital_number: ShortText | None = None
    birth_date: _BirthDate | None = None
    sex: Sex | None = None


class NightPair(Request):
    """Two analysed nights of one patient."""

    first: Id
    second: Id


class NightChanges(View):
    """The figures of two nights, and the change from the first to the second."""

    figures: list[FigureChange]
    cautions: list[str]


def list_patients(lab: Lab, actor: Actor, wanted: PatientFilter) -> Page[Patient]:
    """List patients by their codes."""
    with lab.database.reading() as session:
        query = _visible(session, actor).filter_by(**wanted.conditions()).order_by(PatientRow.code)
        rows, total = fetch_page(session, query, wanted)
        return Page(items=[_to_patient(session, row) for (row,) in rows], total=total)


def get_patient(lab: Lab, actor: Actor, patient_id: int) -> Patient:
    """Get a patient's record."""
    with lab.database.reading() as session:
        return _to_patient(session, _find(session, _visible(session, actor), patient_id))


def get_header(lab: Lab, actor: Actor, recording_id: int) -> HeaderPerson:
    """Read the patient's details in a night's header. This does not change the record."""
    with lab.database.reading() as session:
        night = open_night(session, actor, recording_id, Purpose.LIST)
        header = header_identity(lab, night)
        recorded = identity_of(load_patient(session, night.patient_code))
        view = HeaderPerson(**asdict(header), differs_in=contradictions(header, recorded))
        return unless_withheld(session, view, **_WITHHELD)


def change_patient(lab: Lab, actor: Actor, patient_id: int, change: PatientChange) -> Patient:
    """Change a patient's record. Signed reports do not change."""
    actor.require(UserRole.TECHNOLOGIST)
    given = change.model_dump(exclude={"version"}, exclude_unset=True)
    with lab.database.writing() as session:
        code = _find(session, _visible(session, actor), patient_id).code
        # The record is in the reports of all its nights, including those of other teams.
        own = list_nights(session, OPERATOR, Purpose.LIST, RecordingRow.patient_code == code)
        # The nights are locked before the record, in the same order as when a night gets a patient
        # code.
        nights = [
            open_night(session, OPERATOR, each, Purpose.MANAGE)
            for each in session.scalars(own.ids.order_by(RecordingRow.id)).all()
        ]
        locked = select(PatientRow).with_for_update().execution_options(populate_existing=True)
        patient = _find(session, locked, patient_id)
        changed = {n: v or None for n, v in given.items() if (v or None) != getattr(patient, n)}
        if changed:
            _require_sound(patient, change, nights)
            for name, value in changed.items():
                setattr(patient, name, value)
            patient.version += 1
            detail = f"record of patient {patient.id}: {', '.join(changed)}"
            audit.record(session, actor, AuditAction.CHANGED, detail)
            for night in (each for each in nights if each.signed_at is None):
                record_change(session, actor, night, NightChange.PATIENT_RECORD, "patient's record")
        return Patient.model_validate(patient)


def open_pair(lab: Lab, actor: Actor, patient_id: int, pair: NightPair) -> list[NightSnapshot]:
    """The snapshots of two nights of a patient."""
    with lab.database.reading() as session:
        code = _find(session, _visible(session, actor), patient_id).code
        rows = [open_night(session, actor, n, Purpose.EVENTS) for n in (pair.first, pair.second)]
        if strangers := [row.id for row in rows if row.patient_code != code]:
            raise InputError(
                f"Recording {strangers[0]} does not belong to this patient. Choose another "
                "recording."
            )
        return [load_snapshot(lab, session, row) for row in rows]


def changes_between(first: NightSnapshot, second: NightSnapshot) -> NightChanges:
    """Compare the figures of two nights."""
    findings = findings_of(first), findings_of(second)
    return NightChanges(
        figures=list(figure_changes(*findings)), cautions=list(unlike_conditions(*findings))
    )


def _to_patient(session: Session, row: PatientRow) -> Patient:
    return unless_withheld(session, Patient.model_validate(row), **_WITHHELD)


def _visible(session: Session, actor: Actor) -> Select[PatientRow]:
    codes = select(RecordingRow.patient_code)
    codes = codes.where(list_nights(session, actor, Purpose.LIST).condition)
    return select(PatientRow).where(PatientRow.code.in_(codes))


def _find(session: Session, among: Select[PatientRow], patient_id: int) -> PatientRow:
    patient = session.scalar(among.filter_by(id=patient_id))
    if patient is None:
        raise NotFoundError(
            f"There is no patient {patient_id}. A patient's record is deleted with the patient's "
            "last night."
        )
    return patient


def _require_sound(patient: PatientRow, change: PatientChange, nights: list[RecordingRow]) -> None:
    if patient.version != change.version:
        raise ConflictError(
            "Someone has changed this patient's details since you opened them, so your changes "
            "were not saved. Reload the page, then change them again if needed.",
            code="edit_conflict",
        )
    if change.birth_date and change.birth_date > max(night.created_at for night in nights).date():
        raise InputError(
            "That birth date is later than all of this patient's nights. Check the year."
        )
