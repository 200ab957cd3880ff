"""Artefacts: stretches in which a trace shows a sensor fault and not the patient."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.random import Generator
from scipy.signal.windows import tukey

from ptt_review.synthetic.sampling import wander
from ptt_review.vocabulary import Floats, Timed

_DURATION_S = (4.0, 14.0)


class ArtefactKind(StrEnum):
    """What went wrong. The first two spoil the pleth, the last the ECG."""

    MOTION = "motion"
    PROBE_OFF = "probe_off"
    MUSCLE = "muscle"


@dataclass(frozen=True)
class Artefact(Timed):
    """A stretch in which one channel cannot be trusted."""

    kind: ArtefactKind


def draw_artefacts(rng: Generator, duration_s: float, per_hour: float) -> tuple[Artefact, ...]:
    """Draw artefacts, one in each equal part of the night, so that none overlap."""
    count = min(round(per_hour * duration_s / 3600), int(duration_s / _DURATION_S[1]))
    kinds = rng.choice(list(ArtefactKind), size=count, p=(0.55, 0.2, 0.25))
    artefacts = []
    for index, kind in enumerate(kinds):
        part_s, length_s = duration_s / count, rng.uniform(*_DURATION_S)
        onset_s = index * part_s + rng.uniform(0, part_s - length_s)
        artefacts.append(Artefact(onset_s, length_s, ArtefactKind(kind)))
    return tuple(artefacts)


def spoil_ecg(rng: Generator, ecg: Floats, hz: float, artefacts: Sequence[Artefact]) -> None:
    """Add bursts of muscle noise and electrode movement, in place."""
    for artefact in artefacts:
        if artefact.kind is ArtefactKind.MUSCLE:
            part = _part(ecg, hz, artefact)
            part += _burst(rng, len(part), hz, 0.012) * 0.35 + _burst(rng, len(part), hz, 0.3) * 0.5


def spoil_pleth(rng: Generator, pleth: Floats, hz: float, artefacts: Sequence[Artefact]) -> None:
    """Add the lurches of a moving hand and the flat line of a lost probe, in place."""
    for artefact in artefacts:
        part = _part(pleth, hz, artefact)
        if artefact.kind is ArtefactKind.MOTION:
            part += _burst(rng, len(part), hz, 0.14) * 0.6 + _burst(rng, len(part), hz, 0.7)
        elif artefact.kind is ArtefactKind.PROBE_OFF:
            part[:] = 0


def _part(samples: Floats, hz: float, artefact: Artefact) -> Floats:
    return samples[round(artefact.onset_s * hz) : round(artefact.end_s * hz)]


def _burst(rng: Generator, count: int, hz: float, scale_s: float) -> Floats:
    return np.asarray(tukey(count, 0.15) * wander(rng, np.arange(count) / hz, scale_s))
