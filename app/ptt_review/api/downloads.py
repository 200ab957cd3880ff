"""Responses that a browser saves as files. File names contain ids, never a user's text."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from fastapi.responses import FileResponse, Response, StreamingResponse
from pydantic import Field

from ptt_review.errors import Notice
from ptt_review.formats.tables import for_excel
from ptt_review.shapes import Request

_LINES_PER_CHUNK = 2000


class TableOptions(Request):
    """The CSV options that a route adds to its query parameters."""

    excel: bool = Field(default=False, exclude=True)
    """Begin with a byte order mark, without which Excel on Windows garbles Δ and accents."""


class PdfResponse(Response):
    """A PDF response."""

    media_type = "application/pdf"


class CsvResponse(StreamingResponse):
    """A CSV response, streamed while it is being written."""

    media_type = "text/csv"


class BinaryFileResponse(FileResponse):
    """A response that sends a file from a scratch folder."""

    media_type = "application/octet-stream"

    def __init__(self, path: Path, file_name: str, status_code: int = 200) -> None:
        super().__init__(path, status_code, _attachment(file_name), self.media_type)


def _attachment(file_name: str) -> dict[str, str]:
    """The header that names a download."""
    return {"Content-Disposition": f'attachment; filename="{file_name}"'}


def csv_download(
    lines: Iterable[str], file_name: str, *, excel: bool, warnings: Sequence[Notice] = ()
) -> CsvResponse:
    """Send the lines of a CSV file. The ``warnings`` go into a header, so must be ASCII."""
    lines, headers = for_excel(lines) if excel else lines, _attachment(file_name)
    if warnings:
        headers["PTT-Review-Warning"] = " ".join(warning.message for warning in warnings)
    return CsvResponse(_chunks(iter(lines)), headers=headers)


def pdf_download(content: bytes, file_name: str) -> PdfResponse:
    """Send a PDF, which the report's page may show in a frame."""
    disposition = f'inline; filename="{file_name}"'
    headers = {"Content-Disposition": disposition, "X-Frame-Options": "SAMEORIGIN"}
    return PdfResponse(content, headers=headers)


def _chunks(lines: Iterator[str]) -> Iterator[str]:
    # Each item costs a switch between threads, so sending one line at a time would be too slow.
    while chunk := "".join(itertools.islice(lines, _LINES_PER_CHUNK)):
        yield chunk
