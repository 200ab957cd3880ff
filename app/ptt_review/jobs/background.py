"""A thread that repeats a task for as long as a block lasts."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# A process is busy if it uses more than this share of a core.
_BUSY_SHARE = 0.5
_LONGEST_DELAY_S = 30


@contextmanager
def repeating(
    task: Callable[[], None], *, pause_s: float, patience_s: float | None = None
) -> Iterator[None]:
    """Run ``task``, which must not raise, after each pause.

    Leaving the block waits for a run to end, but no longer than ``patience_s`` if that is given.
    """
    ended = threading.Event()

    def repeat() -> None:
        while not ended.wait(pause_s):
            task()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join(patience_s)


class Leisure:
    """Runs work that can wait only while the process has little else to do, or once it is overdue.

    All threads share one interpreter, so such work would otherwise slow every request.
    """

    def __init__(self) -> None:
        self._done_at = -math.inf
        self._start_watching()

    def offer(self, work: Callable[[], object]) -> None:
        """Do the work, unless the process has been busy since the last offer."""
        now = time.monotonic()
        is_busy = time.process_time() - self._processor_s > _BUSY_SHARE * (now - self._since)
        try:
            if not is_busy or now - self._done_at >= _LONGEST_DELAY_S:
                self._done_at = now
                work()
        finally:
            self._start_watching()

    def _start_watching(self) -> None:
        self._since, self._processor_s = time.monotonic(), time.process_time()
