"""Cohorts: many nights with the same settings."""

from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Depends, Query

from ptt_review.api.dependencies import CurrentActor, CurrentLab, PathId
from ptt_review.api.forms import Form, FormReader, Part
from ptt_review.services.cohorts import submit, uploads
from ptt_review.services.queueing import batches
from ptt_review.shapes import MAX_SHORT_TEXT, Page

router = APIRouter(tags=["Batches"])

_FILES_FORM = FormReader(
    file=Part("Recordings and scorings.", limit="recording_bytes", many=True, required=True),
    patient_code=Part(
        "The patient code for every night in this request.",
        example="P-017",
        max_length=MAX_SHORT_TEXT,
    ),
)


@router.post("/batches", status_code=HTTPStatus.ACCEPTED)
def submit_batch(lab: CurrentLab, actor: CurrentActor, new: submit.NewBatch) -> batches.Batch:
    """Start a batch from a server folder, from stored recordings, or empty for uploads.

    If the same user sends the same request again, the existing batch is returned. It then queues
    only the new files in its folder, and the nights that have since been analysed with other
    settings. To start a separate batch, give another name.
    """
    return submit.submit_batch(lab, actor, new)


@router.post(
    "/batches/{batch_id}/uploads",
    status_code=HTTPStatus.ACCEPTED,
    openapi_extra=_FILES_FORM.openapi,
)
def upload_to_batch(
    lab: CurrentLab,
    actor: CurrentActor,
    batch_id: PathId,
    form: Annotated[Form, Depends(_FILES_FORM, scope="function")],
) -> batches.Batch:
    """Add nights to a batch. Consecutive files are one night, and scorings are paired by name.

    A file that cannot be used becomes a failed job with its reason, and the others are still
    processed. The `key` of a night's job is the SHA-256 of its files' SHA-256 digests (in hex,
    sorted and joined). A client can use it to skip the nights that it has already sent.
    """
    patient_code = form.texts.get("patient_code", "")
    return uploads.upload_to_batch(
        lab, actor, batch_id, form.scratch, form.files["file"], patient_code=patient_code
    )


@router.get("/batches")
def list_batches(
    lab: CurrentLab, actor: CurrentActor, wanted: Annotated[batches.BatchFilter, Query()]
) -> Page[batches.Batch]:
    """List batches, the newest first."""
    return batches.list_batches(lab, actor, wanted)


@router.get("/batches/{batch_id}")
def get_batch(lab: CurrentLab, actor: CurrentActor, batch_id: PathId) -> batches.Batch:
    """Get the progress of a batch."""
    return batches.get_batch(lab, actor, batch_id)


@router.post("/batches/{batch_id}/cancel")
def cancel_batch(lab: CurrentLab, actor: CurrentActor, batch_id: PathId) -> batches.Batch:
    """Cancel a batch's unfinished jobs. The results of finished jobs are kept."""
    return batches.cancel_batch(lab, actor, batch_id)


@router.post("/batches/{batch_id}/retry")
def retry_batch(lab: CurrentLab, actor: CurrentActor, batch_id: PathId) -> batches.Batch:
    """Queue a batch's failed and cancelled jobs again."""
    return batches.retry_batch(lab, actor, batch_id)


@router.delete("/batches/{batch_id}", status_code=HTTPStatus.NO_CONTENT)
def delete_batch(lab: CurrentLab, actor: CurrentActor, batch_id: PathId) -> None:
    """Delete a finished batch and the names of its failed files.

    Its nights are kept. For administrators.
    """
    batches.delete_batch(lab, actor, batch_id)
