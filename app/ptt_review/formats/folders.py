"""Listing a folder of nights, so that no file is left out without a reason being given."""

import stat
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from ptt_review.errors import InputError

HIDDEN = "it is hidden"


@dataclass(frozen=True)
class Listing:
    """What is in and below a folder, by relative name.

    Attributes
    ----------
    passed_over
        Why each of these was left out, though nothing is wrong with it.
    unreadable
        Why each of these could not be looked at. There may be nights among them.
    """

    files: dict[str, Path] = field(default_factory=dict)
    passed_over: dict[str, str] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)


def list_folder(folder: Path, objection: Callable[[Path], str | None] = lambda _: None) -> Listing:
    """Find the files in and below a folder. None is opened.

    ``objection`` gives the reason, if there is one, to skip a file or a whole subfolder.
    """
    listing = Listing()

    def enter(inner: Path) -> None:
        for path in sorted(inner.iterdir()):
            name = path.relative_to(folder).as_posix()
            try:
                if reason := _why_not(path, objection):
                    listing.passed_over[name] = reason
                elif path.is_dir():
                    enter(path)
                else:
                    listing.files[name] = path
            except OSError as error:
                listing.unreadable[name] = (
                    f"{name} cannot be read: {error.strerror}. Any night there was left out."
                )

    try:
        enter(folder)
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}. Check the path.") from error
    return listing


def _why_not(path: Path, objection: Callable[[Path], str | None]) -> str | None:
    if path.name.startswith("."):
        return HIDDEN
    mode = path.stat().st_mode  # this raises for a link that leads nowhere
    if stat.S_ISDIR(mode) and path.is_symlink():
        return "it is a link to a folder. Send that folder by itself"
    if not (stat.S_ISDIR(mode) or stat.S_ISREG(mode)):
        return "it is neither a file nor a folder"
    return objection(path)
