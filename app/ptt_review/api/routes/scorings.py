"""The scorings of a recording, and the meanings of a lab's labels."""

from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Depends, Query
from pydantic import ConfigDict

from ptt_review.api.dependencies import CurrentActor, CurrentLab, PathId
from ptt_review.api.forms import Form, FormReader, Part
from ptt_review.jobs.runner import run_now
from ptt_review.services.queueing.queue import Job
from ptt_review.services.recordings import details, labels, scorings, shifts
from ptt_review.shapes import Page, Paging, Request

router = APIRouter(tags=["Scorings"])

_SCORINGS_FORM = FormReader(
    scoring=Part("One or more scoring files.", limit="scoring_bytes", many=True, required=True)
)


class ScoringChange(Request):
    """Whether a scoring counts."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"in_use": False}]})

    in_use: bool


@router.post("/recordings/{recording_id}/scorings", openapi_extra=_SCORINGS_FORM.openapi)
def add_scorings(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    form: Annotated[Form, Depends(_SCORINGS_FORM, scope="function")],
) -> details.RecordingDetails:
    """Add scorings to a stored night. A file that the night already has is ignored."""
    scorings.add_scorings(lab, actor, recording_id, form.files["scoring"])
    return details.get_recording(lab, actor, recording_id)


@router.patch("/recordings/{recording_id}/scorings/{scoring_id}")
def change_scoring(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    scoring_id: PathId,
    change: ScoringChange,
) -> details.RecordingDetails:
    """Set a scoring aside, or use it again. Reviewed events are kept."""
    scorings.use_scoring(lab, actor, recording_id, scoring_id, use=change.in_use)
    return details.get_recording(lab, actor, recording_id)


@router.put("/recordings/{recording_id}/scoring-shifts")
def shift_scorings(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId, wanted: shifts.ScoringShifts
) -> details.RecordingDetails:
    """Shift scorings in time. `coverage.scoring_shift_s` in the findings suggests a shift."""
    shifts.shift_scorings(lab, actor, recording_id, wanted)
    return details.get_recording(lab, actor, recording_id)


@router.get("/labels")
def list_labels(
    lab: CurrentLab, actor: CurrentActor, paging: Annotated[Paging, Query()]
) -> Page[labels.LabelMeaning]:
    """List the labels to which this lab has given a meaning."""
    return labels.list_labels(lab, actor, paging)


@router.patch("/labels", status_code=HTTPStatus.NO_CONTENT)
def change_labels(
    lab: CurrentLab,
    actor: CurrentActor,
    changes: labels.LabelChanges,
    wait: Annotated[bool, Query(description="Respond only after the jobs have ended.")] = True,
) -> None:
    """Give labels a meaning, for later uploads and for the stored nights that use them.

    A job is queued for each unsigned night that uses one of the labels. Until that job is done, the
    night has the warning `labels_changed`.
    """
    job_ids = labels.change_labels(lab, actor, changes)
    if wait:
        run_now(lab, job_ids)
        labels.require_rescored(lab, job_ids)


@router.post("/recordings/{recording_id}/rescorings", status_code=HTTPStatus.ACCEPTED)
def rescore_recording(lab: CurrentLab, actor: CurrentActor, recording_id: PathId) -> Job:
    """Apply the lab's current label meanings to a night with the warning `labels_changed`."""
    return labels.request_rescoring(lab, actor, recording_id)
