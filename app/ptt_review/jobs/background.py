"""A thread that repeats a task for as long as a block lasts."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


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
