"""A daytime session with the channels and periods that the studies need.

The subject rests, holds the breath five times, breathes against four loads, and is then recorded
after exercise. The links between pressure, pleth and timing are planted, so a study that finds
them shows that it works, not that they exist.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ptt_review.signals.waveform import Waveform
from ptt_review.synthetic.aftermath import saturation, surge
from ptt_review.synthetic.breathing import Breaths, draw_breaths
from ptt_review.synthetic.heart import PulseTrace, draw_rhythm
from ptt_review.synthetic.night import (
    BODY_HZ,
    NightPlan,
    SyntheticChannel,
    SyntheticNight,
    draw_breathing,
    draw_ecg,
    draw_pleth,
)
from ptt_review.synthetic.sampling import add_bump, bell, latest, sample, sample_times, wander
from ptt_review.synthetic.schedule import draw_episodes
from ptt_review.vocabulary import Annotation, Event, EventKind, Floats, Stage, StageRun

_PLAN = NightPlan(duration_s=2280, ecg_hz=500, pleth_hz=125, breaths_per_min=15)
_REST = Annotation(10, 290, "Rest")
_HOLDS = tuple(Event(330 + 120 * n, 26 + 3 * n, EventKind.CENTRAL_APNEA) for n in range(5))
# The period of a breath-hold includes the recovery, during which pressure peaks.
_HOLD_RECOVERY_S = 25.0
# Each load, with the fall of mask pressure in a quiet breath against it.
LOADS_CMH2O = {
    Annotation(960, 180, "Load 0"): 1.0,
    Annotation(1200, 180, "Load 1"): 2.5,
    Annotation(1440, 180, "Load 2"): 5.0,
    Annotation(1680, 180, "Load 3"): 9.0,
}
_AFTER_EXERCISE = Annotation(1970, 300, "After exercise")
# The arterial line is upstream of the finger by this much.
_WRIST_LEAD_S = 0.04
_VIBRATION_HZ = 17.0
_EJECTION_S = 0.29


@dataclass(frozen=True)
class LaboratorySession:
    """The recording, and per beat the truth that only the studies look for."""

    night: SyntheticNight
    opening_s: Floats
    systolic_mmhg: Floats
    diastolic_mmhg: Floats


def make_session(seed: int = 0) -> LaboratorySession:
    """Draw a night's channels, and also ABP, SCG and Mask Pressure. Periods are annotations."""
    rng = np.random.default_rng(seed)
    holds = draw_episodes(rng, _HOLDS)
    steady = (StageRun(0, _PLAN.duration_s, Stage.N2),)
    breaths = draw_breaths(rng, steady, holds, _PLAN.breaths_per_min)
    falls_cmh2o = np.ones_like(breaths.effort)
    for load, fall_cmh2o in LOADS_CMH2O.items():
        falls_cmh2o[slice(*np.searchsorted(breaths.bounds_s, load.span))] = fall_cmh2o
    deepening = 1 + 0.4 * np.log(falls_cmh2o)
    breaths = replace(breaths, effort=breaths.effort * deepening)

    time_s = sample_times(_PLAN.duration_s, BODY_HZ)
    drive = 0.6 * surge(holds, time_s) + 0.11 * wander(rng, time_s, 4)
    for hold in _HOLDS:
        add_bump(drive, time_s, (hold.onset_s, hold.end_s, hold.end_s + 15), 0.6)
    exercised_s = _AFTER_EXERCISE.onset_s - 20
    add_bump(drive, time_s, (exercised_s - 60, exercised_s, exercised_s + 500), 0.9)
    rate = 1 + 0.2 * drive + 0.05 * (breaths.suction(time_s) - 0.5)
    rhythm = draw_rhythm(rng, time_s, _PLAN.heart_rate_bpm * rate, ectopic_share=0)

    r_s = rhythm.r_s
    drive = np.interp(r_s, time_s, drive)
    # A load widens the swing and leaves the mean, as Pagani et al. found.
    suction = breaths.suction(r_s) - 0.5 * deepening[latest(breaths.bounds_s, r_s)]
    systolic = 118 + 20 * drive - 4 * suction + 1.5 * wander(rng, r_s, 40)
    diastolic = 72 + 11 * drive - 2 * suction + wander(rng, r_s, 40)
    systolic, diastolic = (each + rng.normal(0, 0.6, len(r_s)) for each in (systolic, diastolic))
    opening_ms = 82 + 5 * suction - 7 * drive + rng.normal(0, 1, len(r_s))
    ptt_ms = opening_ms + 165 + 6 * suction - 15 * drive + rng.normal(0, 1.2, len(r_s))
    opening_s = r_s + opening_ms / 1000

    pressure = PulseTrace(r_s + ptt_ms / 1000 - _WRIST_LEAD_S, diastolic, systolic)
    arterial = sample(pressure, _PLAN.duration_s, _PLAN.pleth_hz)
    spo2 = saturation(rng, holds, sample_times(_PLAN.duration_s, 1))
    channels = (
        draw_ecg(rng, _PLAN, rhythm, breaths, ()),
        draw_pleth(rng, _PLAN, rhythm, ptt_ms, drive, breaths, ()),
        *draw_breathing(rng, _PLAN, breaths),
        SyntheticChannel("SpO2", "%", Waveform.from_array(spo2, 1.0)),
        SyntheticChannel("ABP", "mmHg", Waveform.from_array(arterial, _PLAN.pleth_hz)),
        _draw_seismocardiogram(rng, opening_s),
        _draw_mask_pressure(rng, breaths, falls_cmh2o),
    )
    held = (
        Annotation(hold.onset_s, hold.duration_s + _HOLD_RECOVERY_S, f"Breath-hold {number}")
        for number, hold in enumerate(_HOLDS, start=1)
    )
    night = SyntheticNight(
        duration_s=_PLAN.duration_s,
        channels=channels,
        events=(),
        stages=(),
        marks=(),
        mechanisms=(),
        r_s=r_s,
        ptt_ms=ptt_ms,
        ectopic=rhythm.ectopic,
        artefacts=(),
        breath_starts_s=breaths.starts_s,
        annotations=(_REST, *held, *LOADS_CMH2O, _AFTER_EXERCISE),
    )
    return LaboratorySession(night, opening_s, systolic, diastolic)


