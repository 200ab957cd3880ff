"""The closed loop: how the parts feed one another, and one step of them all.

Time has two scales. Breathing, gases and reflexes take one first-order step; within it, the
circulation takes `SUBSTEPS` steps of Heun's second-order method.
"""

from typing import NamedTuple

import numpy as np

from ptt_review.model import arousal, baroreflex, breathing, chemoreflex, circulation, gases, heart
from ptt_review.model.arousal import Arousal
from ptt_review.model.baroreflex import Branches
from ptt_review.model.breathing import MMHG_PER_CMH2O, Airway, Breath, Lungs
from ptt_review.model.chemoreflex import Drive, Receptor
from ptt_review.model.circulation import Blood, Haemodynamics
from ptt_review.model.compiled import equation, relax
from ptt_review.model.gases import Gases, Pair
from ptt_review.model.heart import Beat, Rhythm
from ptt_review.model.parameters import Parameters
from ptt_review.vocabulary import Floats

SUBSTEPS = 8

# The columns that a substep and a step record. SaO2 is that of the blood arriving at the tissues,
# as an oximeter sees it; the partial pressures are those of the blood leaving the lungs.
FAST_TRACES = ("finger_mmhg", "aortic_mmhg", "aortic_ml_per_s", "lv_ml")
SLOW_TRACES = (
    "airflow_l_per_s",
    "lung_volume_l",
    "pleural_cmh2o",
    "sao2_percent",
    "pao2_mmhg",
    "paco2_mmhg",
    "pulmonary_mmhg",
    "la_mmhg",
    "ra_mmhg",
    "blood_ml",
)

# The columns of the ring of past values from which delayed signals are read.
_ARTERIAL_O2, _ARTERIAL_CO2, _VENOUS_O2, _VENOUS_CO2 = range(4)
_PACO2, _FIRING, _OUTFLOW, _VASOMOTOR, _INFLATION = range(4, 9)
_MEMORY_S = 32.0


class State(NamedTuple):
    """Everything that changes, after ``step`` steps."""

    step: int
    breath: Breath
    lungs: Lungs
    rhythm: Rhythm
    blood: Blood
    gases: Gases
    receptor: Receptor
    drive: Drive
    sensed_mmhg: float
    branches: Branches
    arousal: Arousal


class Workspace(NamedTuple):
    """The step, the ventricles' activation curve, and the arrays that a run writes to.

    The arrays are rings with a power of two of rows, so settling may take as long as it needs.
    """

    step_s: float
    curve: Floats
    past: Floats
    fast: Floats
    slow: Floats
    activations_s: Floats


def starting_state(given: Parameters) -> State:
    """A plausible state at rest, from which any set of parameters can settle."""
    beat = Beat(-1.0, 1.0, 1.0)
    return State(
        step=0,
        breath=Breath(-1.0, 1.0, 0.0, 0.0),
        lungs=Lungs(0.0, 0.0, 0.0, 0.0, -given.breathing.pleural_suction),
        rhythm=Rhythm(0.9, heart.FIRST_DRAW, beat, beat),
        blood=circulation.starting_blood(given.circulation),
        gases=gases.STARTING_GASES,
        receptor=Receptor(gases.STARTING_GASES.arteries.co2, given.chemoreflex.firing_set_point),
        drive=Drive(0.0, 0.0, 0.0, 0.0),
        sensed_mmhg=given.baroreflex.pressure_set_point_mmhg,
        branches=baroreflex.STARTING_BRANCHES,
        arousal=arousal.ASLEEP,
    )


def new_workspace(given: Parameters, step_s: float, keep_s: float) -> Workspace:
    """A workspace that remembers at least the last ``keep_s`` of a run."""
    rows, memory = (1 << int(span_s / step_s).bit_length() for span_s in (keep_s, _MEMORY_S - 1))
    start, reflex = gases.STARTING_GASES, given.chemoreflex
    at_rest = (*start.arteries, *start.veins, reflex.co2_set_point_mmhg, reflex.firing_set_point)
    return Workspace(
        step_s=step_s,
        curve=heart.activation_curve(given.heart),
        past=np.tile((*at_rest, 0.5, 0.5, 0.0), (memory, 1)),
        fast=np.empty((rows * SUBSTEPS, len(FAST_TRACES))),
        slow=np.empty((rows, len(SLOW_TRACES))),
        activations_s=np.empty(rows),
    )


