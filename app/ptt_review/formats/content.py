"""Identifying a file by its first bytes. Names and extensions are never trusted."""

import re
from enum import Enum
from pathlib import Path

from ptt_review.errors import InputError
from ptt_review.formats.text import decode_file

_HEAD_BYTES = 2048
_EDF_VERSION = re.compile(rb"\xffBIOSEMI|0[ \0]{7}[^\n]{8}")
# Start date and time, header size, 44 reserved bytes, record count and length, signal count.
_EDF_FIELDS = re.compile(
    rb"[^\r\n]{168}(?:\d\d\D\d\d\D\d\d){2}[\d \0]{8}.{44}[-\d., \0]{20}", re.DOTALL
)
_BRAINVISION = re.compile(r"\s*Brain ?Vision.{0,40}(Header|Marker) File", re.IGNORECASE)
# The record's name and count of signals, then a signal's file and format, or a first segment.
_WFDB = re.compile(
    r"(?:[ \t]*(?:#.*)?\n)*[\w-]+(?P<segments>/\d+)?[ \t]+\d+(?:[ \t].*)?\n(?:[ \t]*(?:#.*)?\n)*"
    r"(?(segments)\S+[ \t]+\d+"
    r"|(?:\S+\.[a-zA-Z]\w{0,3}|~)[ \t]+(?:0|8|16|24|32|61|80|160|212|31[01]|5(?:08|16|24))[\sx:+])"
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")


class Content(Enum):
    """A kind of file, with the words that describe it to a user."""

    EMPTY = "empty"
    EDF = "an EDF or BDF file"
    FIF = "a FIF recording"
    BRAINVISION = "the header of a BrainVision recording"
    BRAINVISION_MARKERS = "the marker file of a BrainVision recording"
    WFDB = "the header of a WFDB (PhysioNet) record"
    XML = "an XML or HTML file"
    TEXT = "a text file"
    ZIP = "a zip archive or an Office document"
    ARCHIVE = "a compressed archive"
    OLD_OFFICE = "an old or password-protected Office document (.xls, .doc)"
    PDF = "a PDF document"
    IMAGE = "an image"
    DATABASE = "a database (such as Noxturnal's .ndb)"
    BINARY = "in a binary format that is not known here"


_SIGNATURES = {
    Content.FIF: (b"\0\0\0\x64\0\0\0\x1f",),
    Content.ZIP: (b"PK\x03\x04", b"PK\x05\x06"),
    Content.ARCHIVE: (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f"),
    Content.OLD_OFFICE: (b"\xd0\xcf\x11\xe0",),
    Content.PDF: (b"%PDF",),
    Content.IMAGE: (b"\x89PNG", b"\xff\xd8\xff", b"GIF8"),
    Content.DATABASE: (b"SQLite format",),
}


def identify(path: Path, *, name: str | None = None) -> Content:
    """Find out what kind of file this is."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else (error.strerror or "unknown cause").lower()
        raise InputError(
            f"{name or path.name} cannot be opened: {cause}.", code="unreadable_file"
        ) from error
    if _EDF_VERSION.match(head) or _EDF_FIELDS.match(head):
        return Content.EDF
    for content, signatures in _SIGNATURES.items():
        if head.startswith(signatures):
            return content
    return _identify_text(head)


def _identify_text(head: bytes) -> Content:
    text = decode_file(head)
    if not text.strip() and len(head) < _HEAD_BYTES:
        return Content.EMPTY
    if not text or len(_CONTROL.findall(text)) > len(text) / 50:
        return Content.BINARY
    if match := _BRAINVISION.match(text):
        return Content.BRAINVISION if match[1].lower() == "header" else Content.BRAINVISION_MARKERS
    if _WFDB.match(text.replace("\r", "")):
        return Content.WFDB
    return Content.XML if text.lstrip().startswith("<") else Content.TEXT
