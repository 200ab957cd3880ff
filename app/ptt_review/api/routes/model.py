"""The cardio-respiratory model: simulations, fits to patients and Morris screenings."""

from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Query

from ptt_review.analysis.model import export, fit, rankings, simulation
from ptt_review.api.dependencies import CurrentActor, CurrentLab, CurrentScratch, PathId
from ptt_review.api.downloads import BinaryFileResponse
from ptt_review.model.scenarios import Apnea
from ptt_review.services import exports
from ptt_review.services.model import overlay, screening
from ptt_review.services.model.fit import fit_recording
from ptt_review.services.queueing.batches import Batch
from ptt_review.shapes import Page

router = APIRouter(prefix="/model", tags=["Model"])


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
    """Download a simulation as an EDF+, marked as simulated, that uploads like any night."""
    path = exports.export_simulation(lab, actor, request, scratch)
    return BinaryFileResponse(path, export.EDF_NAME)


@router.get("/overlays/events/{event_id}")
def get_event_overlay(lab: CurrentLab, actor: CurrentActor, event_id: PathId) -> overlay.Overlay:
    """Give an event's PTT and ΔPTT from its onset, to lay beside a simulation."""
    return overlay.event_overlay(lab, actor, event_id)


@router.get("/overlays/recordings/{recording_id}")
def get_average_overlay(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId, apnea: Apnea = Apnea.OBSTRUCTIVE
) -> overlay.Overlay:
    """Give the same for the mean of the selected apneas of this recording's patient."""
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


@router.get("/reference-screening")
def get_reference_screening(actor: CurrentActor) -> rankings.Rankings:
    """Give the result of the paper's 300-trajectory design, which ships with the product."""
    return rankings.reference_rankings()


@router.post("/screenings", status_code=HTTPStatus.ACCEPTED)
def start_screening(
    lab: CurrentLab, actor: CurrentActor, request: rankings.ScreeningRequest
) -> Batch:
    """Start a Morris screening, as a batch with a job per trajectory.

    Follow, cancel and resume it under `/batches/{id}`. The same request finds the same batch.
    """
    return screening.start_screening(lab, actor, request)


@router.get("/screenings/{batch_id}")
def get_screening(lab: CurrentLab, actor: CurrentActor, batch_id: PathId) -> rankings.Rankings:
    """Rank the parameters by the trajectories that are done so far."""
    return screening.screening_rankings(lab, actor, batch_id)
