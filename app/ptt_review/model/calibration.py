"""How the calibrated values were fitted, so that the fit can be checked and repeated.

The fit sees one scenario, the paper's 20 s obstruction. It aims at the paper's six means, swings
that grow in the obstruction, a prompt dip of PTT afterwards with little rebound, usual vital signs,
and a distinct finger pulse that rises faster than it falls. Many sets of values meet those aims; a
penalty on the distance from `STARTS` picks one. It sees no recording of a patient.
"""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
lazy from scipy.optimize import least_squares

from ptt_review.events.features import PERIODS
from ptt_review.model.paper import MODEL_MEANS_MS
from ptt_review.model.parameters import Parameters
from ptt_review.model.resting import vital_signs
from ptt_review.model.scenarios import Scenario
from ptt_review.model.simulation import Aftermath, simulate
from ptt_review.model.solver import UnstableModelError
from ptt_review.vocabulary import Floats


class Start(NamedTuple):
    """A parameter's starting value in the fit, and how far it may move, in natural logarithms."""

    value: float
    freedom: float


STARTS: Mapping[str, Start] = {
    "pv_elastance": Start(0.15, 0.4),
    "stressed_volume_ml": Start(900.0, 0.2),
    "ia_elastance": Start(2.0, 0.3),
    "ea_elastance": Start(1.8, 0.3),
    "spv_resistance": Start(0.9, 0.2),
    "af_resistance": Start(8.0, 0.8),
    "af_inertance": Start(1.1, 0.8),
    "af_elastance": Start(280.0, 0.8),
    "finger_inlet_resistance": Start(60.0, 0.8),
    "finger_elastance": Start(160.0, 0.8),
    "heart_rate": Start(76.0, 0.1),
    "sympathetic_gain": Start(27.0, 0.4),
    "stretch_gain": Start(2.5, 0.5),
    "constriction_gain": Start(1.4, 0.6),
    "arousal_mmhg": Start(18.0, 0.3),
    "finger_resistance": Start(400.0, 0.6),
}

_TOLERANCE_MS = {"ptt": 2.0, "dptt": 1.0}
_LEAST_GROWTH_MS, _GROWTH_TOLERANCE_MS = 6.0, 0.5
_LEAST_DIP_MS = 15.0
_LATEST_DIP_S = 9.0
_MOST_REBOUND_MS = 4.0
_LEAST_RISE_TO_FALL = 2.3
# The foot of a fainter pulse would move with the slope of its baseline, and be mistaken for a
# change of PTT.
_LEAST_PULSE_MMHG = 5.0
# Vital signs are drawn to the middle of their ranges only once they come this near an edge.
_EDGE_SHARE = 0.08
_RANGE_WEIGHT = 30.0
_PENALTY_WEIGHT = 0.7
_UNUSABLE = 100.0
# The steps are wide, because a small step mostly shifts the heartbeats against the breaths, which
# is noise. The search stalls on that noise, so it restarts with each step size.
_DIFFERENCE_STEPS = (0.4, 0.3, 0.2)
_DIGITS = 3


def fit(*, most_steps: int = 12) -> dict[str, float]:
    """The values of `STARTS` that best meet the aims, by penalised least squares."""
    aims = len(misfit(Parameters()))

    def residuals(position: Floats) -> Floats:
        try:
            missed = misfit(Parameters().replaced(_values_at(position)))
        except UnstableModelError:
            missed = np.full(aims, _UNUSABLE)
        return np.append(np.nan_to_num(missed, nan=_UNUSABLE), _PENALTY_WEIGHT * position)

    def slopes(position: Floats, size: float) -> Floats:
        steps = size * np.eye(len(position))
        changes = [residuals(position + step) - residuals(position - step) for step in steps]
        return np.transpose(changes) / (2 * size)

    position = np.zeros(len(STARTS))
    for size in _DIFFERENCE_STEPS:
        jacobian = partial(slopes, size=size)
        position = least_squares(residuals, position, jacobian, max_nfev=most_steps).x
    return _values_at(position)


def misfit(given: Parameters) -> Floats:
    """How far the paper's scenario is from each aim, in units of that aim's tolerance."""
    result = simulate(given, Scenario())
    means = [
        ((result.features[name] or np.nan) - target_ms) / _TOLERANCE_MS[name.partition("_")[0]]
        for name, target_ms in MODEL_MEANS_MS.items()
    ]
    before_ms, during_ms = (result.features[f"dptt_mean_{each}_ms"] for each in PERIODS[:2])
    stunted = max(_LEAST_GROWTH_MS - (during_ms or 0) + (before_ms or 0), 0) / _GROWTH_TOLERANCE_MS
    places = [
        (sign.value - sign.lowest) / (sign.highest - sign.lowest)
        for sign in vital_signs(result.run).values()
    ]
    signs = _RANGE_WEIGHT * np.maximum(np.abs(np.array(places) - 0.5) - (0.5 - _EDGE_SHARE), 0)
    finger_mmhg = result.run.between("finger_mmhg", 0, result.run.event.start_s)
    slope = np.diff(finger_mmhg)
    pulse_mmhg = slope[slope > 0].sum() / (result.run.r_s < result.run.event.start_s).sum()
    faint = max(1 - pulse_mmhg / _LEAST_PULSE_MMHG, 0)
    blunt = max(_LEAST_RISE_TO_FALL + slope.max() / slope.min(), 0)
    dip_ms, dip_after_s, _, rebound_ms = result.aftermath or [np.nan] * len(Aftermath._fields)
    dip = (_LEAST_DIP_MS - dip_ms, dip_after_s - _LATEST_DIP_S, rebound_ms - _MOST_REBOUND_MS)
    return np.array(
        [*means, stunted, *signs, *(_RANGE_WEIGHT * np.array([blunt, faint])), *np.maximum(dip, 0)]
    )


def _values_at(position: Floats) -> dict[str, float]:
    return {
        name: float(f"{start.value * np.exp(start.freedom * distance):.{_DIGITS}g}")
        for (name, start), distance in zip(STARTS.items(), position, strict=True)
    }
