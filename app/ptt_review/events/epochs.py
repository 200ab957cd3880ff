"""The numbering of a night's 30 s epochs, aligned with its scored stages."""

from collections.abc import Sequence

from ptt_review.vocabulary import StageRun

EPOCH_S = 30.0


def first_epoch_start_s(stages: Sequence[StageRun]) -> float:
    """The start of epoch 1. It is negative if the recording begins within that epoch."""
    if not stages:
        return 0.0
    # A stage that begins with the recording may be only the rest of an epoch.
    is_cut = stages[0].onset_s == 0 and len(stages) > 1
    shift_s = round(stages[1 if is_cut else 0].onset_s, 3) % EPOCH_S
    return shift_s - EPOCH_S if is_cut and shift_s else shift_s


def epoch_at(time_s: float, first_start_s: float = 0.0) -> int:
    """The number of the epoch that holds a moment. A moment before epoch 1 is in epoch 0."""
    return int((time_s - first_start_s) // EPOCH_S) + 1
