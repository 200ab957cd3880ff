"""The systemic and pulmonary circulations and the finger branch, with the paper's compartments.

::

    LV → IA → EA → SPV ─────────→ EV → IV → RA → RV → PA → PP → PV → LA → LV
               └─→ AF → F → VF ─→ EV

IA, EA: intrathoracic and extrathoracic arteries. SPV: systemic peripheral vessels. EV, IV:
extrathoracic and intrathoracic veins. AF, F, VF: finger artery, capillaries and vein. PA, PP, PV:
pulmonary arteries, capillaries and veins.

The pressure in the chest adds to the heart, IA, IV and the pulmonary vessels. That is the only
mechanical path from breathing to PTT. A compartment's unstressed volume changes no pressure or
flow, so vessels and atria hold only their volume above it.

Departures from the paper: IA, EA and AF stiffen as they fill, where its compartments are all
linear; and the resistance of the pulmonary capillaries is constant, where its Figure 1 has
breathing move it.
"""

import math
from typing import Annotated, NamedTuple

from ptt_review.model.compiled import equation
from ptt_review.model.heart import Chambers, Contraction, HeartParameters, transmural_pressures
from ptt_review.model.sources import ALBANESE, CALIBRATED, URSINO

_E, _R, _L = "mmHg/ml", "mmHg·s/ml", "mmHg·s²/ml"
# Below this an artery is as good as linear, and the exponential would be lost to rounding.
_LEAST_STIFFENING = 1e-8


class CirculationParameters(NamedTuple):
    """The circulation's parameters, each annotated with its label, unit and source."""

    stressed_volume_ml: Annotated[float, "Stressed blood volume", "ml", CALIBRATED] = 950.0
    arterial_stiffening: Annotated[float, "Arterial stiffening", "/mmHg", CALIBRATED] = 0.017
    usual_pressure_mmhg: Annotated[float, "Usual arterial pressure", "mmHg", CALIBRATED] = 92.0
    ia_elastance: Annotated[float, "Intrathoracic artery elastance", _E, CALIBRATED] = 1.72
    ea_resistance: Annotated[float, "Extrathoracic artery resistance", _R, CALIBRATED] = 0.05
    ea_inertance: Annotated[float, "Extrathoracic artery inertance", _L, CALIBRATED] = 0.0005
    ea_elastance: Annotated[float, "Extrathoracic artery elastance", _E, CALIBRATED] = 2.34
    spv_inlet_resistance: Annotated[float, "Peripheral inlet resistance", _R, CALIBRATED] = 0.1
    spv_elastance: Annotated[float, "Peripheral vessel elastance", _E, CALIBRATED] = 2.5
    spv_resistance: Annotated[float, "Peripheral resistance", _R, CALIBRATED] = 0.975
    ev_elastance: Annotated[float, "Extrathoracic vein elastance", _E, ALBANESE] = 0.0128
    ev_resistance: Annotated[float, "Extrathoracic vein resistance", _R, ALBANESE] = 0.0112
    iv_elastance: Annotated[float, "Intrathoracic vein elastance", _E, ALBANESE] = 0.0303
    iv_resistance: Annotated[float, "Intrathoracic vein resistance", _R, ALBANESE] = 0.0054
    af_resistance: Annotated[float, "Finger artery resistance", _R, CALIBRATED] = 3.47
    af_inertance: Annotated[float, "Finger artery inertance", _L, CALIBRATED] = 1.03
    af_elastance: Annotated[float, "Finger artery elastance", _E, CALIBRATED] = 279.0
    finger_inlet_resistance: Annotated[float, "Finger inlet resistance", _R, CALIBRATED] = 109.0
    finger_elastance: Annotated[float, "Finger capillary elastance", _E, CALIBRATED] = 93.1
    finger_resistance: Annotated[float, "Finger capillary resistance", _R, CALIBRATED] = 562.0
    vf_elastance: Annotated[float, "Finger vein elastance", _E, CALIBRATED] = 5.0
    vf_resistance: Annotated[float, "Finger vein resistance", _R, CALIBRATED] = 20.0
    pa_elastance: Annotated[float, "Pulmonary artery elastance", _E, URSINO] = 1.316
    pa_resistance: Annotated[float, "Pulmonary artery resistance", _R, URSINO] = 0.023
    pp_elastance: Annotated[float, "Pulmonary capillary elastance", _E, URSINO] = 0.1724
    pp_resistance: Annotated[float, "Pulmonary capillary resistance", _R, URSINO] = 0.0894
    pv_elastance: Annotated[float, "Pulmonary vein elastance", _E, CALIBRATED] = 0.231
    pv_resistance: Annotated[float, "Pulmonary vein resistance", _R, URSINO] = 0.0056