@equation
def take_step(given: Parameters, airway: Airway, state: State, space: Workspace) -> State:
    """Advance every part by one step, and record it."""
    step, step_s, past = state.step, space.step_s, space.past
    breath, lungs = _breathe(given, airway, state, step_s)
    rhythm = heart.pace(
        given.heart,
        state.rhythm,
        baroreflex.heart_rate(given.baroreflex, state.branches),
        baroreflex.contractility(given.baroreflex, state.branches),
        step * step_s,
        step_s,
    )
    blood, seen, aortic_mmhg = _pump(given, state, rhythm, lungs, space)

    at_tissues = _delayed_pair(past, _ARTERIAL_O2, step, given.gases.arterial_delay_s / step_s)
    at_lungs = _delayed_pair(past, _VENOUS_O2, step, given.gases.venous_delay_s / step_s)
    stores = gases.exchange(
        given.gases, given.breathing, state.gases, lungs, seen, at_tissues, at_lungs, step_s
    )
    arterial_mmhg = gases.partial_pressures(given.gases, stores.arteries)

    chemo, baro = given.chemoreflex, given.baroreflex
    saturation = stores.arteries.o2 / given.gases.o2_capacity
    receptor = chemoreflex.sense(chemo, state.receptor, saturation, stores.arteries.co2, step_s)
    firing_per_s = max(receptor.firing_per_s, 0.0)
    drive = chemoreflex.drive_breathing(
        chemo,
        state.drive,
        _delayed(past, _PACO2, step, chemo.central_delay_s / step_s),
        _delayed(past, _FIRING, step, chemo.carotid_delay_s / step_s),
        step_s,
    )
    sensed_mmhg = relax(
        state.sensed_mmhg, baro.baroreceptor_gain * aortic_mmhg, baro.baroreceptor_lag_s, step_s
    )
    heeded_mmhg = sensed_mmhg - arousal.resetting_mmhg(given.arousal, state.arousal, step * step_s)
    constriction_mmhg = baro.constriction_gain * (firing_per_s - chemo.firing_set_point)
    branches = baroreflex.follow(baro, state.branches, _sent(given, past, step, step_s), step_s)

    row = (step + 1) & (len(past) - 1)
    past[row, _ARTERIAL_O2], past[row, _ARTERIAL_CO2] = stores.arteries
    past[row, _VENOUS_O2], past[row, _VENOUS_CO2] = stores.veins
    past[row, _PACO2], past[row, _FIRING] = arterial_mmhg.co2, firing_per_s
    past[row, _OUTFLOW] = baroreflex.sympathetic_outflow(baro, heeded_mmhg)
    past[row, _VASOMOTOR] = baroreflex.sympathetic_outflow(baro, heeded_mmhg - constriction_mmhg)
    past[row, _INFLATION] = lungs.airway_l + lungs.alveoli_l

    traces = (
        lungs.mouth_l_per_s,
        lungs.airway_l + lungs.alveoli_l,
        lungs.pleural_cmh2o,
        100 * at_tissues.o2 / given.gases.o2_capacity,
        arterial_mmhg.o2,
        arterial_mmhg.co2,
        seen.pulmonary_mmhg,
        seen.la_mmhg,
        seen.ra_mmhg,
        circulation.total_ml(blood),
    )
    for column in range(len(traces)):
        space.slow[(step + 1) & (len(space.slow) - 1), column] = traces[column]
    space.activations_s[step & (len(space.slow) - 1)] = rhythm.ventricles.start_s
    return State(
        step + 1,
        breath,
        lungs,
        rhythm,
        blood,
        stores,
        receptor,
        drive,
        sensed_mmhg,
        branches,
        state.arousal,
    )


