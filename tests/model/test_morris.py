import numpy as np
import pytest
from SALib.analyze.morris import analyze

from ptt_review.events.features import FEATURE_NAMES
from ptt_review.model import morris
from ptt_review.model.parameters import CATALOGUE
from ptt_review.model.scenarios import Scenario

FEATURE = FEATURE_NAMES[0]


def toy(points):
    """Linear in the first parameter, a product of the next two, and blind to the rest."""
    value = 10 * points[:, 0] + 4 * points[:, 1] * points[:, 2]
    return np.tile(value[:, None], len(FEATURE_NAMES))


@pytest.fixture(scope="module")
def design():
    return [morris.trajectory_points(7, index) for index in range(8)]


def test_a_trajectory_moves_each_parameter_once_on_the_papers_grid(design):
    steps = np.diff(design[0], axis=0)
    moved = np.abs(steps) > 1e-9
    assert (moved.sum(axis=0) == 1).all()
    assert (moved.sum(axis=1) == 1).all()
    assert np.abs(steps[moved]) == pytest.approx(0.52)
    assert design[0] * 25 == pytest.approx(np.round(design[0] * 25))


def test_the_ends_of_the_grid_are_a_fifth_either_side_of_the_calibrated_value():
    low, high = (morris.parameters_at(np.full(len(CATALOGUE), end)) for end in (0.0, 1.0))
    assert (low.heart.lv_elastance, high.heart.lv_elastance) == pytest.approx((2.36, 3.54))


def test_a_trajectory_depends_on_its_seed_and_number_alone(design):
    assert np.array_equal(morris.trajectory_points(7, 3), design[3])
    assert not np.array_equal(morris.trajectory_points(8, 3), design[3])
    assert not np.array_equal(design[2], design[3])


def test_without_failures_the_statistics_are_salibs(design):
    ranking = morris.rank([morris.elementary_effects(points, toy(points)) for points in design])
    names, points = list(morris.NAMES), np.concatenate(design)
    problem = {"num_vars": len(names), "names": names, "bounds": [[0, 1]] * len(names)}
    theirs = analyze(problem, points, toy(points)[:, 0], num_levels=26, num_resamples=2, seed=1)
    for effect in ranking[FEATURE]:
        mu, mu_star, sigma = (
            theirs[key][names.index(effect.parameter)] for key in ("mu", "mu_star", "sigma")
        )
        found = (effect.mu_ms, effect.mu_star_ms, effect.sigma_ms, effect.distance_ms)
        assert found == pytest.approx((mu, mu_star, sigma, np.hypot(mu_star, sigma)), abs=1e-9)
    assert ranking[FEATURE][0].parameter == names[0]
    assert ranking[FEATURE][0].distance_ms == pytest.approx(10)


def test_a_failed_run_loses_two_effects_and_is_never_scored_as_zero(design):
    features = [toy(points) for points in design]
    features[0][np.abs(np.diff(design[0][:, 0])).argmax()] = np.nan
    ranking = morris.rank(list(map(morris.elementary_effects, design, features, strict=True)))[
        FEATURE
    ]
    assert sum(len(design) - effect.count for effect in ranking) == 2
    assert (ranking[0].count, ranking[0].mu_star_ms) == (7, pytest.approx(10))


def test_a_parameter_with_too_few_effects_has_no_distance_and_comes_last(design):
    effects = [morris.elementary_effects(points, toy(points)) for points in design[:2]]
    effects[0][0] = np.nan
    last = morris.rank(effects)[FEATURE][-1]
    assert (last.parameter, last.count, last.distance_ms) == (morris.NAMES[0], 1, None)


def test_a_run_that_diverges_is_reported_with_its_cause():
    point = np.full(len(CATALOGUE), 0.5)
    point[morris.NAMES.index("ea_inertance")] = -1.999
    features, cause = morris.score(point, Scenario())
    assert np.isnan(features).all()
    assert cause == "model_diverged"


def test_a_real_trajectory_tells_a_strong_parameter_from_an_idle_one():
    found = morris.run_trajectory(1, 0, Scenario())
    column = found.effects_ms[:, FEATURE_NAMES.index("ptt_mean_during_ms")]
    effects_ms = dict(zip(morris.NAMES, column, strict=True))
    assert effects_ms["rise_steepness"] > 20
    assert effects_ms["lv_elastance"] < -10
    assert abs(effects_ms["finger_store_ml"]) < 0.05
