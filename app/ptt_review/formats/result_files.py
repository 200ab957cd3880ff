"""Writing a command's results into a folder that its user names."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ptt_review.errors import InputError


@contextmanager
def writing_into(folder: Path) -> Iterator[None]:
    """Make the folder, and turn a failure to write there into an error with a remedy."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(
            f"The results cannot be written to {folder}: {error.strerror}. Close any that are "
            "open in a spreadsheet, or choose another folder."
        ) from error


def write_json(path: Path, content: Any, *, indent: int | None = 2) -> None:
    """Write a file whole or not at all."""
    partial = path.with_suffix(".part")
    partial.write_text(json.dumps(content, indent=indent) + "\n", encoding="utf-8")
    partial.replace(path)
