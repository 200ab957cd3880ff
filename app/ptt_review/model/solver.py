"""Runs the closed loop: settles it, puts it through a scenario, and cuts out the traces."""

import functools
import hashlib
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from ptt_review.errors import InputError
from ptt_review.model import (
    baroreflex,
    breathing,
    chemoreflex,
    circulation,
    closed_loop,
    compiled,
    gases,
    heart,
)
from ptt_review.model.breathing import Airway, Breath
from ptt_review.model.closed_loop import FAST_TRACES, SLOW_TRACES, SUBSTEPS, State, Workspace
from ptt_review.model.heart import Rhythm
from ptt_review.model.parameters import Parameters
from ptt_review.model.scenarios import COLLAPSED_RESISTANCE, Apnea, Scenario
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Floats, Span

MARGIN_S = 45.0
CIRCULATION_HZ = 256
# Heun's method is stable while rate × step stays below 2.
_STABLE_RATE_STEPS = 1.9

_SETTLING_S = 120.0
_SETTLING_CHECK_S = 20.0
_LONGEST_SETTLING_S = 900.0
_SETTLED_CHANGE = 0.005
_HASTENED_LAG_S = 20.0
_HASTENED_STORE = 0.02
_LEAD_IN_S = 10.0
_LONGEST_WAIT_S = 20.0


class _Stop(Enum):
    AT_ONCE = 0
    AT_BREATH_END = 1
    AT_BEAT = 2


class UnstableModelError(InputError):
    """These parameters give no usable run."""

    code = "model_unstable"


@dataclass(frozen=True)
class Run:
    """What the model did, from `MARGIN_S` before the event to as long after it.

    Attributes
    ----------
    event
        When the event took place.
    r_s
        Activation times of the left ventricle, which stand for R waves.
    traces
        The samples of each of `FAST_TRACES` and `SLOW_TRACES`. All start at time zero.
    duration_s
        The length of the traces, a whole number of seconds.
    simulated_s
        All the time that was simulated, settling included.
    """

    event: Span
    r_s: Floats
    traces: Mapping[str, Floats]
    duration_s: int
    simulated_s: float

    def hz(self, trace: str) -> float:
        return len(self.traces[trace]) / self.duration_s

    def waveform(self, trace: str) -> Waveform:
        return Waveform.from_array(self.traces[trace], self.hz(trace))

    def between(self, trace: str, start_s: float, end_s: float) -> Floats:
        hz = self.hz(trace)
        return self.traces[trace][round(start_s * hz) : round(end_s * hz)]


class _Outcome(NamedTuple):
    finite: bool
    settled: bool
    onset_s: float
    steps: int


def run_model(
    given: Parameters,
    scenario: Scenario,
    *,
    hz: int | None = None,
    rest_s: float = 0.0,
    use_numba: bool = True,
) -> Run:
    """Settle the model with these parameters, then put it through the scenario.

    Parameters
    ----------
    given, scenario
        What to simulate.
    hz
        Steps per second of the circulation. By default, as few as the valves' stiffness allows.
    rest_s
        Further time at rest before the event, by which to check that settling was complete.
    use_numba
        False runs the same equations as plain Python, for a debugger or a comparison.

    Raises
    ------
    UnstableModelError
        If the model diverges or finds no steady state.
    """
    step_s = SUBSTEPS / (hz or _stable_hz(given))
    duration_s = math.ceil(scenario.duration_s + 2 * MARGIN_S)
    space = closed_loop.new_workspace(given, step_s, duration_s + 3)
    outcome = (_compiled_protocol() if use_numba else _protocol)(
        given,
        _hastened(given),
        _airway_in(scenario, given.breathing.upper_resistance),
        closed_loop.starting_state(given),
        space,
        _LEAD_IN_S + MARGIN_S + rest_s,
        float(scenario.duration_s),
    )
    remedy = "Move the parameters back towards their calibrated values."
    if not outcome.finite:
        raise UnstableModelError(
            f"With these parameters the model diverges. {remedy}", code="model_diverged"
        )
    if not outcome.settled:
        raise UnstableModelError(
            f"With these parameters the model finds no steady state at rest. {remedy}",
            code="model_unsettled",
        )
    return _cut(space, outcome, scenario, duration_s)


