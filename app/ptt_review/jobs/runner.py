"""Running one job. Local processes and Celery workers both come through here."""

import logging
import os
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from ptt_review.errors import DatabaseAwayError, PttReviewError, StorageError
from ptt_review.jobs.background import repeating
from ptt_review.logs import log_fault
from ptt_review.services.bundle.delivery import run_bundle_job
from ptt_review.services.cohorts.folders import run_import
from ptt_review.services.config import Config
from ptt_review.services.inbox.taking import run_inbox_job
from ptt_review.services.lab import Lab
from ptt_review.services.model.screening import run_screening_job
from ptt_review.services.queueing.lease import (
    LeasedJob,
    LeaseLostError,
    claim_next,
    count_ready,
    unfinished_among,
)
from ptt_review.services.recordings.analyses import run_analysis
from ptt_review.services.recordings.labels import run_rescoring
from ptt_review.store.tables.jobs import JobKind

# A handler does the work and calls `LeasedJob.finish` in the transaction that stores it.
HANDLERS: dict[JobKind, Callable[[Lab, LeasedJob], None]] = {
    JobKind.ANALYSIS: run_analysis,
    JobKind.BUNDLE: run_bundle_job,
    JobKind.IMPORT: run_import,
    JobKind.INBOX: run_inbox_job,
    JobKind.RESCORING: run_rescoring,
    JobKind.SCREENING: run_screening_job,
}

_RENEWALS_PER_LEASE = 4
_POLL_S = 0.05

logger = logging.getLogger(__name__)


def worker_name(process_id: int | None = None) -> str:
    """The name under which a process of this machine holds its leases."""
    return f"{socket.gethostname()}:{process_id or os.getpid()}"


def give_way(config: Config) -> None:
    """Lower this process's priority: a reviewer's next page comes before a batch."""
    if hasattr(os, "nice"):
        os.nice(config.worker_niceness)


@contextmanager
def outliving_faults() -> Iterator[None]:
    """Keep a worker going after an error. Any job that it held is queued again by the server."""
    try:
        yield
    except StorageError:
        pass  # the server logs that the database is away
    except Exception as error:  # noqa: BLE001
        log_fault("A worker", error)


def run_ready_jobs(lab: Lab) -> int:
    """Run jobs until none is ready, and return how many there were."""
    count = 0
    while run_next_job(lab):
        count += 1
    return count


def run_now(lab: Lab, job_ids: Sequence[int]) -> None:
    """Run some short jobs in this thread, and wait for those that a worker has taken first."""
    while unfinished := unfinished_among(lab, job_ids):
        if not sum(run_next_job(lab, job_id) for job_id in unfinished):
            time.sleep(_POLL_S)


def run_next_job(lab: Lab, job_id: int | None = None) -> bool:
    """Claim and run the most urgent job, or a given one. Return whether one was ready."""
    # Idle workers ask often; a reader does not hold up anyone's verdict.
    if not count_ready(lab):
        return False
    with lab.files.sign_of_life() as lease:
        job = claim_next(lab, worker_name(), lease, job_id)
        if job is None:
            return False
        logger.info("Job %d is started by %s, attempt %d.", job.id, worker_name(), job.attempt)
        pause_s = lab.config.job_lease_s / _RENEWALS_PER_LEASE
        with suppress(LeaseLostError), repeating(lambda: _renew(job), pause_s=pause_s):
            _run(lab, job)
    return True


def _run(lab: Lab, job: LeasedJob) -> None:
    try:
        HANDLERS[job.kind](lab, job)
    except LeaseLostError:
        logger.info("Job %d was taken away.", job.id)
    except DatabaseAwayError:
        raise  # no fault of the job's: it is tried again
    except PttReviewError as error:
        logger.info("Job %d failed: %s.", job.id, error.code)
        job.fail(error)
    except Exception as error:  # noqa: BLE001
        log_fault(f"Job {job.id}", error)
        job.fail(
            PttReviewError(
                f"ptt-review failed on this job ({type(error).__name__}). That is a bug; please "
                "report it with the server's log.",
                code="internal_error",
            )
        )
    else:
        logger.info("Job %d is done.", job.id)


def _renew(job: LeasedJob) -> None:
    # The handler learns of a lost lease by itself, and the database may be back in time.
    with suppress(LeaseLostError, StorageError):
        job.renew()
