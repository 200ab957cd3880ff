"""Listing and changing the values of variables.

Values are no part of a report. So they can be changed on a signed night, and they leave the
night's revision as it is.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self
from unicodedata import normalize

from pydantic import ConfigDict, Field, model_validator
from sqlalchemy import ColumnElement, delete, exists, func, insert, or_, select, update
from sqlalchemy.orm import Session

from ptt_review.errors import ConflictError, InputError, NotFoundError
from ptt_review.formats.keyed_table import NIGHT_KEY
from ptt_review.formats.scoring.numbers import AmbiguousNumberError, NumberStyle
from ptt_review.formats.tables import csv_lines
from ptt_review.formats.text import counted, printable, quoted
from ptt_review.services import audit
from ptt_review.services.access import NightList, Purpose, list_nights, no_such_night
from ptt_review.services.identity import night_name_column
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.paging import fetch_page
from ptt_review.services.variables.definitions import (
    Definition,
    Value,
    all_variables,
    find_variable,
    own_variables,
)
from ptt_review.services.variables.privacy import Identities, known_identities, value_is
from ptt_review.shapes import MAX_PAGE_ITEMS, Id, Page, Paging, Request, ShortText, View
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.base import is_among
from ptt_review.store.tables.patients import PatientRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.store.tables.variables import (
    NightValueRow,
    PatientValueRow,
    VariableKind,
    VariableLevel,
)
from ptt_review.vocabulary import UserRole

_BY_CODE = (RecordingRow.patient_code, RecordingRow.id)
_TYPED_NUMBERS = NumberStyle(frozenset("."))


class ValueFilter(Paging):
    """Whose values are wanted."""

    level: VariableLevel = VariableLevel.PATIENT
    """Whether each item is a patient or a night."""
    patient_code: ShortText | None = None
    search: ShortText = ""
    """A part of the patient code."""
    carried_over: bool = False
    """Only patients with values that were entered under another patient code."""


class Values(View):
    """The values of a patient or a night, by the names of the variables of that level."""

    patient_code: str
    patient_id: int | None
    recording_id: int | None
    """Null for a patient, as is `recording_name`."""
    recording_name: str | None
    values: dict[str, Value | None]
    carried_over: list[str]
    """The variables whose values were entered under another patient code. Check and save them."""


class ValueChange(Request):
    """A new value for a patient or for a night."""

    variable: ShortText
    patient_code: ShortText | None = None
    recording_id: Id | None = None
    value: float | ShortText | None
    """Null or empty text removes the value."""
    was: float | ShortText | None = None
    """The value that you saw. If it is given and someone has changed it, the answer is 409."""

    @model_validator(mode="after")
    def _names_one_owner(self) -> Self:
        if (self.patient_code is None) == (self.recording_id is None):
            raise ValueError("Give either patient_code or recording_id")
        return self


class ValueChanges(Request):
    """Changes that are saved together, or not at all."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"changes": [{"variable": "arm", "patient_code": "P-017", "value": "B"}]}]
        }
    )

    changes: list[ValueChange] = Field(max_length=MAX_PAGE_ITEMS)


class SavedValues(View):
    """The values as they were stored, in the order of the changes."""

    values: list[Value | None]


@dataclass(frozen=True)
class Owners:
    """The patients and nights that an actor may give values to."""

    nights: NightList
    patient_ids: Mapping[str, int]
    night_codes: Mapping[int, str]

    @classmethod
    def of(cls, session: Session, actor: Actor) -> Self:
        nights = list_nights(session, actor, Purpose.LIST)
        query = select(RecordingRow.id, RecordingRow.patient_code, PatientRow.id)
        query = query.outerjoin(PatientRow, PatientRow.code == RecordingRow.patient_code)
        rows = session.execute(query.where(nights.condition)).all()
        patient_ids = {code: patient_id for _, code, patient_id in rows if patient_id}
        return cls(nights, patient_ids, {night: code for night, code, _ in rows})

    def stored(self, session: Session, variable: Definition) -> dict[int, Value]:
        """The values of one of the lab's own variables, by the id of the patient or night."""
        table, owner = _table_of(variable)
        own = {*self.patient_ids.values()} if table is PatientValueRow else self.night_codes
        query = select(owner, table.text, table.number).filter_by(variable_id=variable.id)
        rows = session.execute(query)
        return {key: number if text is None else text for key, text, number in rows if key in own}


@dataclass
class Spellings:
    """Makes "control" and "Control" one group, under the spelling that was used first."""

    _known: dict[str, str] = field(default_factory=dict)

    def __call__(self, text: str) -> str:
        text = " ".join(normalize("NFC", printable(text)).split())
        return self._known.setdefault(text.casefold(), text)

    @classmethod
    def of(cls, stored: Mapping[int, Value]) -> Self:
        return cls({text.casefold(): text for text in stored.values() if isinstance(text, str)})


