"""The respiratory swing: how far PTT swings with each breath, on average.

Yanney et al. (Front Neurol 2020) studied it as a test for sleep apnea in children. Here no breath
is looked for: it is the mean swing of the windows in which effort is read. So it includes noise,
and the time in events.
"""

from dataclasses import dataclass

from ptt_review.events.spans import SpanSet
from ptt_review.signals.beats import Measurement
from ptt_review.signals.series import steady_track
from ptt_review.signals.swings import WINDOW_S, SwingSurvey


@dataclass(frozen=True)
class RespiratorySwing:
    """The mean swing from peak to trough, and the hours that it rests on; None without PTT."""

    mean_ms: float | None = None
    hours: float | None = None


def respiratory_swing(
    measurement: Measurement, within: SpanSet, *, survey: SwingSurvey | None = None
) -> RespiratorySwing:
    """The swing in a part of the night, without fibrillation.

    To measure several parts, pass the same ``SwingSurvey.of(steady_track(measurement))``.
    """
    survey = survey or SwingSurvey.of(steady_track(measurement))
    regular = within.difference(SpanSet.of(measurement.fibrillation))
    inside = regular.holds(survey.start_s, survey.start_s + WINDOW_S)
    if not inside.any():
        return RespiratorySwing()
    # The windows overlap by half.
    hours = int(inside.sum()) * WINDOW_S / 2 / 3600
    return RespiratorySwing(float(survey.swing_ms[inside].mean()), hours)
