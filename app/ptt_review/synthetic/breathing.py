"""Breaths, and the airflow, belts and chest pressure that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from ptt_review.synthetic.sampling import latest, wander
from ptt_review.synthetic.schedule import Episode, by_stage
from ptt_review.vocabulary import EventKind, Floats, Mechanism, Stage, StageRun

_INSPIRED_SHARE = 0.42
# The SD of a breath's size, as a share. Its length varies half as much.
_VARIABILITY = {Stage.WAKE: 0.16, Stage.N1: 0.1, Stage.N2: 0.07, Stage.N3: 0.04, Stage.REM: 0.15}
# How far the breaths that follow an event overshoot a quiet one.
_RECOVERY = np.array([0.75, 0.6, 0.3, 0.1])
_HYPERPNEA = 1.8
_APNEA_FLOW = 0.03
_CENTRAL_EFFORT = 0.02


@dataclass(frozen=True)
class Breaths:
    """A row per breath, made or missed. Sizes are relative to a quiet breath.

    Attributes
    ----------
    bounds_s
        The start of each inspiration, and the end of the last breath.
    effort
        The swing of pressure in the chest.
    flow
        The air that it moves.
    obstruction
        From 0 for an open airway to 1 for a closed one.
    """

    bounds_s: Floats
    effort: Floats
    flow: Floats
    obstruction: Floats

    @property
    def starts_s(self) -> Floats:
        """The start of each breath that the patient tried to take."""
        return self.bounds_s[:-1][self.effort > _CENTRAL_EFFORT]

    def suction(self, time_s: Floats) -> Floats:
        """The fall of pressure in the chest: 0 between breaths, 1 at the top of a quiet one."""
        return self._swell(time_s, self.effort)

    def airflow(self, time_s: Floats) -> Floats:
        """Flow, inspiration upwards, with the flat top of a narrowed airway."""
        breath = latest(self.bounds_s, time_s)
        wave = np.sin(self._angle(time_s))
        sharpness = 0.1 + 6 * self.obstruction[breath]
        inspired = np.tanh(sharpness * wave) / np.tanh(sharpness)
        expired = wave * _INSPIRED_SHARE / (1 - _INSPIRED_SHARE)
        return np.asarray(self.flow[breath] * np.where(wave > 0, inspired, expired))

    def thorax(self, time_s: Floats) -> Floats:
        """The chest belt, which is drawn inwards against a closed airway."""
        return self._swell(time_s, self.flow - self._paradox)

    def abdomen(self, time_s: Floats) -> Floats:
        """The abdominal belt, which gains what the chest loses."""
        return self._swell(time_s, self.flow + self._paradox)

    @property
    def _paradox(self) -> Floats:
        return 0.35 * self.obstruction**2 * self.effort

    def _swell(self, time_s: Floats, sizes: Floats) -> Floats:
        shape: Floats = np.sin(self._angle(time_s) / 2) ** 2
        return sizes[latest(self.bounds_s, time_s)] * shape

    def _angle(self, time_s: Floats) -> Floats:
        """The phase of the breath: 0 to π in inspiration, and π to 2π in expiration."""
        share = np.interp(time_s, self.bounds_s, np.arange(len(self.bounds_s))) % 1
        return np.asarray(np.interp(share, (0, _INSPIRED_SHARE, 1), (0, np.pi, 2 * np.pi)))


def draw_breaths(
    rng: Generator,
    stages: Sequence[StageRun],
    episodes: Sequence[Episode],
    breaths_per_min: float,
    *,
    onset_effort: float = 0.9,
) -> Breaths:
    """Draw the breaths of a night. Every event starts and ends with a breath."""
    edges_s = np.unique([0, *(t for each in episodes for t in each.event.span), stages[-1].end_s])
    bounds = [edges_s[:1]]
    for start_s, end_s in pairwise(edges_s):
        count = max(1, round((end_s - start_s) * breaths_per_min / 60 * rng.uniform(0.95, 1.05)))
        spread = by_stage(stages, _VARIABILITY, np.linspace(start_s, end_s, count)) / 2
        elapsed = np.cumsum(rng.lognormal(0, spread))
        bounds.append(np.interp(elapsed, (0, elapsed[-1]), (start_s, end_s)))
    bounds_s = np.concatenate(bounds)

    starts_s = bounds_s[:-1]
    size = rng.lognormal(0.04 * wander(rng, starts_s, 90), by_stage(stages, _VARIABILITY, starts_s))
    effort, flow, obstruction = size.copy(), size.copy(), np.zeros_like(size)
    for episode in episodes:
        first, stop = np.searchsorted(bounds_s, episode.event.span)
        during, after = slice(first, stop), slice(stop, stop + len(_RECOVERY))
        effort[during], flow[during], obstruction[during] = _disturb(
            rng, episode, stop - first, onset_effort
        )
        gain = episode.vigour * (1.0 if episode.event.kind.is_apnea else 0.6)
        effort[after] = flow[after] = size[after] * (1 + gain * _RECOVERY[: len(size[after])])
    return Breaths(bounds_s, effort, flow, obstruction)


def wax_and_wane(breaths: Breaths, episodes: Sequence[Episode], longest_gap_s: float) -> Breaths:
    """Make the breaths between close central events a crescendo and a decrescendo."""
    effort, flow = breaths.effort.copy(), breaths.flow.copy()
    for before, after in pairwise(episodes):
        between = (before.event.end_s, after.event.onset_s)
        central = before.mechanism is after.mechanism is Mechanism.CENTRAL
        if central and between[1] - between[0] <= longest_gap_s:
            first, stop = np.searchsorted(breaths.bounds_s, between)
            swell = np.sin(np.linspace(0, np.pi, stop - first + 2)[1:-1])
            effort[first:stop] = flow[first:stop] = _HYPERPNEA * before.vigour * swell
    return replace(breaths, effort=effort, flow=flow)


def _disturb(
    rng: Generator, episode: Episode, count: int, onset_effort: float
) -> tuple[Floats, Floats, Floats]:
    """Effort, flow and obstruction of the breaths of one event."""
    kind, ones = episode.event.kind, np.ones(count)
    jitter = rng.lognormal(0, 0.07, count)
    if kind.is_apnea:
        shares = {Mechanism.CENTRAL: 1.0, Mechanism.MIXED: rng.uniform(0.4, 0.55)}
        missed = round(count * shares.get(episode.mechanism, 0.0))
        effort = np.linspace(onset_effort, 2.1 * episode.vigour, count - missed) * jitter[missed:]
        effort = np.concatenate([np.full(missed, _CENTRAL_EFFORT), effort])
        return effort, _APNEA_FLOW * jitter, (np.arange(count) >= missed) * ones
    if episode.mechanism is Mechanism.CENTRAL:
        waning = 1 - 0.3 * np.sin(np.linspace(0, np.pi, count))
        flow = rng.uniform(0.4, 0.52) * waning * jitter
        return flow, flow, 0 * ones
    effort = np.linspace(1.05, 1.9 * episode.vigour, count) * jitter
    if kind is EventKind.RERA:
        return effort, np.linspace(0.9, 0.78, count), 0.3 * ones
    return effort, rng.uniform(0.38, 0.52) * np.linspace(1.1, 0.85, count) * jitter, 0.6 * ones
