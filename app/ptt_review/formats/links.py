"""Giving a stored file the name that a library insists on."""

import shutil
from contextlib import suppress
from pathlib import Path


def link_or_copy(source: Path, name: Path) -> Path:
    """Make ``name`` lead to the content of ``source``; by a copy only where links are refused."""
    for link in (name.hardlink_to, name.symlink_to):
        with suppress(OSError):
            link(source.resolve())
            return name
    return shutil.copyfile(source, name)
