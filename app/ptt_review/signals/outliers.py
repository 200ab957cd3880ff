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
        value with no three neighbours on either side is held against the running median.
    least, most
        Residuals under the first always pass, and those over the second never do. Where the two
        cross, the second holds.
    """
    residual = values - running_quantile(values, _NEIGHBOURS)
    fence = np.zeros(len(values))
    for part in even_parts(len(values), _BEATS_PER_FIT):
        forward, backward = _residuals(values[part]), _residuals(values[part][::-1])[::-1]
        smaller = np.where(np.abs(forward) < np.abs(backward), forward, backward)
        smaller = np.where(np.isnan(backward), forward, smaller)
        one_sided = np.isnan(forward) | np.isnan(backward)
        by_median = one_sided & ~(np.abs(smaller) < np.abs(residual[part]))
        residual[part] = np.where(by_median, residual[part], smaller)
        known = np.sort(residual[part][np.isfinite(residual[part])])
        if len(known):
            spread = known[len(known) * 3 // 4] - known[len(known) // 4]
            fence[part] = (_FENCE_IQRS + 0.5) * spread
    size = np.abs(residual)
    local = (_FENCE_IQRS + 0.5) * 2 * running_quantile(size, _NEIGHBOURS)
    return np.asarray(size > np.minimum(np.fmax(np.fmax(fence, local), least), most))


def _residuals(values: Floats) -> Floats:
    """Each value less its prediction from those before it; NaN where there is none."""
    residual = np.full(len(values), np.nan)
    if len(values) < _FEWEST_TO_FIT:
        return residual
    rows = sliding_window_view(values, _ORDER + 1)
    whole = np.isfinite(rows).all(axis=1)
    if whole.sum() >= _FEWEST_TO_FIT:
        rows = rows - rows[whole].mean(axis=0)
        products = rows[whole].T @ rows[whole]
        # The ridge makes constant and noise-free series solvable.
        ridge = (1e-9 * products.trace() + TINY) * np.eye(_ORDER)
        weights = np.linalg.solve(products[:-1, :-1] + ridge, products[:-1, -1])
        residual[_ORDER:] = rows[:, -1] - rows[:, :-1] @ weights
    return residual
