"""What happens when: the hypnogram, the breathing events and their true mechanisms."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, groupby

import numpy as np
from numpy.random import Generator

from ptt_review.events.epochs import EPOCH_S
from ptt_review.vocabulary import Event, EventKind, Floats, Mechanism, Span, Stage, StageRun

_SLEEP_CYCLE_S = 5400.0
# One sleep cycle, as the share of it that each run takes.
_CYCLE = (
    (Stage.WAKE, 0.03),
    (Stage.N1, 0.06),
    (Stage.N2, 0.27),
    (Stage.N3, 0.17),
    (Stage.N2, 0.10),
    (Stage.WAKE, 0.01),
    (Stage.N1, 0.03),
    (Stage.N2, 0.13),
    (Stage.REM, 0.20),
)
# Drawn events keep this far from the ends, so that the windows around them are whole.
_MARGIN_S = 45.0
_DURATION_S = (13.0, 32.0)
_MIXED_DURATION_S = (22.0, 38.0)
_REM_LENGTHENING = 1.3
_N3_SPARED_SHARE = 0.6
_UNTYPED_OBSTRUCTIVE_SHARE = 0.75
_OPPOSITE = {
    EventKind.OBSTRUCTIVE_APNEA: EventKind.CENTRAL_APNEA,
    EventKind.CENTRAL_APNEA: EventKind.OBSTRUCTIVE_APNEA,
}


@dataclass(frozen=True)
class Episode:
    """An event with its true properties, which a scorer cannot see.

    ``vigour``, near 1, scales the body's response: effort, arousal and desaturation.
    """

    event: Event
    mechanism: Mechanism
    vigour: float


def draw_stages(rng: Generator, duration_s: float, asleep: Sequence[Event]) -> tuple[StageRun, ...]:
    """A hypnogram of whole epochs, with no wake during ``asleep``. A short night is one cycle."""
    count = math.ceil(duration_s / EPOCH_S)
    cycle_epochs = min(duration_s, _SLEEP_CYCLE_S) / EPOCH_S
    epochs: list[Stage] = []
    for stage, share in cycle(_CYCLE):
        if len(epochs) >= count:
            break
        # Deep sleep gives way to REM as the night goes on.
        cycles_done = len(epochs) * EPOCH_S / _SLEEP_CYCLE_S
        trend = {Stage.N3: 0.7, Stage.REM: 1.1}.get(stage, 1.0) ** cycles_done
        epochs += [stage] * math.ceil(share * trend * cycle_epochs * rng.uniform(0.7, 1.2))
    del epochs[count:]
    for event in asleep:
        for index in range(int(event.onset_s // EPOCH_S), math.ceil(event.end_s / EPOCH_S)):
            if epochs[index] is Stage.WAKE:
                epochs[index] = Stage.N1

    runs, onset_s = [], 0.0
    for stage, run in groupby(epochs):
        end_s = min(onset_s + len(list(run)) * EPOCH_S, duration_s)
        runs.append(StageRun(onset_s, end_s - onset_s, stage))
        onset_s = end_s
    return tuple(runs)


def by_stage(stages: Sequence[StageRun], levels: Mapping[Stage, float], time_s: Floats) -> Floats:
    """A level for each stage, blended across the changes of stage."""
    knots_s = [run.onset_s + share * run.duration_s for run in stages for share in (0.2, 0.8)]
    return np.asarray(
        np.interp(time_s, knots_s, np.repeat([levels[run.stage] for run in stages], 2))
    )


def draw_events(
    rng: Generator,
    stages: Sequence[StageRun],
    *,
    mix: Mapping[EventKind, float],
    gap_s: tuple[float, float],
    cluster_share: float,
    cluster_gap_s: tuple[float, float],
    length_share: float = 1.0,
) -> tuple[Event, ...]:
    """Events in sleep only: fewer in N3, longer in REM, and of one kind within a cluster."""
    kinds = list(mix)
    shares = np.array(list(mix.values())) / sum(mix.values())
    events: list[Event] = []
    onset_s, clustered = _MARGIN_S, False
    while True:
        if not clustered:
            kind = kinds[rng.choice(len(kinds), p=shares)]
        duration_s = length_share * rng.uniform(
            *(_MIXED_DURATION_S if kind is EventKind.MIXED_APNEA else _DURATION_S)
        )
        longest = Span(onset_s, onset_s + duration_s * _REM_LENGTHENING + 0.1)
        if longest.end_s + _MARGIN_S > stages[-1].end_s:
            return tuple(events)
        touched = {run.stage for run in stages if run.span.overlaps(longest)}
        if Stage.REM in touched:
            duration_s *= _REM_LENGTHENING
        spared = Stage.N3 in touched and rng.random() < _N3_SPARED_SHARE
        if Stage.WAKE not in touched and not spared:
            events.append(Event(round(onset_s, 1), round(duration_s, 1), kind))
        clustered = rng.random() < cluster_share
        onset_s += duration_s + rng.uniform(*(cluster_gap_s if clustered else gap_s))


def draw_episodes(rng: Generator, events: Sequence[Event]) -> tuple[Episode, ...]:
    """Give each event a vigour, and a mechanism where its kind names none."""
    episodes = []
    for event in events:
        obstructed = rng.random() < _UNTYPED_OBSTRUCTIVE_SHARE or event.kind is EventKind.RERA
        drawn = Mechanism.OBSTRUCTIVE if obstructed else Mechanism.CENTRAL
        episodes.append(Episode(event, event.kind.mechanism or drawn, rng.uniform(0.75, 1.25)))
    return tuple(episodes)


def misscore(rng: Generator, events: Sequence[Event], share: float) -> tuple[Event, ...]:
    """Score a share of the obstructive and central apneas as the other type."""
    typed = [index for index, event in enumerate(events) if event.kind in _OPPOSITE]
    wrong = set(rng.permutation(typed)[: round(share * len(typed))])
    return tuple(
        replace(event, kind=_OPPOSITE[event.kind]) if index in wrong else event
        for index, event in enumerate(events)
    )
