"""Beats and assessments as columns, rounded as they are stored and exported."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ptt_review.events.assessment import Assessment
from ptt_review.formats.tables import column_lines, csv_lines
from ptt_review.signals.beats import Beats, Rejection

BEAT_COLUMNS = ("r_s", "arrival_s", "ptt_ms", "valid", "reason")

_BLOCK_BEATS = 10_000
# Times are rounded to a microsecond. That is finer than anything measured, and far shorter to write
# than a full float.
_DECIMALS_S, _DECIMALS_MS = 6, 3


def beat_rows(beats: Beats) -> Iterator[tuple[object, ...]]:
    """Yield a row of `BEAT_COLUMNS` per beat."""
    for columns in _beat_blocks(beats):
        yield from zip(*columns, strict=True)


def beat_lines(beats: Beats) -> Iterator[str]:
    """Yield the lines of ``beats.csv``."""
    yield from csv_lines(BEAT_COLUMNS, ())
    for columns in _beat_blocks(beats):
        yield from column_lines(columns)


def _beat_blocks(beats: Beats) -> Iterator[list[list[object]]]:
    """Yield the `BEAT_COLUMNS` of one block of beats after the other, to limit the memory."""
    reasons = {int(rejection): rejection.reason for rejection in Rejection}
    ptt_ms, valid = beats.ptt_ms, beats.valid
    for first in range(0, len(beats), _BLOCK_BEATS):
        block = slice(first, first + _BLOCK_BEATS)
        yield [
            np.round(beats.r_s[block], _DECIMALS_S).tolist(),
            np.round(beats.arrival_s[block], _DECIMALS_S).tolist(),
            np.round(ptt_ms[block], _DECIMALS_MS).tolist(),
            valid[block].tolist(),
            [reasons[code] for code in beats.rejection[block].tolist()],
        ]


def assessed_columns(assessment: Assessment) -> dict[str, Any]:
    """The columns of an event that come from its assessment."""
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
        "evidence": assessment.effort.evidence,
        "belts": assessment.belts,
        "desaturation_percent": fall and fall.depth_percent,
        "spo2_nadir_percent": fall and fall.nadir_percent,
    }
