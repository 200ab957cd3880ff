"""Adding, renaming and deleting a lab's own variables."""

from typing import Annotated

from pydantic import ConfigDict, Field
from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from ptt_review.errors import ConflictError, InputError, LimitError, NotFoundError
from ptt_review.formats.keyed_table import NIGHT_KEY, variable_name
from ptt_review.formats.text import quoted
from ptt_review.services import audit
from ptt_review.services.access import Purpose, list_nights
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.variables.definitions import BUILT_IN, COLUMN_PREFIX, find_variable
from ptt_review.services.variables.lookup import Variable, describe
from ptt_review.services.variables.privacy import heading_holds
from ptt_review.shapes import Request, ShortText
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.store.tables.variables import VariableKind, VariableLevel, VariableRow
from ptt_review.vocabulary import UserRole

MOST_VARIABLES = 90
RESERVED_NAMES = frozenset({NIGHT_KEY, "patient_code", *(variable.name for variable in BUILT_IN)})

_Name = Annotated[str, Field(min_length=1, max_length=60)]


class NewVariable(Request):
    """A variable to add."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"name": "arm", "kind": "group"}]})

    name: _Name
    """It is stored in small letters, with underscores between the words."""
    level: VariableLevel = VariableLevel.PATIENT
    kind: VariableKind = VariableKind.GROUP
    description: ShortText = ""
    """What it means, and its unit. The data dictionary of a bundle repeats this."""


class VariableChange(Request):
    """What to change in a variable. What is left out stays."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"description": "Arm of the trial"}]})

    name: _Name | None = None
    description: ShortText | None = None


def add_variable(lab: Lab, actor: Actor, new: NewVariable) -> Variable:
    """Add a variable that has no values yet."""
    actor.require(UserRole.RESEARCHER)
    with lab.database.writing(alone=True) as session:
        return _shown(session, actor, insert_variable(session, actor, new))


def insert_variable(session: Session, actor: Actor, new: NewVariable) -> VariableRow:
    """Add a variable within a transaction that writes alone."""
    if session.execute(select(func.count(VariableRow.id))).scalar_one() >= MOST_VARIABLES:
        raise LimitError(
            f"A lab can have at most {MOST_VARIABLES} variables. Delete some that you do not need."
        )
    row = VariableRow(**new.model_dump() | {"name": _free_name(session, new.name)})
    session.add(row)
    session.flush()
    audit.record(session, actor, AuditAction.CHANGED, f"variable {row.id} added")
    return row


def change_variable(lab: Lab, actor: Actor, variable_id: int, change: VariableChange) -> Variable:
    """Rename a variable or describe it. Its values stay."""
    actor.require(UserRole.RESEARCHER)
    with lab.database.writing(alone=True) as session:
        row = _own_row(session, actor, variable_id)
        if change.name and variable_name(change.name) != row.name:
            row.name = _free_name(session, change.name)
        if change.description is not None:
            row.description = change.description
        audit.record(session, actor, AuditAction.CHANGED, f"variable {row.id} changed")
        return _shown(session, actor, row)


def delete_variable(lab: Lab, actor: Actor, variable_id: int) -> None:
    """Delete a variable with all of its values."""
    actor.require(UserRole.RESEARCHER)
    with lab.database.writing(alone=True) as session:
        _own_row(session, actor, variable_id)
        session.execute(delete(VariableRow).filter_by(id=variable_id))
        audit.record(session, actor, AuditAction.DELETED, f"variable {variable_id}")


def _own_row(session: Session, actor: Actor, variable_id: int) -> VariableRow:
    """Fetch a variable, unless nights that the actor cannot see depend on it."""
    row = session.get(VariableRow, variable_id)
    if row is None:
        raise NotFoundError(f"There is no variable {variable_id}. It may have been deleted.")
    hidden = RecordingRow.id.not_in(list_nights(session, actor, Purpose.LIST).ids)
    has_value = find_variable(session, row.name).of_night.is_not(None)
    if session.scalar(select(RecordingRow.id).where(hidden, has_value).limit(1)):
        raise ConflictError(
            f"Another team also uses the variable {row.name}, so you cannot change or delete it. "
            "Ask someone who sees all teams."
        )
    return row


def _free_name(session: Session, typed: str) -> str:
    name = variable_name(variable_name(typed).removeprefix(COLUMN_PREFIX))
    if not name:
        raise InputError(f"{quoted(typed)} cannot be a variable's name. Use letters in it.")
    if what := heading_holds(name):
        raise InputError(
            f"A variable called {name} seems to hold {what}. Researchers see every variable, so "
            "it must not identify a patient. Use groups or numbers, such as days since baseline.",
            code="identifying",
        )
    if name in RESERVED_NAMES or session.scalar(select(VariableRow.id).filter_by(name=name)):
        raise ConflictError(f"The name {name} is already in use. Choose another name.")
    return name


def _shown(session: Session, actor: Actor, row: VariableRow) -> Variable:
    nights = list_nights(session, actor, Purpose.LIST)
    return describe(session, find_variable(session, row.name), nights)
