"""Reading variables: conditions for filters, the choices of a picker, and each night's value."""

import operator
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from math import isfinite
from typing import Annotated, Any, NamedTuple

from pydantic import Field
from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from ptt_review.errors import InputError
from ptt_review.formats.text import quoted
from ptt_review.services.access import NightList, Purpose, list_nights
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.variables.definitions import (
    Definition,
    Value,
    all_variables,
    find_variable,
)
from ptt_review.shapes import View
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.store.tables.variables import VariableKind, VariableLevel

_FILTER = re.compile(r"\s*(\w+)\s*(<=|>=|<|>|=)\s*(.*?)\s*", re.DOTALL)
_ORDERS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}

VariableFilter = Annotated[str, Field(max_length=200, examples=["age_group=child", "bmi>=30"])]


class Variable(View):
    """A variable by which nights can be filtered and split."""

    id: int | None = None
    """Null for a built-in variable."""
    name: str
    level: VariableLevel
    kind: VariableKind
    description: str
    built_in: bool
    """Whether the product works the values out itself. Such values cannot be typed."""
    groups: list[str]
    """The values to choose from. The list is empty for a variable that holds numbers."""


class Filter(NamedTuple):
    """The parts of a filter such as ``bmi>=30``."""

    name: str
    sign: str
    value: str


def list_variables(lab: Lab, actor: Actor) -> list[Variable]:
    """List the variables, each with the groups that occur among the actor's nights."""
    with lab.database.reading() as session:
        nights = list_nights(session, actor, Purpose.LIST)
        return [describe(session, variable, nights) for variable in all_variables(session)]


def describe(session: Session, variable: Definition, nights: NightList) -> Variable:
    """Show a variable with the groups that occur among some nights."""
    groups = list(variable.groups)
    if variable.id is not None and variable.kind is VariableKind.GROUP:
        found = select(variable.of_night).select_from(RecordingRow).where(nights.condition)
        groups = sorted(filter(None, session.scalars(found.distinct())), key=str.casefold)
    return Variable(
        id=variable.id,
        name=variable.name,
        level=variable.level,
        kind=variable.kind,
        description=variable.description,
        built_in=variable.id is None,
        groups=groups,
    )


def split_filter(text: str) -> Filter:
    """Take a filter apart into the variable's name, the sign and the value."""
    match = _FILTER.fullmatch(text)
    if match is None or not match[3]:
        raise InputError(
            f"The filter {quoted(text)} cannot be read. Write a variable, a sign and a value, "
            "such as age_group=child or bmi>=30. The signs are =, <, <=, > and >=."
        )
    return Filter(*match.groups())


def variable_conditions(session: Session, filters: Sequence[str]) -> list[ColumnElement[bool]]:
    """Turn filters such as ``sex=female`` and ``bmi>=30`` into conditions for `list_nights`.

    A night must meet every filter, except that several ``=`` filters on one variable are
    alternatives. A night without a value meets no filter on that variable.
    """
    conditions: list[ColumnElement[bool]] = []
    alternatives: dict[str, list[Value]] = defaultdict(list)
    parts = [split_filter(text) for text in filters]
    variables = {name: find_variable(session, name) for name in {part.name for part in parts}}
    for part in parts:
        value = _wanted_value(variables[part.name], part)
        if part.sign == "=":
            alternatives[part.name].append(value)
        else:
            conditions.append(_ORDERS[part.sign](variables[part.name].of_night, value))
    return conditions + [
        variables[name].of_night.in_(any_of) for name, any_of in alternatives.items()
    ]


def night_values(session: Session, variable: Definition, nights: NightList) -> dict[int, Value]:
    """Each night's value of one variable, by the night's id. Nights without a value are absent."""
    rows = value_table(session, [variable], nights.condition)
    return {night: value for night, (value,) in rows.items() if value is not None}


def value_table(
    session: Session, variables: Sequence[Definition], nights: ColumnElement[bool]
) -> dict[int, Sequence[Value | None]]:
    """Each night's values of several variables, for the condition of a `NightList`."""
    query = select(RecordingRow.id, *(variable.of_night for variable in variables)).where(nights)
    rows = session.connection().execute(query.order_by(RecordingRow.id))
    return {row[0]: row[1:] for row in rows}


def _wanted_value(variable: Definition, part: Filter) -> Value:
    if variable.kind is VariableKind.NUMBER:
        try:
            if isfinite(number := float(part.value)):
                return number
        except ValueError:
            pass
        raise InputError(
            f"The variable {variable.name} holds numbers, and {quoted(part.value)} is not a "
            "number. Write it like 27.5."
        )
    if part.sign != "=":
        raise InputError(
            f"The variable {variable.name} holds groups, which have no order. Use = with it."
        )
    if variable.groups and part.value not in variable.groups:
        raise InputError(
            f"The variable {variable.name} has no group {quoted(part.value)}. Its groups are "
            f"{', '.join(variable.groups)}."
        )
    return part.value.replace("\0", "?")
