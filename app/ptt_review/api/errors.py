"""The error format of the API. This is the only module that maps errors to HTTP statuses."""

from collections.abc import Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from ptt_review import errors
from ptt_review.services.accounts.sign_in import THROTTLE_MINUTES
from ptt_review.shapes import describe_problems

# The first match is used, so subclasses come before their parent classes.
_STATUSES: dict[type[errors.PttReviewError], HTTPStatus] = {
    errors.NotSignedInError: HTTPStatus.UNAUTHORIZED,
    errors.ForbiddenError: HTTPStatus.FORBIDDEN,
    errors.NotFoundError: HTTPStatus.NOT_FOUND,
    errors.ConflictError: HTTPStatus.CONFLICT,
    errors.LimitError: HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
    errors.InputError: HTTPStatus.UNPROCESSABLE_ENTITY,
    errors.ThrottledError: HTTPStatus.TOO_MANY_REQUESTS,
    errors.DiskFullError: HTTPStatus.INSUFFICIENT_STORAGE,
    errors.StorageError: HTTPStatus.SERVICE_UNAVAILABLE,
    errors.PttReviewError: HTTPStatus.INTERNAL_SERVER_ERROR,
}
_HEADERS = {
    HTTPStatus.UNAUTHORIZED: {"WWW-Authenticate": "Bearer"},
    HTTPStatus.TOO_MANY_REQUESTS: {"Retry-After": str(THROTTLE_MINUTES * 60)},
}
_INTERNAL_ERROR = errors.PttReviewError(
    "ptt-review failed on this request. That is a bug; please report it with the server's log.",
    code="internal_error",
)
_ROUTING_MESSAGES = {
    HTTPStatus.NOT_FOUND: "There is no such route. See /docs for the list of routes.",
    HTTPStatus.METHOD_NOT_ALLOWED: "This route does not accept that HTTP method. See /docs.",
}


class Problem(BaseModel):
    """What went wrong."""

    code: str = Field(description="A stable error code, for programs.", examples=["nothing_to_use"])
    message: str = Field(
        description="The cause of the error and its remedy, for people.",
        examples=["night.edf has no ECG, and PTT cannot be measured without one."],
    )


class ErrorBody(BaseModel):
    """The body of every response with a status of 400 or more."""

    error: Problem


DOCUMENTED_ERRORS: dict[int | str, dict[str, Any]] = {
    "4XX": {
        "model": ErrorBody,
        "description": "401 no valid token, 403 not allowed, 404 not found, 409 conflict, "
        "413 over a limit, 422 bad input, 429 too many attempts.",
    },
    "5XX": {"model": ErrorBody, "description": "503 database unavailable, 507 disk full."},
}


def error_response(error: Exception) -> JSONResponse:
    """Build the response for an error. The text of an unexpected error is not shown."""
    if not isinstance(error, errors.PttReviewError):
        error = _INTERNAL_ERROR
    status = next(status for kind, status in _STATUSES.items() if isinstance(error, kind))
    return _respond(status, error.code, str(error), _HEADERS.get(status))


def handle_errors(app: FastAPI) -> None:
    """Give FastAPI's own errors the same format as ours."""

    @app.exception_handler(errors.PttReviewError)
    async def own(_: Request, error: errors.PttReviewError) -> JSONResponse:
        return error_response(error)

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> JSONResponse:
        return error_response(errors.InputError(_describe_request(error.errors())))

    @app.exception_handler(HTTPException)
    async def routing(_: Request, error: HTTPException) -> JSONResponse:
        if isinstance(error.__cause__, errors.PttReviewError):  # raised while a body was read
            return error_response(error.__cause__)
        status = HTTPStatus(error.status_code)
        message = _ROUTING_MESSAGES.get(status, str(error.detail))
        return _respond(status, status.name.lower(), message, error.headers)

    @app.exception_handler(Exception)
    async def fault(_: Request, error: Exception) -> JSONResponse:
        return error_response(error)  # it is then raised again, and the gate logs it


def _describe_request(problems: Sequence[Any]) -> str:
    for problem in problems:
        if problem["type"] == "json_invalid":
            return f"The body is not valid JSON at character {problem['loc'][1] + 1}."
        if problem["loc"] == ("body",) and problem["type"] != "value_error":
            return (
                "The body must be a JSON object, with the header 'Content-Type: application/json'. "
                "'curl --json' sends that, and 'curl -d' does not."
            )
        # The third part of the location is the index in a list.
        if problem["loc"][0] == "query" and problem["loc"][2:] and "," in str(problem["input"]):
            name = problem["loc"][1]
            return (
                f"{name} does not accept a list with commas. Repeat the parameter, as in "
                f"{name}=A&{name}=B."
            )
    return describe_problems(problems)


def _respond(status: HTTPStatus, code: str, message: str, headers: Any) -> JSONResponse:
    # The message may quote the request, whose JSON can contain text that UTF-8 cannot encode.
    problem = {"code": code, "message": message.encode(errors="replace").decode()}
    return JSONResponse({"error": problem}, status, headers)
