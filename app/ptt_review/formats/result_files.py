"""Naming result files, and writing them into a folder that the user chose."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ptt_review.errors import InputError
from ptt_review.formats.recording import Origin


@contextmanager
def writing_into(folder: Path) -> Iterator[None]:
    """Make the folder, and turn a failure to write there into an error with a remedy."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(
            f"The results cannot be written to {folder}: {error.strerror}. Close any result files "
            "that are open in a spreadsheet, or choose another folder."
        ) from error


def write_json(path: Path, content: Any, *, indent: int | None = 2) -> None:
    """Write a JSON file atomically."""
    partial = path.with_suffix(".part")
    partial.write_text(json.dumps(content, indent=indent) + "\n", encoding="utf-8")
    partial.replace(path)


def download_name(origin: Origin, recording_id: int, ending: str) -> str:
    """A name such as ``recording-3-beats.csv``, or ``synthetic-3-beats.csv`` if synthetic."""
    return f"{'recording' if origin is Origin.RECORDED else origin}-{recording_id}-{ending}"
