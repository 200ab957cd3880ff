"""Opening the stored files of a night, and noticing when one is damaged or gone."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import lru_cache, partial
from typing import Any, NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import object_session

from ptt_review.errors import InputError, PttReviewError, StorageError
from ptt_review.formats.consecutive import open_files
from ptt_review.formats.piece_scorings import read_night_scoring
from ptt_review.formats.recording import Recording
from ptt_review.formats.scoring.read import embedded_scoring
from ptt_review.formats.scoring.scoring import Scoring
from ptt_review.services.access import no_such_night
from ptt_review.services.lab import Lab
from ptt_review.store.postponing import outside
from ptt_review.store.tables.accounts import AuditAction, AuditRow
from ptt_review.store.tables.recordings import FileRow, RecordingRow, ScoringRow

# About as many nights as a lab's reviewers have open at once.
CACHED_NIGHTS = 24
_UNNAMED = "The recording"


class _FileVersion(NamedTuple):
    """A file's attributes that change when it is damaged or repaired, so that it is reopened."""

    size_bytes: int
    changed_ns: int
    inode: int


# Files that were written after their night was stored, and whose hashes have since been checked.
_found_sound: set[tuple[str, _FileVersion]] = set()


def open_signals(lab: Lab, recording: RecordingRow, *, verified: bool = False) -> Recording:
    """Open the stored file or files that hold a recording's waveforms.

    File sizes are always checked. If a file was modified after it was stored, its hash is checked
    once. Only reading a whole file finds silent disk corruption. ``verified`` does that, for work
    whose results are stored.
    """
    hashes = (recording.signals_sha256, *(recording.continuation_sha256s or ()))
    try:
        found = [lab.files.path(sha256).stat() for sha256 in hashes]
    except FileNotFoundError:
        raise _unsound(
            lab, recording.id, "is missing from the data folder", "file_missing"
        ) from None
    versions = tuple(_FileVersion(each.st_size, each.st_mtime_ns, each.st_ino) for each in found)
    for file in zip(hashes, versions, strict=True):
        sha256, version = file
        is_rewritten = version.changed_ns / 1e9 > recording.created_at.timestamp()
        if verified or (is_rewritten and file not in _found_sound):
            check = partial(verify_file, lab, recording.id, sha256)
            outside(object_session(recording), file, check)
            _found_sound.add(file)
    with unless_deleted(lab, recording.id):
        return _open_unchanging(lab, recording.id, hashes, versions, _names(lab, recording, hashes))


def _names(lab: Lab, recording: RecordingRow, hashes: tuple[str, ...]) -> tuple[str, ...]:
    """Return the file names of a multi-file night, by which its scorings are matched."""
    if len(hashes) == 1:
        return (_UNNAMED,)
    query = select(FileRow.sha256, FileRow.name).filter_by(recording_id=recording.id)
    own = object_session(recording)  # only this session sees a night that is still being stored
    with nullcontext(own) if own else lab.database.reading() as session:
        names = dict(session.execute(query).all())
    return tuple(names.get(sha256, _UNNAMED) for sha256 in hashes)


def verify_file(lab: Lab, recording_id: int, sha256: str) -> None:
    """Refuse a file of a recording that is not as it was stored."""
    if damage := lab.files.damage(sha256):
        code = "file_damaged" if lab.files.path(sha256).exists() else "file_missing"
        raise _unsound(lab, recording_id, damage, code)


def scoring_reader(
    lab: Lab, recording: Recording, scoring: ScoringRow, label_map: Mapping[str, str]
) -> Callable[[], Scoring]:
    """Check a stored scoring, and return a function that reads it without a session."""
    options: dict[str, Any] = {"label_map": label_map, "limits": lab.config.limits}
    options["shift_s"] = scoring.shift_s
    if scoring.sha256 is None:
        return partial(embedded_scoring, recording, **options)
    verify_file(lab, scoring.recording_id, scoring.sha256)
    path = lab.files.path(scoring.sha256)
    return partial(read_night_scoring, path, recording, name=scoring.name, **options)


@contextmanager
def unless_deleted(lab: Lab, recording_id: int) -> Iterator[None]:
    """Report a failure to read a night's files as "not found" if the night was just deleted."""
    try:
        yield
    except OSError, InputError, StorageError:
        if _is_deleted(lab, recording_id):
            raise no_such_night(recording_id) from None
        raise


def forget_open_files() -> None:
    """Drop the headers that this process holds in memory."""
    _open_unchanging.cache_clear()


def _is_deleted(lab: Lab, recording_id: int) -> bool:
    """Whether a night was deleted. A missing row is not enough: it may still be being stored."""
    deletion = select(AuditRow.id).filter_by(recording_id=recording_id, action=AuditAction.DELETED)
    with lab.database.reading() as session:
        return session.scalar(deletion.limit(1)) is not None


def _unsound(lab: Lab, recording_id: int, damage: str, code: str) -> PttReviewError:
    if _is_deleted(lab, recording_id):
        return no_such_night(recording_id)
    return StorageError(
        f"A file of recording {recording_id} {damage}. Upload it again or restore a backup; the "
        "verdicts are kept. 'ptt-review verify' checks the whole lab.",
        code=code,
    )


@lru_cache(maxsize=CACHED_NIGHTS)
def _open_unchanging(
    lab: Lab,
    recording_id: int,
    hashes: tuple[str, ...],
    versions: tuple[_FileVersion, ...],
    names: tuple[str, ...],
) -> Recording:
    query = select(FileRow.sha256, FileRow.size_bytes).where(FileRow.sha256.in_(hashes))
    with lab.database.reading() as session:
        stored_bytes = dict(session.execute(query).all())
    for sha256, version in zip(hashes, versions, strict=True):
        # A night that is still being stored has no visible row yet.
        if (size_bytes := stored_bytes.get(sha256, version.size_bytes)) != version.size_bytes:
            damage = f"has {version.size_bytes:,} bytes but {size_bytes:,} were stored"
            raise _unsound(lab, recording_id, damage, "file_damaged")
    return open_files(list(zip(names, map(lab.files.path, hashes), strict=True)), lab.config.limits)
