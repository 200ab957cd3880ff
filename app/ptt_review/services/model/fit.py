"""The model fitted to the mean apnea of a night or a patient. Nothing is stored."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Literal

import numpy as np
from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from ptt_review import __version__
from ptt_review.analysis.pipeline import waveform_of
from ptt_review.errors import Notice
from ptt_review.formats.recording import Origin
from ptt_review.formats.result_files import write_json, writing_into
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
from ptt_review.services import access, audit
from ptt_review.services.comparison.scope import Scope
from ptt_review.services.json_numbers import to_numbers
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.model.overlay import patient_scope, scope_origin
from ptt_review.services.model.rankings import model_stamp
from ptt_review.shapes import Request, View
from ptt_review.store.tables.events import EventRow, SegmentRow
from ptt_review.vocabulary import ChannelRole, Floats, Span, Verdict

_FIT_NAME = "fit.json"
STANDING = Notice(
    "not_validated",
    "These are the values with which the model comes nearest, not measurements of the patient. "
    "The intervals allow for its other parameters to be off by 10%. A person may differ by more.",
)

_DECIMALS = 3


class FitRequest(Request):
    """Which apneas are averaged: all of one kind that are not rejected, selected or not."""

    apnea: Literal["obstructive", "central"] = "obstructive"
    all_nights: bool = False
    """Those of every night with this recording's patient code."""


class FittedParameter(View):
    """A parameter with its 95% interval. One that is not determined has neither, but a reason."""

    name: str
    label: str
    unit: str
    calibrated: float
    value: float | None
    low: float | None
    high: float | None
    reason: str


class FittedCurve(View):
    """A signal's mean, averaged over breaths, and the fitted model's, on the fit's `time_s`."""

    signal: Signal
    unit: str
    measured: list[float | None]
    standard_error: list[float | None]
    fitted: list[float | None]
    rms_error: float
    """Of the fitted curve against the measured one."""
    flat_rms_error: float
    """Of a constant, which the fit should beat."""


class PatientFit(View):
    """The model's nearest match to a mean apnea."""

    request: FitRequest
    label: str
    origin: Origin
    recording_ids: list[int]
    apneas: int
    """How many were averaged."""
    duration_s: int
    """Their median length, to which each is stretched."""
    version: str
    model_stamp: str
    parameters: list[FittedParameter]
    simulated_with: dict[str, float]
    """The values behind the fitted curves, determined or not. A simulation takes them."""
    spo2_delay_s: float | None
    """How much later than the model's SaO2 the oximeter was taken to be."""
    time_s: list[float]
    """From the onset."""
    curves: list[FittedCurve]
    warnings: list[Notice]


def fit_recording(lab: Lab, actor: Actor, recording_id: int, request: FitRequest) -> PatientFit:
    """Fit the model to the apneas of a night, or of all its patient's nights."""
    kind = Apnea(request.apnea)
    with lab.database.reading() as session:
        recording = access.recording_row(session, recording_id)
        access.analysis_row(session, recording)
        scope = patient_scope(recording, all_nights=request.all_nights)
        nights = dict(_nights(lab, session, scope, kind))
        origin = scope_origin(session, scope)
    for each in {recording_id, *nights}:
        audit.record_visit(lab, actor, each)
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


def write_fit(lab: Lab, actor: Actor, fit: PatientFit, folder: Path) -> None:
    """Write a fit into a folder, as the API gives it."""
    with writing_into(folder):
        write_json(folder / _FIT_NAME, fit.model_dump(mode="json"))
    for recording_id in fit.recording_ids:
        audit.record_export(lab, actor, "model fit", recording_id=recording_id)


def _nights(
    lab: Lab, session: Session, scope: Scope, kind: Apnea
) -> Iterator[tuple[int, PatientNight]]:
    """The nights that have such apneas. Any event that is not rejected counts as a neighbour."""
    scope = scope.model_copy(update={"selected_only": False})
    spans = select(EventRow.recording_id, EventRow.onset_s, EventRow.duration_s)
    spans = spans.order_by(EventRow.recording_id, EventRow.onset_s)

    def by_night(*conditions: ColumnElement[bool]) -> Mapping[int, list[Span]]:
        found = defaultdict(list)
        rows = session.execute(spans.join(SegmentRow).where(*conditions))
        for night_id, onset_s, duration_s in rows:
            found[night_id].append(Span(onset_s, onset_s + duration_s))
        return found

    events = by_night(*scope.where_and_when(), EventRow.verdict != Verdict.REJECTED)
    for night_id, apneas in by_night(*scope.compared(), EventRow.kind == kind.kind).items():
        row = access.recording_row(session, night_id)
        montage = access.load_montage(access.analysis_row(session, row).montage)
        spo2 = waveform_of(access.open_signals(lab, row), montage, ChannelRole.SPO2)
        measurement = access.load_night(lab, session, row).measurement
        yield night_id, PatientNight(measurement, spo2, apneas, events[night_id])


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
            f"The model does not follow every signal. A constant is nearer for: "
            f"{', '.join(missed)}. Read the parameters with that in mind."
        )
        yield Notice("poor_fit", message)
    if left_out:
        message = (
            f"Left out: {counted(left_out, 'apnea')} with too little PTT around, in an irregular "
            f"rhythm, or of over {LONGEST_APNEA_S:g} s."
        )
        yield Notice("apneas_left_out", message)