def list_values(lab: Lab, actor: Actor, wanted: ValueFilter) -> Page[Values]:
    """List patients or nights in the order of their codes, each with its values."""
    by_patient = wanted.level is VariableLevel.PATIENT
    with lab.database.reading() as session:
        variables = [each for each in all_variables(session) if each.level is wanted.level]
        nights = list_nights(session, actor, Purpose.LIST, *_conditions(wanted))
        # One night stands for its patient, since variables are expressions on a night.
        ids = _first_nights(nights) if by_patient else nights.ids
        query = select(RecordingRow.id).where(RecordingRow.id.in_(ids))
        found, total = fetch_page(session, query.order_by(*_BY_CODE), wanted)
        shown = select(
            RecordingRow.patient_code, PatientRow.id, RecordingRow.id, night_name_column(session)
        )
        rows = session.execute(
            shown.add_columns(*(variable.of_night for variable in variables))
            .outerjoin_from(RecordingRow, PatientRow, PatientRow.code == RecordingRow.patient_code)
            .where(RecordingRow.is_among(night for (night,) in found))
            .order_by(*_BY_CODE)
        ).all()
        carried = _carried_over(session, variables) if by_patient else {}
    items = [
        Values(
            patient_code=code,
            patient_id=patient_id,
            recording_id=None if by_patient else night,
            recording_name=None if by_patient else name,
            values={each.name: value for each, value in zip(variables, values, strict=True)},
            carried_over=carried.get(patient_id, []),
        )
        for code, patient_id, night, name, *values in rows
    ]
    return Page(items=items, total=total)


def export_values(lab: Lab, actor: Actor, level: VariableLevel) -> Iterator[str]:
    """A table of the lab's own variables of one level, which can be filled in and imported."""
    by_patient = level is VariableLevel.PATIENT
    keys = [RecordingRow.patient_code, *[RecordingRow.id] * (not by_patient)]
    with lab.database.reading() as session:
        variables = [each for each in own_variables(session) if each.level is level]
        nights = list_nights(session, actor, Purpose.LIST)
        query = select(*keys, *(variable.of_night for variable in variables))
        ids = _first_nights(nights) if by_patient else nights.ids
        rows = session.execute(query.where(RecordingRow.id.in_(ids)).order_by(*_BY_CODE)).all()
    audit.record_export(lab, actor, f"variables of {counted(len(rows), level)}")
    header = ["patient_code", *[NIGHT_KEY] * (not by_patient), *(each.name for each in variables)]
    return csv_lines(header, rows)


def change_values(lab: Lab, actor: Actor, wanted: ValueChanges) -> SavedValues:
    """Save typed values."""
    actor.require(UserRole.RESEARCHER)
    saved: list[Value | None] = [None] * len(wanted.changes)
    by_variable: dict[str, dict[int, ValueChange]] = defaultdict(dict)
    for place, change in enumerate(wanted.changes):
        by_variable[change.variable][place] = change
    with lab.database.writing(alone=True) as session:
        owners = Owners.of(session, actor)
        identities = known_identities(session, actor, owners.nights)
        for name, changes in by_variable.items():
            variable = _editable(session, name)
            stored, new = owners.stored(session, variable), {}
            spelt = Spellings.of(stored)
            for place, change in changes.items():
                owner = _owner_of(change, variable, owners)
                saved[place] = new[owner] = _typed_value(variable, change.value, spelt, identities)
                _require_unchanged(change, stored.get(owner), new[owner])
            store_values(session, actor, variable, new)
    return SavedValues(values=saved)


def store_values(
    session: Session, actor: Actor, variable: Definition, values: Mapping[int, Value | None]
) -> None:
    """Replace some values, given by the id of the patient or night. None removes a value."""
    table, owner = _table_of(variable)
    owners = PatientRow if table is PatientValueRow else RecordingRow
    # The lock keeps the owners from being deleted before their values are written.
    present = select(owners.id).where(owners.is_among(values)).order_by(owners.id)
    ids = session.scalars(present.with_for_update(read=True, key_share=True)).all()
    session.execute(delete(table).where(table.variable_id == variable.id, is_among(owner, ids)))
    column = "text" if variable.kind is VariableKind.GROUP else "number"
    rows = [
        {"variable_id": variable.id, owner.key: each, column: values[each]}
        for each in ids
        if values[each] is not None
    ]
    if rows:
        session.execute(insert(table), rows)
    detail = f"variable {variable.id}: {counted(len(ids), 'value')}"
    audit.record(session, actor, AuditAction.CHANGED, detail)


