"""A Celery worker, on any machine that shares the server's data folder and database."""

import logging
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from ptt_review.jobs.broker import WAKE_TASK, make_celery, node_name
from ptt_review.jobs.runner import give_way, outliving_faults, run_next_job
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab

logger = logging.getLogger(__name__)


def run_worker(config: Config, name: str) -> int:
    """Run jobs until told to stop, and return the exit code."""
    # Closed again before the pool forks, as processes cannot share connections.
    with Lab(config) as lab:
        celery = make_celery(lab)
    # With the wrong folder, the worker would look healthy while it waits for jobs of an empty lab.
    logger.info("Worker %s takes the jobs of the lab in %s.", name, lab.data_dir)

    @cache
    def open_lab() -> Lab:
        return Lab(config)

    def wake() -> None:
        # Each message runs one job, so that a worker that is asked to stop does so after its
        # current night.
        with _undisturbed(), outliving_faults():
            run_next_job(open_lab())

    celery.task(wake, name=WAKE_TASK, shared=False)
    give_way(config)
    worker = celery.Worker(
        hostname=node_name(name),
        pool_cls="prefork" if os.name == "posix" else "solo",
        concurrency=config.workers,
        loglevel="WARNING",
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    return int(worker.exitcode or 0)


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Ignore SIGTERM, which systemd sends to the pool as well as to the process that runs it.

    The parent process still receives the signal, and ends the pool when the running jobs are done.
    """
    if os.name != "posix":  # there is no pool, so this process must receive the signal
        yield
        return
    handler = signal.signal(signal.SIGTERM, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, handler)
