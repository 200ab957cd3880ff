"""Morris screening: which parameters move each feature most (the paper's section 2.5).

A trajectory changes every parameter once, in random order, and so gives one elementary effect for
each. Each trajectory has its own seed, so a design can be run in any pieces, in any order, and a
longer design begins with the trajectories of a shorter one.

SALib draws the trajectories. Its analysis cannot leave a run out, so the statistics are computed
here: a failed run loses the two effects that it takes part in, and no others.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
lazy from SALib.sample.morris import sample

from ptt_review.events.features import FEATURE_NAMES
from ptt_review.model.parameters import CATALOGUE, Parameters
from ptt_review.model.scenarios import Scenario
from ptt_review.model.simulation import simulate
from ptt_review.model.solver import UnstableModelError
from ptt_review.vocabulary import Floats

PAPER_TRAJECTORIES = 300
LEVELS = 26
SPREAD = 0.2
NAMES = tuple(CATALOGUE)
RUNS_PER_TRAJECTORY = len(NAMES) + 1


@dataclass(frozen=True)
class Trajectory:
    """What one trajectory found.

    Attributes
    ----------
    effects_ms
        By parameter and feature, the change of the feature per whole range of the parameter (from
        −20% to +20%). NaN where either run gave no value.
    failures
        How many runs failed, by cause.
    """

    effects_ms: Floats
    failures: Counter[str]


@dataclass(frozen=True)
class Effect:
    """One parameter's effect on one feature, from ``count`` elementary effects."""

    parameter: str
    count: int
    mu_ms: float | None
    mu_star_ms: float | None
    sigma_ms: float | None
    distance_ms: float | None


def trajectory_points(seed: int, index: int) -> Floats:
    """A row per run: where each parameter stands in its range, from 0 to 1."""
    problem = {"num_vars": len(NAMES), "names": list(NAMES), "bounds": [[0, 1]] * len(NAMES)}
    rng = np.random.default_rng([seed, index])
    return np.asarray(sample(problem, 1, num_levels=LEVELS, seed=rng))


def parameters_at(point: Floats) -> Parameters:
    """The parameters of one run."""
    factors = 1 + SPREAD * (2 * point - 1)
    values = zip(NAMES, factors.tolist(), strict=True)
    return Parameters().replaced({name: CATALOGUE[name].value * factor for name, factor in values})


def score(point: Floats, scenario: Scenario) -> tuple[Floats, str | None]:
    """The features of one run, with NaN for any that are missing, and the reason for that."""
    try:
        features = simulate(parameters_at(point), scenario).features
    except UnstableModelError as error:
        return np.full(len(FEATURE_NAMES), np.nan), error.code
    values = np.array([features[name] for name in FEATURE_NAMES], dtype=np.float64)
    return values, "ptt_unmeasured" if np.isnan(values).any() else None


def run_trajectory(seed: int, index: int, scenario: Scenario) -> Trajectory:
    """Simulate every run of one trajectory. Each settles afresh before its event."""
    points = trajectory_points(seed, index)
    features, causes = zip(*(score(point, scenario) for point in points), strict=True)
    return Trajectory(elementary_effects(points, np.array(features)), Counter(filter(None, causes)))


def elementary_effects(points: Floats, features: Floats) -> Floats:
    """By parameter and feature, the difference that the parameter's one step made, per unit."""
    steps = np.diff(points, axis=0)
    step_of = np.abs(steps).argmax(axis=0)
    size = steps[step_of, np.arange(points.shape[1])]
    return np.asarray(np.diff(features, axis=0)[step_of] / size[:, None])


def rank(
    effects_ms: Sequence[Floats],
    *,
    parameters: Sequence[str] = NAMES,
    features: Sequence[str] = FEATURE_NAMES,
) -> dict[str, list[Effect]]:
    """For each feature, the parameters by decreasing D = √(μ*² + σ²); any without a D come last."""
    stacked = np.reshape(effects_ms, (-1, len(parameters), len(features)))
    return {
        feature: sorted(
            (_summarise(name, stacked[:, row, column]) for row, name in enumerate(parameters)),
            key=lambda effect: 1 if effect.distance_ms is None else -effect.distance_ms,
        )
        for column, feature in enumerate(features)
    }


def _summarise(parameter: str, effects_ms: Floats) -> Effect:
    known = effects_ms[~np.isnan(effects_ms)]
    if len(known) < 2:
        return Effect(parameter, len(known), None, None, None, None)
    mu_star, sigma = float(np.abs(known).mean()), float(known.std(ddof=1))
    distance = float(np.hypot(mu_star, sigma))
    return Effect(parameter, len(known), float(known.mean()), mu_star, sigma, distance)
