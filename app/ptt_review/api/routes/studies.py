"""The side studies: pressure, aortic opening and breathing load."""

from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Path, Query

from ptt_review.analysis.studies import opening_marks
from ptt_review.analysis.studies.catalogue import StudyRequest
from ptt_review.analysis.studies.names import Study
from ptt_review.analysis.studies.pressure_models import NewPressureModel
from ptt_review.analysis.studies.report import StudyReport
from ptt_review.api.dependencies import CurrentActor, CurrentLab, PathId
from ptt_review.api.downloads import CsvResponse, TableOptions, csv_download
from ptt_review.services.studies import offer, pressure_models, run
from ptt_review.shapes import Page

router = APIRouter(tags=["Studies"])

_Asked = Annotated[StudyRequest, Query()]
_TableName = Annotated[
    str, Path(description="The name of a table in the study's report.", examples=["summary"])
]


class _AskedTable(TableOptions, StudyRequest):
    pass


@router.get("/recordings/{recording_id}/studies")
def offer_studies(lab: CurrentLab, actor: CurrentActor, recording_id: PathId) -> offer.StudyOffer:
    """List the studies, the channels that each one lacks, and the periods to choose from."""
    return offer.offer_studies(lab, actor, recording_id)


@router.get("/recordings/{recording_id}/studies/{study}")
def run_study(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId, study: Study, request: _Asked
) -> StudyReport:
    """Run a study. The status is 409 if the recording lacks a channel that the study needs."""
    return run.run_study(lab, actor, recording_id, study, request)


@router.get("/recordings/{recording_id}/studies/{study}/{table}.csv", response_class=CsvResponse)
def export_study(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    study: Study,
    table: _TableName,
    request: Annotated[_AskedTable, Query()],
) -> CsvResponse:
    """Download one table of a study."""
    report = run.run_study(lab, actor.downloading(), recording_id, study, request)
    lines = run.export_table(lab, actor, report, table)
    return csv_download(lines, report.file_name(table), excel=request.excel)


@router.get("/recordings/{recording_id}/studies/aortic-opening/marks")
def get_opening_marks(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    window: Annotated[opening_marks.MarkWindow, Query()],
) -> opening_marks.OpeningMarks:
    """Get the marks of the aortic opening in a window of at most 60 s."""
    return run.get_opening_marks(lab, actor, recording_id, window)


@router.get("/recordings/{recording_id}/pressure-models")
def list_pressure_models(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId
) -> Page[pressure_models.SavedPressureModel]:
    """List the saved models of this recording's patient, for the study `pressure-swings`."""
    return pressure_models.list_pressure_models(lab, actor, recording_id)


@router.post("/recordings/{recording_id}/pressure-models", status_code=HTTPStatus.CREATED)
def save_pressure_model(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    new: NewPressureModel,
) -> pressure_models.SavedPressureModel:
    """Save a model of the study `pleth-pressure` for this recording's patient."""
    return pressure_models.save_pressure_model(lab, actor, recording_id, new)


@router.delete("/pressure-models/{model_id}", status_code=HTTPStatus.NO_CONTENT)
def delete_pressure_model(lab: CurrentLab, actor: CurrentActor, model_id: PathId) -> None:
    """Delete a saved pressure model."""
    pressure_models.delete_pressure_model(lab, actor, model_id)
