"""Heartbeats, with their ECG and pulse waves."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ptt_review.synthetic.sampling import bell, latest
from ptt_review.vocabulary import Flags, Floats

_PREMATURITY = 0.36
_EDGE_S = 0.4

# Each wave of the ECG as (height in mV, centre in s from the R wave, width in s).
_SINUS_WAVES = (
    (0.11, -0.165, 0.022),
    (-0.12, -0.028, 0.007),
    (1.10, 0.0, 0.009),
    (-0.24, 0.029, 0.008),
    (0.07, 0.190, 0.045),
    (0.24, 0.260, 0.038),
)
_VENTRICULAR_WAVES = ((1.35, 0.0, 0.024), (-0.55, 0.085, 0.026), (-0.42, 0.270, 0.055))
_SHAPE_STEP_S = 2e-5
_SHAPE_TIME_S = np.arange(-0.3, 0.55, _SHAPE_STEP_S)

_RISE_S = 0.16
# A raised cosine is steepest halfway up. Its tangent there meets the trough this far into it.
_FOOT_S = _RISE_S * (0.5 - 1 / np.pi)


@dataclass(frozen=True)
class SyntheticRhythm:
    """The time of each R wave, and whether the beat is a premature ventricular one."""

    r_s: Floats
    ectopic: Flags


def draw_rhythm(
    rng: Generator, time_s: Floats, rate_bpm: Floats, ectopic_share: float
) -> SyntheticRhythm:
    """Fire a beat each time the integral of the rate passes a whole number.

    An ectopic beat comes early and leaves the next one in place: a compensatory pause.
    """
    beats_so_far = np.cumsum(rate_bpm * np.gradient(time_s)) / 60
    r_s = np.interp(np.arange(0.7, beats_so_far[-1]), beats_so_far, time_s)
    r_s += rng.normal(0, 0.004, len(r_s))
    r_s = r_s[r_s < time_s[-1] - _EDGE_S]
    ectopic = rng.random(len(r_s)) < ectopic_share
    ectopic[[0, -1]] = False
    ectopic[1:] &= ~ectopic[:-1]
    r_s[1:] -= _PREMATURITY * np.diff(r_s) * ectopic[1:]
    return SyntheticRhythm(r_s, ectopic)


class EcgTrace:
    """The ECG in mV as a function of time, each beat scaled by its gain."""

    def __init__(self, rhythm: SyntheticRhythm, gains: Floats) -> None:
        self._r_s, self._gains = rhythm.r_s, gains
        self._shapes = np.concatenate([_shape(_SINUS_WAVES), _shape(_VENTRICULAR_WAVES)])
        self._shape_starts = rhythm.ectopic * len(_SHAPE_TIME_S)

    def __call__(self, time_s: Floats) -> Floats:
        before = latest(self._r_s, time_s)
        millivolts = np.zeros_like(time_s)
        for beat in (before, before + 1):
            steps = (time_s - self._r_s[beat] - _SHAPE_TIME_S[0]) / _SHAPE_STEP_S
            index = np.clip(steps + 0.5, 0, len(_SHAPE_TIME_S) - 1).astype(np.int64)
            millivolts += self._gains[beat] * self._shapes[self._shape_starts[beat] + index]
        return millivolts


class PulseTrace:
    """Pulses as a function of time, with their tangent feet exactly at ``feet_s``.

    Each rises from its trough to its peak as a raised cosine, then runs off to the next trough
    past a dicrotic wave.
    """

    def __init__(self, feet_s: Floats, troughs: Floats, peaks: Floats) -> None:
        self._starts_s = np.append(feet_s, 2 * feet_s[-1] - feet_s[-2]) - _FOOT_S
        self._run_offs_s = np.maximum(np.diff(self._starts_s) - _RISE_S, _SHAPE_STEP_S)
        self._troughs, self._peaks = np.append(troughs, troughs[-1]), peaks

    def __call__(self, time_s: Floats) -> Floats:
        beat = latest(self._starts_s, time_s)
        past_peak_s = np.maximum(time_s - self._starts_s[beat], 0) - _RISE_S
        rising = past_peak_s < 0
        rise = 0.5 + 0.5 * np.cos(np.pi / _RISE_S * past_peak_s)
        fall = 0.42 * bell(past_peak_s, 0, 0.075) + 0.58 * bell(past_peak_s, 0, 0.42)
        fall += 0.1 * bell(past_peak_s, 0.235, 0.05)
        fall *= np.maximum(1 - (past_peak_s / self._run_offs_s[beat]) ** 2, 0)
        trough = self._troughs[beat + ~rising]
        return trough + (self._peaks[beat] - trough) * np.where(rising, rise, fall)


def _shape(waves: tuple[tuple[float, float, float], ...]) -> Floats:
    bells = [height * bell(_SHAPE_TIME_S, centre_s, width_s) for height, centre_s, width_s in waves]
    return np.asarray(np.sum(bells, axis=0))
