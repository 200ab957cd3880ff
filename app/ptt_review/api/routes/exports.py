"""Tables, bundles and EDF+ files to download."""

from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse

from ptt_review.api.dependencies import CurrentActor, CurrentLab, CurrentScratch, PathId
from ptt_review.api.downloads import BinaryFileResponse, CsvResponse, TableOptions, csv_download
from ptt_review.formats.result_files import download_name
from ptt_review.services import exports
from ptt_review.services.bundle import delivery
from ptt_review.services.bundle.contents import BundleRequest
from ptt_review.services.comparison.compare import ComparisonRequest
from ptt_review.services.comparison.scope import Nights
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.queueing.queue import Job
from ptt_review.services.recordings.catalogue import get_summary

router = APIRouter(tags=["Exports"])

_BUNDLE_NAME = "comparison-bundle.zip"
_Excel = Annotated[bool, Query(description=TableOptions.model_fields["excel"].description)]


class _ZipResponse(BinaryFileResponse):
    media_type = "application/zip"


class _NightsTable(TableOptions, Nights):
    pass


class _ComparisonTable(TableOptions, ComparisonRequest):
    pass


@router.get("/recordings/{recording_id}/beats.csv", response_class=CsvResponse)
def export_beats(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId, excel: _Excel = False
) -> CsvResponse:
    """Download a row per heartbeat."""
    lines = exports.export_beats(lab, actor, recording_id)
    return csv_download(lines, _file_name(lab, actor, recording_id, "beats.csv"), excel=excel)


@router.get("/recordings/{recording_id}/events.csv", response_class=CsvResponse)
def export_events(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId, excel: _Excel = False
) -> CsvResponse:
    """Download a row per event, with its features and verdict."""
    lines = exports.export_events(lab, actor, recording_id)
    return csv_download(lines, _file_name(lab, actor, recording_id, "events.csv"), excel=excel)


@router.get("/recordings/{recording_id}/drops.csv", response_class=CsvResponse)
def export_drops(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId, excel: _Excel = False
) -> CsvResponse:
    """Download a row per PTT drop, with its stage and cause."""
    lines = exports.export_drops(lab, actor, recording_id)
    return csv_download(lines, _file_name(lab, actor, recording_id, "drops.csv"), excel=excel)


@router.get("/recordings/{recording_id}/reviewed.edf", response_class=BinaryFileResponse)
def export_edf(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    scratch: CurrentScratch,
    identified: Annotated[bool, Query(description="Keep the patient field and the date.")] = False,
) -> BinaryFileResponse:
    """Download an EDF+ with the channels in use, PTT, ΔPTT and the reviewed events.

    Rejected events and unconfirmed proposals are left out.
    """
    path = exports.export_edf(lab, actor, recording_id, scratch, identified=identified)
    return BinaryFileResponse(path, _file_name(lab, actor, recording_id, "reviewed.edf"))


@router.get("/events.csv", response_class=CsvResponse)
def export_cohort(
    lab: CurrentLab, actor: CurrentActor, nights: Annotated[_NightsTable, Query()]
) -> CsvResponse:
    """Download the events and features of many nights as one table, such as a batch's."""
    lines, warnings = exports.export_cohort(lab, actor, nights)
    return csv_download(lines, "cohort-events.csv", excel=nights.excel, warnings=warnings)


@router.get("/nights.csv", response_class=CsvResponse)
def export_nights(
    lab: CurrentLab, actor: CurrentActor, nights: Annotated[_NightsTable, Query()]
) -> CsvResponse:
    """Download a row per night, with its figures and its state."""
    lines, warnings = exports.export_nights(lab, actor, nights)
    return csv_download(lines, "nights.csv", excel=nights.excel, warnings=warnings)


@router.get("/comparison.csv", response_class=CsvResponse)
def export_comparison(
    lab: CurrentLab, actor: CurrentActor, request: Annotated[_ComparisonTable, Query()]
) -> CsvResponse:
    """Download a comparison, a figure to a row."""
    return csv_download(
        exports.export_comparison(lab, actor, request), "comparison.csv", excel=request.excel
    )


@router.get(
    "/comparison/bundle.zip",
    response_class=_ZipResponse,
    responses={
        HTTPStatus.ACCEPTED: {
            "description": "A job is making the bundle.",
            "content": {"application/json": {"schema": {"$ref": "#/components/schemas/Job"}}},
        }
    },
)
def export_bundle(
    lab: CurrentLab,
    actor: CurrentActor,
    scratch: CurrentScratch,
    request: Annotated[BundleRequest, Query()],
) -> Response:
    """Download a comparison's tables, figures, data dictionary and methods, without identifiers.

    With more than 1,000 events the answer is 202 and a job. When that job is done, download
    `/comparison/bundles/{job_id}/bundle.zip`.
    """
    answer = delivery.request_bundle(lab, actor, request, scratch)
    if isinstance(answer, Job):
        return JSONResponse(answer.model_dump(mode="json"), HTTPStatus.ACCEPTED)
    return _ZipResponse(answer, _BUNDLE_NAME)


@router.get("/comparison/bundles/{job_id}/bundle.zip", response_class=_ZipResponse)
def get_finished_bundle(lab: CurrentLab, actor: CurrentActor, job_id: PathId) -> _ZipResponse:
    """Download the bundle that one of your own jobs has made. It is kept for a day."""
    return _ZipResponse(delivery.finished_bundle(lab, actor, job_id), _BUNDLE_NAME)


@router.post("/comparison/bundles/{job_id}/cancel")
def cancel_bundle(lab: CurrentLab, actor: CurrentActor, job_id: PathId) -> Job:
    """Stop the making of one of your own bundles, whatever your role."""
    return delivery.cancel_bundle(lab, actor, job_id)


def _file_name(lab: Lab, actor: Actor, recording_id: int, ending: str) -> str:
    return download_name(get_summary(lab, actor, recording_id).origin, recording_id, ending)
