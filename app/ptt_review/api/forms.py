"""Multipart uploads, streamed to the data folder's disk and hashed as they arrive.

FastAPI's own form handling reads the whole body before any check, and spools it to the system's
temporary folder, which is often too small for a night.
"""

from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from fastapi import Request
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.concurrency import run_in_threadpool

from ptt_review.api.dependencies import CurrentActor, CurrentLab
from ptt_review.api.gate import lift_body_limit
from ptt_review.errors import InputError, LimitError
from ptt_review.formats.limits import Limits
from ptt_review.formats.night_files import shown_name
from ptt_review.store.files import IncomingFile, ReceivedFile, Scratch
from ptt_review.vocabulary import UserRole

_MAX_PARTS = 5000
_MAX_TEXT_BYTES = 10_000


@dataclass(frozen=True)
class Part:
    """A field of a form. It is a file if ``limit`` names one of the `Limits`, and else text."""

    description: str
    limit: str | None = None
    many: bool = False
    required: bool = False
    example: str | None = None
    max_length: int = _MAX_TEXT_BYTES


@dataclass(frozen=True)
class Form:
    """A form that has arrived. Its files are in ``scratch`` until the route returns."""

    scratch: Scratch
    files: dict[str, list[ReceivedFile]]
    texts: dict[str, str] = field(default_factory=dict)


class FormReader:
    """A dependency that receives a form with the given fields, from a user who has a role."""

    def __init__(self, role: UserRole = UserRole.TECHNOLOGIST, /, **parts: Part) -> None:
        self._role = role
        self._parts = parts

    async def __call__(
        self, request: Request, lab: CurrentLab, actor: CurrentActor
    ) -> AsyncIterator[Form]:
        actor.require(self._role)
        media_type, options = parse_options_header(request.headers.get("content-type"))
        if media_type != b"multipart/form-data" or not options.get(b"boundary"):
            raise InputError(
                "Send the files as multipart/form-data, as 'curl -F file=@night.edf' does."
            )
        lift_body_limit(request)
        with lab.files.scratch() as scratch:
            collector = _Collector(self._parts, scratch, lab.config.limits)
            try:
                parser = MultipartParser(options[b"boundary"], collector.callbacks())
                async for chunk in request.stream():
                    await run_in_threadpool(parser.write, chunk)
            except FormParserError as error:
                raise InputError("The form is malformed. Send it again.") from error
            yield collector.finish()

    @property
    def openapi(self) -> dict[str, Any]:
        """The form's description, for a route's ``openapi_extra``."""
        schema = {
            "type": "object",
            "properties": {name: _schema(part) for name, part in self._parts.items()},
            "required": [name for name, part in self._parts.items() if part.required],
        }
        return {
            "requestBody": {
                "required": True,
                "content": {"multipart/form-data": {"schema": schema}},
            }
        }


def _schema(part: Part) -> dict[str, Any]:
    one: dict[str, Any] = {"type": "string"} | ({"format": "binary"} if part.limit else {})
    schema = {"type": "array", "items": one} if part.many else one
    # An empty default keeps the documentation page from sending the word "string".
    extras = {} if part.limit else {"default": "", "examples": ["", part.example]}
    return schema | extras | {"description": part.description}


class _Collector:
    """Takes the parser's events, and sorts the parts into files and texts."""

    def __init__(self, parts: Mapping[str, Part], scratch: Scratch, limits: Limits) -> None:
        self._parts = parts
        self._limits = limits
        self._form = Form(scratch, {name: [] for name, part in parts.items() if part.limit})
        self._count = 0
        self._complete = False
        self._header = bytearray()
        self._name = ""
        self._options: dict[bytes, bytes] = {}
        self._text = bytearray()
        self._file: IncomingFile | None = None

    def callbacks(self) -> Any:
        return {
            "on_header_field": self._on_header_bytes,
            "on_header_value": self._on_header_bytes,
            "on_header_end": self._on_header_end,
            "on_headers_finished": self._on_headers_finished,
            "on_part_data": self._on_data,
            "on_part_end": self._on_part_end,
            "on_end": self._on_end,
        }

    def finish(self) -> Form:
        if not self._complete:
            raise InputError("The upload was cut short, so nothing was stored. Send it again.")
        for name, files in self._form.files.items():
            if self._parts[name].required and not files:
                raise InputError(f"The form has no file in its field '{name}'. Attach one.")
            if len(files) > 1 and not self._parts[name].many:
                raise InputError(
                    f"The field '{name}' takes one file. For more nights, use a batch; "
                    "send the other files of one night as 'continuation'."
                )
        return self._form

    def _on_header_bytes(self, data: bytes, start: int, end: int) -> None:
        self._header += data[start:end]

    def _on_header_end(self) -> None:
        wanted = b"content-disposition"
        if self._header.lower().startswith(wanted):
            self._options = parse_options_header(bytes(self._header[len(wanted) :]))[1]
        self._header.clear()

    def _on_headers_finished(self) -> None:
        self._count += 1
        if self._count > _MAX_PARTS:
            raise LimitError(f"The form has more than {_MAX_PARTS} parts. Send it in several.")
        self._name = self._options.get(b"name", b"").decode(errors="replace")
        part = self._parts.get(self._name)
        if part is None:
            raise InputError(
                f"The form has no field '{self._name[:50]}'. It has {', '.join(self._parts)}."
            )
        # Forms send a field for which no file was chosen without a name, and empty.
        if part.limit and (file_name := self._options.get(b"filename")):
            limit_bytes = getattr(self._limits, part.limit)
            name = shown_name(file_name.decode(errors="replace"))
            self._file = self._form.scratch.receive(name, limit_bytes=limit_bytes)

    def _on_data(self, data: bytes, start: int, end: int) -> None:
        if self._file is not None:
            self._file.write(data[start:end])
            return
        if self._parts[self._name].limit and start < end:
            raise InputError(
                f"The field '{self._name}' takes a file. With curl, put @ before its path."
            )
        self._text += data[start:end]
        if len(self._text) > _MAX_TEXT_BYTES:
            raise LimitError(f"The field '{self._name}' is longer than {_MAX_TEXT_BYTES} bytes.")

    def _on_part_end(self) -> None:
        if self._file is not None:
            self._form.files[self._name].append(self._file.finish())
        elif text := self._text.decode(errors="replace").strip():
            if len(text) > (most := self._parts[self._name].max_length):
                raise InputError(f"The field '{self._name}' takes at most {most} characters.")
            self._form.texts[self._name] = text
        self._file, self._options, self._text = None, {}, bytearray()

    def _on_end(self) -> None:
        self._complete = True
