"""The tables of the measured surge of pressure after each apnea, and of how PTT follows it."""

from collections.abc import Iterator, Sequence

import numpy as np

from ptt_review.errors import Notice
from ptt_review.services.studies.names import Pulse
from ptt_review.services.studies.report import (
    KIND,
    QUARTILES,
    REASON,
    Findings,
    Layout,
    Row,
    by_kind,
    column,
    detail_layout,
    rows_of,
)
from ptt_review.services.studies.studied import StudiedRecording
from ptt_review.studies.extremes import pressure_extremes
from ptt_review.studies.heartbeats import steady_ptt_ms
from ptt_review.studies.pressure_surge import FEWEST_APNEAS, Surge, measure_surge, predict_rises
from ptt_review.studies.pressure_swings import typical_curve
from ptt_review.vocabulary import ChannelRole, Span

_MEASURES = (
    column("rise_mmhg", "Rise (mmHg)", 1, "Systolic pressure"),
    column("peak_s", "At (s)", 1, "Systolic pressure"),
    column("drop_ms", "Drop (ms)", 1, "PTT"),
    column("nadir_s", "At (s)", 1, "PTT"),
    column("r", "r of the curves", 2),
)
_SUMMARY = Layout(
    "summary",
    "Median surge by kind of apnea",
    (KIND, column("apneas", "Apneas", 0), column("measured_apneas", "Measured", 0), *_MEASURES),
    "The highest pressure and the lowest PTT in the 15 s after the end, from their means in the "
    "last 10 s of the apnea. Both are first averaged over about a breath.",
)
_PREDICTION = Layout(
    "prediction",
    "Does the drop of PTT tell the size of the surge?",
    (
        column("apneas", "Apneas", 0),
        column("r", "r", 2),
        column("slope_mmhg_per_ms", "Slope (mmHg/ms)", 2),
        column("line_rmse_mmhg", "RMSE of the line (mmHg)", 1),
        column("held_rmse_mmhg", "RMSE of the mean (mmHg)", 1),
        REASON,
    ),
    "Each apnea's rise is predicted from the others: by a line on the drop, and by their mean.",
)
_APNEAS = detail_layout(
    "apneas",
    "Each apnea",
    *("event_id", "onset_s", "duration_s", "kind", *(each.name for each in _MEASURES), "reason"),
)
_CURVE_COLUMNS = [
    f"{series}_{name}_{unit}"
    for series, unit in (("systolic", "mmhg"), ("ptt", "ms"))
    for name in QUARTILES
]
_CURVES = detail_layout(
    "curves", "Pressure and PTT around the end", "from_end_s", "apneas", *_CURVE_COLUMNS
)


def study_pressure_surge(recording: StudiedRecording, pulse: Pulse | None) -> Findings:
    """Measure every apnea."""
    pressure, notices = recording.pressure(ChannelRole.ARTERIAL_PRESSURE, "mmHg")
    pulse, pulse_notices = recording.timed_pulse(pulse)
    notices += pulse_notices
    pulses = pressure_extremes(pressure, recording.beats, Span(0, np.inf))
    ptt_ms = steady_ptt_ms(recording.measurement) if pulse is Pulse.PLETH else pulses.r_to_foot_ms
    apneas = recording.apneas
    surges = [measure_surge(pulses.r_s, pulses.peak, ptt_ms, span) for span, _ in apneas]
    measured = [surge for surge in surges if surge]
    rows = [
        named | (vars(surge) if surge else {"reason": "Pressure or PTT is broken around its end."})
        for (_, named), surge in zip(apneas, surges, strict=True)
    ]
    if not apneas:
        notices.append(Notice("no_apneas", "There are no apneas to study. Add a scoring."))
    prediction = predict_rises(measured)
    too_few = {"reason": f"It takes at least {FEWEST_APNEAS} measured apneas that differ."}
    tables = [
        _SUMMARY.fill(by_kind(rows, "measured_apneas", _MEASURES)),
        _PREDICTION.fill(
            [{"apneas": len(measured)} | (vars(prediction) if prediction else too_few)]
        ),
        _APNEAS.fill(rows),
        _CURVES.fill(_curves(measured) if measured else ()),
    ]
    return Findings(tables, notices)


def _curves(surges: Sequence[Surge]) -> Iterator[Row]:
    systolic, ptt = (
        typical_curve(np.array([each.curves[row] for each in surges])) for row in (0, 1)
    )
    quartiles = dict(zip(_CURVE_COLUMNS, (*systolic.quartiles, *ptt.quartiles), strict=True))
    return rows_of({}, from_end_s=ptt.from_end_s, apneas=ptt.apneas, **quartiles)
