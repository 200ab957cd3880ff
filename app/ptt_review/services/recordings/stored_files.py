"""Keeping the folder of files and the rows that name them in step, whatever fails."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from filelock import Timeout
from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.errors import StorageError
from ptt_review.services.lab import Lab
from ptt_review.services.queueing.bundle_files import remove_old_bundles
from ptt_review.store.files import ReceivedFile
from ptt_review.store.tables.recordings import FileRow

_SWEEP_PATIENCE_S = 2


@contextmanager
def placing(lab: Lab, files: Iterable[ReceivedFile]) -> Iterator[set[str]]:
    """Store files for a transaction, within the block, that must `hold` them. If it fails, they go.

    Gives the hashes of those that are new or, if they were held before, mended.
    """
    with lab.files.lock:
        try:
            # Files first: a crash then leaves a spare file for `sweep`, never a row without one.
            yield {file.sha256 for file in files if lab.files.keep(file)}
        except BaseException:
            with suppress(StorageError):
                remove_unheld(lab)
            raise


def hold(session: Session, recording_id: int, file: ReceivedFile) -> bool:
    """Tie a stored file to a recording. Return whether it was new to that recording."""
    if session.scalar(select(FileRow.id).filter_by(recording_id=recording_id, sha256=file.sha256)):
        return False
    session.add(
        FileRow(
            recording_id=recording_id,
            sha256=file.sha256,
            name=file.name,
            size_bytes=file.size_bytes,
        )
    )
    return True


def remove_unheld(lab: Lab) -> None:
    """Remove the stored files that no recording holds, and what is left of deleted rows."""
    with lab.files.lock:
        with lab.database.reading() as session:
            held = set(session.scalars(select(FileRow.sha256)))
        for sha256 in lab.files.hashes() - held:
            lab.files.remove(sha256)
    remove_old_bundles(lab)
    lab.database.erase_deleted()


def sweep(lab: Lab) -> None:
    """Clear away what a crashed process left behind, short of waiting long for a live one."""
    lab.files.sweep_scratch()
    with suppress(Timeout), lab.files.lock.acquire(timeout=_SWEEP_PATIENCE_S):
        remove_unheld(lab)