@equation
def _breathe(
    given: Parameters, airway: Airway, state: State, step_s: float
) -> tuple[Breath, Lungs]:
    breath, drive, end_s = state.breath, state.drive, (state.step + 1) * step_s
    if airway.driven and breath.next_s <= end_s:
        effort, rate = (
            drive.central_effort + drive.carotid_effort,
            drive.central_rate + drive.carotid_rate,
        )
        breath = breathing.start_breath(given.breathing, breath.next_s, effort, rate)
    muscle_cmh2o = breathing.muscle_pressure(given.breathing, breath, end_s)
    return breath, breathing.ventilate(given.breathing, state.lungs, airway, muscle_cmh2o, step_s)


@equation
def _pump(
    given: Parameters, state: State, rhythm: Rhythm, lungs: Lungs, space: Workspace
) -> tuple[Blood, Haemodynamics, float]:
    """The blood after one step, its pressures and flows then, and the mean aortic pressure."""
    vessels, chambers, fast = given.circulation, given.heart, space.fast
    substep_s, first = space.step_s / SUBSTEPS, state.step * SUBSTEPS
    tone = baroreflex.vessel_tone(given.baroreflex, state.branches)
    chest_mmhg = MMHG_PER_CMH2O * state.lungs.pleural_cmh2o
    chest_change = (MMHG_PER_CMH2O * lungs.pleural_cmh2o - chest_mmhg) / SUBSTEPS
    muscle = heart.contract(chambers, space.curve, rhythm, first * substep_s)
    blood, aortic_sum = state.blood, 0.0
    for substep in range(first, first + SUBSTEPS):
        rates, seen = circulation.circulate(vessels, chambers, blood, muscle, chest_mmhg, tone)
        row = substep & (len(fast) - 1)
        fast[row, 0], fast[row, 1] = seen.finger_mmhg, seen.aortic_mmhg
        fast[row, 2], fast[row, 3] = seen.aortic_flow, blood.lv
        aortic_sum += seen.aortic_mmhg

        muscle = heart.contract(chambers, space.curve, rhythm, (substep + 1) * substep_s)
        chest_mmhg += chest_change
        ahead = circulation.moved(blood, rates, substep_s)
        halfway = circulation.moved(blood, rates, substep_s / 2)
        rates, seen = circulation.circulate(vessels, chambers, ahead, muscle, chest_mmhg, tone)
        blood = circulation.moved(halfway, rates, substep_s / 2)
    return blood, seen, aortic_sum / SUBSTEPS


@equation
def _sent(given: Parameters, past: Floats, step: int, step_s: float) -> Branches:
    """The outflow that reaches each branch of the baroreflex now."""
    baro = given.baroreflex
    return Branches(
        _delayed(past, _OUTFLOW, step, baro.sympathetic_delay_s / step_s),
        1 - _delayed(past, _OUTFLOW, step, baro.vagal_delay_s / step_s),
        _delayed(past, _OUTFLOW, step, baro.contractility_delay_s / step_s),
        _delayed(past, _VASOMOTOR, step, baro.resistance_delay_s / step_s),
        _delayed(past, _OUTFLOW, step, baro.venous_tone_delay_s / step_s),
        _delayed(past, _INFLATION, step, baro.vagal_delay_s / step_s),
    )


@equation
def _delayed(past: Floats, column: int, step: int, steps_ago: float) -> float:
    """Read a past value. It is interpolated, so that the output is smooth in each delay."""
    whole, mask = int(steps_ago), len(past) - 1
    newer: float = past[(step - whole) & mask, column]
    older: float = past[(step - whole - 1) & mask, column]
    return newer + (steps_ago - whole) * (older - newer)


@equation
def _delayed_pair(past: Floats, o2_column: int, step: int, steps_ago: float) -> Pair:
    return Pair(
        _delayed(past, o2_column, step, steps_ago), _delayed(past, o2_column + 1, step, steps_ago)
    )
