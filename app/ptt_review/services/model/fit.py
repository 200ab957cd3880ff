"""Fitting the model to the stored nights of a patient. Nothing is stored."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from ptt_review.analysis.model.fit import FitRequest, PatientFit, fit_nights
from ptt_review.analysis.pipeline import waveform_of
from ptt_review.formats.result_files import write_json, writing_into
from ptt_review.model.mean_apnea import PatientNight
from ptt_review.model.scenarios import Apnea
from ptt_review.services.access import NightList, Purpose, list_nights
from ptt_review.services.comparison.scope import Scope
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.model.overlay import origin_of, patient_scope
from ptt_review.services.nights.files import open_signals
from ptt_review.services.nights.parts import load_night
from ptt_review.services.nights.state import montage_in_force
from ptt_review.store.tables.events import EventRow, SegmentRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import ChannelRole, Span, Verdict

_FIT_NAME = "fit.json"


def fit_recording(lab: Lab, actor: Actor, recording_id: int, request: FitRequest) -> PatientFit:
    """Fit the model to the apneas of a night, or of all its patient's nights."""
    scope = patient_scope(lab, actor, recording_id, all_nights=request.all_nights)
    with lab.database.reading() as session:
        listed = scope.listed(session, actor, Purpose.COHORT_EVENTS)
        nights = dict(_nights(lab, session, scope, listed, Apnea(request.apnea)))
        origin = origin_of(session, listed)
    fit = fit_nights(nights, request, origin)
    return fit.model_copy(update={"warnings": [*listed.warnings, *fit.warnings]})


def export_fit(lab: Lab, actor: Actor, recording_id: int, request: FitRequest) -> PatientFit:
    """Fit the model for a download, which is logged under each night that was used."""
    fit = fit_recording(lab, actor, recording_id, request)
    with lab.database.reading() as session:
        _note_export(session, actor, fit)
    return fit


def write_fit(lab: Lab, actor: Actor, fit: PatientFit, folder: Path) -> None:
    """Write a fit into a folder, as the API gives it."""
    with lab.database.reading() as session, writing_into(folder):
        _note_export(session, actor, fit)
        write_json(folder / _FIT_NAME, fit.model_dump(mode="json"))


def _note_export(session: Session, actor: Actor, fit: PatientFit) -> None:
    nights = RecordingRow.is_among(fit.recording_ids)
    list_nights(session, actor, Purpose.EXPORT, nights, detail="model fit")


def _nights(
    lab: Lab, session: Session, scope: Scope, nights: NightList, kind: Apnea
) -> Iterator[tuple[int, PatientNight]]:
    """Load the nights that have the requested apneas. Any unrejected event is a neighbour."""
    scope = scope.model_copy(update={"selected_only": False})
    spans = select(EventRow.recording_id, EventRow.onset_s, EventRow.duration_s)
    spans = spans.order_by(EventRow.recording_id, EventRow.onset_s)

    def by_night(*conditions: ColumnElement[bool]) -> Mapping[int, list[Span]]:
        found = defaultdict(list)
        rows = session.execute(spans.join(SegmentRow).where(*conditions))
        for night_id, onset_s, duration_s in rows:
            found[night_id].append(Span(onset_s, onset_s + duration_s))
        return found

    events = by_night(*scope.where_and_when(nights), EventRow.verdict != Verdict.REJECTED)
    for night_id, apneas in by_night(*scope.compared(nights), EventRow.kind == kind.kind).items():
        row = session.get_one(RecordingRow, night_id)
        montage = montage_in_force(session, row)
        spo2 = waveform_of(open_signals(lab, row), montage, ChannelRole.SPO2)
        measurement = load_night(lab, session, row).measurement
        yield night_id, PatientNight(measurement, spo2, apneas, events[night_id])
