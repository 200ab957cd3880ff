"""Oxygen and carbon dioxide: exchange in the lungs, use in the body and the finger, venous mixing.

After Albanese et al. 2016, with the dissociation curves of Spencer et al. 1979. Departures: the
body's tissues are one store; the volumes of blood that hold gas are fixed; saturation is oxygen
content over its capacity, so that it cannot pass 100% when a parameter moves; and the capillary
blood buffers each gas by its own slope alone. Contents are ml of gas per ml of blood.
"""

import math
from typing import Annotated, NamedTuple

from ptt_review.model.breathing import BreathingParameters, Lungs
from ptt_review.model.circulation import Haemodynamics
from ptt_review.model.compiled import equation
from ptt_review.model.sources import ALBANESE, CALIBRATED, SPENCER

DRY_AIR_MMHG = 760.0 - 47.0
_BTPS_PER_STPD = 1.2103
# Metabolism is constant, so a long enough apnea would otherwise use more oxygen than there is.
_TRACE = 1e-6


class GasParameters(NamedTuple):
    """The parameters of gas exchange, each annotated with its label, unit and source."""

    inspired_o2: Annotated[float, "Inspired O₂", "fraction", ALBANESE] = 0.210379
    inspired_co2: Annotated[float, "Inspired CO₂", "fraction", ALBANESE] = 0.000421
    shunt: Annotated[float, "Pulmonary shunt", "fraction", ALBANESE] = 0.017
    capillary_blood_ml: Annotated[float, "Pulmonary capillary blood", "ml", CALIBRATED] = 215.0
    o2_capacity: Annotated[float, "O₂ curve: capacity", "ml/ml", SPENCER] = 0.2043
    o2_exponent: Annotated[float, "O₂ curve: exponent h", "exponent", SPENCER] = 0.3836
    o2_alpha: Annotated[float, "O₂ curve: alpha", "/mmHg", SPENCER] = 0.03198
    o2_beta: Annotated[float, "O₂ curve: beta", "/mmHg", SPENCER] = 0.008275
    o2_scale_mmhg: Annotated[float, "O₂ curve: scale K", "mmHg", SPENCER] = 14.99
    co2_capacity: Annotated[float, "CO₂ curve: capacity", "ml/ml", SPENCER] = 1.9547
    co2_exponent: Annotated[float, "CO₂ curve: exponent h", "exponent", SPENCER] = 1.819
    co2_alpha: Annotated[float, "CO₂ curve: alpha", "/mmHg", SPENCER] = 0.05591
    co2_beta: Annotated[float, "CO₂ curve: beta", "/mmHg", SPENCER] = 0.03255
    co2_scale_mmhg: Annotated[float, "CO₂ curve: scale K", "mmHg", SPENCER] = 194.4
    arterial_delay_s: Annotated[float, "Lung-to-tissue delay", "s", ALBANESE] = 18.0
    venous_delay_s: Annotated[float, "Vein-to-lung delay", "s", ALBANESE] = 10.0
    body_o2_use: Annotated[float, "Body O₂ use", "ml/min", ALBANESE] = 246.2
    body_co2_output: Annotated[float, "Body CO₂ output", "ml/min", ALBANESE] = 206.8
    body_store_ml: Annotated[float, "Body tissue volume", "ml", ALBANESE] = 35719.0
    finger_o2_use: Annotated[float, "Finger O₂ use", "ml/min", CALIBRATED] = 0.1
    finger_co2_output: Annotated[float, "Finger CO₂ output", "ml/min", CALIBRATED] = 0.084
    finger_store_ml: Annotated[float, "Finger tissue volume", "ml", CALIBRATED] = 10.0
    venous_store_ml: Annotated[float, "Venous mixing volume", "ml", CALIBRATED] = 3500.0


class Pair(NamedTuple):
    """A value for each gas."""

    o2: float
    co2: float


class Gases(NamedTuple):
    """Fractions in the air spaces, and contents in blood and tissue."""

    dead_space: Pair
    alveoli: Pair
    arteries: Pair
    body: Pair
    finger: Pair
    veins: Pair


STARTING_GASES = Gases(
    dead_space=Pair(0.15, 0.05),
    alveoli=Pair(0.142, 0.056),
    arteries=Pair(0.198, 0.49),
    body=Pair(0.151, 0.53),
    finger=Pair(0.188, 0.498),
    veins=Pair(0.151, 0.53),
)


@equation
def contents(given: GasParameters, mmhg: Pair) -> Pair:
    """The contents of blood at these partial pressures."""
    bohr = (1 + given.o2_beta * mmhg.co2) / (1 + given.o2_alpha * mmhg.co2)
    haldane = (1 + given.co2_beta * mmhg.o2) / (1 + given.co2_alpha * mmhg.o2)
    o2 = math.pow(mmhg.o2 * bohr / given.o2_scale_mmhg, 1 / given.o2_exponent)
    co2 = math.pow(mmhg.co2 * haldane / given.co2_scale_mmhg, 1 / given.co2_exponent)
    return Pair(given.o2_capacity * o2 / (1 + o2), given.co2_capacity * co2 / (1 + co2))


