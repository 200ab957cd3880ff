"""The model fitted to the mean apnea of a night or a patient. Nothing is stored."""

from collections.abc import Iterator, Mapping
from typing import Literal

import numpy as np

from ptt_review import __version__
from ptt_review.analysis.model.rankings import model_stamp
from ptt_review.analysis.model.simulation import SimulationRequest
from ptt_review.errors import Notice
from ptt_review.formats.json_numbers import to_numbers
from ptt_review.formats.recording import Origin
from ptt_review.formats.text import counted
from ptt_review.model.fit import Estimate, Fit, fit_patient
from ptt_review.model.mean_apnea import (
    LONGEST_APNEA_S,
    Apneas,
    PatientNight,
    Signal,
    gather_apneas,
    time_axis,
)
from ptt_review.model.parameters import CATALOGUE
from ptt_review.model.scenarios import Apnea
from ptt_review.shapes import Request, View
from ptt_review.vocabulary import Floats

STANDING = Notice(
    "not_validated",
    "These values give the best fit of the model. They are not measurements of the patient. "
    "The intervals allow for an error of 10% in the model's other parameters. A person may differ "
    "by more.",
)

_DECIMALS = 3


class FitRequest(Request):
    """Which apneas are averaged: all unrejected apneas of one type, whether eligible or not."""

    apnea: Literal["obstructive", "central"] = "obstructive"
    all_nights: bool = False
    """Whether to use the apneas of every night with this recording's patient code."""


class FittedParameter(View):
    """A parameter with its 95% interval. An undetermined one has a reason instead of values."""

    name: str
    label: str
    unit: str
    calibrated: float
    value: float | None
    low: float | None
    high: float | None
    reason: str


class FittedCurve(View):
    """A signal's measured and fitted mean, averaged over breaths, at the fit's `time_s`."""

    signal: Signal
    unit: str
    measured: list[float | None]
    standard_error: list[float | None]
    fitted: list[float | None]
    rms_error: float
    """The RMS error of the fitted curve against the measured curve."""
    flat_rms_error: float
    """The RMS error of a constant, for comparison. The fit's error should be smaller."""


class PatientFit(View):
    """The model's nearest match to a mean apnea."""

    request: FitRequest
    label: str
    origin: Origin
    recording_ids: list[int]
    apneas: int
    """How many apneas were averaged."""
    duration_s: int
    """The median length of the apneas. Each apnea is stretched to this length."""
    version: str
    model_stamp: str
    parameters: list[FittedParameter]
    simulated_with: dict[str, float]
    """The parameter values that gave the fitted curves.

    An undetermined value may be at the end of its range and says nothing about the patient. To
    simulate the patient, use the `value` of each of `parameters` instead.
    """
    spo2_delay_s: float | None
    """The estimated delay of the oximeter behind the model's SaO2."""
    time_s: list[float]
    """The time of each point of the curves, from the onset of the apnea."""
    curves: list[FittedCurve]
    warnings: list[Notice]

    @property
    def simulation(self) -> SimulationRequest:
        """A request to simulate one such apnea.

        Undetermined parameters keep their calibrated values.
        """
        values = {each.name: each.value for each in self.parameters if each.value is not None}
        return SimulationRequest(
            apnea=Apnea(self.request.apnea), duration_s=self.duration_s, parameters=values
        )


def fit_nights(
    nights: Mapping[int, PatientNight], request: FitRequest, origin: Origin
) -> PatientFit:
    """Fit the model to the apneas of some nights of one patient, given by their ids."""
    kind = Apnea(request.apnea)
    apneas = gather_apneas(list(nights.values()))
    fit = fit_patient(apneas, kind)
    curves = [_curve(apneas, signal, fitted) for signal, fitted in fit.curves.items()]
    scored = sum(len(night.apneas) for night in nights.values())
    return PatientFit(
        request=request,
        label=f"Mean of {counted(len(apneas), f'{kind} apnea')}, {apneas.duration_s} s",
        origin=origin,
        recording_ids=list(nights),
        apneas=len(apneas),
        duration_s=apneas.duration_s,
        version=__version__,
        model_stamp=model_stamp(),
        parameters=[_parameter(name, estimate) for name, estimate in fit.estimates.items()],
        simulated_with=_rounded(fit),
        spo2_delay_s=fit.spo2_delay_s and round(fit.spo2_delay_s, 1),
        time_s=time_axis(apneas.duration_s).tolist(),
        curves=curves,
        warnings=[*_warnings(curves, scored - len(apneas)), STANDING],
    )


def _parameter(name: str, estimate: Estimate) -> FittedParameter:
    known = CATALOGUE[name]
    value, low, high = (
        None if estimate.doubt else round(each, _DECIMALS)
        for each in (estimate.value, estimate.low, estimate.high)
    )
    return FittedParameter(
        name=name,
        label=known.label,
        unit=known.unit,
        calibrated=known.value,
        value=value,
        low=low,
        high=high,
        reason=estimate.doubt,
    )


def _rounded(fit: Fit) -> dict[str, float]:
    return {name: round(value, _DECIMALS) for name, value in fit.values.items()}


def _curve(apneas: Apneas, signal: Signal, fitted: Floats) -> FittedCurve:
    measured = apneas.mean(signal)
    return FittedCurve(
        signal=signal,
        unit=signal.unit,
        measured=to_numbers(measured, _DECIMALS),
        standard_error=to_numbers(
            np.linalg.norm(apneas.shares_of_error(signal), axis=0), _DECIMALS
        ),
        fitted=to_numbers(fitted, _DECIMALS),
        rms_error=round(float(np.sqrt(np.mean((fitted - measured) ** 2))), _DECIMALS),
        flat_rms_error=round(float(measured.std()), _DECIMALS),
    )


def _warnings(curves: list[FittedCurve], left_out: int) -> Iterator[Notice]:
    if missed := [each.signal.label for each in curves if each.rms_error >= each.flat_rms_error]:
        message = (
            f"The model does not follow every signal. A flat line fits better than the model for: "
            f"{', '.join(missed)}. Read the parameters with that in mind."
        )
        yield Notice("poor_fit", message)
    if left_out:
        message = (
            f"The fit leaves out {counted(left_out, 'apnea')} with too little usable PTT, an "
            f"irregular rhythm, or a length of over {LONGEST_APNEA_S:g} s."
        )
        yield Notice("apneas_left_out", message)
