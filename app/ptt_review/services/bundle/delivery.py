"""Handing a bundle out: a small one at once, and a large one through a job."""

import hashlib
from dataclasses import replace
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review import __version__
from ptt_review.errors import ConflictError, NotFoundError
from ptt_review.formats.text import counted
from ptt_review.services.access import NightList, Purpose, list_nights
from ptt_review.services.bundle.contents import BundleRequest, write_bundle
from ptt_review.services.comparison.cohort import load_cohort
from ptt_review.services.comparison.selection import select_events
from ptt_review.services.comparison.split import BY_PART
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.queueing.bundle_files import bundle_path
from ptt_review.services.queueing.lease import LeasedJob
from ptt_review.services.queueing.queue import Job, cancel_where, enqueue, get_job
from ptt_review.services.variables.definitions import all_variables, find_variable
from ptt_review.services.variables.lookup import value_table
from ptt_review.store.files import Scratch
from ptt_review.store.tables.jobs import UNFINISHED, JobKind, JobRow, JobState
from ptt_review.store.tables.recordings import RecordingRow

MOST_EVENTS_AT_ONCE = 1000

_AUDIT_DETAIL = "bundle"


def request_bundle(lab: Lab, actor: Actor, request: BundleRequest, scratch: Scratch) -> Path | Job:
    """Make a bundle, or queue the job that makes it.

    The same request again finds its job, and then its file, for as long as the data stay the same.
    """
    with lab.database.reading() as session:
        nights = request.listed(session, actor, Purpose.COHORT)
        count = len(select_events(session, request, load_cohort(session, nights), ()).event_ids)
        if count <= MOST_EVENTS_AT_ONCE:
            nights = request.listed(session, actor, Purpose.EXPORT_COHORT_EVENTS, _AUDIT_DETAIL)
            write_bundle(lab, session, request, nights, path := scratch.new_path(), scratch)
            return path
        if request.split_by not in (None, "", BY_PART):
            find_variable(session, request.split_by or "")  # refuse a typing error before the wait
        key = _fingerprint(session, request, nights)
        payload = {
            "request": request.model_dump(mode="json"),
            "recording_ids": sorted(session.scalars(nights.ids)),
            "left_out": list(nights.left_out),
        }
    own = select(JobRow).filter_by(kind=JobKind.BUNDLE, created_by=actor.name)
    with lab.database.writing(alone=True) as session:
        earlier = [each for each in session.scalars(own) if _answers(lab, each, payload, key)]
        name = f"Bundle of {counted(count, 'event')}"
        job = (
            earlier[-1]
            if earlier
            else enqueue(session, actor, JobKind.BUNDLE, name, payload, key=key)
        )
    if job.state is JobState.DONE:
        return finished_bundle(lab, actor, job.id)
    return get_job(lab, actor, job.id)


def run_bundle_job(lab: Lab, job: LeasedJob) -> None:
    """Make the bundle of the nights that the user could see when they asked for it."""
    request, path = BundleRequest.model_validate(job.payload["request"]), bundle_path(lab, job.id)
    path.parent.mkdir(exist_ok=True)
    asked = RecordingRow.is_among(job.payload["recording_ids"])
    with lab.files.drafting(path) as draft, lab.files.scratch() as scratch:
        with lab.database.reading() as session:
            nights = list_nights(session, job.actor, Purpose.COHORT, asked)
            nights = replace(nights, left_out=sorted({*nights.left_out, *job.payload["left_out"]}))
            key = _fingerprint(session, request, nights)
            write_bundle(lab, session, request, nights, draft, scratch, job.report)
        job.renew()  # a worker that has lost the job must not replace the file
    with lab.database.writing() as session:
        job.update(session, {"key": key})
        job.finish(session)


def finished_bundle(lab: Lab, actor: Actor, job_id: int) -> Path:
    """The file of one of the actor's own jobs, if the actor may still have all of its nights."""
    with lab.database.reading() as session:
        job = _own_job(session, actor, job_id)
        if job.state is not JobState.DONE:
            remedy = "Wait until it is done." if job.state in UNFINISHED else "Ask for it again."
            raise ConflictError(f"The job of this bundle is {job.state}. {remedy}", code="not_done")
        if not (path := bundle_path(lab, job_id)).is_file():
            raise NotFoundError("This bundle is no longer kept. Ask for it again.")
        held = job.payload["recording_ids"]
        nights = list_nights(
            session,
            actor,
            Purpose.EXPORT_COHORT_EVENTS,
            RecordingRow.is_among(held),
            detail=_AUDIT_DETAIL,
        )
        if len(session.scalars(nights.ids).all()) < len(held):
            raise ConflictError(
                "This bundle holds nights that are no longer open to you. Ask for it again."
            )
    return path


def cancel_bundle(lab: Lab, actor: Actor, job_id: int) -> Job:
    """Stop one of the actor's own jobs. A job that has ended stays as it is."""
    with lab.database.writing() as session:
        cancel_where(session, JobRow.id == _own_job(session, actor, job_id).id)
    return get_job(lab, actor, job_id)


def _own_job(session: Session, actor: Actor, job_id: int) -> JobRow:
    own = select(JobRow).filter_by(id=job_id, kind=JobKind.BUNDLE, created_by=actor.name)
    if (job := session.scalar(own)) is None:
        raise NotFoundError(
            f"You have no bundle {job_id}. A bundle is removed after a day, and when one of its "
            "nights is deleted. Ask for it again."
        )
    return job


def _answers(lab: Lab, job: JobRow, payload: object, key: str) -> bool:
    """Whether an earlier job gives what is asked for now."""
    if job.state is JobState.DONE:
        return job.key == key and bundle_path(lab, job.id).is_file()
    # A job that is still queued will read the data as they are when it starts.
    is_current = job.state is JobState.QUEUED or job.key == key
    return job.state in UNFINISHED and job.payload == payload and is_current


def _fingerprint(session: Session, request: BundleRequest, nights: NightList) -> str:
    """A hash of everything that a bundle's content depends on."""
    state = select(RecordingRow.id, RecordingRow.revision, RecordingRow.signed_at)
    variables = all_variables(session)
    parts = (
        (__version__, request.model_dump_json(), list(nights.left_out)),
        session.execute(state.where(nights.condition).order_by(RecordingRow.id)).all(),
        [(variable.name, variable.description) for variable in variables],
        value_table(session, variables, nights.condition),
    )
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()