@equation
def partial_pressures(given: GasParameters, content: Pair) -> Pair:
    """The inverse of `contents`, which comes down to a quadratic in the oxygen pressure."""
    o2_odds = content.o2 / max(given.o2_capacity - content.o2, _TRACE)
    co2_odds = content.co2 / max(given.co2_capacity - content.co2, _TRACE)
    o2 = given.o2_scale_mmhg * math.pow(o2_odds, given.o2_exponent)
    co2 = given.co2_scale_mmhg * math.pow(co2_odds, given.co2_exponent)
    a = given.co2_beta + given.o2_beta * given.co2_alpha * co2
    b = 1 + given.o2_beta * co2 - given.co2_beta * o2 - given.o2_alpha * given.co2_alpha * o2 * co2
    c = o2 * (1 + given.o2_alpha * co2)
    o2_mmhg = (math.sqrt(b * b + 4 * a * c) - b) / (2 * a)
    return Pair(o2_mmhg, co2 * (1 + given.co2_alpha * o2_mmhg) / (1 + given.co2_beta * o2_mmhg))


@equation
def exchange(
    given: GasParameters,
    breathing: BreathingParameters,
    gases: Gases,
    lungs: Lungs,
    flows: Haemodynamics,
    at_tissues: Pair,
    at_lungs: Pair,
    step_s: float,
) -> Gases:
    """One step of every store. ``at_tissues`` and ``at_lungs`` are the blood now arriving there."""
    dead_space_l = max(breathing.dead_space_l + lungs.airway_l, _TRACE)
    inhaled_l = max(lungs.mouth_l_per_s, 0.0) * step_s
    exhaled_l = max(-lungs.alveoli_l_per_s, 0.0) * step_s
    inspired = Pair(given.inspired_o2, given.inspired_co2)
    dead_space = _mix(gases.dead_space, inspired, inhaled_l / (dead_space_l + inhaled_l))
    dead_space = _mix(dead_space, gases.alveoli, exhaled_l / (dead_space_l + exhaled_l))

    alveoli, capillaries = _exchange_in_alveoli(
        given,
        gases.alveoli,
        dead_space,
        at_lungs,
        1000 * (breathing.alveolar_volume_l + lungs.alveoli_l),
        1000 * max(lungs.alveoli_l_per_s, 0.0) * step_s,
        (1 - given.shunt) * flows.lung_flow * step_s,
    )

    body_ml, finger_ml = flows.body_flow * step_s, flows.finger_flow * step_s
    body = _mix(gases.body, at_tissues, body_ml / given.body_store_ml)
    finger = _mix(gases.finger, at_tissues, finger_ml / given.finger_store_ml)
    veins = _mix(gases.veins, body, body_ml / given.venous_store_ml)
    minutes = step_s / 60
    return Gases(
        dead_space,
        alveoli,
        _mix(capillaries, at_lungs, given.shunt),
        _respire(body, given.body_o2_use, given.body_co2_output, minutes / given.body_store_ml),
        _respire(
            finger, given.finger_o2_use, given.finger_co2_output, minutes / given.finger_store_ml
        ),
        _mix(veins, finger, finger_ml / given.venous_store_ml),
    )


@equation
def _exchange_in_alveoli(
    given: GasParameters,
    fraction: Pair,
    inhaled: Pair,
    venous: Pair,
    air_ml: float,
    inhaled_ml: float,
    perfused_ml: float,
) -> tuple[Pair, Pair]:
    """The new alveolar fractions, and the contents of the blood that leaves the capillaries."""
    blood = contents(given, Pair(fraction.o2 * DRY_AIR_MMHG, fraction.co2 * DRY_AIR_MMHG))
    o2_slope = blood.o2 * (1 - blood.o2 / given.o2_capacity) / (given.o2_exponent * fraction.o2)
    co2_slope = (
        blood.co2 * (1 - blood.co2 / given.co2_capacity) / (given.co2_exponent * fraction.co2)
    )
    perfused = _BTPS_PER_STPD * perfused_ml
    buffer = _BTPS_PER_STPD * given.capillary_blood_ml
    o2_ml = inhaled_ml * (inhaled.o2 - fraction.o2) - perfused * (blood.o2 - venous.o2)
    co2_ml = inhaled_ml * (inhaled.co2 - fraction.co2) - perfused * (blood.co2 - venous.co2)
    alveoli = Pair(
        max(fraction.o2 + o2_ml / (air_ml + buffer * o2_slope), _TRACE),
        max(fraction.co2 + co2_ml / (air_ml + buffer * co2_slope), _TRACE),
    )
    return alveoli, blood


@equation
def _mix(held: Pair, arriving: Pair, share: float) -> Pair:
    return Pair(
        held.o2 + share * (arriving.o2 - held.o2), held.co2 + share * (arriving.co2 - held.co2)
    )


@equation
def _respire(tissue: Pair, o2_use: float, co2_output: float, minutes_per_ml: float) -> Pair:
    return Pair(
        max(tissue.o2 - o2_use * minutes_per_ml, _TRACE), tissue.co2 + co2_output * minutes_per_ml
    )
