"""What a variable is, and the variables that the product knows without any typing.

Every variable is an SQL expression on a row of `RecordingRow`, so filters, splits and exports
treat built-in variables and the user's own alike.
"""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Double, Integer, case, cast, extract, func, select
from sqlalchemy.orm import Session

from ptt_review.analysis.chart import StudyType
from ptt_review.errors import InputError
from ptt_review.formats.text import listed, quoted
from ptt_review.signals.scoring_rules import ADULT_YEARS, RuleSet
from ptt_review.store.tables.patients import PatientRow
from ptt_review.store.tables.recordings import AnalysisRow, FiguresRow, RecordingRow
from ptt_review.store.tables.variables import (
    NightValueRow,
    PatientValueRow,
    VariableKind,
    VariableLevel,
    VariableRow,
)

type Value = str | float

# In exports, this prefix keeps a variable apart from every present and future column.
COLUMN_PREFIX = "var_"
# Exports give every greater age as this one, because a very high age can identify a person.
_OLDEST_YEARS = 90


@dataclass(frozen=True, eq=False)
class Definition:
    """A variable, with the SQL expression for a night's value. A missing value is null."""

    name: str
    level: VariableLevel
    kind: VariableKind
    description: str
    of_night: ColumnElement[Any]
    # The id of a user's own variable. A built-in variable has none.
    id: int | None = None
    # The groups of a built-in variable.
    groups: tuple[str, ...] = ()

    @property
    def column(self) -> str:
        """The name of its column in exports."""
        return COLUMN_PREFIX + self.name


def all_variables(session: Session) -> list[Definition]:
    """The built-in variables, and then the lab's own in the order in which they were added."""
    return [*BUILT_IN, *own_variables(session)]


def own_variables(session: Session) -> list[Definition]:
    """The lab's own variables, in the order in which they were added."""
    return [_defined(row) for row in session.scalars(select(VariableRow).order_by(VariableRow.id))]


def find_variable(session: Session, name: str) -> Definition:
    """Look a variable up by its name."""
    known = {variable.name: variable for variable in all_variables(session)}
    if name not in known:
        raise InputError(
            f"There is no variable {quoted(name)}. It may have been deleted. The variables are "
            f"{listed(reversed(known))}.",
            code="unknown_variable",
        )
    return known[name]


def _defined(row: VariableRow) -> Definition:
    of_patient = row.level is VariableLevel.PATIENT
    table = PatientValueRow if of_patient else NightValueRow
    value = select(table.text if row.kind is VariableKind.GROUP else table.number)
    value = value.where(table.variable_id == row.id)
    if of_patient:
        value = value.where(PatientValueRow.patient_id == _of_patient(PatientRow.id))
    else:
        value = value.where(NightValueRow.recording_id == RecordingRow.id)
    of_night = value.correlate_except(table).scalar_subquery()
    return Definition(row.name, row.level, row.kind, row.description, of_night, row.id)


def _of_patient(value: Any) -> ColumnElement[Any]:
    query = select(value).where(PatientRow.code == RecordingRow.patient_code)
    return query.correlate_except(PatientRow).scalar_subquery()


def _of_findings(value: Any) -> ColumnElement[Any]:
    """Read the findings that were last stored. No edit of an event changes what is read here."""
    query = select(value).where(FiguresRow.recording_id == RecordingRow.id)
    return query.correlate_except(FiguresRow).scalar_subquery()


def _as_number(day: Any) -> ColumnElement[int]:
    """Write a date as the number YYYYMMDD, which both databases can subtract."""
    digits = extract("year", day) * 10_000 + extract("month", day) * 100 + extract("day", day)
    return cast(digits, Integer)


def _age_years() -> ColumnElement[Any]:
    """The age in the settings, else by the patient's record, else in the file's header."""
    typed = AnalysisRow.settings["age_years"].as_float()
    # SQLAlchemy gives SQLite a floor() that fails on null.
    in_settings = select(func.floor(typed)).where(
        AnalysisRow.id == RecordingRow.analysis_id, typed.is_not(None)
    )
    elapsed = _as_number(RecordingRow.start_date) - _as_number(PatientRow.birth_date)
    by_record = case((RecordingRow.start_date >= PatientRow.birth_date, elapsed // 10_000))
    first_known = func.coalesce(
        in_settings.correlate_except(AnalysisRow).scalar_subquery(),
        _of_patient(by_record),
        _of_findings(FiguresRow.findings["rules", "age_years"].as_float()),
    )
    return cast(first_known, Double)


def _age_group() -> ColumnElement[Any]:
    by_age = case({True: "child", False: "adult"}, value=_age_years() < ADULT_YEARS)
    # A header without a start date can show that the patient is a child, but gives no age.
    source = FiguresRow.findings["rules", "age_source"].as_string()
    return func.coalesce(by_age, _of_findings(case((source.is_not(None), "child"))))


def _pap_use() -> ColumnElement[Any]:
    # The findings have no parts if an earlier release, which did not look for PAP, made them.
    was_examined = FiguresRow.findings["parts", 0, "kind"].as_string().is_not(None)
    return case(
        {"whole": "on_pap", "split": "split_night"},
        value=RecordingRow.pap_extent,
        else_=_of_findings(case((was_examined, "without_pap"))),
    )


def _bmi() -> ColumnElement[Any]:
    tenths = RecordingRow.weight_kg * 100_000 / (RecordingRow.height_cm * RecordingRow.height_cm)
    return cast(func.round(tenths), Double) / 10


def _group(name: str, description: str, value: Any, *groups: str) -> Definition:
    level = VariableLevel.PATIENT if name == "sex" else VariableLevel.NIGHT
    return Definition(name, level, VariableKind.GROUP, description, value, groups=groups)


def _number(name: str, description: str, value: Any) -> Definition:
    return Definition(name, VariableLevel.NIGHT, VariableKind.NUMBER, description, value)


BUILT_IN = (
    _group(
        "age_group",
        f"Whether the patient was under {ADULT_YEARS} on the night. Empty if the age is unknown.",
        _age_group(),
        *("child", "adult"),
    ),
    _number(
        "age_years",
        f"The patient's age on the night, in completed years. {_OLDEST_YEARS} means "
        f"{_OLDEST_YEARS} or older.",
        case((_age_years() > _OLDEST_YEARS, float(_OLDEST_YEARS)), else_=_age_years()),
    ),
    _group(
        "scoring_rules",
        "The rules that the night was analysed with. Without an age, the adult rules apply.",
        _of_findings(FiguresRow.findings["rules", "name"].as_string()),
        *(rules.value for rules in RuleSet),
    ),
    # The two parts of a split night are told apart by each event's `SegmentRow.part`.
    _group(
        "pap_use",
        "Whether the night was without PAP, wholly on PAP, or split into both.",
        _pap_use(),
        *("without_pap", "on_pap", "split_night"),
    ),
    _group(
        "sex", "The sex in the patient's record.", _of_patient(PatientRow.sex), "female", "male"
    ),
    _group(
        "study_type",
        "The type of study in the night's referral.",
        RecordingRow.study_type.expression,
        *(kind.value for kind in StudyType),
    ),
    _number("bmi", "The body mass index in kg/m², from the night's referral.", _bmi()),
)
