import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from ptt_review.studies.arx import ArxModel, fit_arx


def respond(inputs, a, b, delay):
    """The difference equation, written out."""
    outputs = np.zeros(len(inputs))
    for m in range(10, len(inputs)):
        outputs[m] = sum(weight * inputs[m - delay - k] for k, weight in enumerate(b))
        outputs[m] -= sum(weight * outputs[m - 1 - k] for k, weight in enumerate(a))
    return outputs


def excitation(seed):
    """Noise with a mean of exactly zero, between two rests."""
    noise = np.random.default_rng(seed).normal(size=2000)
    return np.pad(noise - noise.mean(), 400)


@pytest.mark.parametrize(
    ("a", "b", "delay"),
    [((-0.9,), (0.5,), 0), ((-1.5, 0.7), (1.0, 0.5), 3), ((-0.5, 0.2, -0.1), (2, -1, 0.4, 0.3), 5)],
)
def test_a_known_system_is_recovered(a, b, delay):
    inputs, other = excitation(0), excitation(1)
    model = fit_arx([(inputs + 7, respond(inputs, a, b, delay) + 120)])
    assert model.delay == delay
    assert model.a == pytest.approx(a)
    assert model.b == pytest.approx(b)
    assert model.run(other + 7) == pytest.approx(respond(other, a, b, delay) + 120)


def test_runs_are_fitted_together_without_joining_their_ends():
    runs = [(u, respond(u, (-0.9,), (0.5,), 1)) for u in (excitation(0), excitation(1))]
    runs[1][1][:100] = np.nan
    assert fit_arx(runs).a == pytest.approx((-0.9,))


def test_an_output_that_only_an_unstable_model_fits_gets_none():
    inputs = np.random.default_rng(0).normal(size=300)
    assert fit_arx([(inputs, respond(inputs, (-1.05,), (1.0,), 0))]) is None
    assert not ArxModel((-1.0,), (1.0,), 0, 0, 0).is_stable


def test_an_input_that_varies_only_by_rounding_gets_no_model():
    assert fit_arx([(2.5 + 1e-14 * excitation(0), excitation(1))]) is None


def test_a_resonance_that_outlasts_the_settling_is_not_taken():
    radius, angle = 0.9995, 0.02
    a = (-2 * radius * np.cos(angle), radius**2)
    ringing = ArxModel(a, (1.0,), 0, 0, 0)
    assert ringing.is_stable
    assert ringing.rings
    assert not ArxModel((-radius,), (1.0,), 0, 0, 0).rings
    model = fit_arx([(excitation(0), respond(excitation(0), a, (1.0,), 0))])
    assert model is None or not model.rings


def test_no_model_is_worse_than_a_constant_in_its_own_period():
    ratios = []
    for seed in range(12):
        noise = np.random.default_rng(seed).normal(size=(2, 3000))
        inputs, outputs = gaussian_filter1d(noise, 60)
        if model := fit_arx([(inputs, outputs)]):
            ratios.append(np.mean((model.run(inputs) - outputs) ** 2) / outputs.var())
    assert 0 < max(ratios) < 1
