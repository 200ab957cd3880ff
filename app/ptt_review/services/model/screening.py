"""A screening on the server: a batch with a job per trajectory.

A job is a few seconds of work, so an uploaded night never waits long for a worker, and a stopped
screening loses next to nothing. Batches give it progress, cancelling and resuming.
"""

from sqlalchemy import select

from ptt_review.analysis.model.rankings import (
    Rankings,
    ScreeningRequest,
    StoredTrajectory,
    model_stamp,
    rank_pieces,
    reference_rankings,
    run_piece,
)
from ptt_review.errors import ConflictError, NotFoundError
from ptt_review.services import audit
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.queueing.batches import (
    Batch,
    batch_row,
    get_batch,
    open_batch,
    retry_jobs_of,
)
from ptt_review.services.queueing.lease import LeasedJob
from ptt_review.services.queueing.queue import enqueue
from ptt_review.store.tables.jobs import BatchRow, JobKind, JobRow, JobState
from ptt_review.vocabulary import UserRole


def start_screening(lab: Lab, actor: Actor, request: ScreeningRequest) -> Batch:
    """Queue a screening. The same request again finds the same one, and resumes it."""
    actor.require(UserRole.TECHNOLOGIST)
    name = f"{request.label}, {request.trajectories} trajectories, seed {request.seed}"
    asked = {"design": request.model_dump(mode="json"), "model_stamp": model_stamp()}
    with lab.database.writing(alone=True) as session:
        batch = open_batch(session, actor, JobKind.SCREENING, name, asked)
        if session.scalar(select(JobRow.id).filter_by(batch_id=batch.id).limit(1)):
            retry_jobs_of(session, actor, batch.id)
        else:
            for index in range(request.trajectories):
                key, payload = f"trajectory {index + 1}", {"index": index}
                enqueue(session, actor, JobKind.SCREENING, key, payload, batch_id=batch.id, key=key)
    return get_batch(lab, actor, batch.id)


def run_screening_job(lab: Lab, job: LeasedJob) -> None:
    """Run one trajectory, and keep its effects as the job's result."""
    with lab.database.reading() as session:
        batch = batch_row(session, job.actor, job.batch_id or 0)
        request, stamp = _design(batch), batch.request["model_stamp"]
    if stamp != model_stamp():
        raise ConflictError(
            "This screening was started with another version of the model. Start a new one.",
            code="other_model",
        )
    piece = run_piece(request, job.payload["index"])
    with lab.database.writing() as session:
        job.finish(session, piece.model_dump())


def screening_rankings(lab: Lab, actor: Actor, batch_id: int) -> Rankings:
    """Rank the parameters by the trajectories that are done so far, whichever version ran them."""
    done = select(JobRow.result).filter_by(batch_id=batch_id, state=JobState.DONE)
    with lab.database.reading() as session:
        request = _design(batch_row(session, actor, batch_id))
        pieces = [
            StoredTrajectory.model_validate(each)
            for each in session.scalars(done.order_by(JobRow.id))
        ]
    return rank_pieces(request, pieces)


def export_rankings(lab: Lab, actor: Actor, batch_id: int | None) -> Rankings:
    """Give the rankings of a screening for a download. None stands for the shipped screening."""
    rankings = screening_rankings(lab, actor, batch_id) if batch_id else reference_rankings()
    audit.record_export(lab, actor, f"screening {batch_id}" if batch_id else "shipped screening")
    return rankings


def _design(batch: BatchRow) -> ScreeningRequest:
    if batch.kind is not JobKind.SCREENING:
        raise NotFoundError(f"Batch {batch.id} is not a screening.")
    return ScreeningRequest.model_validate(batch.request["design"])
