"""The odds that a candidate is a heartbeat, from several features at once.

Doyen et al. turn slope, amplitude and template correlation each into a probability, and weight
these by how well each feature currently tells beats from the rest. Here the features add up as log
odds, and their weights move between two fitted sets as the ECG turns from quiet to noisy: in a
quiet ECG whatever stands out is a beat, and in a noisy one only what looks like earlier beats.
"""

from dataclasses import dataclass

import numpy as np

from ptt_review.signals.arrays import TINY, running_max, running_quantile
from ptt_review.signals.qrs_candidates import Candidates
from ptt_review.signals.qrs_templates import PERFECT_MATCH, Likeness, match_templates
from ptt_review.vocabulary import Flags, Floats

# Log odds per unit of each feature, in a quiet and in a noisy ECG.
# They are what benchmarks/fit_qrs_weights.py prints.
WEIGHTS = {
    "constant": (-2.7, -3.5),
    "amplitude": (0.1, 0.2),
    "slope over clutter": (1.8, 0.0),
    "unlike a T wave": (1.6, 1.4),
    "unlike a P wave": (2.3, 1.1),
    "like a template": (0.9, 0.2),
    "like a common template": (0.9, 1.2),
    "like the usual beat": (0.2, 0.6),
}

# The background, as a share of the beats' size, at which an ECG counts as quiet and as noisy.
_QUIET = 0.07
_NOISY = 0.25
_LEAST_BACKGROUND = 0.1
_NOISE_REACH = 12
_LEVEL_REACH = 10
_WELL_MATCHED = 0.9


@dataclass(frozen=True)
class Evidence:
    """A row per candidate.

    Attributes
    ----------
    features
        A column for each row of `WEIGHTS`. All are ratios, so no unit or gain matters.
    noise
        From 0 in a quiet ECG to 1 in a noisy one.
    likeness
        How it compares with the recurring shapes.
    """

    features: dict[str, Floats]
    noise: Floats
    likeness: Likeness

    def log_odds(self, weights: dict[str, tuple[float, float]] = WEIGHTS) -> Floats:
        total = np.zeros(len(self.noise))
        for name, (quiet, noisy) in weights.items():
            total += self.features[name] * (quiet + (noisy - quiet) * self.noise)
        return total


def gather_evidence(candidates: Candidates) -> Evidence:
    """Learn the beats' shape and size from the clearest candidates, and compare all with that."""
    slope, amplitude = candidates.slope, candidates.amplitude
    tall, seeds = _standing_out(candidates)
    likeness = match_templates(candidates, seeds)

    # The level of the beats is a median of the best-matched, so no artefact can raise it for long.
    correlation = np.where(tall, likeness.correlation, np.nan)
    model = correlation >= np.minimum(
        running_quantile(correlation, _LEVEL_REACH, 0.6), _WELL_MATCHED
    )
    slope_level = running_quantile(np.where(model, slope, np.nan), _LEVEL_REACH)
    amplitude_level = running_quantile(np.where(model, amplitude, np.nan), _LEVEL_REACH)
    background = np.sqrt(candidates.floor / slope_level * candidates.unrest / amplitude_level)
    spread = np.log(_NOISY / _QUIET)
    noise = _log_ratio(running_quantile(background, _NOISE_REACH), _QUIET, 0, spread) / spread

    # However still the baseline, a lone P wave must not seem to stand out from it.
    least = _LEAST_BACKGROUND * slope_level
    fit = -np.log(PERFECT_MATCH - likeness.correlation + np.minimum(likeness.log_size**2 / 2, 1))
    features = {
        "constant": np.ones(len(candidates)),
        "amplitude": _log_ratio(amplitude, amplitude_level, -3, 0),
        "slope over clutter": _log_ratio(slope, candidates.clutter + least, -1, 2.5),
        "unlike a T wave": _log_ratio(slope, np.maximum(candidates.before, least), -2, 0.5),
        "unlike a P wave": _log_ratio(slope, np.maximum(candidates.after, least), -2, 0.5),
        "like a template": fit,
        "like a common template": fit * np.sqrt(likeness.share),
        "like the usual beat": -np.log(PERFECT_MATCH - likeness.usual),
    }
    return Evidence(features, noise, likeness)


def _standing_out(candidates: Candidates) -> tuple[Flags, Flags]:
    """A simple first detector for learning. It flags the tall candidates and the template seeds.

    The seeds reach lower, so that small normal beats between large ectopic ones get a template.
    """
    slope = candidates.slope
    dominant = slope > np.maximum(candidates.before, candidates.after)
    tall = (dominant & (slope > 2 * candidates.clutter)) | (slope >= running_max(slope, 4))
    level = running_quantile(np.where(tall, slope, np.nan), _LEVEL_REACH, 0.6)
    return tall, dominant & (slope > 0.2 * level) & (slope > 1.5 * candidates.clutter)


def _log_ratio(value: Floats, reference: Floats | float, least: float, most: float) -> Floats:
    return np.clip(np.log((value + TINY) / (reference + TINY)), least, most)
