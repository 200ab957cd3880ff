"""A whole night's SpO2, heart rate, PTT and body position, coarse enough to draw at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ptt_review.events.heart_rate import heartbeats_s, steady_rate_bpm
from ptt_review.signals.arrays import values_or_none
from ptt_review.signals.beats import Measurement
from ptt_review.signals.desaturations import Desaturation
from ptt_review.signals.series import steady_track
from ptt_review.vocabulary import Floats, PositionRun

_MOST_STEPS = 3000


@dataclass(frozen=True)
class Trends:
    """A value for each step of ``step_s`` from the start; None where there is no reading.

    Attributes
    ----------
    spo2_low_percent, spo2_high_percent
        The extremes within the step, so that no desaturation is averaged away.
    heart_rate_bpm, ptt_ms
        The means within the step. PTT is without an oximeter's sawtooth and steps.
    positions
        The positions from a scoring, or else from a position channel.
    desaturations
        Each fall of three points or more, up to its nadir, in sleep and in wake.
    """

    step_s: int
    spo2_low_percent: list[float | None]
    spo2_high_percent: list[float | None]
    heart_rate_bpm: list[float | None]
    ptt_ms: list[float | None]
    positions: tuple[PositionRun, ...]
    desaturations: tuple[Desaturation, ...]


def night_trends(measurement: Measurement, positions: Sequence[PositionRun] = ()) -> Trends:
    """The trends of a measured night, given the positions of its scoring."""
    duration_s = max((span.end_s for span in measurement.recorded), default=0)
    step_s = max(math.ceil(duration_s / _MOST_STEPS), 1)
    steps = math.ceil(duration_s / step_s)

    def means(time_s: Floats, values: Floats) -> list[float | None]:
        known = np.isfinite(values)
        step = (time_s[known] // step_s).astype(np.int64)
        totals, counts = (np.bincount(step, w, steps)[:steps] for w in (values[known], None))
        return _listed(totals / np.where(counts, counts, np.nan))

    percent = np.full(steps * step_s, np.nan)
    if saturation := measurement.saturation:
        percent[: len(saturation.percent)] = saturation.percent[: len(percent)]
    by_step, track = percent.reshape(steps, step_s), steady_track(measurement)
    beats_s = heartbeats_s(measurement)
    return Trends(
        step_s=step_s,
        spo2_low_percent=_listed(np.fmin.reduce(by_step, axis=1)),
        spo2_high_percent=_listed(np.fmax.reduce(by_step, axis=1)),
        heart_rate_bpm=means(beats_s, steady_rate_bpm(beats_s)),
        ptt_ms=means(track.r_s, track.ptt_ms),
        positions=tuple(measurement.positions(positions)),
        desaturations=saturation.desaturations if saturation else (),
    )


def _listed(values: Floats) -> list[float | None]:
    return values_or_none(np.round(values, 1))