def _airway_in(scenario: Scenario, open_resistance: float) -> Airway:
    if scenario.apnea is Apnea.OBSTRUCTIVE:
        return Airway(COLLAPSED_RESISTANCE, COLLAPSED_RESISTANCE, driven=True)
    if scenario.apnea is Apnea.CENTRAL:
        return Airway(open_resistance, open_resistance, driven=False)
    return Airway(open_resistance + scenario.resistance, open_resistance, driven=True)


def _stable_hz(given: Parameters) -> int:
    """The fastest modes are those of an open outflow valve between two stiff compartments."""
    chambers, vessels = given.heart, given.circulation
    strongest = 1 + given.baroreflex.contractility_gain / 2
    fastest_per_s = max(
        (strongest * chambers.lv_elastance + vessels.ia_elastance) / chambers.aortic_resistance,
        (strongest * chambers.rv_elastance + vessels.pa_elastance) / chambers.pulmonic_resistance,
    )
    return CIRCULATION_HZ * math.ceil(fastest_per_s / _STABLE_RATE_STEPS / CIRCULATION_HZ)


def _hastened(given: Parameters) -> Parameters:
    """The same steady state, reached in two minutes instead of an hour.

    The size of a store, a lag and a transport delay all change how the model gets to rest, but
    not where it comes to rest.
    """
    stores, reflex = given.gases, given.chemoreflex
    return given._replace(
        gases=stores._replace(
            body_store_ml=_HASTENED_STORE * stores.body_store_ml,
            finger_store_ml=_HASTENED_STORE * stores.finger_store_ml,
            venous_store_ml=_HASTENED_STORE * stores.venous_store_ml,
            arterial_delay_s=0.0,
            venous_delay_s=0.0,
        ),
        chemoreflex=reflex._replace(
            central_effort_lag_s=_HASTENED_LAG_S,
            central_rate_lag_s=_HASTENED_LAG_S,
            carotid_effort_lag_s=_HASTENED_LAG_S,
            carotid_rate_lag_s=_HASTENED_LAG_S,
            central_delay_s=0.0,
            carotid_delay_s=0.0,
        ),
    )


def _cut(space: Workspace, outcome: _Outcome, scenario: Scenario, duration_s: int) -> Run:
    first = math.floor((outcome.onset_s - MARGIN_S) / space.step_s)
    start_s, steps = first * space.step_s, round(duration_s / space.step_s)

    def unrolled(ring: Floats, rows_per_step: int) -> Floats:
        rows = np.arange(first * rows_per_step, (first + steps) * rows_per_step)
        return ring.take(rows % len(ring), axis=0)

    fast, slow = unrolled(space.fast, SUBSTEPS).T.copy(), unrolled(space.slow, 1).T.copy()
    r_s = np.unique(unrolled(space.activations_s, 1)) - start_s
    onset_s = outcome.onset_s - start_s
    return Run(
        event=Span(onset_s, onset_s + scenario.duration_s),
        r_s=r_s[r_s >= 0],
        traces=dict(zip((*FAST_TRACES, *SLOW_TRACES), (*fast, *slow), strict=True)),
        duration_s=duration_s,
        simulated_s=outcome.steps * space.step_s,
    )


@compiled.subroutine
def _advance(
    given: Parameters, airway: Airway, state: State, space: Workspace, until_s: float, stop: _Stop
) -> State:
    """Step up to ``until_s``, and on from there to the moment that ``stop`` names."""
    # In a run that has diverged, `until_s` can be NaN.
    last_s = until_s + _LONGEST_WAIT_S if math.isfinite(until_s) else 0.0
    for step in range(state.step, int(last_s / space.step_s)):
        next_s = (step + 1) * space.step_s
        if next_s > until_s and (
            stop == _Stop.AT_ONCE
            or (stop == _Stop.AT_BREATH_END and state.breath.next_s <= next_s)
            or (stop == _Stop.AT_BEAT and state.rhythm.atria.start_s >= until_s)
        ):
            break
        state = closed_loop.take_step(given, airway, state, space)
    return state


