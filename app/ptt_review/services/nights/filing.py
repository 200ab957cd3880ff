"""Filing a night under a patient, after a look at whom its header names."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from enum import StrEnum
from itertools import combinations
from typing import cast

from sqlalchemy import delete, exists, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from ptt_review.analysis.chart import Chart, StudyType, contradictions, describe, names_someone
from ptt_review.analysis.snapshot import AGE_NEEDED
from ptt_review.errors import ConflictError, InputError, Notice
from ptt_review.formats.edf.start import completed_years
from ptt_review.formats.identity import Identity, Sex, read_identity
from ptt_review.formats.text import listed
from ptt_review.services.access import Purpose, list_nights
from ptt_review.services.identity import shows_identity
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.warnings import set_notices
from ptt_review.services.variables.values import carry_values_over
from ptt_review.signals.scoring_rules import ADULT_YEARS
from ptt_review.store.tables.patients import PatientRow
from ptt_review.store.tables.recordings import RecordingRow

OTHER_PATIENT = "other_patient"
UNDATED_CHILD = Notice(
    AGE_NEEDED,
    "The patient is a child, but the night has no date from which to work out the age. Give the "
    "age under Settings, then analyse the night again.",
)
# A cohort may share one code, and each header takes a read.
_HEADERS_COMPARED = 10


class OnOtherPatient(StrEnum):
    """What to do if a night's header names someone other than the patient."""

    WARN = "warn"
    REFUSE = "refuse"
    ACCEPT = "accept"


def file_night(
    lab: Lab, session: Session, night: RecordingRow, code: str, on_other: OnOtherPatient
) -> tuple[Notice, ...]:
    """Give a locked night a patient code, or none. Return the warning that it now has, if any."""
    header, notices = header_identity(lab, night), tuple[Notice, ...]()
    if code and on_other is not OnOtherPatient.ACCEPT:
        differing = _differing(lab, session, code, header, night.id)
        if differing and on_other is OnOtherPatient.REFUSE:
            raise ConflictError(_question(header, code, differing), code=OTHER_PATIENT)
        if differing:
            message = (
                f"This file's header differs from the patient's record in {listed(differing)}. "
                "Check whose night it is, then save its patient code."
            )
            notices = (Notice(OTHER_PATIENT, message),)
    former, night.patient_code = load_patient(session, night.patient_code), code
    session.flush()
    is_leaving = former is not None and not _has_nights(session, former)
    if former and code and is_leaving and not load_patient(session, code):
        former.code = code  # a correction of the code, which must not lose the details
    elif code:
        dialect = postgresql if session.get_bind().dialect.name == "postgresql" else sqlite
        session.execute(dialect.insert(PatientRow).values(code=code).on_conflict_do_nothing())
    if former and code and is_leaving:
        carry_values_over(session, former.id, code)
    if former:
        forget_if_nightless(session, former.code)
    set_notices(night, "patient", notices)
    return notices


def require_usable_code(session: Session, actor: Actor, code: str) -> None:
    """Refuse the code of another team's patient, whose record the actor would then see."""
    if actor.teams is None or load_patient(session, code) is None:
        return
    own = list_nights(session, actor, Purpose.LIST, RecordingRow.patient_code == code)
    if session.scalar(own.ids.limit(1)) is None:
        raise InputError(
            f"Your team cannot use the patient code {code}. Choose another code, such as one "
            "that begins with your team's name.",
            code="code_not_available",
        )


def forget_if_nightless(session: Session, code: str) -> None:
    """Delete a patient's record once no night has its code."""
    has_night = exists().where(RecordingRow.patient_code == code)
    session.execute(delete(PatientRow).where(PatientRow.code == code, ~has_night))


def filing_question(lab: Lab, session: Session, code: str, headers: Sequence[Identity]) -> str:
    """What to ask before files with these headers all get one code; empty if there is no doubt."""
    if differing := {each for pair in combinations(headers, 2) for each in contradictions(*pair)}:
        return (
            f"These {len(headers)} recordings seem to be of several people: their headers differ "
            f"in {listed(sorted(differing))}. Assign them all to patient {code}?"
        )
    for header in headers:
        if labels := _differing(lab, session, code, header):
            return _question(header, code, labels)
    if len(headers) > 1 and not all(map(names_someone, headers)):
        return (
            f"The headers do not show whether these {len(headers)} recordings are one patient's. "
            f"Assign them all to patient {code}?"
        )
    return ""


def load_patient(session: Session, code: str) -> PatientRow | None:
    """The record behind a code."""
    return session.scalar(select(PatientRow).filter_by(code=code)) if code else None


def identity_of(patient: PatientRow | None) -> Identity:
    """What a record says of its patient."""
    if patient is None:
        return Identity()
    sex = cast(Sex | None, patient.sex)
    return Identity(patient.hospital_number, patient.name, patient.birth_date, sex)


def header_identity(lab: Lab, night: RecordingRow) -> Identity:
    """Whom a night's file names. A file that is gone is reported where its signals are read."""
    with suppress(OSError, InputError):
        return read_identity(lab.files.path(night.signals_sha256))
    return Identity()


def recorded_age_years(session: Session, night: RecordingRow) -> int | None:
    """The patient's age on a night, by the birth date in the record."""
    birth_date = identity_of(load_patient(session, night.patient_code)).birth_date
    return completed_years(birth_date, night.start_date)


def is_undated_child(session: Session, night: RecordingRow) -> bool:
    """Whether a night has no date, and its patient was still a child when it was uploaded."""
    if night.start_date:
        return False
    birth_date = identity_of(load_patient(session, night.patient_code)).birth_date
    age_years = completed_years(birth_date, night.created_at.date())
    return age_years is not None and age_years < ADULT_YEARS


def load_chart(session: Session, night: RecordingRow) -> Chart:
    """The patient and the referral of a night that has been opened."""
    chart = Chart(
        identity=identity_of(load_patient(session, night.patient_code)),
        study_type=StudyType(night.study_type) if night.study_type else None,
        indication=night.indication or "",
        referrer=night.referrer or "",
        height_cm=night.height_cm,
        weight_kg=night.weight_kg,
    )
    if shows_identity(session):
        return chart
    return replace(chart, identity=Identity(sex=chart.identity.sex), indication="", referrer="")


def _differing(
    lab: Lab, session: Session, code: str, header: Identity, night_id: int = 0
) -> list[str]:
    """How a header contradicts a patient's record or, failing that, the patient's other nights."""
    if header == Identity():
        return []
    recorded = identity_of(load_patient(session, code))
    if differing := contradictions(header, recorded):
        return differing
    others = select(RecordingRow).filter_by(patient_code=code).where(RecordingRow.id != night_id)
    nights = session.scalars(others.order_by(RecordingRow.id).limit(_HEADERS_COMPARED))
    known = [each for night in nights if names_someone(each := header_identity(lab, night))]
    # A header that contradicts the record was filed knowingly, and is no measure for others.
    found = [contradictions(header, each) for each in known if not contradictions(each, recorded)]
    return min(found, key=len, default=[])


def _has_nights(session: Session, patient: PatientRow) -> bool:
    return bool(session.scalar(select(exists().where(RecordingRow.patient_code == patient.code))))


def _question(header: Identity, code: str, differing: Sequence[str]) -> str:
    return (
        f"The file's header says: {describe(header)}. That differs from patient {code} in "
        f"{listed(differing)}. Assign the night to patient {code} anyway?"
    )
