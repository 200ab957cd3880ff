"""The tables of the pressure models: fitted on each period, and validated on the others."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

from ptt_review.analysis.studies.periods import Period
from ptt_review.analysis.studies.report import (
    PERIOD,
    REASON,
    Column,
    Row,
    StudyTables,
    TableLayout,
    column,
    detail_layout,
    rows_of,
)
from ptt_review.analysis.studies.studied import StudiedRecording
from ptt_review.errors import InputError, Notice
from ptt_review.formats.text import quoted
from ptt_review.studies.pressure_model import (
    LEAST_GAIN_SHARE,
    PINNED_LEVEL_SHARE,
    CrossValidation,
    Errors,
    Level,
    beats_the_mean,
    validate_periods,
)
from ptt_review.vocabulary import ChannelRole, Floats


def _by_level(**labels: str) -> list[Column]:
    return [
        column(f"{level}_{name}_mmhg", label, 2, f"{level.label} pressure")
        for level in Level
        for name, label in labels.items()
    ]


_SPREAD = (PERIOD, *_by_level(bias="Mean", error_sd="SD"))
_RMSE = (PERIOD, *_by_level(rmse="Model", held_rmse="Held"))
_LINE_RMSE = _by_level(line_rmse="PTT")
_ELSEWHERE = "Systolic RMSE in the other periods (mmHg)"
_MODEL_ERRORS = TableLayout(
    "model-errors",
    "Model errors (mmHg)",
    _SPREAD,
    "The paper's Table 1: measured minus estimated pressure in the fitted period. The estimate "
    "uses only the pleth.",
)
_VALIDATION_ERRORS = TableLayout(
    "validation-errors",
    "Validation errors (mmHg)",
    _SPREAD,
    "The paper's Table 2: the pressure in each period, estimated by the models of all the other "
    "periods.",
)
_MODEL_RMSE = TableLayout(
    "model-rmse",
    "Model RMSE (mmHg)",
    _RMSE,
    "The paper's Table 3. Held is the error of a constant estimate, the mean pressure of the "
    "fitted period. PTT is the error of a linear estimate from PTT.",
    added=_LINE_RMSE,
)
_VALIDATION_RMSE = TableLayout(
    "validation-rmse",
    "Validation RMSE (mmHg)",
    _RMSE,
    "The paper's Table 4, where breath-holds in healthy subjects gave a systolic error of 5.0 to "
    "6.8 mmHg.",
    added=_LINE_RMSE,
)
_ORDERS = {"poles": "Poles", "inputs": "Inputs", "delay_samples": "Delay"}
_MODELS = TableLayout(
    "models",
    "The model of each period",
    (
        PERIOD,
        column("usable_s", "Usable (s)", 0),
        *(
            column(f"{level}_{name}", label, 0, f"{level.label} model")
            for level in (Level.SYSTOLIC, Level.DIASTOLIC)
            for name, label in _ORDERS.items()
        ),
        column("systolic_rmse_mmhg", "Model", 2, _ELSEWHERE),
        column("systolic_held_rmse_mmhg", "Held", 2, _ELSEWHERE),
        REASON,
    ),
    "Poles and inputs are the model orders, as in the paper. The delay is in samples at 100 Hz.",
    added=(column("systolic_line_rmse_mmhg", "PTT", 2, _ELSEWHERE),),
)
_CURVES = detail_layout(
    "curves",
    "Measured and estimated pressure",
    *("period", "fitted_on", "time_s"),
    *(f"{level}_{kind}_mmhg" for level in Level for kind in ("measured", "estimated")),
    added=(f"{level}_line_mmhg" for level in Level),
)


def require_apart(periods: Sequence[Period]) -> None:
    """Refuse periods that overlap."""
    for first, second in combinations(periods, 2):
        if first.span.overlaps(second.span):
            raise InputError(
                f"{quoted(first.label)} and {quoted(second.label)} overlap, so one cannot validate "
                "the model of the other. Choose periods that do not overlap.",
                code="periods_overlap",
            )


def calibrate(
    recording: StudiedRecording, periods: Sequence[Period]
) -> tuple[CrossValidation, list[Notice]]:
    """Fit on each period and validate on every other."""
    require_apart(periods)
    pleth, (pressure, notices) = recording.waveform(ChannelRole.PLETH), recording.pressure()
    spans = [period.span for period in periods]
    validation = validate_periods(pleth, pressure, recording.measurement, spans)
    return validation, [*notices, *recording.pleth_notices]


def study_pleth_pressure(recording: StudiedRecording, periods: Sequence[Period]) -> StudyTables:
    """The paper's four tables, the models behind them, and their curves."""
    validation, notices = calibrate(recording, periods)
    labels = [period.label for period in periods]
    own = [_errors(label, validation.errors.get((at, at))) for at, label in enumerate(labels)]
    others = [_errors(label, validation.on_period(at)) for at, label in enumerate(labels)]
    tables = [
        _MODEL_ERRORS.fill(own),
        _VALIDATION_ERRORS.fill(others),
        _MODEL_RMSE.fill(own),
        _VALIDATION_RMSE.fill(others),
        _MODELS.fill(_model(validation, at, label) for at, label in enumerate(labels)),
        _CURVES.fill(_curves(validation, labels)),
    ]
    return StudyTables(tables, [*notices, *_verdict(validation)])


