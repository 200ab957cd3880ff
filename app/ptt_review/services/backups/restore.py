"""Filling an empty lab from a backup, all or nothing. The backup is only read."""

from pathlib import Path

from sqlalchemy.orm import Session

from ptt_review.errors import ConflictError, InputError
from ptt_review.formats.moments import local_moment
from ptt_review.services import audit
from ptt_review.services.backups.manifest import (
    ANY_SIZE_BYTES,
    Contents,
    Track,
    open_snapshot,
    read_manifest,
)
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.recordings.stored_files import placing
from ptt_review.store.files import FILES_FOLDER, ReceivedFile, Scratch
from ptt_review.store.schema import migrate
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.transfer import copy_tables, holds_data
from ptt_review.vocabulary import UserRole


def restore(lab: Lab, actor: Actor, folder: Path, *, track: Track = iter) -> Contents:
    """Check every file of a backup against its hash, and store them and the tables."""
    actor.require(UserRole.ADMIN)
    contents = read_manifest(folder).contents
    if contents is None:
        raise InputError(f"The backup in {folder} was never finished. Use another backup.")
    with lab.database.reading() as session:
        _require_empty(lab, session)
    with (
        lab.files.scratch() as scratch,
        open_snapshot(_fetch(scratch, folder, contents.database).path) as snapshot,
    ):
        migrate(snapshot)  # it may be from an earlier version
        files = [_fetch(scratch, folder, sha256) for sha256 in track(contents.files)]
        with (
            placing(lab, files),
            lab.database.writing(alone=True) as session,
            snapshot.reading() as source,
        ):
            _require_empty(lab, session)
            copy_tables(source.connection(), session.connection())
            detail = f"restored the backup of {local_moment(contents.created_at)}"
            audit.record(session, actor, AuditAction.ADMINISTERED, detail)
    return contents


def _require_empty(lab: Lab, session: Session) -> None:
    if holds_data(session.connection()):
        raise ConflictError(
            f"The lab in {lab.data_dir} has data, which a restore never overwrites. "
            "Name a new --data-dir and, on PostgreSQL, an empty database."
        )


def _fetch(scratch: Scratch, folder: Path, sha256: str) -> ReceivedFile:
    path = folder / FILES_FOLDER / sha256
    try:
        file = scratch.copy(path, limit_bytes=ANY_SIZE_BYTES)
    except (FileNotFoundError, PermissionError) as error:
        raise _damaged(f"{path} cannot be read: {error.strerror}") from error
    if file.sha256 != sha256:
        raise _damaged(f"{path} has changed since the backup was made")
    return file


def _damaged(cause: str) -> InputError:
    return InputError(
        f"{cause}, so nothing was restored. Put an undamaged copy of that file in its place, or "
        "use another backup.",
        code="backup_damaged",
    )
