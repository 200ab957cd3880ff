"""Mean, SD and range of PTT_f and ΔPTT_f before, during and after an event (Ben-Tolila et al.)."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ptt_review.signals.beats import Measurement
from ptt_review.signals.series import Curves, ptt_curves
from ptt_review.vocabulary import Floats, Span

SIGNALS = ("ptt", "dptt")
STATISTICS = ("mean", "sd", "range")
PERIODS = ("before", "during", "after")
ALIGNMENTS = ("onset", "end")
FEATURE_NAMES = tuple(
    f"{signal}_{statistic}_{period}_ms"
    for signal in SIGNALS
    for statistic in STATISTICS
    for period in PERIODS
)
# Mean ΔPTT in a period, as a percentage of the patient's usual swing in the surrounding minutes.
# These are worked out for a comparison, from the feature that each name leads to.
RELATIVE_FEATURES = {
    f"dptt_relative_{period}_percent": f"dptt_mean_{period}_ms" for period in PERIODS
}
COMPARABLE_FEATURES = (*FEATURE_NAMES, *RELATIVE_FEATURES)
CURVE_TIME_S = np.arange(-30.0, 31.0)
CURVE_TIME_S.flags.writeable = False

# A period has no features if less than this share of it was measured, because they would not
# represent it.
_LEAST_MEASURED = 0.5
# A smaller usual swing is within the error of a pulse's timing, so a share of it is only noise.
LEAST_USUAL_MS = 2.0

type Features = dict[str, float | None]


def event_features(
    measurement: Measurement, span: Span, *, before_s: float = 30, after_s: float = 30
) -> Features:
    """The features of one event, under `FEATURE_NAMES`; None where there is too little signal."""
    curves = ptt_curves(measurement, Span(span.start_s - before_s, span.end_s + after_s))
    return features_of_spans(curves, [span], before_s=before_s, after_s=after_s)[0]


def features_of_spans(
    curves: Curves, spans: Sequence[Span], *, before_s: float, after_s: float
) -> list[Features]:
    """The features of many events of one recording."""
    onset_s, end_s = np.array(spans, dtype=np.float64).reshape(-1, 2).T
    from_s = np.concatenate([onset_s - before_s, onset_s, end_s])
    to_s = np.concatenate([onset_s, end_s, end_s + after_s])
    columns = []
    for curve in curves:
        summary = curve.summarise(from_s, to_s)
        enough = summary.measured_s >= _LEAST_MEASURED * (to_s - from_s)
        columns.append(np.where(enough, [summary.mean, summary.sd, summary.range], np.nan))
    table = np.reshape(columns, (len(FEATURE_NAMES), len(spans)))
    return [
        {
            name: None if math.isnan(value) else value
            for name, value in zip(FEATURE_NAMES, row, strict=True)
        }
        for row in table.T.tolist()
    ]


def relative_percent(dptt_ms: Floats, usual_ms: Floats) -> Floats:
    """Give ΔPTT as a percentage of the usual swing; NaN where that is unknown or too small."""
    return np.round(100 * dptt_ms / np.where(usual_ms >= LEAST_USUAL_MS, usual_ms, np.nan), 2)


def unit_of(feature: str) -> str:
    """Give the unit of one of the `COMPARABLE_FEATURES`."""
    return "%" if feature in RELATIVE_FEATURES else "ms"


def counterpart_before(feature: str) -> str:
    """Name the same feature in the period before the event."""
    signal, statistic, _, unit = feature.split("_")
    return f"{signal}_{statistic}_before_{unit}"


def why_empty(features: Mapping[str, float | None]) -> str:
    """A sentence that says why features are missing; empty if none is missing."""
    no_ptt = [period for period in PERIODS if features[f"ptt_mean_{period}_ms"] is None]
    no_dptt = [
        period
        for period in PERIODS
        if period not in no_ptt and features[f"dptt_mean_{period}_ms"] is None
    ]
    return " ".join(
        f"{signal} could be measured for less than half of the time {_listed(periods)} the event."
        for signal, periods in (("PTT", no_ptt), ("ΔPTT", no_dptt))
        if periods
    )


def aligned_curves(curves: Curves, spans: Sequence[Span]) -> NDArray[np.float32]:
    """Both signals around each event, indexed by event, `ALIGNMENTS`, `SIGNALS`, `CURVE_TIME_S`."""
    time_s = np.array(spans, dtype=np.float64).reshape(-1, len(ALIGNMENTS), 1) + CURVE_TIME_S
    return np.stack([curve.at(time_s) for curve in curves], axis=2).astype(np.float32)


def _listed(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else words[0]
