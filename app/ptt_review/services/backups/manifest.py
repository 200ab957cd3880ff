"""The format of a backup: ``backup.json``, and ``files`` with everything under its SHA-256.

The tables are one more of those files: an SQLite database, even if the lab uses PostgreSQL.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import Annotated

from pydantic import Field, ValidationError
from sqlalchemy import URL

from ptt_review.errors import InputError
from ptt_review.shapes import View
from ptt_review.store.database import Database

MANIFEST_FILE = "backup.json"
ANY_SIZE_BYTES = 2**62

# A function that passes the files' hashes through, and may show the progress.
type Track = Callable[[Sequence[str]], Iterable[str]]
_Sha256 = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]


class Contents(View):
    """The contents of a finished backup."""

    created_at: datetime
    version: str
    recordings: int
    events: int
    verdicts: int
    database: _Sha256
    files: list[_Sha256]
    lost_files: dict[_Sha256, int]
    """Files that were missing or damaged in the lab itself, each with a recording that needs it."""


class Manifest(View):
    """Identifies a backup's lab. The contents are added last, which marks it as finished."""

    lab_id: str
    contents: Contents | None = None


def read_manifest(folder: Path) -> Manifest:
    """Read the manifest of a folder that must be a backup."""
    try:
        return Manifest.model_validate_json((folder / MANIFEST_FILE).read_bytes())
    except (OSError, ValidationError) as error:
        raise InputError(
            f"{folder} is not a backup: it has no readable {MANIFEST_FILE}. "
            "Name a folder that 'ptt-review backup' made."
        ) from error


def open_snapshot(path: Path) -> closing[Database]:
    """Open the tables of a backup, in a scratch folder."""
    return closing(Database(URL.create("sqlite", database=str(path)), shared=False))
