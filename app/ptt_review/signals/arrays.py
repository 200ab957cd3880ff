"""Small array tools that the detectors share: peaks, windows and running statistics."""

import math
from collections.abc import Sequence
from dataclasses import fields
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ptt_review.vocabulary import Flags, Floats, Integers

if TYPE_CHECKING:
    from _typeshed import DataclassInstance


# This prevents division by zero. It is far below a signal in any unit.
TINY = 1e-30
_ROWS_AT_ONCE = 8192


def join_rows[Table: "DataclassInstance"](tables: Sequence[Table]) -> Table:
    """Concatenate dataclasses whose fields are all columns."""
    names = [field.name for field in fields(tables[0])]
    return type(tables[0])(*(np.concatenate([getattr(t, name) for t in tables]) for name in names))


def take_rows[Table: "DataclassInstance"](table: Table, rows: Integers | Flags | slice) -> Table:
    """Select rows from every column of a dataclass whose fields are all columns."""
    return type(table)(*(getattr(table, field.name)[rows] for field in fields(table)))


def values_or_none(values: Floats) -> list[float | None]:
    """The values as a list, with None for those that were not measured."""
    return [value if math.isfinite(value) else None for value in values.tolist()]


def even_parts(length: int, size: int) -> list[slice]:
    """Cut a range into equal parts whose length is as near to ``size`` as possible."""
    edges = np.linspace(0, length, max(round(length / size), 1) + 1).astype(int).tolist()
    return [slice(first, stop) for first, stop in pairwise(edges) if first < stop]


def runs(flags: Flags) -> tuple[Integers, Integers]:
    """The first index of each run of true values, and the index after its last."""
    padded = np.concatenate(([False], flags, [False]))
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def touches(spans_s: Floats, start_s: Floats, end_s: Floats) -> Flags:
    """Whether each interval overlaps one of the spans, which are rows in time order."""
    return np.asarray(
        np.searchsorted(spans_s[:, 0], end_s) > np.searchsorted(spans_s[:, 1], start_s)
    )


def windows(values: NDArray[Any], centres: Integers, before: int, after: int) -> NDArray[Any]:
    """A row of values around each centre, both ends included."""
    return sliding_window_view(values, before + after + 1)[centres - before]


def running_max(values: Floats, reach: int) -> Floats:
    """The largest value within ``reach`` places to either side."""
    width, covered = 2 * reach + 1, 1
    largest = np.concatenate((values[:1].repeat(reach), values, values[-1:].repeat(reach)))
    while covered < width:
        step = min(covered, width - covered)
        largest = np.maximum(largest[step:], largest[:-step])
        covered += step
    return largest


def local_maxima(values: Floats, reach: int, within: slice) -> Integers:
    """Indices in ``within`` whose value is the largest for ``reach`` places to either side."""
    highest = values[within] == running_max(values, reach)[within]
    rising = values[within] > values[within.start - 1 : within.stop - 1]
    return np.flatnonzero(highest & rising) + int(within.start)


def vertex(values: Floats, index: Integers) -> tuple[Floats, Floats]:
    """Position and value of each extremum between samples, from a parabola through three."""
    left, middle, right = values[index - 1], values[index], values[index + 1]
    curvature = left - 2 * middle + right
    shift = np.divide(left - right, 2 * curvature, out=np.zeros(len(index)), where=curvature != 0)
    shift = np.clip(shift, -0.5, 0.5)
    return np.asarray(index + shift), middle + shift * (right - left + shift * curvature) / 2


def interpolate(values: Floats, position: Floats) -> Floats:
    """Values between samples, by Catmull-Rom cubics."""
    index = position.astype(np.int64)
    t = position - index
    a, b, c, d = values[index - 1], values[index], values[index + 1], values[index + 2]
    return b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))


def unit_rows(rows: NDArray[Any]) -> NDArray[Any]:
    """Each row scaled to length 1, so that the product of two is their correlation."""
    return np.asarray(rows / (np.sqrt(np.einsum("...i,...i", rows, rows))[..., None] + TINY))


def finite_median(values: Floats) -> float:
    """The median of the finite values; 0 if there is none."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else 0.0


def running_quantile(values: Floats, reach: int, quantile: float = 0.5) -> Floats:
    """The quantile of the finite values within ``reach`` of them to either side.

    The series is mirrored at its ends. A NaN gets the result of its finite neighbours.
    """
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return np.full(len(values), np.nan)
    rows = sliding_window_view(np.pad(values[known], reach, mode="reflect"), 2 * reach + 1)
    rank = round(2 * reach * quantile)
    result = np.empty(len(known))
    for part in even_parts(len(known), _ROWS_AT_ONCE):
        result[part] = np.partition(rows[part], rank)[:, rank]
    return np.interp(np.arange(len(values)), known, result)


def running_mean(values: Floats | Flags, reach: int) -> Floats:
    """The mean within ``reach`` places to either side. At the ends it uses fewer values."""
    totals = np.concatenate([[0.0], np.cumsum(values)])
    index = np.arange(len(values))
    first, stop = np.maximum(index - reach, 0), np.minimum(index + reach + 1, len(values))
    return np.asarray((totals[stop] - totals[first]) / (stop - first))


def intervals(times_s: Floats, stretch: Integers) -> Floats:
    """The time since the row before; NaN for the first row of each stretch."""
    return np.where(np.diff(stretch, prepend=-1) == 0, np.diff(times_s, prepend=np.nan), np.nan)
