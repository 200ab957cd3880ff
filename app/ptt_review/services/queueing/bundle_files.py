"""Where the bundles that jobs have made are kept, and when they are removed."""

from contextlib import suppress
from datetime import timedelta
from pathlib import Path

from sqlalchemy import delete, select

from ptt_review.services.lab import Lab
from ptt_review.store.tables.base import now
from ptt_review.store.tables.jobs import UNFINISHED, JobKind, JobRow, JobState
from ptt_review.store.tables.recordings import RecordingRow

_FOLDER = "bundles"
_KEPT_FOR = timedelta(days=1)


def bundle_path(lab: Lab, job_id: int) -> Path:
    """The file that a job's bundle is kept in."""
    return lab.data_dir / _FOLDER / f"{job_id}.zip"


def remove_old_bundles(lab: Lab) -> None:
    """Remove the bundles, and their jobs, that are a day old or hold a night that was deleted."""
    # The files are listed first, so a file that appears meanwhile is not taken for a stray one.
    files = set((lab.data_dir / _FOLDER).glob("*.zip"))
    query = select(JobRow.id, JobRow.state, JobRow.finished_at, JobRow.payload)
    with lab.database.reading() as session:
        jobs = session.execute(query.filter_by(kind=JobKind.BUNDLE)).all()
        nights = set(session.scalars(select(RecordingRow.id)) if jobs else ())
    old = {
        job.id
        for job in jobs
        if (job.finished_at and job.finished_at < now() - _KEPT_FOR)
        or not nights.issuperset(job.payload["recording_ids"])
    }
    if old:
        with lab.database.writing() as session:
            session.execute(delete(JobRow).where(JobRow.is_among(old)))
    wanted = {job.id for job in jobs if job.state in (*UNFINISHED, JobState.DONE)} - old
    for path in files - {bundle_path(lab, job_id) for job_id in wanted}:
        # Windows refuses while the file is being downloaded; the next sweep takes it.
        with suppress(FileNotFoundError, PermissionError):
            path.unlink()