def _level_cells(**statistics: Floats) -> Row:
    """The columns of `_by_level`, from arrays that have a row per `Level`."""
    return {
        f"{level}_{name}_mmhg": value
        for name, values in statistics.items()
        for level, value in zip(Level, values, strict=True)
    }


def _errors(label: str, errors: Errors | None) -> Row:
    if errors is None:
        return {"period": label}
    return {"period": label} | _level_cells(
        bias=errors.mean_mmhg,
        error_sd=errors.sd_mmhg,
        rmse=errors.rmse_mmhg,
        held_rmse=errors.held_rmse_mmhg,
        line_rmse=errors.line_rmse_mmhg,
    )


def _model(validation: CrossValidation, index: int, label: str) -> Row:
    model = validation.models[index]
    row = _errors(label, validation.of_model(index)) | {"usable_s": validation.usable_s(index)}
    if not validation.periods[index]:
        return row | {"reason": "Pressure and pleth are not usable together for long enough."}
    if model is None:
        return row | {"reason": "No model is stable, free of ringing and better than a constant."}
    for level, arx in ((Level.SYSTOLIC, model.systolic), (Level.DIASTOLIC, model.diastolic)):
        row |= {
            f"{level}_poles": len(arx.a),
            f"{level}_inputs": len(arx.b),
            f"{level}_delay_samples": arx.delay,
        }
    return row


def _curves(validation: CrossValidation, labels: Sequence[str]) -> Iterator[Row]:
    for each in validation.curves():
        columns = _level_cells(
            measured=each.measured_mmhg, estimated=each.estimated_mmhg, line=each.line_mmhg
        )
        shared = {"period": labels[each.tested], "fitted_on": labels[each.fitted]}
        yield from rows_of(shared, time_s=each.time_s, **columns)


def _verdict(validation: CrossValidation) -> list[Notice]:
    errors = validation.overall()
    if errors is None or not any(validation.models):
        message = (
            "No model was validated. Validation needs one period with a model, and another period "
            "with usable pressure and pleth."
        )
        notices = [Notice("not_validated", message)]
    else:
        notices = weak_model_notices(errors.rmse_mmhg, errors.held_rmse_mmhg)
    level_share = validation.level_share()
    if notices and level_share is not None and level_share < PINNED_LEVEL_SHARE:
        message = (
            f"The level of the pleth changes between periods by only {level_share:.1%} of a pulse. "
            "Monitors and most oximeters re-centre and rescale their pleth, which removes the slow "
            "changes that this model needs. Record the raw pleth, or see the linear estimate from "
            "PTT."
        )
        notices.append(Notice("pleth_rescaled", message))
    return notices


def weak_model_notices(rmse_mmhg: Iterable[float], held_rmse_mmhg: Iterable[float]) -> list[Notice]:
    """A warning if the systolic or the diastolic estimate did not clearly beat a constant."""
    weak = [
        f"the {level} estimate had an error of {rmse:.1f} mmHg, against {held:.1f} for a constant"
        for level, rmse, held in zip(
            (Level.SYSTOLIC, Level.DIASTOLIC), rmse_mmhg, held_rmse_mmhg, strict=False
        )
        if not beats_the_mean(rmse, held)
    ]
    message = (
        f"In validation {'; '.join(weak)}. The pleth reduced the error by less than "
        f"{LEAST_GAIN_SHARE:.0%}. Do not rely on this estimate."
    )
    return [Notice("no_better_than_mean", message)] if weak else []