@compiled.equation
def _breathing_from(state: State, time_s: float) -> State:
    """The same state, with the next breath put off until ``time_s``."""
    last = state.breath
    breath = Breath(last.start_s, last.period_s, last.effort_cmh2o, max(time_s, last.next_s))
    return State(state.step, breath, *state[2:])


@compiled.equation
def _from_this_beat(state: State) -> State:
    """The same state, with breathing and the sinus node's jitter starting afresh at this beat."""
    atria = state.rhythm.atria
    rhythm = Rhythm(state.rhythm.phase, heart.FIRST_DRAW, atria, state.rhythm.ventricles)
    return _breathing_from(
        State(state.step, state.breath, state.lungs, rhythm, *state[4:]), atria.start_s
    )


@compiled.equation
def _has_settled(earlier: State, later: State) -> bool:
    """Whether the slowest quantities, effort and the body's two stores, have stopped moving."""
    return (
        abs(later.breath.effort_cmh2o / earlier.breath.effort_cmh2o - 1) < _SETTLED_CHANGE
        and abs(later.gases.body.co2 / earlier.gases.body.co2 - 1) < _SETTLED_CHANGE
        and abs(later.gases.body.o2 / earlier.gases.body.o2 - 1) < _SETTLED_CHANGE
    )


@compiled.equation
def _protocol(
    given: Parameters,
    hastened: Parameters,
    event: Airway,
    state: State,
    space: Workspace,
    lead_s: float,
    duration_s: float,
) -> _Outcome:
    """Settle, rest for ``lead_s``, go through the event, and recover."""
    resistance = given.breathing.upper_resistance
    at_rest, paused = (
        Airway(resistance, resistance, True),
        Airway(resistance, resistance, False),
    )

    until_s, settled = _SETTLING_S, False
    state = _advance(hastened, at_rest, state, space, until_s, _Stop.AT_BREATH_END)
    while not settled and until_s < _LONGEST_SETTLING_S:
        earlier, until_s = state, state.breath.next_s + _SETTLING_CHECK_S
        state = _advance(hastened, at_rest, state, space, until_s, _Stop.AT_BREATH_END)
        settled = _has_settled(earlier, state)

    # One breath waits for a heartbeat. Otherwise the phase between the two at the event
    # would be chance, and would pass for an effect of whichever parameter was moved.
    state = _advance(given, paused, state, space, state.breath.next_s, _Stop.AT_BEAT)
    state = _from_this_beat(state)

    until_s = state.breath.next_s + lead_s
    state = _advance(given, at_rest, state, space, until_s, _Stop.AT_BREATH_END)
    onset_s = state.breath.next_s
    end_s = onset_s + duration_s
    state = _advance(given, event, state, space, end_s, _Stop.AT_ONCE)
    state = _breathing_from(state, end_s)
    state = _advance(given, at_rest, state, space, end_s + MARGIN_S + 2, _Stop.AT_ONCE)
    # Every part feeds these, and a value that is once not finite stays so.
    finite = math.isfinite(end_s + state.blood.finger + state.drive.central_effort)
    return _Outcome(finite, settled, onset_s, state.step)


@functools.cache
def _compiled_protocol() -> Callable[..., _Outcome]:
    """Compile `_protocol`, or load it from Numba's cache.

    That cache notices changes only to this file and to what the function closes over. So it
    closes over a digest of every module whose code is compiled into it.
    """
    parts = (baroreflex, breathing, chemoreflex, circulation, closed_loop, compiled, gases, heart)
    source = "".join(map(inspect.getsource, parts)) + repr(Parameters._fields)
    digest = hashlib.sha256(source.encode()).hexdigest()

    def protocol(*arguments: Any) -> _Outcome:
        _ = digest
        return _protocol(*arguments)

    return compiled.compile_solver(protocol)
