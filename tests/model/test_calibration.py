import numpy as np

from ptt_review.model.calibration import STARTS, fit, misfit
from ptt_review.model.parameters import Parameters


def cost(values):
    return np.sum(misfit(Parameters().replaced(values)) ** 2)


def test_fitting_moves_towards_the_aims_and_the_shipped_values_are_nearer_still():
    starts = {name: start.value for name, start in STARTS.items()}
    assert cost({}) < cost(fit(most_steps=2)) < cost(starts)
