"""Breathing mechanics: muscles, chest wall, pleural cavity, three levels of airway and alveoli.

After Albanese et al. 2016, with one departure: the larynx is rigid, and the trachea and bronchi
share one compliance. That moves tidal volume and pleural pressure by under 1%, and removes a mode
twenty times faster than any other. Pressures are in cmH2O, volumes in litres above rest.
"""

import math
from typing import Annotated, NamedTuple

from ptt_review.model.compiled import equation
from ptt_review.model.sources import ALBANESE, CALIBRATED

MMHG_PER_CMH2O = 0.73556
_SLOWEST_RATE_PER_MIN = 4.0
_FASTEST_RATE_PER_MIN = 60.0


class BreathingParameters(NamedTuple):
    """The parameters of breathing, each annotated with its label, unit and source."""

    breathing_rate: Annotated[float, "Basal breathing rate", "/min", ALBANESE] = 12.0
    muscle_pressure: Annotated[float, "Basal inspiratory effort", "cmH2O", CALIBRATED] = 6.8
    inspiration_ratio: Annotated[float, "Inspiration to expiration", "ratio", ALBANESE] = 0.6
    relaxation_share: Annotated[float, "Muscle relaxation time", "of expiration", ALBANESE] = 0.2
    upper_resistance: Annotated[float, "Upper airway resistance", "cmH2O·s/l", ALBANESE] = 1.021
    middle_resistance: Annotated[float, "Middle airway resistance", "cmH2O·s/l", ALBANESE] = 0.3369
    lower_resistance: Annotated[float, "Lower airway resistance", "cmH2O·s/l", ALBANESE] = 0.388
    airway_compliance: Annotated[float, "Airway compliance", "l/cmH2O", ALBANESE] = 0.01548
    lung_compliance: Annotated[float, "Alveolar compliance", "l/cmH2O", ALBANESE] = 0.2
    chest_compliance: Annotated[float, "Chest wall compliance", "l/cmH2O", ALBANESE] = 0.2445
    pleural_suction: Annotated[float, "Resting pleural suction", "cmH2O", ALBANESE] = 5.0
    dead_space_l: Annotated[float, "Dead space", "l", ALBANESE] = 0.137
    alveolar_volume_l: Annotated[float, "Resting alveolar volume", "l", ALBANESE] = 2.263


class Airway(NamedTuple):
    """What a scenario does to breathing: the upper airway's resistance each way, and the drive."""

    inward_resistance: float
    outward_resistance: float
    driven: bool


class Breath(NamedTuple):
    """One breath. Its effort and period are fixed when it starts."""

    start_s: float
    period_s: float
    effort_cmh2o: float
    next_s: float


class Lungs(NamedTuple):
    """Volumes above rest, the inward flows that led to them, and the pleural pressure."""

    airway_l: float
    alveoli_l: float
    mouth_l_per_s: float
    alveoli_l_per_s: float
    pleural_cmh2o: float


@equation
def start_breath(
    given: BreathingParameters, start_s: float, added_cmh2o: float, added_per_min: float
) -> Breath:
    """A breath with the effort and rate that the chemoreflexes add to the basal ones."""
    rate = given.breathing_rate + added_per_min
    period_s = 60 / min(max(rate, _SLOWEST_RATE_PER_MIN), _FASTEST_RATE_PER_MIN)
    effort_cmh2o = max(given.muscle_pressure + added_cmh2o, 0.0)
    return Breath(start_s, period_s, effort_cmh2o, start_s + period_s)


@equation
def muscle_pressure(given: BreathingParameters, breath: Breath, time_s: float) -> float:
    """A parabola through inspiration, then an exponential relaxation to zero."""
    elapsed_s = time_s - breath.start_s
    expiration_s = breath.period_s / (1 + given.inspiration_ratio)
    inspiration_s = breath.period_s - expiration_s
    if elapsed_s >= breath.period_s:
        return 0.0
    if elapsed_s <= inspiration_s:
        shape = elapsed_s * (breath.period_s - elapsed_s) / (inspiration_s * expiration_s)
    else:
        floor = math.exp(-1 / given.relaxation_share)
        decay = math.exp((inspiration_s - elapsed_s) / (given.relaxation_share * expiration_s))
        shape = (decay - floor) / (1 - floor)
    return -breath.effort_cmh2o * shape


@equation
def ventilate(
    given: BreathingParameters, lungs: Lungs, airway: Airway, muscle_cmh2o: float, step_s: float
) -> Lungs:
    """Move air for one step, by backward Euler: two linear equations in the two flows."""
    airway_cmh2o = lungs.airway_l / given.airway_compliance
    chest_cmh2o = muscle_cmh2o + (lungs.airway_l + lungs.alveoli_l) / given.chest_compliance
    mouth_drive = -(airway_cmh2o + chest_cmh2o)
    alveolar_drive = airway_cmh2o - lungs.alveoli_l / given.lung_compliance

    # Over one step, a compliance opposes flow as a resistance of step / compliance would.
    shared = step_s / given.airway_compliance
    lower = given.lower_resistance + shared + step_s / given.lung_compliance
    pull = mouth_drive + shared * alveolar_drive / lower
    upper = airway.inward_resistance if pull > 0 else airway.outward_resistance
    series = upper + given.middle_resistance + shared + step_s / given.chest_compliance
    mouth_flow = pull / (series - shared * shared / lower)
    alveolar_flow = (alveolar_drive + shared * mouth_flow) / lower

    return Lungs(
        lungs.airway_l + step_s * (mouth_flow - alveolar_flow),
        lungs.alveoli_l + step_s * alveolar_flow,
        mouth_flow,
        alveolar_flow,
        chest_cmh2o + step_s * mouth_flow / given.chest_compliance - given.pleural_suction,
    )
