"""A night of polysomnography drawn from a plan, with the truth that went into it.

The shapes and sizes are chosen to look right to a reader. They are no model of physiology (that
is `ptt_review.model`), and what is measured on them proves nothing about patients.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from ptt_review.errors import InputError
from ptt_review.signals.waveform import Waveform
from ptt_review.synthetic.aftermath import saturation, score_marks, surge
from ptt_review.synthetic.artefacts import Artefact, draw_artefacts, spoil_ecg, spoil_pleth
from ptt_review.synthetic.breathing import Breaths, draw_breaths, wax_and_wane
from ptt_review.synthetic.heart import EcgTrace, PulseTrace, SyntheticRhythm, draw_rhythm
from ptt_review.synthetic.sampling import sample, sample_times, wander
from ptt_review.synthetic.schedule import (
    by_stage,
    draw_episodes,
    draw_events,
    draw_stages,
    misscore,
)
from ptt_review.synthetic.treatment import PapStep, through_mask, treat_breaths, treat_events
from ptt_review.vocabulary import (
    Annotation,
    Event,
    EventKind,
    Flags,
    Floats,
    Mark,
    Mechanism,
    Stage,
    StageRun,
)

_SHORTEST_NIGHT_S = 10.0
_ROUNDING_S = 0.2
# The rate at which slow things are drawn: heart rate, sympathetic drive and baselines.
BODY_HZ = 10.0
_RATE_BY_STAGE = {Stage.WAKE: 1.08, Stage.N1: 1.02, Stage.N2: 1.0, Stage.N3: 0.97, Stage.REM: 1.04}
_PTT_BY_STAGE_MS = {Stage.WAKE: -6, Stage.N1: -2, Stage.N2: 0, Stage.N3: 4, Stage.REM: -3}
_ECTOPIC_DELAY_MS = 35.0
_ECTOPIC_PULSE_SHARE = 0.45
_DEFAULT_MIX = {
    EventKind.OBSTRUCTIVE_APNEA: 0.36,
    EventKind.CENTRAL_APNEA: 0.24,
    EventKind.MIXED_APNEA: 0.08,
    EventKind.APNEA: 0.03,
    EventKind.OBSTRUCTIVE_HYPOPNEA: 0.11,
    EventKind.CENTRAL_HYPOPNEA: 0.07,
    EventKind.HYPOPNEA: 0.07,
    EventKind.RERA: 0.04,
}


@dataclass(frozen=True, kw_only=True)
class NightPlan:
    """What to draw. The same plan always gives the same night, whatever its sampling rates.

    Attributes
    ----------
    transit_ms, oximeter_delay_ms
        Their sum is the resting PTT.
    swing_ms
        The swing of PTT, from peak to trough, in a quiet breath. It grows with effort.
    drop_ms
        The typical fall of PTT in the arousal that ends an event.
    beat_noise_ms
        The SD of the part of PTT that is new at every beat.
    sensor_noise
        The noise on every waveform, relative to a good recording.
    events
        The events to include. With None, they are drawn at random using the next four fields.
    event_mix
        The relative frequency of each kind.
    event_gap_s
        The least and the most time from one event to the next, outside clusters.
    cluster_share
        The chance that another event of the same kind follows closely.
    cluster_gap_s
        The least and the most time between two events of a cluster.
    onset_effort
        The first effort against a closed airway, as a share of a quiet breath's.
    periodic
        Whether breathing waxes and wanes between two central events of a cluster.
    misscored_share
        The share of obstructive and central apneas that are scored as the other type.
    event_length_share
        How long drawn events are, against an adult's.
    pap
        The steps of pressure, in time order. They thin out drawn events, and leave planned ones.
    """

    duration_s: float = 1800.0
    seed: int = 0
    ecg_hz: float = 256.0
    pleth_hz: float = 128.0
    breathing_hz: float = 32.0
    heart_rate_bpm: float = 64.0
    breaths_per_min: float = 15.0
    transit_ms: float = 250.0
    oximeter_delay_ms: float = 0.0
    swing_ms: float = 12.0
    drop_ms: float = 22.0
    beat_noise_ms: float = 1.5
    sensor_noise: float = 1.0
    ectopic_share: float = 0.002
    artefacts_per_hour: float = 4.0
    events: tuple[Event, ...] | None = None
    event_mix: Mapping[EventKind, float] = field(default_factory=_DEFAULT_MIX.copy, hash=False)
    event_gap_s: tuple[float, float] = (50.0, 130.0)
    cluster_share: float = 0.25
    cluster_gap_s: tuple[float, float] = (14.0, 26.0)
    onset_effort: float = 0.9
    periodic: bool = False
    misscored_share: float = 0.0
    event_length_share: float = 1.0
    pap: tuple[PapStep, ...] = ()

    def __post_init__(self) -> None:
        if self.duration_s < _SHORTEST_NIGHT_S:
            raise InputError(
                f"A night of {self.duration_s:g} s is too short: "
                f"plan at least {_SHORTEST_NIGHT_S:g} s."
            )
        edges_s = [0, *(t for event in self.events or () for t in event.span), self.duration_s]
        if any(later < earlier for earlier, later in pairwise(edges_s)):
            raise InputError("Planned events must be in time order, apart, and inside the night.")


@dataclass(frozen=True)
class SyntheticChannel:
    """One signal, labelled as a recorder would label it."""

    label: str
    unit: str
    waveform: Waveform


@dataclass(frozen=True)
class SyntheticNight:
    """The signals, their scoring, and the truth.

    Attributes
    ----------
    events, stages, marks, annotations
        What a scorer would hand over.
    mechanisms
        The true mechanism of each event, which an untyped or misscored one does not tell.
    r_s, ptt_ms, ectopic
        A value per beat. PTT runs to the tangent foot and includes the oximeter's delay.
    breath_starts_s
        The start of each inspiratory effort, obstructed ones included.
    """

    duration_s: float
    channels: tuple[SyntheticChannel, ...]
    events: tuple[Event, ...]
    stages: tuple[StageRun, ...]
    marks: tuple[Mark, ...]
    mechanisms: tuple[Mechanism, ...]
    r_s: Floats
    ptt_ms: Floats
    ectopic: Flags
    artefacts: tuple[Artefact, ...]
    breath_starts_s: Floats
    annotations: tuple[Annotation, ...] = ()

    def waveform(self, label: str) -> Waveform:
        """The signal of the channel with this label."""
        return {channel.label: channel.waveform for channel in self.channels}[label]


def make_night(plan: NightPlan) -> SyntheticNight:
    """Draw ECG, Pleth, Airflow, Thorax, Abdomen, SpO2 and any PAP, with their scoring."""
    # Each part has its own random stream, so that changing one part of a plan leaves the rest of
    # the night unchanged.
    streams = np.random.default_rng(plan.seed).spawn(8)
    sleep, lungs, heart, faults, chest, finger, belts, mask = streams
    stages = draw_stages(sleep, plan.duration_s, plan.events or ())
    events = plan.events
    if events is None:
        events = draw_events(
            sleep,
            stages,
            mix=plan.event_mix,
            gap_s=plan.event_gap_s,
            cluster_share=plan.cluster_share,
            cluster_gap_s=plan.cluster_gap_s,
            length_share=plan.event_length_share,
        )
        events = treat_events(mask, events, plan.pap)
    episodes = draw_episodes(sleep, events)
    breaths = draw_breaths(
        lungs, stages, episodes, plan.breaths_per_min, onset_effort=plan.onset_effort
    )
    if plan.periodic:
        breaths = wax_and_wane(breaths, episodes, plan.cluster_gap_s[1] + _ROUNDING_S)
    if plan.pap:
        breaths = treat_breaths(breaths, plan.pap)

    time_s = sample_times(plan.duration_s, BODY_HZ)
    rate = by_stage(stages, _RATE_BY_STAGE, time_s) + 0.2 * surge(episodes, time_s)
    rate += 0.06 * (np.tanh(breaths.suction(time_s)) - 0.4)
    rate += 0.012 * wander(heart, time_s, 5) + 0.015 * wander(heart, time_s, 200)
    rhythm = draw_rhythm(heart, time_s, plan.heart_rate_bpm * rate, plan.ectopic_share)

    r_s = rhythm.r_s
    drive = surge(episodes, r_s)
    ptt_ms = plan.transit_ms + plan.oximeter_delay_ms + by_stage(stages, _PTT_BY_STAGE_MS, r_s)
    ptt_ms += plan.swing_ms * (breaths.suction(r_s) - 0.5) - plan.drop_ms * drive
    ptt_ms += 2.5 * wander(heart, r_s, 300) + 0.7 * wander(heart, r_s, 12)
    ptt_ms += heart.normal(0, plan.beat_noise_ms, len(r_s)) + _ECTOPIC_DELAY_MS * rhythm.ectopic

    artefacts = draw_artefacts(faults, plan.duration_s, plan.artefacts_per_hour)
    spo2 = saturation(lungs, episodes, sample_times(plan.duration_s, 1))
    channels = (
        draw_ecg(chest, plan, rhythm, breaths, artefacts),
        draw_pleth(finger, plan, rhythm, ptt_ms, drive, breaths, artefacts),
        *_with_pap(mask, plan, draw_breathing(belts, plan, breaths)),
        SyntheticChannel("SpO2", "%", Waveform.from_array(spo2, 1.0)),
    )
    return SyntheticNight(
        duration_s=plan.duration_s,
        channels=channels,
        events=misscore(sleep, events, plan.misscored_share),
        stages=stages,
        marks=score_marks(episodes, plan.duration_s),
        mechanisms=tuple(episode.mechanism for episode in episodes),
        r_s=r_s,
        ptt_ms=ptt_ms,
        ectopic=rhythm.ectopic,
        artefacts=artefacts,
        breath_starts_s=breaths.starts_s,
    )


def draw_ecg(
    rng: Generator,
    plan: NightPlan,
    rhythm: SyntheticRhythm,
    breaths: Breaths,
    artefacts: tuple[Artefact, ...],
) -> SyntheticChannel:
    """An ECG that shrinks a little in inspiration, on a wandering baseline."""
    trace = EcgTrace(rhythm, 1 - 0.05 * breaths.suction(rhythm.r_s))
    slow_s = sample_times(plan.duration_s, BODY_HZ)
    baseline = 0.03 * plan.sensor_noise * wander(rng, slow_s, 2.5)

    def signal(time_s: Floats) -> Floats:
        noise = rng.normal(0, 0.008 * plan.sensor_noise, len(time_s))
        return trace(time_s) + np.interp(time_s, slow_s, baseline) + noise

    ecg = sample(signal, plan.duration_s, plan.ecg_hz)
    spoil_ecg(rng, ecg, plan.ecg_hz, artefacts)
    return SyntheticChannel("ECG", "mV", Waveform.from_array(ecg, plan.ecg_hz))


def draw_breathing(
    rng: Generator, plan: NightPlan, breaths: Breaths
) -> tuple[SyntheticChannel, ...]:
    """Airflow and the two belts."""
    time_s = sample_times(plan.duration_s, plan.breathing_hz)
    traces = {"Airflow": breaths.airflow, "Thorax": breaths.thorax, "Abdomen": breaths.abdomen}
    channels = []
    for label, trace in traces.items():
        noise = 0.012 * wander(rng, time_s, 9) + rng.normal(0, 0.005, len(time_s))
        samples = trace(time_s) + plan.sensor_noise * noise
        channels.append(
            SyntheticChannel(label, "a.u.", Waveform.from_array(samples, plan.breathing_hz))
        )
    return tuple(channels)


def _with_pap(
    rng: Generator, plan: NightPlan, breathing: tuple[SyntheticChannel, ...]
) -> tuple[SyntheticChannel, ...]:
    """Add the PAP channels.

    Airflow moves to the device when PAP starts. A night wholly on PAP has no cannula.
    """
    if not plan.pap:
        return breathing
    airflow, *belts = breathing
    time_s = sample_times(plan.duration_s, plan.breathing_hz)
    cannula, flow, pressure = (
        Waveform.from_array(samples, plan.breathing_hz)
        for samples in through_mask(rng, airflow.waveform.stretches[0].samples[:], time_s, plan.pap)
    )
    return (
        *([replace(airflow, waveform=cannula)] if plan.pap[0].start_s else []),
        SyntheticChannel("CPAP Flow", "L/min", flow),
        *belts,
        SyntheticChannel("CPAP Pressure", "cmH2O", pressure),
    )


def draw_pleth(
    rng: Generator,
    plan: NightPlan,
    rhythm: SyntheticRhythm,
    ptt_ms: Floats,
    drive: Floats,
    breaths: Breaths,
    artefacts: tuple[Artefact, ...],
) -> SyntheticChannel:
    """A finger pulse that shrinks with inspiration and with an arousal's vasoconstriction."""
    suction = breaths.suction(rhythm.r_s)
    heights = np.exp(0.06 * wander(rng, rhythm.r_s, 60) - 0.4 * drive - 0.07 * suction)
    heights[rhythm.ectopic] *= _ECTOPIC_PULSE_SHARE
    troughs = 0.03 * wander(rng, rhythm.r_s, 6) - 0.04 * suction - 0.15 * drive
    trace = PulseTrace(rhythm.r_s + ptt_ms / 1000, troughs, troughs + heights)

    def signal(time_s: Floats) -> Floats:
        return trace(time_s) + rng.normal(0, 0.003 * plan.sensor_noise, len(time_s))

    pleth = sample(signal, plan.duration_s, plan.pleth_hz)
    spoil_pleth(rng, pleth, plan.pleth_hz, artefacts)
    return SyntheticChannel("Pleth", "a.u.", Waveform.from_array(pleth, plan.pleth_hz))
