"""The figures by which a lab is monitored. They name no night, patient or account."""

import hmac
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from ptt_review import __version__
from ptt_review.errors import NotSignedInError, StorageError
from ptt_review.services.accounts.credentials import authenticate
from ptt_review.services.lab import Lab
from ptt_review.store.tables.accounts import CredentialKind
from ptt_review.store.tables.base import now
from ptt_review.store.tables.jobs import JobKind, JobRow, JobState
from ptt_review.store.tables.lab import LabRow
from ptt_review.vocabulary import UserRole


@dataclass(frozen=True)
class _Reading:
    """The metrics of one moment, as the collector that prometheus-client asks for."""

    metrics: list[Metric]

    def collect(self) -> list[Metric]:
        return self.metrics


def read_metrics(lab: Lab, token: str) -> bytes:
    """Return the metrics in Prometheus's format. This needs the metrics token or an admin's.

    All of them are read from the database and the disk, so they cover every worker and are not
    reset when the server restarts. A value that is not known is left out.
    """
    _check_token(lab, token)
    return generate_latest(_Reading([*_server_metrics(lab), *_database_metrics(lab)]))


def _check_token(lab: Lab, token: str) -> None:
    if not token:
        raise NotSignedInError(
            "Send the header 'Authorization: Bearer TOKEN', with the value of "
            "PTT_REVIEW_METRICS_TOKEN or with an administrator's token."
        )
    expected = lab.config.metrics_token
    if not (expected and hmac.compare_digest(token.encode(), expected.get_secret_value().encode())):
        authenticate(lab, CredentialKind.TOKEN, token).actor.require(UserRole.ADMIN)


def _gauge(name: str, meaning: str, value: float | None) -> Metric:
    return GaugeMetricFamily(f"ptt_review_{name}", meaning, value)


def _server_metrics(lab: Lab) -> Iterator[Metric]:
    about = GaugeMetricFamily("ptt_review_info", "The server's version.", labels=["version"])
    about.add_metric([__version__], 1)
    yield about
    free_bytes = size_bytes = None
    with suppress(OSError):  # a network share may be unavailable
        size_bytes, _, free_bytes = shutil.disk_usage(lab.data_dir)
    yield _gauge("disk_free_bytes", "Free space on the disk of the data folder.", free_bytes)
    yield _gauge("disk_size_bytes", "The size of the disk of the data folder.", size_bytes)


def _database_metrics(lab: Lab) -> list[Metric]:
    try:
        with lab.database.reading() as session:
            metrics = [*_job_metrics(session), *_backup_metrics(session)]
    except StorageError:
        metrics = []
    return [_gauge("database_up", "1 if the database answers, else 0.", bool(metrics)), *metrics]


def _job_metrics(session: Session) -> Iterator[Metric]:
    tally = select(JobRow.kind, JobRow.state, func.count()).group_by(JobRow.kind, JobRow.state)
    counts = {(kind, state): count for kind, state, count in session.execute(tally)}
    jobs = GaugeMetricFamily("ptt_review_jobs", "Jobs by kind and state.", labels=["kind", "state"])
    for kind, state in product(JobKind, JobState):
        jobs.add_metric([kind, state], counts.get((kind, state), 0))
    yield jobs

    queued, failed = (
        sum(counts.get((kind, state), 0) for kind in JobKind)
        for state in (JobState.QUEUED, JobState.FAILED)
    )
    queued_at = func.coalesce(JobRow.retried_at, JobRow.created_at)
    oldest = session.scalar(select(func.min(queued_at)).where(JobRow.state == JobState.QUEUED))
    # The clock of the machine that queued the job may be slightly ahead.
    age_s = max((now() - oldest).total_seconds(), 0) if oldest else 0
    failed_at = session.scalar(
        select(func.max(JobRow.finished_at)).where(JobRow.state == JobState.FAILED)
    )
    yield _gauge("queue_length", "Jobs that wait for a worker.", queued)
    yield _gauge("queue_age_seconds", "How long the oldest waiting job has waited.", age_s)
    yield _gauge("failed_jobs", "Failed jobs that were neither retried nor deleted.", failed)
    yield _gauge(
        "last_failure_timestamp_seconds",
        "When the latest of the failed jobs failed.",
        failed_at.timestamp() if failed_at else None,
    )


def _backup_metrics(session: Session) -> Iterator[Metric]:
    lab = session.scalars(select(LabRow)).one()
    yield _gauge(
        "last_backup_timestamp_seconds",
        "The time of the data in the last finished backup.",
        lab.backed_up_at.timestamp() if lab.backed_up_at else None,
    )
    yield _gauge(
        "last_backup_lost_files",
        "Files that the last backup lacks, because they were missing or damaged.",
        lab.backup_lost_files,
    )
