"""What two unrelated series show by chance, when each keeps its own correlation.

Beats resemble their neighbours, so two series that have nothing to do with each other still run
side by side for a while. A shuffle destroys that, and so sets the bar too low.
"""

import numpy as np
from numpy.random import Generator
from scipy.fft import dct

from ptt_review.vocabulary import Floats, Integers

SIGNIFICANCE = 0.05
SURROGATES = 999


def rotations(length: int, rng: Generator) -> Integers:
    """How far to rotate one series against the other: every way, or `SURROGATES` of them."""
    return rng.permutation(np.arange(1, length))[:SURROGATES]


def negative_correlation_p(x: Floats, y: Floats, rng: Generator) -> float:
    """How often surrogates of ``y`` correlate with ``x`` as negatively as ``y`` does.

    Each term of its cosine transform gets a random sign, which keeps its spectrum. Unlike a
    Fourier transform or a rotation, this does not join its ends, so it also holds for a drift.
    """
    # The transform is orthogonal, so these terms add up to the covariance.
    terms = dct(x, norm="ortho")[1:] * dct(y, norm="ortho")[1:]
    flipped = rng.integers(2, size=(SURROGATES, len(terms)), dtype=bool)
    return (1 + int(np.sum(flipped @ terms >= 0))) / (1 + SURROGATES)
