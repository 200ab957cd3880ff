"""How the calibrated values were fitted, so that the fit can be checked and repeated.

The fit sees one scenario, the paper's 20 s obstruction. It aims at the paper's six means, a dip of
PTT afterwards, usual vital signs and a finger pulse that rises faster than it falls. Many sets of
values meet those aims; a penalty on the distance from `STARTS` picks one.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ptt_review.model.paper import MODEL_MEANS_MS
from ptt_review.model.parameters import Parameters
from ptt_review.model.resting import vital_signs
from ptt_review.model.scenarios import Scenario
from ptt_review.model.simulation import simulate
from ptt_review.model.solver import UnstableModelError
from ptt_review.vocabulary import Floats


class Start(NamedTuple):
    """Where a fit begins, and how freely it moves from there, in natural logarithms."""

    value: float
    freedom: float


STARTS: Mapping[str, Start] = {
    "muscle_pressure": Start(10.0, 0.4),
    "upper_resistance": Start(4.0, 0.8),
    "chest_compliance": Start(0.15, 0.3),
    "pleural_suction": Start(3.5, 0.3),
    "breathing_rate": Start(12.0, 0.15),
    "stressed_volume_ml": Start(1200.0, 0.2),
    "ia_elastance": Start(2.2, 0.3),
    "ea_elastance": Start(1.8, 0.3),
    "spv_resistance": Start(0.9, 0.2),
    "af_resistance": Start(30.0, 0.8),
    "af_inertance": Start(0.7, 0.8),
    "af_elastance": Start(250.0, 0.8),
    "finger_inlet_resistance": Start(60.0, 0.8),
    "finger_elastance": Start(150.0, 0.8),
    "pv_elastance": Start(0.05, 0.4),
    "carotid_effort_gain": Start(1.6, 0.3),
    "carotid_effort_lag_s": Start(15.0, 0.5),
    "central_effort_lag_s": Start(60.0, 0.5),
    "heart_rate": Start(74.0, 0.1),
    "stretch_gain": Start(7.0, 0.5),
    "vagal_gain": Start(36.0, 0.4),
    "contractility_gain": Start(0.42, 0.4),
    "constriction_gain": Start(1.4, 0.6),
}

_TOLERANCE_MS = {"ptt": 1.0, "dptt": 0.6}
_LEAST_DIP_MS = 4.0
_LEAST_RISE_TO_FALL = 1.6
# Vital signs are drawn to the middle of their ranges only once they come this near an edge.
_EDGE_SHARE = 0.1
_RANGE_WEIGHT = 15.0
_PENALTY_WEIGHT = 0.7
_UNUSABLE = 100.0
# Wide, since a small step mostly moves the heartbeats against the breaths, which is noise.
_DIFFERENCE_STEP = 0.2
_DIGITS = 3


def fit(*, most_steps: int = 30) -> dict[str, float]:
    """The values of `STARTS` that best meet the aims, by penalised least squares."""
    from scipy.optimize import least_squares

    aims = len(misfit(Parameters()))

    def residuals(position: Floats) -> Floats:
        try:
            missed = misfit(Parameters().replaced(_values_at(position)))
        except UnstableModelError:
            missed = np.full(aims, _UNUSABLE)
        return np.append(np.nan_to_num(missed, nan=_UNUSABLE), _PENALTY_WEIGHT * position)

    def slopes(position: Floats) -> Floats:
        steps = _DIFFERENCE_STEP * np.eye(len(position))
        changes = [residuals(position + step) - residuals(position - step) for step in steps]
        return np.transpose(changes) / (2 * _DIFFERENCE_STEP)

    return _values_at(
        least_squares(residuals, np.zeros(len(STARTS)), slopes, max_nfev=most_steps).x
    )


def misfit(given: Parameters) -> Floats:
    """How far the paper's scenario is from each aim, in units of that aim's tolerance."""
    result = simulate(given, Scenario())
    means = [
        ((result.features[name] or np.nan) - target_ms) / _TOLERANCE_MS[name.partition("_")[0]]
        for name, target_ms in MODEL_MEANS_MS.items()
    ]
    places = [
        (sign.value - sign.lowest) / (sign.highest - sign.lowest)
        for sign in vital_signs(result.run).values()
    ]
    signs = _RANGE_WEIGHT * np.maximum(np.abs(np.array(places) - 0.5) - (0.5 - _EDGE_SHARE), 0)
    slope = np.diff(result.run.between("finger_mmhg", 0, result.run.event.start_s))
    blunt = max(_LEAST_RISE_TO_FALL + slope.max() / slope.min(), 0)
    shallow = max(_LEAST_DIP_MS - (result.ptt_dip_ms or 0), 0)
    return np.array([*means, *signs, _RANGE_WEIGHT * blunt, shallow])


def _values_at(position: Floats) -> dict[str, float]:
    return {
        name: float(f"{start.value * np.exp(start.freedom * distance):.{_DIGITS}g}")
        for (name, start), distance in zip(STARTS.items(), position, strict=True)
    }
