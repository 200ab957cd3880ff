"""Fitting the model to a patient's mean apnea, which Ben-Tolila et al. name as their next step.

The model is put through a short series of apneas with the patient's lengths and gaps, and averaged
as the patient was. Five parameters then move, by least squares, until the two agree. PTT alone
tells too little, so its swing, heart rate and SpO2 count as well. The levels of PTT and SpO2, and
the delay of SpO2, are the oximeter's, and are left free.
"""

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
lazy from scipy.optimize import least_squares
lazy from scipy.stats import t

from ptt_review.errors import InputError
from ptt_review.model.like_patient import simulate_like
from ptt_review.model.mean_apnea import (
    AFTER_S,
    BEFORE_S,
    Apneas,
    Signal,
    time_axis,
)
from ptt_review.model.parameters import CATALOGUE
from ptt_review.model.scenarios import Apnea
from ptt_review.model.solver import UnstableModelError
from ptt_review.vocabulary import Floats

type _Values = tuple[tuple[str, float], ...]


class _Freedom(NamedTuple):
    """The step for a parameter's derivative, and the SD of its prior around the calibrated value.

    The step is wide, since a small one mostly moves the heartbeats against the breaths.
    """

    step: float
    spread: float


FITTED: Mapping[str, _Freedom] = {
    "muscle_pressure": _Freedom(1.0, 5.0),
    "heart_rate": _Freedom(3.0, 40.0),
    "alveolar_volume_l": _Freedom(0.25, 2.0),
    "constriction_gain": _Freedom(0.4, 3.0),
    "arousal_mmhg": _Freedom(3.0, 25.0),
}
FEWEST_APNEAS = 4

# These errors have equal weight in the fit. Each is in its signal's unit.
_TOLERANCES = {Signal.PTT: 3.0, Signal.SWING: 2.0, Signal.HEART_RATE: 2.0, Signal.SPO2: 1.0}
# The residuals of a curve are correlated over this time.
_CORRELATION_S = 6.0
_DELAY = "spo2_delay_s"
_DELAY_FREEDOM, _LONGEST_DELAY_S = _Freedom(1.0, 10.0), 14.0
_MOST_STEPS = 10
# Slopes are recalculated only after the fit has moved this many steps.
_SLOPES_HOLD_STEPS = 2.5
# The intervals allow all other parameters to be off by up to this share, estimated from this many
# trials.
_OTHERS_SHARE, _TRIALS = 0.1, 16
# A run takes megabytes. This many runs are enough for one set of slopes.
_KEPT_RUNS = 2 * len(FITTED) + 2
_MOST_THREADS = 4
_SETTLED_SHARE = 0.01
_UNUSABLE = 100.0
_WIDEST_SHARE = 0.5
_AT_LIMIT_STEPS = 0.1


class Estimate(NamedTuple):
    """A fitted value, its 95% interval and, if it is undetermined, the reason."""

    value: float
    low: float
    high: float
    doubt: str = ""


@dataclass(frozen=True)
class Fit:
    """The fitted parameters, the model's mean curves with them, and how many runs that took."""

    estimates: Mapping[str, Estimate]
    spo2_delay_s: float | None
    curves: Mapping[Signal, Floats]
    runs: int

    @property
    def values(self) -> dict[str, float]:
        return {name: estimate.value for name, estimate in self.estimates.items()}


def fit_patient(apneas: Apneas, kind: Apnea) -> Fit:
    """Fit `FITTED` to the mean of these apneas. Without SpO2, the lungs' volume is not fitted.

    Raises
    ------
    InputError
        If there are too few apneas, or the model cannot follow them at all.
    """
    if len(apneas) < FEWEST_APNEAS or not {Signal.PTT, Signal.HEART_RATE} <= {*apneas.signals}:
        raise InputError(
            f"A fit needs {FEWEST_APNEAS} {kind} apneas in sinus rhythm, with PTT from {BEFORE_S} "
            f"s before to {AFTER_S} s after. The number of usable apneas here is {len(apneas)}. "
            "Choose the other type, another night, or all the patient's nights.",
            code="too_few_apneas",
        )
    problem = _Problem(apneas, kind)
    found = least_squares(
        problem.residuals,
        problem.start(),
        problem.slopes,
        bounds=(problem.lowest, problem.highest),
        x_scale=problem.steps,
        ftol=_SETTLED_SHARE,
        max_nfev=_MOST_STEPS,
    )
    curves = problem.curves(found.x)
    margins = problem.margins(found.x)
    estimates = {
        name: _judged(name, value, margin)
        for name, value, margin in zip(problem.names, found.x.tolist(), margins, strict=True)
        if name in FITTED
    }
    delay_s = problem.named(found.x).get(_DELAY)
    held = {name: _held(name) for name in FITTED}
    return Fit(held | estimates, delay_s, curves, problem.simulated.cache_info().misses)


