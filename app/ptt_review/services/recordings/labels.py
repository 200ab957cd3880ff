"""The meanings that a lab gives, once, to the labels of its own scorings."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import ConfigDict, Field
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from ptt_review.errors import (
    ConflictError,
    InputError,
    SignedOffError,
)
from ptt_review.formats.scoring.labels import MEANINGS, label_key
from ptt_review.services import audit
from ptt_review.services.access import Purpose, list_nights, open_night
from ptt_review.services.lab import OPERATOR, Actor, Lab
from ptt_review.services.nights.earlier_releases import learn_label_meanings
from ptt_review.services.nights.state import record_change
from ptt_review.services.nights.warnings import nights_with_outdated_labels
from ptt_review.services.paging import fetch_page
from ptt_review.services.queueing.lease import LeasedJob
from ptt_review.services.queueing.queue import Job, enqueue, visible_jobs
from ptt_review.services.recordings.scored import is_outdated
from ptt_review.services.recordings.scorings import rescore
from ptt_review.shapes import Page, Paging, Request, View, one_of
from ptt_review.store.postponing import write_briefly
from ptt_review.store.tables.accounts import AuditAction, NightChange
from ptt_review.store.tables.jobs import RETRIABLE, JobKind, JobRow, JobState
from ptt_review.store.tables.lab import LabelMeaningRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import UserRole

_Meaning = Annotated[str, one_of(MEANINGS)]


class LabelMeaning(View):
    """A label and its meaning in this lab."""

    label: str
    meaning: str


class LabelChanges(Request):
    """New meanings by label. Null removes a meaning."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"meanings": {"OA": "obstructive_apnea", "Cal": "ignore"}}]}
    )

    meanings: dict[Annotated[str, Field(max_length=500)], _Meaning | None] = Field(max_length=500)


def list_labels(lab: Lab, actor: Actor, paging: Paging) -> Page[LabelMeaning]:
    """List the labels that have been given a meaning. A label is free text from a scoring."""
    query = select(LabelMeaningRow).order_by(LabelMeaningRow.key)
    if not actor.sees_identity:
        return Page(items=[], total=0)
    with lab.database.reading() as session:
        rows, total = fetch_page(session, query, paging)
        return Page(items=[LabelMeaning.model_validate(row) for (row,) in rows], total=total)


def change_labels(lab: Lab, actor: Actor, changes: LabelChanges) -> list[int]:
    """Give labels their meanings, and return the ids of the actor's jobs that apply them.

    Each unsigned night that uses one of the labels gets a job. Until that job is done, or while
    the night is signed, the night warns that it follows the earlier meaning.
    """
    actor.require(UserRole.TECHNOLOGIST)
    keys = {label: label_key(label) for label in changes.meanings}
    if not all(keys.values()):
        raise InputError("A label needs at least one letter or digit to be given a meaning.")
    list(learn_label_meanings(lab))
    with lab.database.writing(alone=True) as session:
        for label, meaning in changes.meanings.items():
            session.execute(delete(LabelMeaningRow).filter_by(key=keys[label]))
            if meaning is not None:
                session.add(LabelMeaningRow(key=keys[label], label=label, meaning=meaning))
        audit.record(session, actor, AuditAction.CHANGED, f"meanings of {len(keys)} labels")
        # A meaning applies to the whole lab, whichever nights the actor can see.
        unsigned = list_nights(session, OPERATOR, Purpose.LIST, RecordingRow.signed_at.is_(None))
        using = nights_with_outdated_labels(session, unsigned.condition, set(keys.values()))
        rows = select(RecordingRow).where(RecordingRow.is_among(using)).order_by(RecordingRow.id)
        queued = [_queue_rescoring(session, actor, row).id for row in session.scalars(rows).all()]
        own = select(JobRow.id).where(JobRow.is_among(queued), visible_jobs(session, actor))
        return list(session.scalars(own.order_by(JobRow.id)))


def require_rescored(lab: Lab, job_ids: Sequence[int]) -> None:
    """Report those jobs of `change_labels` that have ended without applying the meanings."""
    query = select(JobRow).where(JobRow.is_among(job_ids), JobRow.state.in_(RETRIABLE))
    with lab.database.reading() as session:
        jobs = session.scalars(query.order_by(JobRow.id))
        failed = [job for job in jobs if job.error_code != SignedOffError.code]
    if failed:
        raise ConflictError(
            "The meanings are saved, but these recordings keep their previous events: "
            f"{', '.join(str(job.recording_id) for job in failed)}. "
            f"{failed[0].error or 'Their jobs were cancelled.'}",
            code="not_rescored",
        )


def request_rescoring(lab: Lab, actor: Actor, recording_id: int) -> Job:
    """Queue a job that applies the lab's current label meanings to a night."""
    with lab.database.writing() as session:
        row = open_night(session, actor, recording_id, Purpose.CHANGE)
        audit.record(session, actor, AuditAction.CHANGED, "new rescoring", recording_id=row.id)
        return Job.model_validate(_queue_rescoring(session, actor, row))


def run_rescoring(lab: Lab, job: LeasedJob) -> None:
    """Read a night's scorings with the lab's present meanings, unless that has been done."""

    def store(session: Session) -> None:
        row = open_night(session, job.actor, job.recording_id or 0, Purpose.CHANGE)
        job.finish(session)
        if is_outdated(session, row):
            record_change(session, job.actor, row, NightChange.LABELS, "meanings of labels applied")
            rescore(lab, session, job.actor, row)

    write_briefly(lab.database, store)


def _queue_rescoring(session: Session, actor: Actor, row: RecordingRow) -> JobRow:
    waiting = select(JobRow).filter_by(recording_id=row.id, kind=JobKind.RESCORING)
    job = session.scalar(waiting.filter_by(state=JobState.QUEUED).limit(1))
    return job or enqueue(session, actor, JobKind.RESCORING, row.name, {}, recording_id=row.id)
