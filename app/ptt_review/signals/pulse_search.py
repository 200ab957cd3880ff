"""Finding the pulses on a second core while the ECG is read. NumPy lets both threads run."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from threading import Event

from ptt_review.signals.blocks import Progress
from ptt_review.signals.pulses import Pulses, detect_pulses
from ptt_review.signals.waveform import Waveform

_REPORT_EVERY_S = 0.2


@contextmanager
def searching(
    pleth: Waveform,
    *,
    expected_inverted: bool,
    block_s: float,
    progress: Progress,
) -> Iterator[Callable[[bool], Pulses]]:
    """Start searching with the likelier polarity.

    Yield a function that returns the pulses once the ECG has settled the polarity.

    ``progress`` is called on the caller's thread only. Leaving the block stops the search.
    """
    unwanted, done = Event(), [0.0]

    def note(share: float) -> None:
        done[0] = share
        if unwanted.is_set():
            raise CancelledError

    def pulses(inverted: bool) -> Pulses:
        if inverted != expected_inverted:
            unwanted.set()
            return detect_pulses(pleth, inverted=inverted, block_s=block_s, progress=progress)
        while not wait([begun], _REPORT_EVERY_S).done:
            progress(done[0])
        return begun.result()

    with ThreadPoolExecutor(1) as executor:
        begun = executor.submit(
            detect_pulses, pleth, inverted=expected_inverted, block_s=block_s, progress=note
        )
        try:
            yield pulses
        finally:
            unwanted.set()
