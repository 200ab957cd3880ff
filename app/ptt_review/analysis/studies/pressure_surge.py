"""The tables of the measured surge of pressure after each apnea, and of how PTT follows it."""

from collections.abc import Iterator, Sequence

import numpy as np

from ptt_review.analysis.studies.apneas import BY_KIND, apnea_rows, apneas_layout, by_kind
from ptt_review.analysis.studies.names import Pulse
from ptt_review.analysis.studies.report import (
    QUARTILES,
    REASON,
    Row,
    StudyTables,
    TableLayout,
    column,
    detail_layout,
    rows_of,
)
from ptt_review.analysis.studies.studied import StudiedRecording, transit_ms
from ptt_review.studies.apnea_curves import typical_curves
from ptt_review.studies.measured_beats import measured_beats
from ptt_review.studies.pressure_surge import FEWEST_APNEAS, Surge, measure_surge, predict_rises
from ptt_review.vocabulary import Span

_MEASURES = (
    column("rise_mmhg", "Rise (mmHg)", 1, "Systolic pressure"),
    column("peak_s", "At (s)", 1, "Systolic pressure"),
    column("drop_ms", "Drop (ms)", 1, "PTT"),
    column("nadir_s", "At (s)", 1, "PTT"),
    column("r", "r of the curves", 2),
)
_SUMMARY = TableLayout(
    "summary",
    "Median surge by type of apnea",
    (*BY_KIND, column("measured_apneas", "Measured", 0), *_MEASURES),
    "The highest pressure and the lowest PTT in the 15 s after the apnea, relative to their means "
    "in its last 10 s. Both are first averaged over about a breath.",
)
_PREDICTION = TableLayout(
    "prediction",
    "Does the drop of PTT predict the size of the surge?",
    (
        column("apneas", "Apneas", 0),
        column("r", "r", 2),
        column("slope_mmhg_per_ms", "Slope (mmHg/ms)", 2),
        column("line_rmse_mmhg", "RMSE of the line (mmHg)", 1),
        column("held_rmse_mmhg", "RMSE of the mean (mmHg)", 1),
        REASON,
    ),
    "The pressure rise after each apnea is predicted from the other apneas in two ways: by linear "
    "regression on the PTT drop, and by their mean rise.",
)
_APNEAS = apneas_layout(column(each.name) for each in _MEASURES)
_CURVE_COLUMNS = [
    f"{series}_{name}_{unit}"
    for series, unit in (("systolic", "mmhg"), ("ptt", "ms"))
    for name in QUARTILES
]
_CURVES = detail_layout(
    "curves", "Pressure and PTT around the end of an apnea", "from_end_s", "apneas", *_CURVE_COLUMNS
)


def study_pressure_surge(recording: StudiedRecording, pulse: Pulse | None) -> StudyTables:
    """Measure every apnea."""
    pressure, notices = recording.pressure()
    pulse, doubts = recording.timed_pulse(pulse)
    beats = measured_beats(recording.measurement, pressure, Span(0, np.inf))
    series = beats.r_s, beats.systolic_mmhg, transit_ms(beats, pulse)
    surges = [measure_surge(*series, span) for span in recording.apnea_spans]
    measured = [surge for surge in surges if surge]
    broken = {"reason": "Pressure or PTT has a gap around the end of this apnea."}
    rows = apnea_rows(recording.apneas, (vars(surge) if surge else broken for surge in surges))
    prediction = predict_rises(measured)
    too_few = {
        "reason": f"The prediction needs at least {FEWEST_APNEAS} measured apneas with different "
        "values."
    }
    tables = [
        _SUMMARY.fill(by_kind(rows, "measured_apneas", _MEASURES)),
        _PREDICTION.fill(
            [{"apneas": len(measured)} | (vars(prediction) if prediction else too_few)]
        ),
        _APNEAS.fill(rows),
        _CURVES.fill(_curves(measured) if measured else ()),
    ]
    return StudyTables(tables, [*notices, *doubts])


def _curves(surges: Sequence[Surge]) -> Iterator[Row]:
    systolic, ptt = typical_curves(np.array([each.curves for each in surges]))
    quartiles = dict(zip(_CURVE_COLUMNS, (*systolic.quartiles, *ptt.quartiles), strict=True))
    return rows_of({}, from_end_s=ptt.from_end_s, apneas=ptt.apneas, **quartiles)
