"""The compiled solver's protocol: settle the model, then simulate its breathing events."""

import math
from enum import Enum
from typing import NamedTuple

from ptt_review.model import closed_loop, heart
from ptt_review.model.arousal import Arousal
from ptt_review.model.breathing import Airway, Breath
from ptt_review.model.closed_loop import State, Workspace
from ptt_review.model.compiled import equation, subroutine
from ptt_review.model.heart import Rhythm
from ptt_review.model.parameters import Parameters
from ptt_review.vocabulary import Floats

LONGEST_WAIT_S = 20.0

_SETTLING_S = 120.0
_SETTLING_CHECK_S = 20.0
_LONGEST_SETTLING_S = 900.0
_SETTLED_CHANGE = 0.005


class _Stop(Enum):
    AT_ONCE = 0
    AT_BREATH_END = 1
    AT_BEAT = 2


class Plan(NamedTuple):
    """The events of a run.

    Attributes
    ----------
    airway
        What each does to breathing.
    rests_s
        The least time of free breathing before each. It starts when the breath then under way ends.
    durations_s, arousals
        How long each lasts, and the strength of the arousal that ends it.
    recovery_s
        How long the run goes on after the last.
    """

    airway: Airway
    rests_s: Floats
    durations_s: Floats
    arousals: Floats
    recovery_s: float


class Outcome(NamedTuple):
    """Whether a run can be used, and how many steps it took."""

    finite: bool
    settled: bool
    steps: int


@equation
def follow_plan(
    given: Parameters,
    hastened: Parameters,
    plan: Plan,
    state: State,
    space: Workspace,
    onsets_s: Floats,
) -> Outcome:
    """Settle with the ``hastened`` parameters, go through the events, and fill in ``onsets_s``."""
    resistance = given.breathing.upper_resistance
    at_rest, paused = Airway(resistance, resistance, True), Airway(resistance, resistance, False)

    until_s, settled = _SETTLING_S, False
    state = _advance(hastened, at_rest, state, space, until_s, _Stop.AT_BREATH_END)
    while not settled and until_s < _LONGEST_SETTLING_S:
        earlier, until_s = state, state.breath.next_s + _SETTLING_CHECK_S
        state = _advance(hastened, at_rest, state, space, until_s, _Stop.AT_BREATH_END)
        settled = _has_settled(earlier, state)

    # One breath waits for a heartbeat. Otherwise the phase between the two at the event would be
    # random, and would be mistaken for an effect of whichever parameter was moved.
    state = _advance(given, paused, state, space, state.breath.next_s, _Stop.AT_BEAT)
    state = _from_this_beat(state)

    end_s = state.breath.next_s
    for event in range(len(onsets_s)):
        until_s = end_s + plan.rests_s[event]
        state = _advance(given, at_rest, state, space, until_s, _Stop.AT_BREATH_END)
        onsets_s[event] = state.breath.next_s
        end_s = state.breath.next_s + plan.durations_s[event]
        state = _advance(given, plan.airway, state, space, end_s, _Stop.AT_ONCE)
        state = _aroused(_breathing_from(state, end_s), Arousal(end_s, plan.arousals[event]))
    state = _advance(given, at_rest, state, space, end_s + plan.recovery_s, _Stop.AT_ONCE)
    # Every part feeds these values, and a value that becomes infinite or NaN stays so.
    finite = math.isfinite(end_s + state.blood.finger + state.drive.central_effort)
    return Outcome(finite, settled, state.step)


@subroutine
def _advance(
    given: Parameters, airway: Airway, state: State, space: Workspace, until_s: float, stop: _Stop
) -> State:
    """Step up to ``until_s``, and on from there to the moment that ``stop`` names."""
    # In a run that has diverged, `until_s` can be NaN.
    last_s = until_s + LONGEST_WAIT_S if math.isfinite(until_s) else 0.0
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


@equation
def _breathing_from(state: State, time_s: float) -> State:
    """The same state, with the next breath put off until ``time_s``."""
    last = state.breath
    breath = Breath(last.start_s, last.period_s, last.effort_cmh2o, max(time_s, last.next_s))
    return State(state.step, breath, *state[2:])


@equation
def _aroused(state: State, arousal: Arousal) -> State:
    return State(*(state[:-1] + (arousal,)))  # noqa: RUF005 (Numba cannot unpack before an argument)


@equation
def _from_this_beat(state: State) -> State:
    """The same state, with breathing and the sinus node's jitter starting afresh at this beat."""
    atria = state.rhythm.atria
    rhythm = Rhythm(state.rhythm.phase, heart.FIRST_DRAW, atria, state.rhythm.ventricles)
    return _breathing_from(
        State(state.step, state.breath, state.lungs, rhythm, *state[4:]), atria.start_s
    )


@equation
def _has_settled(earlier: State, later: State) -> bool:
    """Whether the slowest quantities, effort and the body's two stores, have stopped moving."""
    return (
        abs(later.breath.effort_cmh2o / earlier.breath.effort_cmh2o - 1) < _SETTLED_CHANGE
        and abs(later.gases.body.co2 / earlier.gases.body.co2 - 1) < _SETTLED_CHANGE
        and abs(later.gases.body.o2 / earlier.gases.body.o2 - 1) < _SETTLED_CHANGE
    )