class Blood(NamedTuple):
    """Each compartment's volume in ml, then the two flows that have inertia, in ml/s."""

    lv: float
    ia: float
    ea: float
    spv: float
    af: float
    finger: float
    vf: float
    ev: float
    iv: float
    ra: float
    rv: float
    pa: float
    pp: float
    pv: float
    la: float
    ea_inflow: float
    af_inflow: float


class Tone(NamedTuple):
    """What the reflexes do to the vessels: a factor on resistance, and volume the veins give up."""

    resistance: float
    recruited_ml: float


class Haemodynamics(NamedTuple):
    """The pressures (mmHg) and flows (ml/s) that other parts, or the user, want to see."""

    aortic_mmhg: float
    finger_mmhg: float
    pulmonary_mmhg: float
    la_mmhg: float
    ra_mmhg: float
    aortic_flow: float
    lung_flow: float
    body_flow: float
    finger_flow: float


def starting_blood(given: CirculationParameters) -> Blood:
    """A rough end-diastolic state, scaled to hold the stressed volume."""
    lv, ia, ea, spv, af, finger, vf = 128.0, 44.0, 49.0, 32.0, 0.4, 0.3, 1.2
    volumes = (lv, ia, ea, spv, af, finger, vf, 210.0, 198.0, 79.0, 140.0, 14.0, 92.0, 203.0, 83.0)
    scale = given.stressed_volume_ml / sum(volumes)
    return Blood._make([volume * scale for volume in volumes] + [0.0, 0.0])


@equation
def artery_mmhg(given: CirculationParameters, elastance: float, volume_ml: float) -> float:
    """The pressure across an artery's wall, which grows exponentially with its volume.

    At the usual pressure the curve touches the line ``elastance × volume``. From there its slope
    changes by the share ``arterial_stiffening`` for each mmHg.
    """
    linear_mmhg, stiffening = elastance * volume_ml, given.arterial_stiffening
    if stiffening < _LEAST_STIFFENING:
        return linear_mmhg
    growth = math.exp(stiffening * (linear_mmhg - given.usual_pressure_mmhg))
    return given.usual_pressure_mmhg + (growth - 1) / stiffening


