"""Kaplan's autoregressive outlier filter, as Ben-Tolila et al. apply it to beat series."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ptt_review.signals.arrays import TINY, even_parts, running_quantile
from ptt_review.vocabulary import Flags, Floats

_ORDER = 3
_FENCE_IQRS = 3.5
_BEATS_PER_FIT = 300
_FEWEST_TO_FIT = 20
_NEIGHBOURS = 5


def find_outliers(values: Floats, *, least: float | Floats, most: float | Floats = np.inf) -> Flags:
    """Flag values that neither the three before nor the three after them predict.

    In every 300 or so values an autoregressive model is fitted forward and backward, and a value
    is an outlier if its residual lies 3.5 interquartile ranges outside the quartiles. Departures
    from Kaplan's HRV toolbox:

    - Of the two residuals the smaller in size counts, not the smaller by sign, so that an outlier
      does not take its neighbours with it.
    - The fence widens where the neighbours' residuals are large too, so that a run of growing
      swings survives.
    - The fence stays between ``least`` and ``most``, because the range collapses on clean data
      and bursts on bad.

    Parameters
    ----------
    values
        A value per beat. NaN is neither used nor flagged; nothing is predicted across it, and a
        value with no three neighbours on either side is compared with the running median.
    least, most
        Residuals under the first always pass, and those over the second never do. If the two
        conflict, the second applies.
    """
    parts = even_parts(len(values), _BEATS_PER_FIT)
    if not parts:
        return np.zeros(0, dtype=bool)
    # A row for each part, the shorter ones ending in NaN.
    lengths = np.array([part.stop - part.start for part in parts])
    filled = np.arange(lengths.max()) < lengths[:, None]
    rows, from_median = np.full((2, *filled.shape), np.nan)
    rows[filled], from_median[filled] = values, values - running_quantile(values, _NEIGHBOURS)

    forward, backward = _residuals(rows), _residuals(rows[:, ::-1])[:, ::-1]
    smaller = np.where((np.abs(forward) < np.abs(backward)) | np.isnan(backward), forward, backward)
    by_median = np.isnan(forward + backward) & ~(np.abs(smaller) < np.abs(from_median))
    residuals = np.where(by_median, from_median, smaller)

    known = np.isfinite(residuals).sum(axis=1, keepdims=True)
    quartiles = np.take_along_axis(np.sort(residuals), known * [1, 3] // 4, axis=1)
    fence = np.repeat((_FENCE_IQRS + 0.5) * np.diff(quartiles)[:, 0], lengths)
    size = np.abs(residuals[filled])
    local = (_FENCE_IQRS + 0.5) * 2 * running_quantile(size, _NEIGHBOURS)
    return np.asarray(size > np.minimum(np.fmax(np.fmax(fence, local), least), most))


def _residuals(rows: Floats) -> Floats:
    """Each value minus its prediction from earlier values in its row; NaN without a prediction."""
    residuals = np.full(rows.shape, np.nan)
    if rows.shape[1] < _FEWEST_TO_FIT:
        return residuals
    lagged = sliding_window_view(rows, rows.shape[1] - _ORDER, axis=1)
    whole = np.isfinite(lagged).all(axis=1, keepdims=True)
    count = whole.sum(axis=2, keepdims=True)
    lagged = lagged - np.where(whole, lagged, 0).sum(axis=2, keepdims=True) / np.maximum(count, 1)
    fitted = np.where(whole, lagged, 0)
    products = fitted @ fitted.transpose(0, 2, 1)
    # The ridge makes constant and noise-free series solvable.
    ridge = (1e-9 * products.trace(axis1=1, axis2=2) + TINY)[:, None, None] * np.eye(_ORDER)
    weights = np.linalg.solve(products[:, :-1, :-1] + ridge, products[:, :-1, -1:])
    left = lagged[:, -1] - (weights * lagged[:, :-1]).sum(axis=1)
    residuals[:, _ORDER:] = np.where(count[:, 0] >= _FEWEST_TO_FIT, left, np.nan)
    return residuals
