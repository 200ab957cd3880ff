"""The central and peripheral chemoreflexes, which set the effort and rate of breathing.

The peripheral receptor is that of Ursino and Magosso 2002; the four controllers are those of
Albanese et al. 2016, linear on both sides of their set-points.
"""

import math
from typing import Annotated, NamedTuple

from ptt_review.model.compiled import equation, relax
from ptt_review.model.sources import ALBANESE, MAGOSSO


class ChemoreflexParameters(NamedTuple):
    """The chemoreflexes' parameters, each annotated with its label, unit and source."""

    hypoxia_gain: Annotated[float, "Carotid O₂ gain", "per saturation", MAGOSSO] = 600.0
    hypoxia_offset: Annotated[float, "Carotid O₂ offset", "number", MAGOSSO] = 10.18
    hypoxia_ceiling: Annotated[float, "Carotid O₂ ceiling", "number", MAGOSSO] = 200.0
    carotid_co2_gain: Annotated[float, "Carotid CO₂ gain", "/s", MAGOSSO] = 1.0
    carotid_co2_threshold: Annotated[float, "Carotid CO₂ threshold", "ml/ml", MAGOSSO] = 0.36
    static_ceiling: Annotated[float, "Carotid static ceiling", "/s", MAGOSSO] = 20.0
    dynamic_ceiling: Annotated[float, "Carotid dynamic ceiling", "/s", MAGOSSO] = 45.0
    dynamic_gain_s: Annotated[float, "Carotid gain on CO₂ change", "s", MAGOSSO] = 600.0
    adaptation_lag_s: Annotated[float, "Carotid adaptation lag", "s", MAGOSSO] = 3.5
    firing_lag_s: Annotated[float, "Carotid firing lag", "s", MAGOSSO] = 3.5
    firing_set_point: Annotated[float, "Carotid firing set-point", "/s", ALBANESE] = 3.7
    carotid_delay_s: Annotated[float, "Peripheral chemoreflex delay", "s", ALBANESE] = 7.0
    carotid_effort_gain: Annotated[float, "Peripheral effort gain", "cmH2O·s", ALBANESE] = 1.31
    carotid_effort_lag_s: Annotated[float, "Peripheral effort lag", "s", ALBANESE] = 83.0
    carotid_rate_gain: Annotated[float, "Peripheral rate gain", "s/min", ALBANESE] = 0.8735
    carotid_rate_lag_s: Annotated[float, "Peripheral rate lag", "s", ALBANESE] = 147.78
    co2_set_point_mmhg: Annotated[float, "Central CO₂ set-point", "mmHg", ALBANESE] = 40.0
    central_delay_s: Annotated[float, "Central chemoreflex delay", "s", ALBANESE] = 8.0
    central_effort_gain: Annotated[float, "Central effort gain", "cmH2O/mmHg", ALBANESE] = 0.85
    central_effort_lag_s: Annotated[float, "Central effort lag", "s", ALBANESE] = 105.0
    central_rate_gain: Annotated[float, "Central rate gain", "/min/mmHg", ALBANESE] = 0.9
    central_rate_lag_s: Annotated[float, "Central rate lag", "s", ALBANESE] = 400.0


class Receptor(NamedTuple):
    """The carotid body: the CO2 content it has adapted to, and its firing before rectification."""

    adapted_co2: float
    firing_per_s: float


class Drive(NamedTuple):
    """What each reflex adds to the basal effort (cmH2O) and rate (/min) of breathing."""

    central_effort: float
    carotid_effort: float
    central_rate: float
    carotid_rate: float


@equation
def sense(
    given: ChemoreflexParameters, receptor: Receptor, saturation: float, co2: float, step_s: float
) -> Receptor:
    """One step of the carotid body, from arterial saturation (a fraction) and CO2 content."""
    hypoxia = _saturate(
        given.hypoxia_gain * (1 - saturation) + given.hypoxia_offset, given.hypoxia_ceiling
    )
    static = hypoxia * given.carotid_co2_gain * max(co2 - given.carotid_co2_threshold, 0.0)
    dynamic = given.dynamic_gain_s * (co2 - receptor.adapted_co2) / given.adaptation_lag_s
    target = _saturate(static, given.static_ceiling) + _saturate(dynamic, given.dynamic_ceiling)
    return Receptor(
        relax(receptor.adapted_co2, co2, given.adaptation_lag_s, step_s),
        relax(receptor.firing_per_s, target, given.firing_lag_s, step_s),
    )


@equation
def drive_breathing(
    given: ChemoreflexParameters, drive: Drive, co2_mmhg: float, firing_per_s: float, step_s: float
) -> Drive:
    """One step of the controllers, from arterial CO2 and carotid firing as they were delayed."""
    co2 = co2_mmhg - given.co2_set_point_mmhg
    firing = firing_per_s - given.firing_set_point
    central_effort, central_rate = given.central_effort_gain * co2, given.central_rate_gain * co2
    effort, rate = given.carotid_effort_gain * firing, given.carotid_rate_gain * firing
    return Drive(
        relax(drive.central_effort, central_effort, given.central_effort_lag_s, step_s),
        relax(drive.carotid_effort, effort, given.carotid_effort_lag_s, step_s),
        relax(drive.central_rate, central_rate, given.central_rate_lag_s, step_s),
        relax(drive.carotid_rate, rate, given.carotid_rate_lag_s, step_s),
    )


@equation
def _saturate(value: float, ceiling: float) -> float:
    return ceiling * (1 - math.exp(-value / ceiling))
