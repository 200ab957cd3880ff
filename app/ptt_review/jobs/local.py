"""Workers as processes beside the server, with nothing to install."""

import logging
import multiprocessing
import multiprocessing.connection
import os
import signal
import threading
import time
from contextlib import suppress
from multiprocessing.process import BaseProcess

from ptt_review.errors import StorageError
from ptt_review.jobs.runner import give_way, outliving_faults, run_ready_jobs, worker_name
from ptt_review.logs import start_logging
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from ptt_review.services.queueing.lease import release_from

_IDLE_S = 0.25

logger = logging.getLogger(__name__)


class LocalWorkers:
    """Keeps the configured number of worker processes alive."""

    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self._processes: list[BaseProcess] = []

    def tend(self) -> None:
        """Start as many workers as are missing."""
        for process in [process for process in self._processes if not process.is_alive()]:
            logger.warning("Worker %s ended with code %s.", process.pid, process.exitcode)
            self._processes.remove(process)
        while len(self._processes) < self._lab.config.workers:
            # Windows supports only spawning, and unlike forking it is safe in a process with
            # threads.
            context = multiprocessing.get_context("spawn")
            self._processes.append(context.Process(target=_work, args=(self._lab.config,)))
            self._processes[-1].start()

    def stop(self) -> None:
        """End the workers, and queue their jobs again for the next start."""
        for process in self._processes:
            process.kill()
            process.join()
            with suppress(StorageError):
                release_from(self._lab, worker_name(process.pid))


def _work(config: Config) -> None:
    # Ctrl+C and systemd signal the whole group, but the server must be the one that stops its
    # workers.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    threading.Thread(target=_exit_with_server, daemon=True).start()
    give_way(config)
    start_logging()
    with outliving_faults(), Lab(config) as lab:
        while True:
            with outliving_faults():
                run_ready_jobs(lab)
            time.sleep(_IDLE_S)


def _exit_with_server() -> None:
    if server := multiprocessing.parent_process():
        multiprocessing.connection.wait([server.sentinel])
        os._exit(1)
