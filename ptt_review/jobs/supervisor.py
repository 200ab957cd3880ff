"""The server's thread that keeps jobs moving, whatever has crashed."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from ptt_review.errors import StorageError
from ptt_review.jobs.broker import CeleryWorkers
from ptt_review.jobs.local import LocalWorkers
from ptt_review.services.jobs.lease import recover_expired
from ptt_review.services.lab import Lab
from ptt_review.services.logs import log_fault
from ptt_review.services.recordings.stored_files import sweep

_ROUND_S = 0.5
_SWEEP_INTERVAL_S = 300

logger = logging.getLogger(__name__)


class Workers(Protocol):
    """Whatever gets queued jobs run."""

    def tend(self) -> None:
        """Do what is needed for ready jobs to be taken up. Called again and again."""

    def stop(self) -> None:
        """Let go, as the server ends."""


@contextmanager
def supervising(lab: Lab) -> Iterator[None]:
    """Have jobs run for as long as the block lasts."""
    workers = _choose_workers(lab)
    ended = threading.Event()
    thread = threading.Thread(target=_supervise, args=(lab, workers, ended), name="supervisor")
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
        workers.stop()


def _choose_workers(lab: Lab) -> Workers:
    return CeleryWorkers(lab) if lab.config.broker_url else LocalWorkers(lab)


def _supervise(lab: Lab, workers: Workers, ended: threading.Event) -> None:
    next_sweep, stalled = time.monotonic(), False
    while not ended.is_set():
        try:
            workers.tend()
            if recover_expired(lab) or time.monotonic() >= next_sweep:
                sweep(lab)
                next_sweep = time.monotonic() + _SWEEP_INTERVAL_S
        except StorageError as error:
            if not stalled:
                logger.warning("Jobs are waiting: %s.", error.code)
            stalled = True
        except Exception as error:  # noqa: BLE001 - if this thread ended, no job would run again
            log_fault("Supervising jobs", error)
        else:
            stalled = False
        ended.wait(_ROUND_S)
