"""The mean course of PTT and ΔPTT around the events of a group, with confidence bands."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ptt_review.events.comparison import FEWEST_PATIENTS
from ptt_review.events.features import ALIGNMENTS, CURVE_TIME_S, SIGNALS
from ptt_review.events.ranks import CONFIDENCE, t_quantile
from ptt_review.signals.arrays import values_or_none
from ptt_review.vocabulary import Integers

CURVE_SHAPE = (len(ALIGNMENTS), len(SIGNALS), len(CURVE_TIME_S))
# The totals of some events' curves, from which their mean and its band follow.
CURVE_SUM = np.dtype(
    [("count", "<i4", CURVE_SHAPE), ("sum", "<f8", CURVE_SHAPE), ("squares", "<f8", CURVE_SHAPE)]
)


@dataclass(frozen=True)
class MeanCurve:
    """The mean of one signal around onsets or ends, with its 95% confidence band.

    PTT is each event's change from its own mean over the 30 s before onset, because devices add
    different delays. ``band_basis`` says which were taken to be independent.
    """

    alignment: str
    signal: str
    band_basis: Literal["patients", "events"]
    time_s: tuple[float, ...]
    n: tuple[int, ...]
    mean_ms: tuple[float | None, ...]
    low_ms: tuple[float | None, ...]
    high_ms: tuple[float | None, ...]


def sum_curves(curves: NDArray[np.float32], member: Integers, size: int) -> NDArray[np.void]:
    """Add stacked curves into ``size`` rows of `CURVE_SUM`. ``member`` names each curve's row."""
    # They are levelled in the stored precision, so that every release gives the same digits.
    values = _from_own_level(curves.copy()).astype(np.float64)
    missing = np.isnan(values)
    values[missing] = 0
    belongs = (member == np.arange(size)[:, None]).astype(np.float64)
    sums = np.empty(size, CURVE_SUM)
    for name, terms in (("count", ~missing), ("sum", values), ("squares", values * values)):
        sums[name] = np.tensordot(belongs, terms, axes=1)
    return sums


class CurveTotals:
    """Averages the `Assessment.curves` of a group, in memory that does not grow with its events.

    With enough patients the band comes from the spread between them (a cluster-robust standard
    error). With fewer patients it comes from the spread between events.
    """

    def __init__(self, patients: int) -> None:
        self._present = np.zeros(patients, np.bool_)
        self._counts = np.zeros((patients, *CURVE_SHAPE), np.int32)
        self._sums = np.zeros((patients, *CURVE_SHAPE))
        self._squares = np.zeros(CURVE_SHAPE)

    def add(self, curves: NDArray[np.float32], patient: Integers) -> None:
        """Take some stacked curves, and for each the number of its patient, counted from 0."""
        present, member = np.unique(patient, return_inverse=True)
        self.add_sums(sum_curves(curves, member, len(present)), present)

    def add_sums(self, sums: NDArray[np.void], patient: Integers) -> None:
        """Take rows of `sum_curves`, each of which holds events of one patient only."""
        self._present[patient] = True
        for number, count, total in zip(patient, sums["count"], sums["sum"], strict=True):
            self._counts[number] += count
            self._sums[number] += total
        self._squares += sums["squares"].sum(axis=0)

    def means(self) -> tuple[MeanCurve, ...]:
        """Give a curve for each alignment and signal."""
        by_patient = self._present.sum() >= FEWEST_PATIENTS
        n = self._counts.sum(axis=0)
        divisor = np.where(n > 0, n, np.nan)
        mean = self._sums.sum(axis=0) / divisor
        if by_patient:
            units = np.count_nonzero(self._counts, axis=0)
            residuals = self._counts * mean
            residuals -= self._sums
            spread = np.einsum("p...,p...->...", residuals, residuals)
        else:
            units, spread = n, np.maximum(self._squares - n * mean**2, 0)
        freedom = np.where(units > 1, units - 1, np.nan)
        error = np.sqrt(spread * units / freedom) / divisor
        reach = t_quantile(freedom, (1 + CONFIDENCE) / 2) * error
        return tuple(
            MeanCurve(
                alignment,
                signal,
                "patients" if by_patient else "events",
                tuple(CURVE_TIME_S.tolist()),
                tuple(n[row, column].tolist()),
                *(
                    tuple(values_or_none(line[row, column]))
                    for line in (mean, mean - reach, mean + reach)
                ),
            )
            for row, alignment in enumerate(ALIGNMENTS)
            for column, signal in enumerate(SIGNALS)
        )


def _from_own_level(curves: NDArray[np.float32]) -> NDArray[np.float32]:
    """Turn PTT, in place, into its change from the level before onset."""
    ptt = SIGNALS.index("ptt")
    before = curves[:, ALIGNMENTS.index("onset"), ptt, CURVE_TIME_S < 0]
    count = np.isfinite(before).sum(axis=1)
    level = np.nansum(before, axis=1) / np.where(count > 0, count, np.nan)
    curves[:, :, ptt] -= level.astype(np.float32)[:, None, None]
    return curves
