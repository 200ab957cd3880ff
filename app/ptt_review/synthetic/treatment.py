"""What PAP does to a synthetic night: it takes away events and effort, and adds two channels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ptt_review.synthetic.breathing import Breaths
from ptt_review.vocabulary import Event, EventKind, Floats, Mechanism

# The extra effort of a breath against the untreated airway, as a share of a quiet breath's.
_UNTREATED_EFFORT = 0.4
_LITRES_PER_MIN = 30.0
# The fall of mask pressure at the top of a quiet inspiration.
_INSPIRATORY_DIP_CMH2O = 0.3
# No event is left this near to a change of pressure, so that each belongs to one.
_SETTLING_S = 20.0


@dataclass(frozen=True)
class PapStep:
    """A pressure, from a time until the next step.

    Of the events that would have been obstructive, ``left_share`` still are, and ``central_share``
    become central apneas.
    """

    start_s: float
    pressure_cmh2o: float
    left_share: float = 0.0
    central_share: float = 0.0


def treat_events(
    rng: Generator, events: Sequence[Event], steps: Sequence[PapStep]
) -> tuple[Event, ...]:
    """The events that remain. Central ones are not treated."""
    left = []
    for event in events:
        begun = [step for step in steps if step.start_s <= event.end_s + _SETTLING_S]
        chance = rng.random()
        if begun and begun[-1].start_s > event.onset_s - _SETTLING_S:
            continue
        if not begun or event.kind.mechanism is Mechanism.CENTRAL or chance < begun[-1].left_share:
            left.append(event)
        elif chance < begun[-1].left_share + begun[-1].central_share:
            left.append(replace(event, kind=EventKind.CENTRAL_APNEA))
    return tuple(left)


def treat_breaths(breaths: Breaths, steps: Sequence[PapStep]) -> Breaths:
    """Raise the effort of each breath in proportion to the remaining obstruction."""
    left = _held(steps, [1, *(step.left_share for step in steps)], breaths.bounds_s[:-1])
    return replace(breaths, effort=breaths.effort * (1 + _UNTREATED_EFFORT * left))


def through_mask(
    rng: Generator, airflow: Floats, time_s: Floats, steps: Sequence[PapStep]
) -> tuple[Floats, Floats, Floats]:
    """What the cannula, the device's flow in L/min and its pressure in cmH2O show of an airflow."""
    setting = _held(steps, [0, *(step.pressure_cmh2o for step in steps)], time_s)
    idle = rng.normal(0, 0.005, len(time_s))
    flow = np.where(setting > 0, airflow, idle)
    cannula = np.where(setting > 0, idle, airflow)
    return cannula, _LITRES_PER_MIN * flow, setting - _INSPIRATORY_DIP_CMH2O * flow


def _held(steps: Sequence[PapStep], values: Sequence[float], time_s: Floats) -> Floats:
    """At each time, the value of its step. The first value is for the time before any."""
    step = np.searchsorted([step.start_s for step in steps], time_s, side="right")
    return np.asarray(values, dtype=np.float64)[step]
