"""The cardio-respiratory model: simulations, fits to patients and Morris screenings."""

from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Query, Response

from ptt_review.analysis.model import export, fit, rankings, simulation, tables
from ptt_review.api.dependencies import CurrentActor, CurrentLab, CurrentScratch, PathId
from ptt_review.api.downloads import BinaryFileResponse, CsvResponse, TableOptions, csv_download
from ptt_review.formats.result_files import download_name
from ptt_review.formats.tables import csv_lines
from ptt_review.model.scenarios import Apnea
from ptt_review.services import exports
from ptt_review.services.model import overlay, screening
from ptt_review.services.model.fit import export_fit, fit_recording
from ptt_review.services.queueing.batches import Batch
from ptt_review.shapes import Id, Page, Request

router = APIRouter(prefix="/model", tags=["Model"])


class FitTable(fit.FitRequest, TableOptions):
    """The apneas to average, and the CSV options."""


class Screening(Request):
    """The choice of a screening."""

    screening: Id | None = None
    """The id of the screening's batch. Without it, the built-in screening is returned."""


class ScreeningTable(Screening, TableOptions):
    """The choice of a screening, and the CSV options."""


@router.get("/parameters")
def list_model_parameters(actor: CurrentActor) -> Page[simulation.ModelParameter]:
    """List the parameters, each with its unit, value, range and source."""
    return simulation.list_parameters()


@router.post("/simulations")
def run_simulation(
    actor: CurrentActor, request: simulation.SimulationRequest
) -> simulation.SimulationResult:
    """Simulate a breathing event and measure its PTT. Nothing is stored."""
    return simulation.run_simulation(request)


@router.get("/simulation.edf", response_class=BinaryFileResponse)
def export_simulation(
    lab: CurrentLab,
    actor: CurrentActor,
    scratch: CurrentScratch,
    request: Annotated[export.ExportRequest, Query()],
) -> BinaryFileResponse:
    """Download a simulation as an EDF+ file, marked as simulated, that can be uploaded."""
    path = exports.export_simulation(lab, actor, request, scratch)
    return BinaryFileResponse(path, export.EDF_NAME)


@router.get("/overlays/events/{event_id}")
def get_event_overlay(lab: CurrentLab, actor: CurrentActor, event_id: PathId) -> overlay.Overlay:
    """Get an event's PTT and ΔPTT from its onset, to overlay on a simulation."""
    return overlay.event_overlay(lab, actor, event_id)


@router.get("/overlays/recordings/{recording_id}")
def get_average_overlay(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId, apnea: Apnea = Apnea.OBSTRUCTIVE
) -> overlay.Overlay:
    """Get the mean PTT and ΔPTT of a patient's apneas, to overlay on a simulation.

    The patient is the one of this recording. `averaged` says which apneas were used.
    """
    return overlay.average_overlay(lab, actor, recording_id, apnea)


@router.get("/fits/recordings/{recording_id}")
def fit_model(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    request: Annotated[fit.FitRequest, Query()],
) -> fit.PatientFit:
    """Fit five parameters to the mean apnea of a night or its patient. It takes a few seconds."""
    return fit_recording(lab, actor, recording_id, request)


@router.get("/fits/recordings/{recording_id}/fit.json")
def download_fit(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    request: Annotated[fit.FitRequest, Query()],
    response: Response,
) -> fit.PatientFit:
    """Download a whole fit, with its warnings, as `ptt-review fit --out` writes it."""
    found = export_fit(lab, actor, recording_id, request)
    _name_download(response, _fit_name(found, recording_id, "fit.json"))
    return found


@router.get("/fits/recordings/{recording_id}/parameters.csv", response_class=CsvResponse)
def download_fitted_parameters(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    request: Annotated[FitTable, Query()],
) -> CsvResponse:
    """Download the parameters of a fit, with their intervals."""
    found = export_fit(lab, actor, recording_id, request)
    name = _fit_name(found, recording_id, "fit-parameters.csv")
    return csv_download(csv_lines(*tables.parameters_table(found)), name, excel=request.excel)


@router.get("/fits/recordings/{recording_id}/curves.csv", response_class=CsvResponse)
def download_fitted_curves(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    request: Annotated[FitTable, Query()],
) -> CsvResponse:
    """Download the patient's mean curves beside those of the fitted model."""
    found = export_fit(lab, actor, recording_id, request)
    name = _fit_name(found, recording_id, "fit-curves.csv")
    return csv_download(csv_lines(*tables.curves_table(found)), name, excel=request.excel)


@router.get("/reference-screening")
def get_reference_screening(actor: CurrentActor) -> rankings.Rankings:
    """Get the built-in screening, which uses the paper's design of 300 trajectories."""
    return rankings.reference_rankings()


@router.post("/screenings", status_code=HTTPStatus.ACCEPTED)
def start_screening(
    lab: CurrentLab, actor: CurrentActor, request: rankings.ScreeningRequest
) -> Batch:
    """Start a Morris screening, as a batch with a job per trajectory.

    Follow, cancel and resume it under `/batches/{id}`. Repeating the request returns the existing
    batch.
    """
    return screening.start_screening(lab, actor, request)


@router.get("/screenings/{batch_id}")
def get_screening(lab: CurrentLab, actor: CurrentActor, batch_id: PathId) -> rankings.Rankings:
    """Rank the parameters, using the trajectories that have finished so far."""
    return screening.screening_rankings(lab, actor, batch_id)


@router.get("/rankings.json")
def download_rankings(
    lab: CurrentLab, actor: CurrentActor, chosen: Annotated[Screening, Query()], response: Response
) -> rankings.Rankings:
    """Download a screening with its design and warnings, as `ptt-review sensitivity` writes it."""
    found = screening.export_rankings(lab, actor, chosen.screening)
    _name_download(response, _rankings_name(found, chosen, "json"))
    return found


@router.get("/rankings.csv", response_class=CsvResponse)
def download_rankings_table(
    lab: CurrentLab, actor: CurrentActor, chosen: Annotated[ScreeningTable, Query()]
) -> CsvResponse:
    """Download a screening as a table, with a row for each feature and parameter."""
    found = screening.export_rankings(lab, actor, chosen.screening)
    lines = csv_lines(*tables.rankings_table(found))
    return csv_download(lines, _rankings_name(found, chosen, "csv"), excel=chosen.excel)


def _fit_name(found: fit.PatientFit, recording_id: int, ending: str) -> str:
    nights = "all-nights-" if found.request.all_nights else ""
    return download_name(found.origin, recording_id, f"{nights}{found.request.apnea}-{ending}")


def _rankings_name(found: rankings.Rankings, chosen: Screening, suffix: str) -> str:
    """Name the file with its number of trajectories, since a screening may still be running."""
    which = chosen.screening or "shipped"
    return f"simulated-screening-{which}-{found.trajectories}-trajectories.{suffix}"


def _name_download(response: Response, file_name: str) -> None:
    response.headers["Content-Disposition"] = f'attachment; filename="{file_name}"'
