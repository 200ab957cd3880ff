"""Making requests of what a visitor gives: the fields of a form, or the query of an address."""

import re
from collections.abc import Mapping
from typing import Any, get_origin

from pydantic import BaseModel, ValidationError

from ptt_review.errors import InputError
from ptt_review.shapes import describe_problem, parse
from ptt_review_frontend.wording import capitalised

# What follows "?" in a page's address.
type Query = Mapping[str, list[str]]

# Pydantic begins its findings with "Input should", "String should" and the like.
_SUBJECT = re.compile(r"^\w+(?= should )")
_NO_NUMBER = ("float_parsing", "float_type", "int_parsing", "int_type")


def read_query[Shape: BaseModel](shape: type[Shape], query: Query) -> Shape:
    """The request that an address names. What else it holds is passed over."""
    values = {
        name: query[name] if get_origin(field.annotation) is list else query[name][-1]
        for name, field in shape.model_fields.items()
        if name in query
    }
    try:
        return parse(shape, **values)
    except InputError as error:
        raise InputError(f"The address is faulty. {error} Check the link.") from error


def read_form[Shape: BaseModel](shape: type[Shape], /, **values: object) -> Shape:
    """The request that a form holds. A refusal names fields as the form does."""
    try:
        return shape.model_validate(values)
    except ValidationError as error:
        raise InputError(" ".join(_advice(shape, each) for each in error.errors())) from error


def _advice(shape: type[BaseModel], problem: Mapping[str, Any]) -> str:
    finding = describe_problem(problem)
    if not problem["loc"]:
        return f"{capitalised(finding)}."
    name = problem["loc"][0]
    label = shape.model_fields[name].title or capitalised(name.replace("_", " "))
    if problem["type"] in _NO_NUMBER:
        return f"“{label}” needs a number."
    sentence, replaced = _SUBJECT.subn(f"“{label}”", finding)
    return f"{sentence}." if replaced else f"“{label}”: {finding}."
