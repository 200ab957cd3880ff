"""The four chambers, their valves and their activation.

The ventricles follow the double-Hill elastance of Stergiopulos et al. 1996, the atria a raised
cosine. In place of the paper's cellular automata, a phase that advances with the heart rate fires
the atria, and the ventricles follow after a fixed delay. That second moment is the R wave.

The sinus node has a few milliseconds of jitter, as a real one does. It is by such jitter that the
measurement tells which pulse belongs to which beat. The sequence is fixed, so runs repeat exactly.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ptt_review.model.compiled import equation
from ptt_review.model.sources import (
    ADAN,
    CALIBRATED,
    LAUDENZI,
    SMITH,
    STERGIOPULOS,
    URSINO,
    WHITTLE,
)
from ptt_review.vocabulary import Floats

_CURVE_POINTS = 1024
# Park and Miller's generator, whose whole state fits into `Rhythm`.
FIRST_DRAW = 123_456_789
_DRAW_FACTOR, _DRAW_MODULUS = 48_271, 2**31 - 1


class HeartParameters(NamedTuple):
    """The heart's parameters, each annotated with its label, unit and source."""

    sinus_jitter_s: Annotated[float, "Sinus jitter, either way", "s", CALIBRATED] = 0.008
    av_delay_s: Annotated[float, "Atrioventricular delay", "s", WHITTLE] = 0.12
    atrial_share: Annotated[float, "Atrial contraction time", "of period", LAUDENZI] = 0.34
    rise_steepness: Annotated[float, "Contraction steepness", "exponent", STERGIOPULOS] = 1.32
    fall_steepness: Annotated[float, "Relaxation steepness", "exponent", STERGIOPULOS] = 21.9
    rise_share: Annotated[float, "Contraction time", "of period", STERGIOPULOS] = 0.303
    fall_share: Annotated[float, "Relaxation onset", "of period", STERGIOPULOS] = 0.508
    lv_elastance: Annotated[float, "LV peak elastance", "mmHg/ml", URSINO] = 2.95
    lv_unstressed_ml: Annotated[float, "LV unstressed volume", "ml", URSINO] = 16.77
    lv_passive_mmhg: Annotated[float, "LV passive pressure scale", "mmHg", URSINO] = 1.5
    lv_stiffening: Annotated[float, "LV passive stiffening", "/ml", URSINO] = 0.014
    rv_elastance: Annotated[float, "RV peak elastance", "mmHg/ml", URSINO] = 1.75
    rv_unstressed_ml: Annotated[float, "RV unstressed volume", "ml", URSINO] = 40.8
    rv_passive_mmhg: Annotated[float, "RV passive pressure scale", "mmHg", URSINO] = 1.5
    rv_stiffening: Annotated[float, "RV passive stiffening", "/ml", URSINO] = 0.011
    la_active_elastance: Annotated[float, "LA active elastance", "mmHg/ml", ADAN] = 0.07
    la_passive_elastance: Annotated[float, "LA passive elastance", "mmHg/ml", ADAN] = 0.09
    ra_active_elastance: Annotated[float, "RA active elastance", "mmHg/ml", ADAN] = 0.06
    ra_passive_elastance: Annotated[float, "RA passive elastance", "mmHg/ml", ADAN] = 0.07
    mitral_resistance: Annotated[float, "Mitral resistance", "mmHg·s/ml", SMITH] = 0.0158
    aortic_resistance: Annotated[float, "Aortic valve resistance", "mmHg·s/ml", SMITH] = 0.018
    tricuspid_resistance: Annotated[float, "Tricuspid resistance", "mmHg·s/ml", CALIBRATED] = 0.006
    pulmonic_resistance: Annotated[float, "Pulmonic resistance", "mmHg·s/ml", CALIBRATED] = 0.012


class Beat(NamedTuple):
    """One activation. Its period and contractility are fixed when it starts."""

    start_s: float
    period_s: float
    contractility: float


class Rhythm(NamedTuple):
    """The sinus node's phase and last random draw; the latest activation of each pair."""

    phase: float
    draw: int
    atria: Beat
    ventricles: Beat


class Contraction(NamedTuple):
    """The state of the muscle at one moment, as shares of the chambers' basal peak elastance."""

    atria: float
    ventricles: float
    relaxed: float


class Chambers(NamedTuple):
    """A value for each chamber."""

    la: float
    lv: float
    ra: float
    rv: float


def activation_curve(given: HeartParameters) -> Floats:
    """The double-Hill curve over one period, with a peak of 1. Tabulated, as powers are slow."""
    share = np.linspace(0, 1, _CURVE_POINTS + 1)
    rise = (share / given.rise_share) ** given.rise_steepness
    curve = rise / (1 + rise) / (1 + (share / given.fall_share) ** given.fall_steepness)
    return np.asarray(curve / curve.max())


@equation
def pace(
    given: HeartParameters,
    rhythm: Rhythm,
    rate_per_min: float,
    contractility: float,
    time_s: float,
    step_s: float,
) -> Rhythm:
    """Schedule the activations of the step that starts at ``time_s``, at their exact times."""
    period_s = 60 / rate_per_min
    phase, draw, atria, ventricles = rhythm
    phase += step_s / period_s
    if phase >= 1:
        phase -= 1
        atria = Beat(time_s + step_s - phase * period_s, period_s, contractility)
        draw = draw * _DRAW_FACTOR % _DRAW_MODULUS
        phase += (2 * draw / _DRAW_MODULUS - 1) * given.sinus_jitter_s / period_s
    conducted_s = atria.start_s + given.av_delay_s
    if ventricles.start_s < atria.start_s and conducted_s <= time_s + step_s:
        ventricles = Beat(conducted_s, atria.period_s, atria.contractility)
    return Rhythm(phase, draw, atria, ventricles)


@equation
def contract(given: HeartParameters, curve: Floats, rhythm: Rhythm, time_s: float) -> Contraction:
    """How far the atria and the ventricles have contracted at ``time_s``."""
    atria, ventricles = rhythm.atria, rhythm.ventricles
    atrial_share = (time_s - atria.start_s) / (given.atrial_share * atria.period_s)
    atrial = 0.5 - 0.5 * math.cos(2 * math.pi * atrial_share) if 0 < atrial_share < 1 else 0.0

    position = (time_s - ventricles.start_s) / ventricles.period_s * _CURVE_POINTS
    active = 0.0
    if 0 < position < _CURVE_POINTS:
        below = int(position)
        active = curve[below] + (position - below) * (curve[below + 1] - curve[below])
    return Contraction(atrial * atria.contractility, active * ventricles.contractility, 1 - active)


@equation
def transmural_pressures(given: HeartParameters, ml: Chambers, muscle: Contraction) -> Chambers:
    """Each chamber's pressure above that of the chest, in mmHg."""
    lv_active = given.lv_elastance * (ml.lv - given.lv_unstressed_ml)
    rv_active = given.rv_elastance * (ml.rv - given.rv_unstressed_ml)
    lv_passive = given.lv_passive_mmhg * (math.exp(given.lv_stiffening * ml.lv) - 1)
    rv_passive = given.rv_passive_mmhg * (math.exp(given.rv_stiffening * ml.rv) - 1)
    return Chambers(
        (given.la_passive_elastance + given.la_active_elastance * muscle.atria) * ml.la,
        muscle.ventricles * lv_active + muscle.relaxed * lv_passive,
        (given.ra_passive_elastance + given.ra_active_elastance * muscle.atria) * ml.ra,
        muscle.ventricles * rv_active + muscle.relaxed * rv_passive,
    )
