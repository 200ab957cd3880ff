"""Runs the closed loop through a scenario, and cuts out the traces."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ptt_review.errors import InputError
from ptt_review.model import closed_loop, compiled
from ptt_review.model.breathing import Airway
from ptt_review.model.closed_loop import FAST_TRACES, SLOW_TRACES, SUBSTEPS, Workspace
from ptt_review.model.digest import equations_digest
from ptt_review.model.parameters import Parameters
from ptt_review.model.protocol import LONGEST_WAIT_S, Outcome, Plan, follow_plan
from ptt_review.model.scenarios import COLLAPSED_RESISTANCE, Apnea, Scenario
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Floats, Span

MARGIN_S = 45.0
CIRCULATION_HZ = 256
# Heun's method is stable while rate × step stays below 2.
_STABLE_RATE_STEPS = 1.9
# The step size allows for the aorta's stiffness at this much above its usual pressure.
_SURGE_MMHG = 60.0

_HASTENED_LAG_S = 20.0
_HASTENED_STORE = 0.02
_LEAD_IN_S = 10.0
# An event waits for the end of a breath: on average, this long.
_USUAL_WAIT_S = 2.5
# This is the shortest event that is scored. A shorter event gives a proportionally weaker arousal.
_FULLY_AROUSING_S = 10.0


class UnstableModelError(InputError):
    """These parameters give no usable run."""

    code = "model_unstable"


@dataclass(frozen=True)
class Run:
    """What the model did, from `MARGIN_S` before the first event to as long after the last.

    Attributes
    ----------
    events
        When each event took place.
    r_s
        Activation times of the left ventricle, which stand for R waves.
    traces
        The samples of each of `FAST_TRACES` and `SLOW_TRACES`. All start at time zero.
    duration_s
        The length of the traces, a whole number of seconds.
    simulated_s
        All the time that was simulated, settling included.
    """

    events: tuple[Span, ...]
    r_s: Floats
    traces: Mapping[str, Floats]
    duration_s: int
    simulated_s: float

    @property
    def event(self) -> Span:
        """The first event, and in most scenarios the only one."""
        return self.events[0]

    def hz(self, trace: str) -> float:
        return len(self.traces[trace]) / self.duration_s

    def waveform(self, trace: str) -> Waveform:
        return Waveform.from_array(self.traces[trace], self.hz(trace))

    def between(self, trace: str, start_s: float, end_s: float) -> Floats:
        hz = self.hz(trace)
        return self.traces[trace][round(start_s * hz) : round(end_s * hz)]

    def systolic_mmhg(self) -> Floats:
        """The highest aortic pressure from each R wave to the next."""
        starts = (self.r_s * self.hz("aortic_mmhg")).astype(np.int64)
        return np.maximum.reduceat(self.traces["aortic_mmhg"][: starts[-1]], starts[:-1])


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
    plan = _plan(scenario, given.breathing.upper_resistance, _LEAD_IN_S + MARGIN_S + rest_s)
    between_s = (plan.rests_s[1:] + LONGEST_WAIT_S).sum()
    longest_s = MARGIN_S + plan.durations_s.sum() + between_s + plan.recovery_s
    space = closed_loop.new_workspace(given, step_s, longest_s + 2)
    onsets_s = np.empty(len(plan.durations_s))
    outcome = (_compiled_solver() if use_numba else follow_plan)(
        given, _hastened(given), plan, closed_loop.starting_state(given), space, onsets_s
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
    return _cut(space, outcome, onsets_s, plan.durations_s)


def _plan(scenario: Scenario, open_resistance: float, lead_s: float) -> Plan:
    hindered = 1.0
    if scenario.apnea is Apnea.OBSTRUCTIVE:
        airway = Airway(COLLAPSED_RESISTANCE, COLLAPSED_RESISTANCE, driven=True)
    elif scenario.apnea is Apnea.CENTRAL:
        airway = Airway(open_resistance, open_resistance, driven=False)
    else:
        airway = Airway(open_resistance + scenario.resistance, open_resistance, driven=True)
        hindered = scenario.resistance / airway.inward_resistance
    rests_s = [lead_s, *(max(each.gap_s - _USUAL_WAIT_S, 0.0) for each in scenario.recurrences)]
    durations_s = np.array(scenario.durations_s, dtype=np.float64)
    arousals = hindered * np.minimum(durations_s / _FULLY_AROUSING_S, 1)
    return Plan(airway, np.array(rests_s), durations_s, arousals, recovery_s=MARGIN_S + 2)


def _stable_hz(given: Parameters) -> int:
    """A stable step rate. The fastest modes are at an open valve between two stiff compartments."""
    chambers, vessels = given.heart, given.circulation
    strongest = 1 + given.baroreflex.contractility_gain / 2
    stiffest_aorta = vessels.ia_elastance * (1 + vessels.arterial_stiffening * _SURGE_MMHG)
    fastest_per_s = max(
        (strongest * chambers.lv_elastance + stiffest_aorta) / chambers.aortic_resistance,
        (strongest * chambers.rv_elastance + vessels.pa_elastance) / chambers.pulmonic_resistance,
    )
    return CIRCULATION_HZ * math.ceil(fastest_per_s / _STABLE_RATE_STEPS / CIRCULATION_HZ)


def _hastened(given: Parameters) -> Parameters:
    """Parameters that reach the same steady state in two minutes instead of an hour.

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


def _cut(space: Workspace, outcome: Outcome, onsets_s: Floats, durations_s: Floats) -> Run:
    duration_s = math.ceil(onsets_s[-1] - onsets_s[0] + durations_s[-1] + 2 * MARGIN_S)
    first = math.floor((onsets_s[0] - MARGIN_S) / space.step_s)
    start_s, steps = first * space.step_s, round(duration_s / space.step_s)

    def unrolled(ring: Floats, rows_per_step: int) -> Floats:
        rows = np.arange(first * rows_per_step, (first + steps) * rows_per_step)
        return ring.take(rows % len(ring), axis=0)

    fast, slow = unrolled(space.fast, SUBSTEPS).T.copy(), unrolled(space.slow, 1).T.copy()
    r_s = np.unique(unrolled(space.activations_s, 1)) - start_s
    from_s = onsets_s - start_s
    return Run(
        events=tuple(map(Span, from_s.tolist(), (from_s + durations_s).tolist(), strict=True)),
        r_s=r_s[r_s >= 0],
        traces=dict(zip((*FAST_TRACES, *SLOW_TRACES), (*fast, *slow), strict=True)),
        duration_s=duration_s,
        simulated_s=outcome.steps * space.step_s,
    )


@functools.cache
def _compiled_solver() -> Callable[..., Outcome]:
    """Compile `follow_plan`, or load it from Numba's cache.

    That cache notices changes only to this file and to what the function closes over. So it
    closes over a digest of all that is compiled into it.
    """
    digest = (equations_digest(), Parameters._fields)

    def solver(*arguments: Any) -> Outcome:
        _ = digest
        return follow_plan(*arguments)

    return compiled.compile_solver(solver)