@equation
def circulate(
    given: CirculationParameters,
    heart: HeartParameters,
    ml: Blood,
    muscle: Contraction,
    chest_mmhg: float,
    tone: Tone,
) -> tuple[Blood, Haemodynamics]:
    """The rate of change of every volume and flow, and the pressures and flows behind it."""
    transmural = transmural_pressures(heart, Chambers(ml.la, ml.lv, ml.ra, ml.rv), muscle)
    la, lv = transmural.la + chest_mmhg, transmural.lv + chest_mmhg
    ra, rv = transmural.ra + chest_mmhg, transmural.rv + chest_mmhg
    ia = artery_mmhg(given, given.ia_elastance, ml.ia) + chest_mmhg
    iv = given.iv_elastance * ml.iv + chest_mmhg
    pa = given.pa_elastance * ml.pa + chest_mmhg
    pp = given.pp_elastance * ml.pp + chest_mmhg
    pv = given.pv_elastance * ml.pv + chest_mmhg
    ea = artery_mmhg(given, given.ea_elastance, ml.ea)
    spv = given.spv_elastance * ml.spv
    af = artery_mmhg(given, given.af_elastance, ml.af)
    finger = given.finger_elastance * ml.finger
    vf = given.vf_elastance * ml.vf
    ev = given.ev_elastance * (ml.ev + tone.recruited_ml)

    mitral = max(la - lv, 0.0) / heart.mitral_resistance
    aortic = max(lv - ia, 0.0) / heart.aortic_resistance
    tricuspid = max(ra - rv, 0.0) / heart.tricuspid_resistance
    pulmonic = max(rv - pa, 0.0) / heart.pulmonic_resistance
    into_spv = (ea - spv) / given.spv_inlet_resistance
    out_of_spv = (spv - ev) / (given.spv_resistance * tone.resistance)
    into_finger = (af - finger) / given.finger_inlet_resistance
    out_of_finger = (finger - vf) / (given.finger_resistance * tone.resistance)
    out_of_vf = (vf - ev) / given.vf_resistance
    out_of_ev = (ev - iv) / given.ev_resistance
    out_of_iv = (iv - ra) / given.iv_resistance
    out_of_pa = (pa - pp) / given.pa_resistance
    out_of_pp = (pp - pv) / given.pp_resistance
    out_of_pv = (pv - la) / given.pv_resistance

    rates = Blood(
        lv=mitral - aortic,
        ia=aortic - ml.ea_inflow,
        ea=ml.ea_inflow - into_spv - ml.af_inflow,
        spv=into_spv - out_of_spv,
        af=ml.af_inflow - into_finger,
        finger=into_finger - out_of_finger,
        vf=out_of_finger - out_of_vf,
        ev=out_of_spv + out_of_vf - out_of_ev,
        iv=out_of_ev - out_of_iv,
        ra=out_of_iv - tricuspid,
        rv=tricuspid - pulmonic,
        pa=pulmonic - out_of_pa,
        pp=out_of_pa - out_of_pp,
        pv=out_of_pp - out_of_pv,
        la=out_of_pv - mitral,
        ea_inflow=(ia - ea - given.ea_resistance * ml.ea_inflow) / given.ea_inertance,
        af_inflow=(ea - af - given.af_resistance * ml.af_inflow) / given.af_inertance,
    )
    seen = Haemodynamics(ia, finger, pa, la, ra, aortic, out_of_pp, out_of_spv, out_of_finger)
    return rates, seen


@equation
def moved(blood: Blood, rates: Blood, step_s: float) -> Blood:
    """The blood after ``step_s`` at constant rates."""
    return Blood(
        blood.lv + step_s * rates.lv,
        blood.ia + step_s * rates.ia,
        blood.ea + step_s * rates.ea,
        blood.spv + step_s * rates.spv,
        blood.af + step_s * rates.af,
        blood.finger + step_s * rates.finger,
        blood.vf + step_s * rates.vf,
        blood.ev + step_s * rates.ev,
        blood.iv + step_s * rates.iv,
        blood.ra + step_s * rates.ra,
        blood.rv + step_s * rates.rv,
        blood.pa + step_s * rates.pa,
        blood.pp + step_s * rates.pp,
        blood.pv + step_s * rates.pv,
        blood.la + step_s * rates.la,
        blood.ea_inflow + step_s * rates.ea_inflow,
        blood.af_inflow + step_s * rates.af_inflow,
    )


@equation
def total_ml(ml: Blood) -> float:
    """The blood in all compartments."""
    heart = ml.lv + ml.la + ml.rv + ml.ra
    body = ml.ia + ml.ea + ml.spv + ml.ev + ml.iv
    return heart + body + ml.af + ml.finger + ml.vf + ml.pa + ml.pp + ml.pv