def _draw_seismocardiogram(rng: Generator, opening_s: Floats) -> SyntheticChannel:
    """A burst that peaks as the aortic valve opens, and a smaller one as it closes."""

    def signal(time_s: Floats) -> Floats:
        before = latest(opening_s, time_s)
        milli_g = rng.normal(0, 0.5, len(time_s))
        for beat in (before, before + 1):
            since_s = time_s - opening_s[beat]
            envelope = 12 * bell(since_s, 0, 0.045) + 4.5 * bell(since_s, _EJECTION_S, 0.025)
            milli_g += envelope * np.cos(2 * np.pi * _VIBRATION_HZ * since_s)
        return milli_g

    samples = sample(signal, _PLAN.duration_s, _PLAN.ecg_hz)
    return SyntheticChannel("SCG", "mg", Waveform.from_array(samples, _PLAN.ecg_hz))


def _draw_mask_pressure(rng: Generator, breaths: Breaths, falls_cmh2o: Floats) -> SyntheticChannel:
    """Only the inspiratory port is loaded, so expiration leaves the mask at room pressure."""
    time_s = sample_times(_PLAN.duration_s, _PLAN.breathing_hz)
    inspired = np.maximum(breaths.airflow(time_s), 0)
    samples = (
        rng.normal(0, 0.01, len(time_s)) - falls_cmh2o[latest(breaths.bounds_s, time_s)] * inspired
    )
    return SyntheticChannel(
        "Mask Pressure", "cmH2O", Waveform.from_array(samples, _PLAN.breathing_hz)
    )
