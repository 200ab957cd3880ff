"""The server's thread that keeps jobs moving, whatever has crashed."""

import logging
import math
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Protocol

from ptt_review.errors import StorageError
from ptt_review.jobs.background import Leisure, repeating
from ptt_review.jobs.broker import CeleryWorkers
from ptt_review.jobs.local import LocalWorkers
from ptt_review.jobs.runner import outliving_faults
from ptt_review.logs import log_fault
from ptt_review.services.comparison.blocks import renew_blocks
from ptt_review.services.folders import FolderKeeper
from ptt_review.services.lab import Lab
from ptt_review.services.nights.earlier_releases import learn_label_meanings
from ptt_review.services.nights.figures import renew_findings
from ptt_review.services.queueing.lease import recover_abandoned, recover_expired
from ptt_review.services.recordings.stored_files import sweep

_ROUND_S = 0.5
_SWEEP_INTERVAL_S = 300
_BLOCKS_INTERVAL_S = 5
_FOLDER_INTERVAL_S = 1
# How long a server that is stopping waits for a folder.
_FOLDER_END_S = 5
# How often stored figures are updated, and how much time each update may take.
_UPKEEP_INTERVAL_S, _UPKEEP_S = 60, 0.1

logger = logging.getLogger(__name__)


class Workers(Protocol):
    """The interface of anything that runs queued jobs."""

    def tend(self) -> None:
        """Make sure that ready jobs get started. This is called repeatedly."""

    def stop(self) -> None:
        """Release the workers when the server stops."""


@contextmanager
def supervising(lab: Lab) -> Iterator[None]:
    """Run jobs, and watch the inbox and the outbox, for as long as the block lasts."""
    workers = CeleryWorkers(lab) if lab.config.broker_url else LocalWorkers(lab)
    keeper, leisure = FolderKeeper(lab), Leisure()
    try:
        with (
            repeating(_Supervisor(lab, workers).do_round, pause_s=_ROUND_S),
            repeating(lambda: _renew_blocks(lab, leisure), pause_s=_BLOCKS_INTERVAL_S),
            _tending(lab.config.inbox, keeper.tend_inbox),
            _tending(lab.config.outbox, keeper.tend_outbox),
        ):
            yield
    finally:
        workers.stop()


def _tending(folder: Path | None, tend: Callable[[], None]) -> AbstractContextManager[None]:
    """Run a folder's task in its own thread, so that a hanging share blocks nothing else."""
    if folder is None:
        return nullcontext()
    return repeating(outliving_faults()(tend), pause_s=_FOLDER_INTERVAL_S, patience_s=_FOLDER_END_S)


def _renew_blocks(lab: Lab, leisure: Leisure) -> None:
    with outliving_faults():
        leisure.offer(lambda: renew_blocks(lab))


@dataclass
class _Supervisor:
    lab: Lab
    workers: Workers
    next_sweep: float = -math.inf
    stalled: bool = False
    next_upkeep: float = -math.inf
    upkeep: Iterator[int] = field(default_factory=lambda: iter(()))
    leisure: Leisure = field(default_factory=Leisure)

    def do_round(self) -> None:
        try:
            self.workers.tend()
            crashed = recover_abandoned(self.lab, socket.gethostname()) or recover_expired(self.lab)
            if crashed or time.monotonic() >= self.next_sweep:
                sweep(self.lab)
                self.next_sweep = time.monotonic() + _SWEEP_INTERVAL_S
            self.leisure.offer(self._keep_up)
        except StorageError as error:
            if not self.stalled:
                logger.warning("Jobs are waiting: %s.", error.code)
            self.stalled = True
        except Exception as error:  # noqa: BLE001 - if the thread ended, no job would run again
            log_fault("Supervising jobs", error)
        else:
            self.stalled = False

    def _keep_up(self) -> None:
        until = time.monotonic() + _UPKEEP_S
        while next(self.upkeep, None):
            if time.monotonic() >= until:
                return
        if time.monotonic() >= self.next_upkeep:
            self.upkeep = chain(renew_findings(self.lab), learn_label_meanings(self.lab))
            self.next_upkeep = time.monotonic() + _UPKEEP_INTERVAL_S
