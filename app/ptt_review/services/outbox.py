"""Putting each signed report into the outbox once, whenever a process is killed.

The receiver may take a file away at once, so its absence does not show that it was never there.
Therefore a report goes in steps, each of which is noted in the database before the next begins:

1. Its files are written under hidden names, beside an empty hidden marker.
2. They are renamed. A hidden file that is gone while the marker is there has been delivered. If
   the marker is gone too, the folder has been emptied or replaced, and step 1 is done again.
3. The marker is removed.

If a night is deleted between these steps, the database forgets its report, but the hidden files
still name the patient. So the data folder keeps a note of each delivery that has begun. Searching
the outbox would not do, because other labs may have hidden files there too.
"""

import errno
import os
from collections.abc import Collection, Mapping
from pathlib import Path

from filelock import FileLock, Timeout
from sqlalchemy import delete, select, update

from ptt_review.errors import DatabaseAwayError, NotFoundError, StorageError
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.report.bundle import file_stem, report_files
from ptt_review.services.report.document import signed_report_row
from ptt_review.store.tables.folders import DeliveryRow, DeliveryStep
from ptt_review.store.tables.reports import SignedReportRow
from ptt_review.vocabulary import UserRole

# No account can have this name.
OUTBOX = Actor("(outbox)", UserRole.ADMIN)

_LOCK_FILE = "outbox.lock"
# Each note is an empty file, named after the report's id and the stem of its files.
_NOTES_FOLDER = "deliveries"
# In this order, so that a receiver which waits for the bundle finds the PDF too.
_SUFFIXES = ("pdf", "json")


def deliver_reports(lab: Lab) -> str | None:
    """Deliver the reports that are due, the oldest first. Return any problem."""
    folder = lab.config.outbox
    if folder is None:
        return None
    # The folder is never made here: it may be on a share that is not mounted just now.
    if not os.path.isdir(folder):  # noqa: PTH112 - this never raises
        return _cannot_write(folder, "it is not there, or it is not a folder")
    if not os.access(folder, os.W_OK | os.X_OK):
        return _cannot_write(folder, "the server has no permission")
    try:
        # Of several servers, one delivers at a time.
        with FileLock(lab.data_dir / _LOCK_FILE).acquire(blocking=False):
            return _deliver_all(lab, folder)
    except Timeout:
        return None
    except OSError as error:
        return _cannot_write(folder, error.strerror or "the cause is not known")


def _cannot_write(folder: Path, cause: str) -> str:
    return (
        f"The outbox {folder} cannot be written: {cause}. Signed reports are kept, and are "
        "delivered as soon as that is fixed."
    )


def _deliver_all(lab: Lab, folder: Path) -> str | None:
    query = select(DeliveryRow.report_id, DeliveryRow.step, SignedReportRow.recording_id)
    with lab.database.reading() as session:
        due = session.execute(query.join(SignedReportRow).order_by(DeliveryRow.report_id)).all()
    _remove_leftovers(lab, folder, {report_id for report_id, _, _ in due})
    problems: dict[int, str] = {}
    for report_id, step, recording_id in due:
        if recording_id in problems:  # an edition must not overtake the one that it amends
            continue
        try:
            _deliver(lab, folder, report_id, step)
        except NotFoundError:
            continue  # its night has just been deleted
        except DatabaseAwayError:
            raise
        except StorageError as error:
            problems[recording_id] = str(error)
    return next(iter(problems.values()), None)


def _remove_leftovers(lab: Lab, folder: Path, due_ids: Collection[int]) -> None:
    """Remove the notes, and any hidden files, of the reports that are no longer due."""
    for note in (lab.data_dir / _NOTES_FOLDER).glob("[0-9]*.*"):
        report_id, _, stem = note.name.partition(".")
        if int(report_id) not in due_ids:
            marker, drafts = _hidden_files(folder, stem)
            for path in (*drafts.values(), marker, note):
                path.unlink(missing_ok=True)


def _hidden_files(folder: Path, stem: str) -> tuple[Path, dict[Path, Path]]:
    """A report's marker, and the hidden draft of each of its files."""
    drafts = {folder / f"{stem}.{end}": folder / f".{stem}.{end}.part" for end in _SUFFIXES}
    return folder / f".{stem}.part", drafts


def _deliver(lab: Lab, folder: Path, report_id: int, step: DeliveryStep) -> None:
    with lab.database.reading() as session:
        report = signed_report_row(session, OUTBOX, report_id)
        row = open_night(session, OUTBOX, report.recording_id, Purpose.LIST)
        stem = file_stem(row, report)
    marker, drafts = _hidden_files(folder, stem)
    its_row = update(DeliveryRow).filter_by(report_id=report_id)

    if step is DeliveryStep.STAGED and not _is_there(marker):
        step = DeliveryStep.WAITING
        with lab.database.writing() as session:  # or a kill could stage a partial draft
            session.execute(its_row.values(step=step))
    if step is DeliveryStep.WAITING:
        with lab.database.reading() as session:
            files = report_files(lab, session, row, signed_report_row(session, OUTBOX, report_id))
        contents = dict(zip(drafts.values(), (files.pdf, files.bundle), strict=True))
        (notes := lab.data_dir / _NOTES_FOLDER).mkdir(exist_ok=True)
        _write_durably(notes, {notes / f"{report_id}.{stem}": b""})
        _write_durably(folder, contents | {marker: b""})
        with lab.database.writing() as session:
            session.execute(its_row.values(step=DeliveryStep.STAGED))
    if step is not DeliveryStep.PLACED:
        for path, draft in drafts.items():
            if _is_there(draft):
                draft.replace(path)
        _sync(folder)
        marker.stat()  # this raises if the drafts seem missing only because the share is gone
        with lab.database.writing() as session:
            detail = f"signed report and FHIR bundle, edition {report.edition}"
            open_night(session, OUTBOX, row.id, Purpose.EXPORT, detail)
            session.execute(its_row.values(step=DeliveryStep.PLACED))
    marker.unlink(missing_ok=True)
    with lab.database.writing() as session:
        session.execute(delete(DeliveryRow).filter_by(report_id=report_id))


def _is_there(path: Path) -> bool:
    """Whether a path exists. Unlike `Path.exists`, this raises if the network share fails."""
    try:
        path.stat()
    except FileNotFoundError:
        return False
    return True


def _write_durably(folder: Path, contents: Mapping[Path, bytes]) -> None:
    for path, content in contents.items():
        with path.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    _sync(folder)


def _sync(folder: Path) -> None:
    if os.name == "posix":  # on other systems a folder cannot be opened
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some shares cannot do this
                raise
        finally:
            os.close(descriptor)
