"""Listing the inbox, and recognising its files without keeping their names."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ptt_review.errors import InputError
from ptt_review.formats.deidentify import name_hash
from ptt_review.formats.folders import list_folder
from ptt_review.services.cohorts.folders import missed_files, objection_to_own, stamp_of
from ptt_review.services.lab import Actor, Lab
from ptt_review.vocabulary import UserRole

# No account can have this name.
INBOX = Actor("(inbox)", UserRole.TECHNOLOGIST)
# A job that failed with this code is tried again without anyone asking.
INBOX_AWAY = "inbox_unreadable"

# Programs give these endings to a file until they have finished writing it.
_UNFINISHED_SUFFIXES = frozenset({".part", ".partial", ".filepart", ".tmp", ".crdownload"})
_OFFICE_LOCK_PREFIX = "~$"


@dataclass(frozen=True)
class InboxFile:
    """A file by its name within the inbox. Its ``stamp`` changes whenever the file does."""

    name: str
    path: Path
    stamp: str

    @property
    def folder(self) -> PurePosixPath:
        return PurePosixPath(self.name).parent


def list_inbox(lab: Lab) -> tuple[list[InboxFile], dict[str, str]]:
    """Return the files of the inbox, and the reason for each entry that cannot be read."""
    if lab.config.inbox is None:
        raise InputError(
            "This worker has no inbox. Give it the server's PTT_REVIEW_INBOX.", code=INBOX_AWAY
        )
    root = lab.config.inbox.resolve()

    def objection(path: Path) -> str | None:
        if path.is_symlink() and not path.resolve().is_relative_to(root):
            return "it is a link to a place outside the inbox"
        return objection_to_own(lab, path)

    try:
        listing = list_folder(root, objection)
    except InputError as error:
        raise InputError(str(error), code=INBOX_AWAY) from error
    files = []
    for name, path in listing.files.items():
        is_temporary = path.suffix.lower() in _UNFINISHED_SUFFIXES
        if not (is_temporary or path.name.startswith(_OFFICE_LOCK_PREFIX)):
            with suppress(OSError):  # it has just been renamed or removed
                files.append(InboxFile(name, path, current_stamp(name, path)))
    return files, missed_files(listing)


def current_stamp(name: str, path: Path) -> str:
    """The hash of a file's name, size and time of change."""
    return name_hash(stamp_of(name, path))


def title_hash(folder: PurePosixPath, words: tuple[str, ...]) -> str:
    """The hash by which a scoring finds a recording that has since left the inbox."""
    return name_hash(f"{folder}/{' '.join(words)}")


def team_of(lab: Lab, name: str) -> str | None:
    """The team named by a file's top-level folder, if the inbox has a folder for each team."""
    first, slash, _ = name.partition("/")
    return first if lab.config.inbox_teams and slash else None
