"""Following, cancelling and retrying jobs."""

from typing import Annotated

from fastapi import APIRouter, Query

from ptt_review.api.dependencies import CurrentActor, CurrentLab, PathId
from ptt_review.services.queueing import queue
from ptt_review.shapes import Page

router = APIRouter(tags=["Jobs"])


@router.get("/jobs")
def list_jobs(
    lab: CurrentLab, actor: CurrentActor, wanted: Annotated[queue.JobFilter, Query()]
) -> Page[queue.Job]:
    """List jobs, the newest first."""
    return queue.list_jobs(lab, actor, wanted)


@router.get("/jobs/{job_id}")
def get_job(lab: CurrentLab, actor: CurrentActor, job_id: PathId) -> queue.Job:
    """Get the progress of a job, or the reason why it failed."""
    return queue.get_job(lab, actor, job_id)


@router.post("/jobs/{job_id}/cancel")
def cancel_job(lab: CurrentLab, actor: CurrentActor, job_id: PathId) -> queue.Job:
    """Stop a job that has not ended."""
    return queue.cancel_job(lab, actor, job_id)


@router.post("/jobs/{job_id}/retry")
def retry_job(lab: CurrentLab, actor: CurrentActor, job_id: PathId) -> queue.Job:
    """Queue a failed or cancelled job again."""
    return queue.retry_job(lab, actor, job_id)