class _Problem:
    """The least-squares problem. A position holds the values of ``names``."""

    def __init__(self, apneas: Apneas, kind: Apnea) -> None:
        self.apneas, self.means = apneas, {each: apneas.mean(each) for each in apneas.signals}
        free = {**FITTED, _DELAY: _DELAY_FREEDOM}
        if Signal.SPO2 not in self.means:
            del free["alveolar_volume_l"], free[_DELAY]
        self.names = list(free)
        self.steps, self.spreads = np.transpose(list(free.values()))
        self.usual, self.lowest, self.highest = np.transpose(list(map(_value_and_range, free)))
        self._sloped: tuple[Floats, Floats] | None = None
        self.simulated = lru_cache(_KEPT_RUNS)(lambda held: simulate_like(apneas, kind, dict(held)))

    def named(self, position: Floats) -> dict[str, float]:
        return dict(zip(self.names, position.tolist(), strict=True))

    def start(self) -> Floats:
        """The calibrated model, at the patient's heart rate."""
        own = self.curves(self.usual)[Signal.HEART_RATE]
        faster = (self.means[Signal.HEART_RATE] - own).mean()
        position = self.usual + faster * (np.array(self.names) == "heart_rate")
        return np.asarray(np.clip(position, self.lowest + self.steps, self.highest - self.steps))

    def curves(self, position: Floats, others: _Values = ()) -> dict[Signal, Floats]:
        values = self.named(position)
        delay_s = values.pop(_DELAY, 0.0)
        return self.simulated((*others, *values.items())).mean_curves(self.apneas, delay_s)

    def residuals(self, position: Floats) -> Floats:
        return np.nan_to_num(self._residuals(position), nan=_UNUSABLE)

    def slopes(self, position: Floats) -> Floats:
        """The Jacobian, by central differences. Where a run fails, the slopes are taken as zero."""
        if self._sloped is None or np.any(
            np.abs(position - self._sloped[0]) > _SLOPES_HOLD_STEPS * self.steps
        ):
            steps = np.diag(self.steps)
            low, high = np.clip([position - steps, position + steps], self.lowest, self.highest)
            below, above = np.split(_in_threads(self._residuals, [*low, *high]), 2)
            slopes = (above - below).T / np.diag(high - low)
            self._sloped = position.copy(), np.nan_to_num(slopes)
        return self._sloped[1].copy()

    def margins(self, position: Floats) -> list[float]:
        """Half of each 95% interval, from four errors that are carried through the slopes.

        They are the scatter between the patient's apneas; what the model still misses; how far
        the pull towards the calibrated values may have misled it; and what the parameters that
        are not fitted can mimic.
        """
        gains, pulls = np.split(np.linalg.pinv(self.slopes(position)), [-len(position)], axis=1)
        scatter = self._weighed(self.apneas.shares_of_error) @ gains.T
        axis_s = time_axis(self.apneas.duration_s)
        alike = np.exp(-np.abs(axis_s[:, None] - axis_s) / _CORRELATION_S)
        misses = self.residuals(position)[: -len(position)].reshape(len(self.means), -1)
        unexplained = np.kron(np.diag((misses**2).mean(axis=1)), alike)
        variance = (scatter**2).sum(axis=0) + np.diag(gains @ unexplained @ gains.T)
        variance += (pulls**2).sum(axis=1)
        own = t.ppf(0.975, len(self.apneas) - 1) * np.sqrt(variance)
        mimicked = self._changes_by_others(position) @ gains.T
        if not len(mimicked):
            return [np.inf] * len(position)
        others = t.ppf(0.975, len(mimicked)) * np.sqrt(np.mean(mimicked**2, axis=0))
        return list(map(float, np.hypot(own, others)))

    def _changes_by_others(self, position: Floats) -> Floats:
        """How the residuals change when all other parameters move: a row per successful trial.

        Each moves up or down by the SD of an even spread within `_OTHERS_SHARE`.
        """
        others = [each for each in CATALOGUE.values() if each.name not in self.names]
        signs = np.random.default_rng(0).choice((-1, 1), (_TRIALS, len(others)))
        values = [each.value for each in others] * (1 + signs * _OTHERS_SHARE / np.sqrt(3))
        here, names = self._residuals(position), [each.name for each in others]
        trials = (tuple(zip(names, row, strict=True)) for row in values.tolist())
        changes = _in_threads(partial(self._residuals, position), trials) - here
        return np.asarray(changes[np.isfinite(changes).all(axis=1), : -len(position)])

    def _residuals(self, position: Floats, others: _Values = ()) -> Floats:
        try:
            curves = self.curves(position, others)
        except UnstableModelError:
            curves = {signal: np.nan * mean for signal, mean in self.means.items()}
        misses = self._weighed(lambda signal: curves[signal] - self.means[signal])
        return np.append(misses, (position - self.usual) / self.spreads)

    def _weighed(self, curve: Callable[[Signal], Floats]) -> Floats:
        """All signals end to end, weighted so that correlated residuals count once."""
        parts = [curve(signal) / _TOLERANCES[signal] for signal in self.means]
        return np.asarray(np.concatenate(parts, axis=-1) / np.sqrt(_CORRELATION_S))


def _in_threads[Trial](residuals: Callable[[Trial], Floats], trials: Iterable[Trial]) -> Floats:
    """Calculate a row of residuals per trial, in threads. The solver releases the GIL."""
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        return np.array(list(pool.map(residuals, trials)))


def _value_and_range(name: str) -> tuple[float, float, float]:
    if name == _DELAY:
        return 0.0, -_LONGEST_DELAY_S, _LONGEST_DELAY_S
    return CATALOGUE[name].value, CATALOGUE[name].lowest, CATALOGUE[name].highest


def _held(name: str) -> Estimate:
    return Estimate(*_value_and_range(name), "This parameter needs SpO2 around the apneas.")


def _judged(name: str, value: float, margin: float) -> Estimate:
    usual, lowest, highest = _value_and_range(name)
    doubt = ""
    if min(value - lowest, highest - value) < _AT_LIMIT_STEPS * FITTED[name].step:
        doubt = "The fitted value is at the limit of the allowed range."
    elif margin > _WIDEST_SHARE * max(value, usual):
        doubt = "Very different values fit about equally well."
    return Estimate(value, max(value - margin, lowest), min(value + margin, highest), doubt)
