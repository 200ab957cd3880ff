"""ECG and pleth drawn from known beat times, independently of the product's own generator."""

import numpy as np

from ptt_review.signals.measure import measure_beats
from ptt_review.signals.waveform import Stretch, Waveform

# Bumps as (seconds from the R wave, standard deviation in seconds, height).
P_WAVE = ((-0.16, 0.02, 0.12),)
NORMAL = (*P_WAVE, (-0.025, 0.007, -0.12), (0, 0.01, 1), (0.028, 0.01, -0.25), (0.25, 0.045, 0.3))
VENTRICULAR = ((0, 0.028, -1.4), (0.07, 0.03, 0.4), (0.28, 0.06, 0.5))
RISE_S = 0.18


def beat_times(seconds, *, rate=65, jitter_s=0.01, sinus_arrhythmia=0.03, seed=0):
    rng = np.random.default_rng(seed)
    times = [0.7]
    while times[-1] < seconds - 3:
        breathing = 1 + sinus_arrhythmia * np.sin(2 * np.pi * 0.23 * times[-1])
        times.append(times[-1] + 60 / rate * breathing + jitter_s * rng.standard_normal())
    return np.array(times)


def breathing_ptt_s(r_s, *, mean_s=0.25, swing_s=0.007):
    return mean_s + swing_s * np.cos(2 * np.pi * 0.23 * r_s)


def _repeat(shape, times_s, seconds, hz):
    time_s = np.arange(round(seconds * hz)) / hz
    total = np.zeros(len(time_s))
    for at_s in times_s:
        near = slice(*np.searchsorted(time_s, [at_s - 0.4, at_s + 3]))
        total[near] += shape(time_s[near] - at_s)
    return total


def draw_ecg(r_s, seconds, hz=250, *, bumps=NORMAL, noise=0.01):
    def shape(t):
        return sum(height * np.exp(-(((t - at) / width) ** 2) / 2) for at, width, height in bumps)

    drawn = _repeat(shape, r_s, seconds, hz)
    return drawn + noise * np.random.default_rng(1).standard_normal(len(drawn))


def draw_pleth(foot_s, seconds, hz=100, *, noise=0.002):
    """Raised-cosine upstrokes whose steepest tangent meets the baseline at each foot."""

    def shape(t):
        t = t + RISE_S * (0.5 - 1 / np.pi)
        upstroke = (1 - np.cos(np.pi * np.clip(t / RISE_S, 0, 1))) / 2
        return upstroke / np.cosh(np.clip(t - RISE_S, 0, None) / 0.15)

    drawn = _repeat(shape, foot_s, seconds, hz)
    return drawn + noise * np.random.default_rng(2).standard_normal(len(drawn))


def during(hz, start_s, end_s):
    return slice(round(start_s * hz), round(end_s * hz))


def keep_only(samples, hz, spans):
    return Waveform(hz, tuple(Stretch(a, samples[during(hz, a, b)]) for a, b in spans))


def measure(ecg, pleth, *, ecg_hz=250, pleth_hz=100, **options):
    return measure_beats(
        Waveform.from_array(ecg, ecg_hz), Waveform.from_array(pleth, pleth_hz), **options
    )


def measure_known(r_s, ptt_s, seconds):
    return measure(draw_ecg(r_s, seconds), draw_pleth(r_s + ptt_s, seconds))


def codes(measurement):
    return {notice.code for notice in measurement.notices}


def distance_s(found_s, true_s):
    """From each time to the nearest true one."""
    return np.abs(found_s[:, None] - true_s).min(axis=1)
