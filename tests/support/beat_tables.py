"""Measurements built straight from a known course of PTT, without any waveform."""

from dataclasses import replace

import numpy as np

from ptt_review.signals.beats import Beats, Measurement, Rejection
from ptt_review.vocabulary import EventKind, Span

BREATH_S = 4.0


def beat_table(ptt_ms, duration_s=600.0, *, heart_rate=64.0, noise_ms=0.0, seed=0, **fields):
    """Slightly irregular valid beats whose PTT is a function of time, plus noise."""
    rng = np.random.default_rng(seed)
    intervals = 60 / heart_rate * rng.uniform(0.95, 1.05, int(duration_s * heart_rate / 55))
    r_s = np.cumsum(intervals)
    r_s = r_s[r_s < duration_s]
    values_ms = ptt_ms(r_s) + noise_ms * rng.standard_normal(len(r_s))
    beats = Beats(
        r_s, r_s + values_ms / 1000, np.zeros(len(r_s), np.uint8), np.zeros(len(r_s), bool)
    )
    return Measurement(beats, **{"recorded": (Span(0, duration_s),), **fields})


def breathing(events=(), *, swing_ms=14.0, breath_s=BREATH_S):
    """PTT that swings with each breath, by as much as each event's kind calls for."""

    def ptt_ms(time_s):
        effort = np.ones_like(time_s)
        for event in events:
            progress = (time_s - event.onset_s) / event.duration_s
            course = {
                EventKind.CENTRAL_APNEA: 0,
                EventKind.CENTRAL_HYPOPNEA: 0.35,
                EventKind.MIXED_APNEA: np.where(progress < 0.5, 0, 1.5),
            }.get(event.kind, 1 + progress)
            effort = np.where((progress >= 0) & (progress < 1), course, effort)
        return 250 + swing_ms / 2 * effort * np.sin(2 * np.pi * time_s / breath_s)

    return ptt_ms


def reject(measurement, start_s, end_s, reason=Rejection.PLETH_MOTION, *, every=1):
    """Reject the beats of a span, or one in ``every`` of them."""
    beats = measurement.beats
    rows = np.flatnonzero((beats.r_s >= start_s) & (beats.r_s < end_s))[::every]
    rejection, ectopic = beats.rejection.copy(), beats.ectopic.copy()
    rejection[rows] = reason
    ectopic[rows] = reason is Rejection.ECTOPIC
    return replace(measurement, beats=replace(beats, rejection=rejection, ectopic=ectopic))


def remove(measurement, start_s, end_s, *, as_gap=False):
    """Take out the beats of a span: the ECG was lost there, or nothing was recorded."""
    beats = measurement.beats
    kept = (beats.r_s < start_s) | (beats.r_s >= end_s)
    columns = (beats.r_s, beats.arrival_s, beats.rejection, beats.ectopic)
    measurement = replace(measurement, beats=Beats(*(column[kept] for column in columns)))
    if not as_gap:
        return measurement
    *earlier, last = measurement.recorded
    parts = (*earlier, Span(last.start_s, start_s), Span(end_s, last.end_s))
    return replace(measurement, recorded=parts)


def without_pleth(measurement):
    beats = reject(measurement, -np.inf, np.inf, Rejection.NO_PLETH).beats
    return replace(measurement, beats=replace(beats, arrival_s=np.full(len(beats), np.nan)))


def with_sawtooth(measurement, *, period_s=100.0, height_ms=30.0, late_s=0.0):
    """Add an oximeter's sawtooth, and report it with its resets placed ``late_s`` too late."""
    beats = measurement.beats

    def sawtooth_ms(delay_s):
        return height_ms * ((beats.r_s - delay_s) % period_s) / period_s

    return replace(
        measurement,
        beats=replace(beats, arrival_s=beats.arrival_s + sawtooth_ms(0) / 1000),
        device_ms=sawtooth_ms(late_s),
        resets_s=np.arange(period_s, beats.r_s[-1], period_s) + late_s,
    )
