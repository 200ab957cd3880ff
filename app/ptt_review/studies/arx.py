"""Least-squares ARX models of one input and one output, judged by running them freely."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter, lfilter_zi

from ptt_review.vocabulary import Floats

_HIGHEST_ORDER = 5
_LONGEST_DELAY = 5
# How far back the oldest input of the largest model lies.
_REACH = _LONGEST_DELAY + _HIGHEST_ORDER - 1
# A pole this near the unit circle never settles within a period: at 100 Hz it takes 100 s.
_LARGEST_POLE = 0.9999
# An oscillation must die down faster: in the 10 s for which a model is left to settle.
_LARGEST_RINGING_POLE = 0.999
# A larger model must lower the error by this share, to be worth its terms.
_LEAST_GAIN = 1e-3
# Smaller shares are rounding error, which is all the variation that a clipped input has.
_ROUNDING = 1e-7


@dataclass(frozen=True)
class ArxModel:
    """``y(m) + a₁·y(m−1) + … = b₁·u(m−delay) + …``, with both signals taken from their means."""

    a: tuple[float, ...]
    b: tuple[float, ...]
    delay: int
    input_mean: float
    output_mean: float

    @property
    def is_stable(self) -> bool:
        return bool(np.all(np.abs(np.roots((1, *self.a))) < _LARGEST_POLE))

    @property
    def rings(self) -> bool:
        """Whether the model has an oscillation that takes many cycles and a long time to decay."""
        poles = np.roots((1, *self.a))
        slow = poles[np.abs(poles) >= _LARGEST_RINGING_POLE]
        return bool(np.any(np.abs(np.angle(slow)) > 1 - np.abs(slow)))

    def run(self, inputs: Floats) -> Floats:
        """The output from the input alone, as if the first input had always held."""
        numerator, denominator = (0.0,) * self.delay + self.b, (1.0, *self.a)
        deviation = inputs - self.input_mean
        state = lfilter_zi(numerator, denominator) * deviation[0]
        outputs, _ = lfilter(numerator, denominator, deviation, zi=state)
        return np.asarray(outputs + self.output_mean)


def fit_arx(runs: Sequence[tuple[Floats, Floats]]) -> ArxModel | None:
    """The model with the least free-run error, among orders and delays up to 5.

    Parameters
    ----------
    runs
        Input and output of each unbroken run of samples. The output is NaN at the start of a run
        for as long as the model is to settle unjudged.

    Returns
    -------
    ArxModel or None
        None if the input is constant, or if no candidate is stable, free of ringing and better
        than a constant.
    """
    inputs, outputs = (np.concatenate(signals) for signals in zip(*runs, strict=True))
    judged = np.isfinite(outputs)
    means = float(inputs[judged].mean()), float(outputs[judged].mean())
    scale = float(inputs[judged].std())
    if scale <= _ROUNDING * abs(means[0]):
        return None
    # Every candidate uses some columns of one matrix, so its small triangular factor serves all.
    lagged = np.vstack([_lagged((u - means[0]) / scale, y - means[1]) for u, y in runs])
    factor = np.asarray(np.linalg.qr(lagged, mode="r"))

    best, least_error = None, np.sum((outputs[judged] - means[1]) ** 2)
    rounding = _ROUNDING * np.sum(lagged[:, 0] ** 2)
    orders = range(1, _HIGHEST_ORDER + 1)
    for poles, zeros, delay in sorted(product(orders, orders, range(_LONGEST_DELAY + 1)), key=sum):
        first_input = _HIGHEST_ORDER + 1 + delay
        columns = [*range(1, poles + 1), *range(first_input, first_input + zeros)]
        weights = np.linalg.lstsq(factor[:, columns], factor[:, 0])[0]
        a, b = (-weights[:poles]).tolist(), (weights[poles:] / scale).tolist()
        model = ArxModel(tuple(a), tuple(b), delay, *means)
        if model.is_stable and not model.rings:
            error = sum(np.nansum((model.run(u) - y) ** 2) for u, y in runs)
            if error < least_error * (1 - _LEAST_GAIN) - rounding:
                best, least_error = model, error
    return best


def _lagged(inputs: Floats, outputs: Floats) -> Floats:
    """A row per sample: the output now and before, then the input now and before."""
    u, y = (sliding_window_view(signal, _REACH + 1)[:, ::-1] for signal in (inputs, outputs))
    rows = np.hstack([y[:, : _HIGHEST_ORDER + 1], u])
    return np.asarray(rows[np.isfinite(rows).all(axis=1)])
