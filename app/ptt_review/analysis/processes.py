"""Spreading work over the cores, in the one way that works on every system."""

import multiprocessing
import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager

_WINDOWS_MAX_PROCESSES = 61


def process_count(wanted: int | None, tasks: int) -> int:
    """The number of processes to use: by default one per core, and at most one per task."""
    return min(wanted or os.cpu_count() or 1, tasks, _WINDOWS_MAX_PROCESSES)


@contextmanager
def process_pool(processes: int) -> Iterator[ProcessPoolExecutor]:
    """A pool that drops its waiting tasks when it is left, so that Ctrl+C stops it soon."""
    pool = ProcessPoolExecutor(processes, mp_context=multiprocessing.get_context("spawn"))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
