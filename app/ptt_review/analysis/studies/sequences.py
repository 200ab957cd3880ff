"""The tables of the sequence analysis of transit time and systolic pressure."""

from collections.abc import Iterator, Sequence

import numpy as np

from ptt_review.analysis.studies.catalogue import StudyRequest
from ptt_review.analysis.studies.names import Transit
from ptt_review.analysis.studies.periods import Period
from ptt_review.analysis.studies.report import (
    PERIOD,
    REASON,
    Parts,
    Row,
    StudyTables,
    TableLayout,
    column,
    detail_layout,
    rows_of,
    statistic_name,
    tables_by_period,
)
from ptt_review.analysis.studies.studied import StudiedRecording, transit_ms
from ptt_review.studies.groups import mean_and_sd
from ptt_review.studies.measured_beats import MeasuredBeats, measured_beats
from ptt_review.studies.sequences import (
    FEWEST_WINDOWS,
    Chance,
    Coupling,
    SequenceAnalysis,
    analyse_sequences,
)
from ptt_review.studies.surrogates import SIGNIFICANCE
from ptt_review.vocabulary import Floats, Span

_SUMMARY = TableLayout(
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
    "Chance is what the two series show when they are made unrelated, but each keeps its own "
    "correlation. Each p value is one-tailed. The paper's 13 healthy subjects at rest gave, with "
    "smoothing: share 7.1 ± 5.6 %, sequence slope −600 ± 242 mmHg/s, r −0.34 ± 0.19.",
    added=(column("sequences_p", "p", 3, "Four-beat sequences"),),
)
_PAPER_TESTS = TableLayout(
    "paper-tests",
    "The paper's own tests",
    (
        PERIOD,
        column("chance_limit_percent", "Chance limit (%)", 1, "Sequences against 100 shuffles"),
        column("sequences_significant", "Significant", None, "Sequences against 100 shuffles"),
        column("p", "p", 3, "Regression by the t test"),
        column("regression_significant", "Significant", None, "Regression by the t test"),
    ),
    "For comparison with the paper only. These tests assume that beats are independent. Beats are "
    "not, so the tests often find unrelated signals significant.",
)
_CHANCE = detail_layout(
    "chance", "Shares found by chance", "period", "test", "sequence_percent", "draws_percent"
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
) -> StudyTables:
    """Analyse each period by itself."""
    pressure, notices = recording.pressure()
    pulse, doubts = recording.timed_pulse(None) if request.transit is Transit.PTT else (None, [])

    def study(span: Span) -> Parts:
        beats = measured_beats(recording.measurement, pressure, span)
        own_ms = transit_ms(beats, pulse) if pulse else beats.r_to_peak_ms
        return _parts(beats, own_ms, smoothed=request.smoothed)

    layouts = (_SUMMARY, _BEATS, _POINTS, _PAPER_TESTS, _CHANCE)
    return StudyTables(tables_by_period(layouts, periods, study), [*notices, *doubts])


def _parts(beats: MeasuredBeats, transit_ms: Floats, *, smoothed: bool) -> Parts:
    series = {"rr_ms": beats.rr_ms, "transit_ms": transit_ms, "systolic_mmhg": beats.systolic_mmhg}
    row: Row = {statistic_name(name, "mean"): mean_and_sd(each)[0] for name, each in series.items()}
    row["usable_beats"] = np.isfinite(transit_ms + beats.systolic_mmhg).sum()
    if found := analyse_sequences(transit_ms, beats.systolic_mmhg, smoothed=smoothed):
        row |= _results(found)
        for test, chance in (("surrogates", found.surrogates), ("shuffles", found.shuffles)):
            shares, draws = np.multiply(100, chance.histogram())
            yield "chance", rows_of({"test": test}, sequence_percent=shares, draws_percent=draws)
        yield "points", _points(found.measured, shuffled=False)
        yield "points", _points(found.shuffled, shuffled=True)
    elif np.isnan(beats.systolic_mmhg).all():
        row["reason"] = "No usable pressure pulses."
    else:
        row["reason"] = f"Fewer than {FEWEST_WINDOWS} runs of four usable beats."
    yield "summary", [row]
    yield "beats", rows_of({}, r_s=beats.r_s, **series)
    yield "paper-tests", [_paper_tests(found) if found else {}]


def _results(analysis: SequenceAnalysis) -> Row:
    sequences, regression = analysis.measured.sequences, analysis.measured.regression
    row = _verdicts(analysis.surrogates, analysis.regression_p) | {
        "sequences": len(sequences.first_beats),
        "sequence_percent": 100 * sequences.share,
        "sequence_slope_mmhg_per_s": sequences.mean_slope_mmhg_per_s,
    }
    if regression is None:
        return row | {"reason": "A series is constant, so there is no regression."}
    return row | {"r": regression.r, "regression_slope_mmhg_per_s": regression.slope_mmhg_per_s}


def _paper_tests(analysis: SequenceAnalysis) -> Row:
    regression = analysis.measured.regression
    return _verdicts(analysis.shuffles, regression.p if regression else None)


def _verdicts(chance: Chance, regression_p: float | None) -> Row:
    return {
        "chance_limit_percent": 100 * chance.limit,
        "sequences_p": chance.p,
        "sequences_significant": chance.p <= SIGNIFICANCE,
        "p": regression_p,
        "regression_significant": None if regression_p is None else regression_p <= SIGNIFICANCE,
    }


def _points(coupling: Coupling, *, shuffled: bool) -> Iterator[Row]:
    fitted, margin = coupling.fitted_mmhg()
    return rows_of(
        {"shuffled": shuffled},
        transit_ms=coupling.transit_ms,
        systolic_mmhg=coupling.systolic_mmhg,
        starts_sequence=coupling.starts_sequence,
        fitted_mmhg=fitted,
        fitted_margin_mmhg=margin,
    )
