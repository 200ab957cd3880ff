"""Taking nights from a folder on the server that the administrator has allowed."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path, PurePosixPath

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import ForbiddenError, InputError
from ptt_review.formats.deidentify import name_hash
from ptt_review.formats.folders import HIDDEN, Listing, list_folder
from ptt_review.formats.night_files import NightFiles, night_key, sort_into_nights
from ptt_review.services.access import require_unsigned
from ptt_review.services.cohorts.refusals import clear_refusals, nightless_refusals, record_refusals
from ptt_review.services.cohorts.uploads import assemble_upload
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.queueing.lease import LeasedJob
from ptt_review.services.queueing.queue import enqueue
from ptt_review.services.recordings.analyses import run_analysis
from ptt_review.services.recordings.deidentify import (
    storable_errors,
    storable_name,
    storable_refusals,
)
from ptt_review.services.recordings.ingest import check_night, storing
from ptt_review.services.recordings.requests import AnalysisRequest
from ptt_review.store.files import ReceivedFile, Scratch, holds_stored_files
from ptt_review.store.tables.jobs import BatchRow, JobKind, JobRow

_STORED = "it is a lab's data folder or backup"


@dataclass(frozen=True)
class Survey:
    """The nights in a folder, each under a key that changes when one of its files does."""

    folder: Path
    nights: dict[str, NightFiles]
    refusals: dict[str, InputError]


def survey_folder(lab: Lab, folder: Path, *, join: bool = True) -> Survey:
    """Find the nights in and below a folder."""
    if not _is_allowed(lab, folder):
        allowed = ", ".join(map(str, lab.config.import_folders)) or "none"
        raise ForbiddenError(
            f"The server is not allowed to read that folder. Allowed folders: {allowed}. An "
            "administrator can allow more through PTT_REVIEW_IMPORT_FOLDERS."
        )
    listing = list_folder(folder, lambda path: _objection(lab, path))
    files = listing.files
    try:
        sorted_files = sort_into_nights(files, join=join)
        nights = {
            night_key(stamp_of(name, files[name]) for name in night.names): night
            for night in sorted_files.nights
        }
    except OSError as error:
        raise InputError(f"The server cannot read {error.filename}: {error.strerror}.") from error
    missed = missed_files(listing)
    if not nights:
        hint = next(iter(missed.values()), "Check the path.")
        raise InputError(f"There is no recording in {folder} or below it. {hint}")
    refusals = {name: InputError(text, code="passed_over") for name, text in missed.items()}
    return Survey(folder.resolve(), nights, refusals | nightless_refusals(sorted_files.unpaired))


def missed_files(listing: Listing) -> dict[str, str]:
    """Give the reason for each skipped entry of a folder that may be, or contain, a night."""
    return listing.unreadable | {
        name: f"{name} was skipped: {reason}."
        for name, reason in listing.passed_over.items()
        if reason not in (HIDDEN, _STORED)
    }


def queue_imports(
    lab: Lab, session: Session, actor: Actor, batch: BatchRow, survey: Survey
) -> None:
    """Give each night that the batch does not have yet a job that imports and analyses it."""
    known = set(session.scalars(select(JobRow.key).filter_by(batch_id=batch.id)))
    new = {key: night for key, night in survey.nights.items() if key not in known}
    names = [PurePosixPath(name) for night in new.values() for name in night.names]
    # Include the files' folders, which may have been unreadable before.
    paths = (str(each) for name in names for each in (name, *name.parents))
    clear_refusals(session, batch.id, (storable_name(lab, path) for path in paths))
    is_hashed = lab.config.deidentify
    for key, night in new.items():
        payload = {
            **AnalysisRequest(settings=batch.request["settings"]).model_dump(mode="json"),
            "folder": str(survey.folder),
            "files": asdict(night.renamed(name_hash) if is_hashed else night),
            "names_are_hashed": is_hashed,
            "patient_code": night.subfolder if batch.request["patient_from_subfolder"] else "",
            "team": batch.request.get("team"),
        }
        name = storable_name(lab, night.recording)
        enqueue(session, actor, JobKind.IMPORT, name, payload, batch_id=batch.id, key=key)
    record_refusals(session, actor, batch.id, storable_refusals(lab, survey.refusals))


def run_import(lab: Lab, job: LeasedJob) -> None:
    """Import a night, unless an earlier attempt already did, and analyse it."""
    if job.recording_id is None:
        job.recording_id = _copy_in(lab, job)
    run_analysis(lab, job)


def _copy_in(lab: Lab, job: LeasedJob) -> int:
    folder, names = Path(job.payload["folder"]), NightFiles(**job.payload["files"])
    if job.payload.get("names_are_hashed"):
        names = _find_names(lab, folder, names)
    with storable_errors(lab, names.names), lab.files.scratch() as scratch:
        files = {name: _copy(lab, scratch, folder, name) for name in names.names}
        upload = assemble_upload(names, files, job.payload["patient_code"])
        upload = replace(upload, team=job.payload.get("team"), requires_team=True)
        night = check_night(lab, scratch, upload)
        settings = AnalysisSettings.model_validate(job.payload["settings"])
        with storing(lab, job.actor, night, settings) as stored:
            require_unsigned(stored.row)
            renaming = {"name": stored.row.name} if lab.config.deidentify else {}
            job.update(stored.session, {"recording_id": stored.row.id, **renaming})
            refusals = storable_refusals(lab, night.refusals, names.names)
            record_refusals(stored.session, job.actor, job.batch_id or 0, refusals)
            return stored.row.id


def _find_names(lab: Lab, folder: Path, hashes: NightFiles) -> NightFiles:
    """Look up the files of a job that may hold only the hashes of their names."""
    listing = list_folder(folder, lambda path: _objection(lab, path))
    names = {name_hash(name): name for name in listing.files}
    if not names.keys() >= set(hashes.names):
        raise InputError(
            "A file of this night is no longer in its folder, or this worker may not read it. "
            "Put it back or check PTT_REVIEW_IMPORT_FOLDERS, then retry."
        )
    return hashes.renamed(names.__getitem__)


def _copy(lab: Lab, scratch: Scratch, folder: Path, name: str) -> ReceivedFile:
    path = folder / name
    if not _is_allowed(lab, path):
        raise ForbiddenError(
            f"This worker may not read {name}. Give it the server's PTT_REVIEW_IMPORT_FOLDERS."
        )
    if reason := _objection(lab, path):  # it may have been replaced since the survey
        raise InputError(f"{name} was skipped: {reason}.", code="passed_over")
    try:
        return replace(scratch.copy(path, limit_bytes=lab.config.limits.recording_bytes), name=name)
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(
            f"{name} cannot be read: {error.strerror}. Fix that, then retry."
        ) from error


def _objection(lab: Lab, path: Path) -> str | None:
    if not _is_allowed(lab, path):
        return "it is a link to a place outside the folders that the server may read"
    return objection_to_own(lab, path)


def objection_to_own(lab: Lab, path: Path) -> str | None:
    """Return the reason to skip a path inside a lab's data folder or backup, if it is in one."""
    is_own = lab.database.is_own_file(path) or lab.files.contains(path)
    return _STORED if is_own or holds_stored_files(path) else None


def _is_allowed(lab: Lab, path: Path) -> bool:
    try:
        real = path.resolve()
    except OSError, RuntimeError, ValueError:  # the path is invalid, or its links form a loop
        return False
    return any(real.is_relative_to(root.resolve()) for root in lab.config.import_folders)


def stamp_of(name: str, path: Path) -> str:
    """A text that changes whenever the file does."""
    status = path.stat()
    return f"{name} {status.st_size} {status.st_mtime_ns}"
