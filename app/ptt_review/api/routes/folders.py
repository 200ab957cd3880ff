"""The state of the inbox and the outbox, and the FHIR bundle that the outbox gets."""

from fastapi import APIRouter
from fastapi.responses import Response

from ptt_review.api.dependencies import CurrentActor, CurrentLab, PathId
from ptt_review.services import folders
from ptt_review.services.report import bundle

router = APIRouter()


class FhirResponse(Response):
    """A FHIR resource in JSON."""

    media_type = "application/fhir+json"


@router.get("/folders", tags=["Jobs"])
def get_folder_states(lab: CurrentLab, actor: CurrentActor) -> folders.FolderStates:
    """Get the state of the inbox and the outbox, and what is waiting in each."""
    return folders.get_folder_states(lab, actor)


@router.get("/signed-reports/{report_id}/fhir.json", response_class=FhirResponse, tags=["Reports"])
def export_fhir_bundle(lab: CurrentLab, actor: CurrentActor, report_id: PathId) -> FhirResponse:
    """Download a signed edition as a FHIR R4 bundle, exactly as the outbox receives it.

    The bundle identifies the patient, so a researcher cannot download it.
    """
    files = bundle.signed_bundle(lab, actor, report_id)
    disposition = f'attachment; filename="{files.stem}.json"'
    return FhirResponse(files.bundle, headers={"Content-Disposition": disposition})
