"""Backing up a consistent snapshot of a lab, while people continue to work."""

from contextlib import suppress
from pathlib import Path

from sqlalchemy import func, select

from ptt_review import __version__
from ptt_review.errors import DiskFullError, InputError
from ptt_review.services import audit
from ptt_review.services.backups.manifest import (
    ANY_SIZE_BYTES,
    MANIFEST_FILE,
    Contents,
    Manifest,
    Track,
    open_snapshot,
    read_manifest,
)
from ptt_review.services.lab import Actor, Lab
from ptt_review.store.files import FileStore, hash_file
from ptt_review.store.schema import migrate
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.base import Numbered, now
from ptt_review.store.tables.events import EventRow, VerdictRow
from ptt_review.store.tables.lab import LabRow
from ptt_review.store.tables.recordings import FileRow, RecordingRow
from ptt_review.store.transfer import copy_tables
from ptt_review.vocabulary import UserRole

_COUNTED: dict[str, type[Numbered]] = {
    "recordings": RecordingRow,
    "events": EventRow,
    "verdicts": VerdictRow,
}


def back_up(
    lab: Lab, actor: Actor, folder: Path, *, update: bool = False, track: Track = iter
) -> Contents:
    """Write a backup into a new folder or, with ``update``, bring an earlier one up to date.

    An update copies only new files, and the earlier backup stays intact until the new one is
    complete.
    """
    actor.require(UserRole.ADMIN)
    try:
        store = _claim(lab, folder, update=update)
        with store.lock:
            store.sweep_scratch()
            contents = _copy_lab(lab, store, track)
            _write_manifest(store, folder, Manifest(lab_id=lab.id, contents=contents))
            for sha256 in store.hashes() - {contents.database, *contents.files}:
                store.remove(sha256)
    except DiskFullError as error:
        raise DiskFullError(
            f"The disk of {folder} is full. Free some space, then run this command again to "
            "continue."
        ) from error
    except OSError as error:
        raise InputError(f"{error.filename} cannot be used: {error.strerror}.") from error
    # A lab whose own disk is full needs its backup most.
    with suppress(DiskFullError):
        _note_backup(lab, actor, contents)
    return contents


def _note_backup(lab: Lab, actor: Actor, contents: Contents) -> None:
    with lab.database.writing() as session:
        row = session.get_one(LabRow, lab.id)
        row.backed_up_at, row.backup_lost_files = contents.created_at, len(contents.lost_files)
        detail = f"backup of {contents.recordings} recordings"
        audit.record(session, actor, AuditAction.EXPORTED, detail)


def _claim(lab: Lab, folder: Path, *, update: bool) -> FileStore:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not any(folder.iterdir()):
        store = FileStore(folder)
        _write_manifest(store, folder, Manifest(lab_id=lab.id))
        return store
    earlier = read_manifest(folder) if (folder / MANIFEST_FILE).exists() else None
    if earlier is None or earlier.lab_id != lab.id:
        raise InputError(f"{folder} is neither empty nor a backup of this lab. Name a new folder.")
    if earlier.contents and not update:
        raise InputError(
            f"{folder} already contains a backup. Name a new folder, or replace it with --update."
        )
    return FileStore(folder)


def _write_manifest(store: FileStore, folder: Path, manifest: Manifest) -> None:
    store.write_text(folder / MANIFEST_FILE, manifest.model_dump_json(indent=2))


def _copy_lab(lab: Lab, store: FileStore, track: Track) -> Contents:
    while True:
        created_at = now()
        database, counts, held = _copy_tables(lab, store)
        wanted = sorted(held.keys() - store.hashes())
        lost = {sha256 for sha256 in track(wanted) if not _copy_file(lab, store, sha256)}
        with lab.database.reading() as session:
            still_held = set(session.scalars(select(FileRow.sha256)))
        # Otherwise a recording was deleted in the meantime, and a new snapshot must be taken.
        if lost <= still_held:
            return Contents(
                created_at=created_at,
                version=__version__,
                database=database,
                files=sorted(held.keys() - lost),
                lost_files={sha256: held[sha256] for sha256 in lost},
                **counts,
            )


def _copy_tables(lab: Lab, store: FileStore) -> tuple[str, dict[str, int], dict[str, int]]:
    """Return the copy's hash, its counts, and for each file a recording that holds it."""
    with store.scratch() as scratch:
        path = scratch.new_path()
        with open_snapshot(path) as snapshot:
            migrate(snapshot)
            with lab.database.reading() as source, snapshot.writing() as copy:
                copy_tables(source.connection(), copy.connection())
                holds = copy.execute(select(FileRow.sha256, FileRow.recording_id))
                held = {hold.sha256: hold.recording_id for hold in holds}
                counts = {
                    name: copy.execute(select(func.count(table.id))).scalar_one()
                    for name, table in _COUNTED.items()
                }
        file = hash_file(path, "database")
        store.keep(file)
    return file.sha256, counts, held


def _copy_file(lab: Lab, store: FileStore, sha256: str) -> bool:
    """Copy a stored file. Return whether it existed and was undamaged."""
    with store.scratch() as scratch, suppress(FileNotFoundError):
        file = scratch.copy(lab.files.path(sha256), limit_bytes=ANY_SIZE_BYTES)
        if file.sha256 == sha256:
            store.keep(file)
            return True
    return False
