"""The swing of blood pressure around an apnea, as a fitted model estimates it from the pleth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ptt_review.signals.beats import Measurement
from ptt_review.signals.waveform import Waveform
from ptt_review.studies.apnea_curves import CURVE_OFFSETS_S
from ptt_review.studies.extremes import PulseExtremes, pleth_extremes
from ptt_review.studies.pressure_model import LEAD_IN_S, SETTLING_S, PressureModel, spline_runs
from ptt_review.studies.windows import within
from ptt_review.vocabulary import Floats, Span

_BEFORE_S = 10.0
_AFTER_S = float(CURVE_OFFSETS_S[-1])
# Beats are read this far beyond that time, so that the splines reach its edges.
_EDGE_S = 5.0


@dataclass(frozen=True)
class PressureSwing:
    """Estimated pressure relative to the 10 s before an apnea, with a row per `Level`.

    Attributes
    ----------
    rise_mmhg
        The highest pressure from its onset to 20 s after its end.
    swing_mmhg
        The highest minus the lowest in that time.
    curve_mmhg
        The pressure at `CURVE_OFFSETS_S`; NaN before the baseline starts.
    """

    rise_mmhg: Floats
    swing_mmhg: Floats
    curve_mmhg: Floats


def swings_of_night(
    model: PressureModel, pleth: Waveform, measurement: Measurement, apneas: Sequence[Span]
) -> list[PressureSwing | None]:
    """`estimate_swings` from the pulses around each apnea."""
    spans = (
        Span(each.start_s - _BEFORE_S - LEAD_IN_S, each.end_s + _AFTER_S + _EDGE_S)
        for each in apneas
    )
    beats, inverted = measurement.beats, measurement.pleth_inverted
    pleths = [pleth_extremes(pleth, beats, span, inverted=inverted) for span in spans]
    return estimate_swings(model, apneas, pleths)


def estimate_swings(
    model: PressureModel, apneas: Sequence[Span], pleths: Sequence[PulseExtremes]
) -> list[PressureSwing | None]:
    """Apply a model to each apnea of a night; None where the pleth around it is broken.

    A probe's gain and offset differ from night to night. The pulses are therefore scaled to the
    height of those that the model was fitted to, and only changes of pressure are given.
    """
    heights = [height for each in pleths for height in (each.peak - each.trough)[each.found]]
    gain = model.pulse_height / float(np.mean(heights)) if heights else 1.0
    return [_swing(model, apnea, pleth, gain) for apnea, pleth in zip(apneas, pleths, strict=True)]


def _swing(
    model: PressureModel, apnea: Span, pleth: PulseExtremes, gain: float
) -> PressureSwing | None:
    window = Span(apnea.start_s - _BEFORE_S, apnea.end_s + _AFTER_S)
    for run in spline_runs(pleth, None, Span(window.start_s, window.end_s + 1)):
        if run.time_s[0] + SETTLING_S <= window.start_s and window.end_s <= run.time_s[-1]:
            pressure = model.estimate(gain * run.pleth)
            before = within(run.time_s, Span(window.start_s, apnea.start_s))
            pressure -= pressure[:, before].mean(axis=1, keepdims=True)
            answer = pressure[:, within(run.time_s, Span(apnea.start_s, window.end_s))]
            curve_s = apnea.end_s + CURVE_OFFSETS_S
            curve = np.array([np.interp(curve_s, run.time_s, row) for row in pressure])
            curve[:, curve_s < window.start_s] = np.nan
            return PressureSwing(answer.max(axis=1), np.ptp(answer, axis=1), curve)
    return None
