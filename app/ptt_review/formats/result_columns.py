"""The columns of ``beats.csv`` and ``events.csv``, wherever those are written."""

from collections.abc import Iterator
from datetime import time

import numpy as np

from ptt_review.events.assessment import Assessment
from ptt_review.events.features import FEATURE_NAMES
from ptt_review.formats.wording import clock
from ptt_review.signals.beats import Beats, Rejection

BEAT_COLUMNS = ("r_s", "arrival_s", "ptt_ms", "valid", "reason")
FIRST_EVENT_COLUMNS = (
    *("onset_s", "duration_s", "kind", "source", "selected", "reason"),
    *FEATURE_NAMES,
    *("features_reason", "stage", "suggestion", "evidence"),
)
# Columns that release 0.1.0 had not. They stand at the end of every table, so that none moves.
ADDED_EVENT_COLUMNS = (
    "by_machine",
    "belts",
    "basis",
    "desaturation_percent",
    "spo2_nadir_percent",
    "position",
)
CLOCK_COLUMNS = ("clock_time", "epoch")
EVENT_COLUMNS = (*FIRST_EVENT_COLUMNS, *ADDED_EVENT_COLUMNS, *CLOCK_COLUMNS)

_EPOCH_S = 30
_BLOCK_BEATS = 50_000
# A microsecond: finer than anything measured, and far shorter to write than a float.
_DECIMALS_S, _DECIMALS_MS = 6, 3


def beat_rows(beats: Beats) -> Iterator[tuple[object, ...]]:
    """Yield a row of `BEAT_COLUMNS` per beat."""
    reasons = {int(rejection): rejection.reason for rejection in Rejection}
    ptt_ms, valid = beats.ptt_ms, beats.valid
    for first in range(0, len(beats), _BLOCK_BEATS):
        block = slice(first, first + _BLOCK_BEATS)
        yield from zip(
            np.round(beats.r_s[block], _DECIMALS_S).tolist(),
            np.round(beats.arrival_s[block], _DECIMALS_S).tolist(),
            np.round(ptt_ms[block], _DECIMALS_MS).tolist(),
            valid[block].tolist(),
            [reasons[code] for code in beats.rejection[block].tolist()],
            strict=True,
        )


def clock_cells(start: time | None, onset_s: float) -> tuple[str | None, int]:
    """`CLOCK_COLUMNS`: the time of day if the start is known, and the epoch counted from 1."""
    return None if start is None else clock(start, onset_s), int(onset_s // _EPOCH_S) + 1


def assessed_columns(assessment: Assessment) -> dict[str, object]:
    """The columns of an event that come from its assessment, the evidence apart."""
    fall = assessment.desaturation
    return {
        "selected": assessment.exclusion is None,
        "reason": assessment.exclusion.value if assessment.exclusion else "",
        **{
            name: None if value is None else round(value, _DECIMALS_MS)
            for name, value in assessment.features.items()
        },
        "features_reason": assessment.features_reason,
        "suggestion": assessment.effort.suggestion,
        "belts": assessment.belts,
        "desaturation_percent": fall and fall.depth_percent,
        "spo2_nadir_percent": fall and fall.nadir_percent,
    }