def carry_values_over(session: Session, patient_id: int, code: str) -> None:
    """Let a patient's values follow their last night to its new code, marked for a check.

    If that code has values of its own, it is another patient's, and only its own values count.
    """
    target = session.execute(select(PatientRow.id).filter_by(code=code)).scalar_one()
    if target == patient_id or not session.scalar(
        select(exists().where(PatientValueRow.patient_id == target))
    ):
        own = update(PatientValueRow).filter_by(patient_id=patient_id)
        session.execute(own.values(patient_id=target, carried_over=True))


def read_number(text: str, style: NumberStyle) -> float | None:
    """The number in a text. A text such as "20s" is no number, but may be a group."""
    return None if text[-1:].isalpha() else style.parse(text.removesuffix("%"))


def _table_of(variable: Definition) -> tuple[type[PatientValueRow | NightValueRow], Any]:
    if variable.level is VariableLevel.PATIENT:
        return PatientValueRow, PatientValueRow.patient_id
    return NightValueRow, NightValueRow.recording_id


def _conditions(wanted: ValueFilter) -> Iterator[ColumnElement[bool]]:
    code = RecordingRow.patient_code
    if wanted.patient_code is not None:
        yield code == wanted.patient_code
    if wanted.search:
        # SQLite knows the small forms of ASCII letters only, so the exact text is tried too.
        yield or_(*(has(wanted.search, autoescape=True) for has in (code.icontains, code.contains)))
    if wanted.carried_over:
        marked = select(PatientRow.code).join(PatientValueRow).where(PatientValueRow.carried_over)
        yield code.in_(marked.correlate(None))


def _first_nights(nights: NightList) -> Any:
    coded = select(func.min(RecordingRow.id)).where(
        nights.condition, RecordingRow.patient_code != ""
    )
    return coded.group_by(RecordingRow.patient_code).correlate(None)


def _carried_over(session: Session, variables: Sequence[Definition]) -> dict[int, list[str]]:
    names, found = {variable.id: variable.name for variable in variables}, defaultdict(list)
    marked = select(PatientValueRow.patient_id, PatientValueRow.variable_id)
    for patient_id, variable_id in session.execute(marked.where(PatientValueRow.carried_over)):
        found[patient_id].append(names[variable_id])
    return found


def _editable(session: Session, name: str) -> Definition:
    variable = find_variable(session, name)
    if variable.id is None:
        raise InputError(
            f"The variable {name} is built in, so its values cannot be typed. Change the "
            "patient's record or the night's referral, or add a variable of your own."
        )
    return variable


def _owner_of(change: ValueChange, variable: Definition, owners: Owners) -> int:
    if variable.level is VariableLevel.NIGHT:
        if change.recording_id is None:
            raise InputError(f"The variable {variable.name} describes nights. Give a recording_id.")
        if change.recording_id not in owners.night_codes:
            raise no_such_night(change.recording_id)
        return change.recording_id
    if change.patient_code is None:
        raise InputError(f"The variable {variable.name} describes patients. Give a patient_code.")
    if change.patient_code not in owners.patient_ids:
        raise NotFoundError(
            f"No night has the patient code {quoted(change.patient_code)}. The code may have been "
            "changed. Reload the page, or check the code."
        )
    return owners.patient_ids[change.patient_code]


def _typed_value(
    variable: Definition, typed: Value | None, spelt: Spellings, identities: Identities
) -> Value | None:
    if typed is None or (isinstance(typed, float) and variable.kind is VariableKind.NUMBER):
        return typed
    text = printable(typed if isinstance(typed, str) else f"{typed:.15g}")
    if not text:
        return None
    if what := value_is(text, identities):
        raise InputError(
            f"That value seems to be {what}, so it was not saved. Researchers see every variable, "
            "so it must not identify a patient. Use a short group name or a number.",
            code="identifying",
        )
    if variable.kind is VariableKind.GROUP:
        return spelt(text)
    try:
        number = read_number(text, _TYPED_NUMBERS)
    except AmbiguousNumberError:
        number = None
    if number is None:
        raise InputError(
            f"The variable {variable.name} holds numbers, and {quoted(text)} is not clearly a "
            "number. Write it like 1250 or 27.5, without a unit."
        )
    return number


def _require_unchanged(change: ValueChange, stored: Value | None, new: Value | None) -> None:
    if "was" in change.model_fields_set and stored not in (change.was, new):
        now = "empty" if stored is None else quoted(str(stored))
        raise ConflictError(
            f"Someone has changed this value of {change.variable} since you saw it, and it is now "
            f"{now}. Yours was not saved. Reload the page, then change it again if needed.",
            code="edit_conflict",
        )
