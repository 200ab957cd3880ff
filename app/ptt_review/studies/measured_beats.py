"""The series, a value per heartbeat, that several studies start from."""

from dataclasses import dataclass

import numpy as np

from ptt_review.signals.beats import Measurement
from ptt_review.signals.waveform import Waveform
from ptt_review.studies.extremes import pressure_extremes
from ptt_review.studies.heartbeats import sinus_intervals_ms, steady_ptt_ms
from ptt_review.studies.windows import within
from ptt_review.vocabulary import Floats, Span


@dataclass(frozen=True)
class MeasuredBeats:
    """A row per R wave of a span; NaN for what was not measured.

    Attributes
    ----------
    rr_ms
        The interval to the next R wave.
    ptt_ms
        PTT as the analysis found it, without the oximeter's sawtooth and steps.
    r_to_foot_ms, r_to_peak_ms, systolic_mmhg
        The timing and the peak of the arterial pressure pulse.
    """

    r_s: Floats
    rr_ms: Floats
    ptt_ms: Floats
    r_to_foot_ms: Floats
    r_to_peak_ms: Floats
    systolic_mmhg: Floats


def measured_beats(
    measurement: Measurement, pressure_mmhg: Waveform | None, span: Span
) -> MeasuredBeats:
    """The series of the beats in a span."""
    beats = measurement.beats
    part = within(beats.r_s, span)
    own = beats.r_s[part], sinus_intervals_ms(beats)[part], steady_ptt_ms(measurement)[part]
    if pressure_mmhg is None:
        return MeasuredBeats(*own, *np.full((3, len(own[0])), np.nan))
    pulses = pressure_extremes(pressure_mmhg, beats, span)
    return MeasuredBeats(*own, pulses.r_to_foot_ms, pulses.r_to_peak_ms, pulses.peak)
