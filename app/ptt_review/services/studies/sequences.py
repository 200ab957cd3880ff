"""The tables of the sequence analysis of transit time and systolic pressure."""

from collections.abc import Iterator, Sequence

import numpy as np

from ptt_review.services.studies.catalogue import StudyRequest
from ptt_review.services.studies.names import Transit
from ptt_review.services.studies.periods import Period
from ptt_review.services.studies.report import (
    PERIOD,
    REASON,
    Findings,
    Layout,
    Row,
    column,
    detail_layout,
    rows_of,
    statistic_name,
)
from ptt_review.services.studies.studied import StudiedRecording
from ptt_review.studies.extremes import pressure_extremes
from ptt_review.studies.groups import mean_and_sd
from ptt_review.studies.heartbeats import sinus_intervals_ms, steady_ptt_ms
from ptt_review.studies.sequences import (
    FEWEST_WINDOWS,
    SIGNIFICANCE,
    Coupling,
    SequenceAnalysis,
    analyse_sequences,
)
from ptt_review.studies.windows import within
from ptt_review.vocabulary import ChannelRole

_SUMMARY = Layout(
    "summary",
    "Sequences and regression",
    (
        PERIOD,
        column("usable_beats", "Usable beats", 0),
        column("rr_mean_ms", "RR (ms)", 0, "Mean"),
        column("transit_mean_ms", "Transit (ms)", 0, "Mean"),
        column("systolic_mean_mmhg", "Systolic (mmHg)", 0, "Mean"),
        column("sequences", "Count", 0, "Four-beat sequences"),
        column("sequence_percent", "Share (%)", 1, "Four-beat sequences"),
        column("chance_limit_percent", "Chance limit (%)", 1, "Four-beat sequences"),
        column("sequence_slope_mmhg_per_s", "Slope (mmHg/s)", 0, "Four-beat sequences"),
        column("sequences_significant", "Significant", None, "Four-beat sequences"),
        column("r", "r", 2, "Regression"),
        column("regression_slope_mmhg_per_s", "Slope (mmHg/s)", 0, "Regression"),
        column("p", "p", 3, "Regression"),
        column("regression_significant", "Significant", None, "Regression"),
        REASON,
    ),
    "The chance limit is the fifth highest share of 100 shuffles; a tie with it goes to the "
    "straighter sequences. The p is one-tailed. In the paper, 13 healthy subjects at rest, "
    "smoothed: share 7.1 ± 5.6 %, sequence slope −600 ± 242 mmHg/s, r −0.34 ± 0.19.",
)
_BEATS = detail_layout("beats", "Beats", "period", "r_s", "rr_ms", "transit_ms", "systolic_mmhg")
_POINTS = detail_layout(
    "points",
    "Beats as analysed, and one shuffle",
    *("period", "shuffled", "transit_ms", "systolic_mmhg", "starts_sequence"),
    *("fitted_mmhg", "fitted_margin_mmhg"),
)


def study_sequences(
    recording: StudiedRecording, periods: Sequence[Period], request: StudyRequest
) -> Findings:
    """Analyse each period by itself."""
    pressure, notices = recording.pressure(ChannelRole.ARTERIAL_PRESSURE, "mmHg")
    by_pleth = request.transit is Transit.PTT
    if by_pleth:
        recording.require(ChannelRole.PLETH)
        notices += recording.steadying_notices
    rr_ms, ptt_ms = sinus_intervals_ms(recording.beats), steady_ptt_ms(recording.measurement)
    summary: list[Row] = []
    beats: list[Row] = []
    points: list[Row] = []
    for period in periods:
        named, part = {"period": period.label}, within(recording.beats.r_s, period.span)
        pulses = pressure_extremes(pressure, recording.beats, period.span)
        series = {
            "rr_ms": rr_ms[part],
            "transit_ms": ptt_ms[part] if by_pleth else pulses.r_to_peak_ms,
            "systolic_mmhg": pulses.peak,
        }
        beats += rows_of(named, r_s=pulses.r_s, **series)
        row: Row = named | {"usable_beats": np.isfinite(series["transit_ms"] + pulses.peak).sum()}
        row |= {statistic_name(name, "mean"): mean_and_sd(each)[0] for name, each in series.items()}
        if found := analyse_sequences(series["transit_ms"], pulses.peak, smoothed=request.smoothed):
            row |= _results(found)
            points += _points(named | {"shuffled": False}, found.measured)
            points += _points(named | {"shuffled": True}, found.shuffled)
        elif not pulses.found.any():
            row["reason"] = "No usable pressure pulses."
        else:
            row["reason"] = f"Fewer than {FEWEST_WINDOWS} runs of four usable beats."
        summary.append(row)
    return Findings([_SUMMARY.fill(summary), _BEATS.fill(beats), _POINTS.fill(points)], notices)


def _results(analysis: SequenceAnalysis) -> Row:
    sequences, regression = analysis.measured.sequences, analysis.measured.regression
    row = {
        "sequences": len(sequences.first_beats),
        "sequence_percent": 100 * sequences.share,
        "chance_limit_percent": 100 * analysis.chance_limit,
        "sequence_slope_mmhg_per_s": sequences.mean_slope_mmhg_per_s,
        "sequences_significant": analysis.significant,
    }
    if regression is None:
        return row | {"reason": "A series is constant, so there is no regression."}
    return row | {
        "r": regression.r,
        "regression_slope_mmhg_per_s": regression.slope_mmhg_per_s,
        "p": regression.p,
        "regression_significant": regression.p < SIGNIFICANCE,
    }


def _points(shared: Row, coupling: Coupling) -> Iterator[Row]:
    fitted, margin = coupling.fitted_mmhg()
    return rows_of(
        shared,
        transit_ms=coupling.transit_ms,
        systolic_mmhg=coupling.systolic_mmhg,
        starts_sequence=coupling.starts_sequence,
        fitted_mmhg=fitted,
        fitted_margin_mmhg=margin,
    )
