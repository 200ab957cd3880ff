"""The base classes of what services take and return. The API serves the same classes."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import time
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    GetPydanticSchema,
    ValidationError,
    WithJsonSchema,
)

from ptt_review.errors import InputError

MAX_ID = 2**31 - 1  # the largest SQL integer
MAX_PAGE_ITEMS = 10_000
MAX_SHORT_TEXT = 200

_MAX_PROBLEMS = 5
_MAX_QUOTED = 60
_UNKNOWN_NAME = ("extra_forbidden", "unexpected_keyword_argument")

Id = Annotated[int, Field(ge=1, le=MAX_ID)]
PageSize = Annotated[int, Field(ge=1, le=MAX_PAGE_ITEMS)]
Seconds = Annotated[float, Field(ge=0, le=1e8)]
ShortText = Annotated[str, Field(max_length=MAX_SHORT_TEXT)]
# JSON Schema's own "time" needs a time zone, which a recorder does not give.
ClockTime = Annotated[time, WithJsonSchema({"type": "string", "examples": ["23:10:00"]})]


class Request(BaseModel):
    """The input of a service. A misspelt field is an error and is not ignored."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        str_strip_whitespace=True,
        use_attribute_docstrings=True,
    )


class View(BaseModel):
    """The output of a service. It holds no link to the database."""

    model_config = ConfigDict(frozen=True, from_attributes=True, use_attribute_docstrings=True)


class Paging(Request):
    """Which part of a list is wanted."""

    limit: PageSize = 100
    """The maximum number of items to return."""
    offset: int = Field(default=0, ge=0, le=MAX_ID)
    """The number of items to skip."""

    def conditions(self) -> dict[str, Any]:
        """The values that were given for the fields that a subclass adds."""
        return self.model_dump(exclude=set(Paging.model_fields), exclude_none=True)


class Page[Item](View):
    """A part of a list."""

    items: list[Item]
    total: int
    """The length of the whole list."""


def one_of(choices: Iterable[str]) -> GetPydanticSchema:
    """Metadata for a ``str`` that takes only these values, where they have no enumeration."""
    literal: Any = Literal[*choices]
    return GetPydanticSchema(lambda _, handler: handler(literal))


def parse[Shape: BaseModel](shape: type[Shape], /, **values: object) -> Shape:
    """Make a request from what a person typed into a page or a command."""
    try:
        return shape.model_validate(values)
    except ValidationError as error:
        raise InputError(describe_problems(error.errors())) from error


def read_assignments(assignments: Sequence[str]) -> dict[str, str]:
    """Values that were written as ``NAME=VALUE``, by name."""
    values = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"{_cut(assignment)!r} has no value. Write it as NAME=VALUE.")
        values[name.strip()] = value.strip()
    return values


def describe_problems(problems: Sequence[Mapping[str, Any]]) -> str:
    """Turn Pydantic's errors into sentences. Values are left out, because one may be a password."""
    sentences = []
    for problem in problems[:_MAX_PROBLEMS]:
        where = ".".join(_cut(str(part)) for part in problem["loc"] if part != "body")
        what = describe_problem(problem)
        sentences.append(f"{where}: {what}." if where else f"{what}.")
    return " ".join(sentences)


def describe_problem(problem: Mapping[str, Any]) -> str:
    """What is wrong with one value, without its name and without a full stop."""
    if problem["type"] in _UNKNOWN_NAME:
        return "There is no such name"
    return str(problem["msg"]).removeprefix("Value error, ").rstrip(".")


def _cut(name: str) -> str:
    """Shorten a name that the caller wrote, which may be of any length."""
    return name if len(name) <= _MAX_QUOTED else f"{name[:_MAX_QUOTED]}…"
