"""The baroreflex and the lung's stretch receptors, which set the heart and the vessels.

The form is the paper's: aortic pressure passes a first-order filter, and each branch is a sigmoid,
a delay and a first-order lag. The carotid chemoreceptors also act on resistance. The paper gives no
values; the gains start from the static slopes of Ursino 1998 at its set-point.
"""

import math
from typing import Annotated, NamedTuple

from ptt_review.model.circulation import Tone
from ptt_review.model.compiled import equation, relax
from ptt_review.model.sources import CALIBRATED, URSINO

_SLOWEST_RATE_PER_MIN = 25.0
_FASTEST_RATE_PER_MIN = 180.0


class BaroreflexParameters(NamedTuple):
    """The baroreflex's parameters, each annotated with its label, unit and source."""

    baroreceptor_gain: Annotated[float, "Baroreceptor gain", "ratio", CALIBRATED] = 1.0
    baroreceptor_lag_s: Annotated[float, "Baroreceptor lag", "s", URSINO] = 2.076
    pressure_set_point_mmhg: Annotated[float, "Baroreflex set-point", "mmHg", URSINO] = 92.0
    sigmoid_width_mmhg: Annotated[float, "Baroreflex sigmoid width", "mmHg", URSINO] = 11.758
    heart_rate: Annotated[float, "Baseline heart rate", "/min", CALIBRATED] = 79.4
    sympathetic_gain: Annotated[float, "Sympathetic rate gain", "/min", CALIBRATED] = 32.2
    sympathetic_delay_s: Annotated[float, "Sympathetic rate delay", "s", URSINO] = 2.0
    sympathetic_lag_s: Annotated[float, "Sympathetic rate lag", "s", URSINO] = 2.0
    vagal_gain: Annotated[float, "Vagal rate gain", "/min", CALIBRATED] = 36.0
    vagal_delay_s: Annotated[float, "Vagal delay", "s", URSINO] = 0.2
    vagal_lag_s: Annotated[float, "Vagal lag", "s", URSINO] = 1.5
    stretch_gain: Annotated[float, "Lung stretch gain", "/min/l", CALIBRATED] = 2.64
    contractility_gain: Annotated[float, "Contractility gain", "ratio", CALIBRATED] = 0.42
    contractility_delay_s: Annotated[float, "Contractility delay", "s", URSINO] = 2.0
    contractility_lag_s: Annotated[float, "Contractility lag", "s", URSINO] = 8.0
    resistance_gain: Annotated[float, "Resistance gain", "ratio", CALIBRATED] = 0.88
    resistance_delay_s: Annotated[float, "Resistance delay", "s", URSINO] = 2.0
    resistance_lag_s: Annotated[float, "Resistance lag", "s", URSINO] = 6.0
    constriction_gain: Annotated[float, "Carotid vasoconstriction", "mmHg·s", CALIBRATED] = 1.37
    venous_gain_ml: Annotated[float, "Venous tone gain", "ml", CALIBRATED] = 1040.0
    venous_tone_delay_s: Annotated[float, "Venous tone delay", "s", URSINO] = 5.0
    venous_tone_lag_s: Annotated[float, "Venous tone lag", "s", URSINO] = 20.0


class Branches(NamedTuple):
    """Each branch's activity, from 0 to 1 and ½ at the set-point; and the lungs' inflation."""

    sympathetic: float
    vagal: float
    contractility: float
    resistance: float
    venous: float
    stretch_l: float


STARTING_BRANCHES = Branches(0.5, 0.5, 0.5, 0.5, 0.5, 0.2)


@equation
def sympathetic_outflow(given: BaroreflexParameters, sensed_mmhg: float) -> float:
    """The sigmoid: 1 at low pressure, 0 at high. Vagal outflow is its complement."""
    excess = (sensed_mmhg - given.pressure_set_point_mmhg) / given.sigmoid_width_mmhg
    return 1 / (1 + math.exp(excess))


@equation
def follow(given: BaroreflexParameters, now: Branches, sent: Branches, step_s: float) -> Branches:
    """One step of each branch's lag towards the outflow that was sent a delay ago."""
    return Branches(
        relax(now.sympathetic, sent.sympathetic, given.sympathetic_lag_s, step_s),
        relax(now.vagal, sent.vagal, given.vagal_lag_s, step_s),
        relax(now.contractility, sent.contractility, given.contractility_lag_s, step_s),
        relax(now.resistance, sent.resistance, given.resistance_lag_s, step_s),
        relax(now.venous, sent.venous, given.venous_tone_lag_s, step_s),
        relax(now.stretch_l, sent.stretch_l, given.vagal_lag_s, step_s),
    )


@equation
def heart_rate(given: BaroreflexParameters, branches: Branches) -> float:
    """The sinus node's rate per minute."""
    rate = (
        given.heart_rate
        + given.sympathetic_gain * branches.sympathetic
        - given.vagal_gain * branches.vagal
        + given.stretch_gain * branches.stretch_l
    )
    return min(max(rate, _SLOWEST_RATE_PER_MIN), _FASTEST_RATE_PER_MIN)


@equation
def contractility(given: BaroreflexParameters, branches: Branches) -> float:
    """The factor on the active elastance of all four chambers."""
    return 1 + given.contractility_gain * (branches.contractility - 0.5)


@equation
def vessel_tone(given: BaroreflexParameters, branches: Branches) -> Tone:
    """The tone of the systemic and finger resistances, and of the veins."""
    return Tone(
        1 + given.resistance_gain * (branches.resistance - 0.5),
        given.venous_gain_ml * (branches.venous - 0.5),
    )
