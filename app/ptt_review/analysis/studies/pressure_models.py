"""A pressure model with its error, to be applied to a patient's other recordings."""

from pydantic import ConfigDict, Field, computed_field

from ptt_review.analysis.studies.catalogue import MAX_PERIODS
from ptt_review.analysis.studies.names import Study
from ptt_review.analysis.studies.periods import choose_periods
from ptt_review.analysis.studies.pleth_pressure import calibrate, weak_model_notices
from ptt_review.analysis.studies.studied import StudiedRecording
from ptt_review.errors import InputError, Notice
from ptt_review.formats.text import quoted
from ptt_review.shapes import Request, ShortText, View
from ptt_review.studies.pressure_model import PressureModel


class NewPressureModel(Request):
    """Which model of the study `pleth-pressure` to keep."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"period": ["Breath-hold"], "fitted_on": "Breath-hold 2"}]}
    )

    period: list[ShortText] = Field(default=[], max_length=MAX_PERIODS)
    """The periods, as they were given to the study."""
    fitted_on: ShortText
    """The label of the period whose model is kept. The others give its validation error."""


class ValidatedPressureModel(View):
    """A model, with its error in the periods that it was not fitted on."""

    id: int
    recording_id: int
    """The recording that the model was fitted on."""
    fitted_on: str
    validation_periods: int
    systolic_rmse_mmhg: float
    systolic_held_rmse_mmhg: float
    """The systolic error of a constant estimate: the mean pressure of the fitted period."""
    diastolic_rmse_mmhg: float
    diastolic_held_rmse_mmhg: float
    coefficients: PressureModel
    """The two ARX models, at 100 Hz."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def warnings(self) -> list[Notice]:
        """A warning if the model is not clearly better than a constant estimate."""
        return weak_model_notices(
            (self.systolic_rmse_mmhg, self.diastolic_rmse_mmhg),
            (self.systolic_held_rmse_mmhg, self.diastolic_held_rmse_mmhg),
        )


def validate_model(recording: StudiedRecording, new: NewPressureModel) -> ValidatedPressureModel:
    """Fit a model on one period and validate it on the others. Its id is 1 until it is saved."""
    recording.require_channels_of(Study.PLETH_PRESSURE)
    duration_s = recording.signals.clock.duration_s
    periods, _ = choose_periods(new.period, recording.offered, Study.PLETH_PRESSURE, duration_s)
    labels = [period.label for period in periods]
    if new.fitted_on not in labels:
        raise InputError(
            f"{quoted(new.fitted_on)} is not among the periods. Name one of: {', '.join(labels)}.",
            code="unknown_period",
        )
    validation, _ = calibrate(recording, periods)
    index = labels.index(new.fitted_on)
    model, errors = validation.models[index], validation.of_model(index)
    if model is None or errors is None:
        raise InputError(
            f"{quoted(new.fitted_on)} has no model that another period could validate, and an "
            "estimate without a known error is not kept. Choose at least two usable periods.",
            code="not_validated",
        )
    return ValidatedPressureModel(
        id=1,
        recording_id=recording.id,
        fitted_on=new.fitted_on,
        validation_periods=sum(map(bool, validation.periods)) - 1,
        systolic_rmse_mmhg=float(errors.rmse_mmhg[0]),
        systolic_held_rmse_mmhg=float(errors.held_rmse_mmhg[0]),
        diastolic_rmse_mmhg=float(errors.rmse_mmhg[1]),
        diastolic_held_rmse_mmhg=float(errors.held_rmse_mmhg[1]),
        coefficients=model,
    )
