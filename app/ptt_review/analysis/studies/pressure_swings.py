"""The tables of the pressure that a saved model estimates around each apnea."""

from collections.abc import Iterator, Sequence

import numpy as np

from ptt_review.analysis.studies.apneas import BY_KIND, apnea_rows, apneas_layout, by_kind
from ptt_review.analysis.studies.pressure_models import ValidatedPressureModel
from ptt_review.analysis.studies.report import (
    QUARTILES,
    Row,
    StudyTables,
    TableLayout,
    column,
    detail_layout,
    rows_of,
)
from ptt_review.analysis.studies.studied import StudiedRecording
from ptt_review.errors import ConflictError, NotFoundError, Notice
from ptt_review.formats.text import quoted
from ptt_review.studies.apnea_curves import typical_curves
from ptt_review.studies.pressure_model import Level
from ptt_review.studies.pressure_swings import PressureSwing, swings_of_night
from ptt_review.vocabulary import ChannelRole

_ESTIMATES = [
    column(f"estimated_{level}_{name}_mmhg", level.label, 1, f"Estimated {name} (mmHg)")
    for name in ("rise", "swing")
    for level in Level
]
_VALIDATION = [
    column(f"validation_{level}_rmse_mmhg", level.label, 1, "Validation RMSE (mmHg)")
    for level in (Level.SYSTOLIC, Level.DIASTOLIC)
]
_SUMMARY = TableLayout(
    "summary",
    "Median estimate by type of apnea",
    (*BY_KIND, column("estimated_apneas", "With an estimate", 0), *_ESTIMATES, *_VALIDATION),
    "From the onset to 20 s after the end: the rise is the highest pressure above the 10 s before "
    "the apnea, and the swing is the highest minus the lowest.",
)
_APNEAS = apneas_layout((*_ESTIMATES, *_VALIDATION))
_QUARTILES = [f"estimated_{name}_mmhg" for name in QUARTILES]
_CURVES = detail_layout(
    "curves",
    "Estimated pressure around the end of an apnea",
    *("level", "from_end_s", "apneas"),
    *_QUARTILES,
)


def study_pressure_swings(
    recording: StudiedRecording, models: Sequence[ValidatedPressureModel], model_id: int | None
) -> StudyTables:
    """Apply one of the patient's models, by default the newest (the first), to every apnea."""
    saved = _pick(models, model_id)
    pleth, spans = recording.waveform(ChannelRole.PLETH), recording.apnea_spans
    swings = swings_of_night(saved.coefficients, pleth, recording.measurement, spans)
    validation = {
        "validation_systolic_rmse_mmhg": saved.systolic_rmse_mmhg,
        "validation_diastolic_rmse_mmhg": saved.diastolic_rmse_mmhg,
    }
    apneas = apnea_rows(recording.apneas, (validation | _estimates(swing) for swing in swings))
    message = (
        f"Estimated from the pleth, not measured. Model {saved.id} was fitted on "
        f"{quoted(saved.fitted_on)} of recording {saved.recording_id}, where its systolic error in "
        f"other periods was {saved.systolic_rmse_mmhg:.1f} mmHg (for a constant: "
        f"{saved.systolic_held_rmse_mmhg:.1f}). On another night the error may be larger."
    )
    notices = [Notice("pressure_estimated", message), *saved.warnings, *recording.pleth_notices]
    tables = [
        _SUMMARY.fill(row | validation for row in by_kind(apneas, "estimated_apneas", _ESTIMATES)),
        _APNEAS.fill(apneas),
        _CURVES.fill(_curves([swing for swing in swings if swing])),
    ]
    return StudyTables(tables, notices)


def _pick(models: Sequence[ValidatedPressureModel], model_id: int | None) -> ValidatedPressureModel:
    if saved := next((each for each in models if model_id in (None, each.id)), None):
        return saved
    if model_id is None:
        raise ConflictError(
            "No pressure model is saved for this patient. Fit one on a recording that has "
            "arterial pressure and the same patient code, and save it.",
            code="no_pressure_model",
        )
    raise NotFoundError(
        f"This patient has no pressure model {model_id}. A model is valid only for the patient "
        "that it was fitted to."
    )


def _estimates(swing: PressureSwing | None) -> Row:
    if swing is None:
        return {"reason": "The pleth has a gap around this apnea."}
    values = (*swing.rise_mmhg, *swing.swing_mmhg)
    return {each.name: value for each, value in zip(_ESTIMATES, values, strict=True)}


def _curves(swings: Sequence[PressureSwing]) -> Iterator[Row]:
    curves = typical_curves(np.array([each.curve_mmhg for each in swings])) if swings else []
    for level, curve in zip(Level, curves, strict=False):
        quartiles = dict(zip(_QUARTILES, curve.quartiles, strict=True))
        yield from rows_of(
            {"level": level.value}, from_end_s=curve.from_end_s, apneas=curve.apneas, **quartiles
        )
