"""Starting a batch of nights. Repeating a request returns the existing batch and jobs."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, Field
from sqlalchemy.orm import Session

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import ForbiddenError, SignedOffError
from ptt_review.services import audit
from ptt_review.services.access import Purpose, list_nights, no_such_night, open_night
from ptt_review.services.cohorts.folders import queue_imports, survey_folder
from ptt_review.services.cohorts.members import member_keys, queue_member
from ptt_review.services.cohorts.refusals import clear_refusals, record_refusals
from ptt_review.services.identity import numbered_name
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.teams import TeamName, team_for_new_night
from ptt_review.services.queueing.batches import Batch, batch_row, get_batch, open_batch
from ptt_review.shapes import Id, Request, ShortText
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.jobs import BatchRow, JobKind
from ptt_review.vocabulary import UserRole

_NIGHTS_AT_ONCE = 50


class NewBatch(Request):
    """Nights to be analysed with the same settings.

    Name a server folder, stored recordings, or neither; more nights can be uploaded to the batch
    afterwards.
    """

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"name": "spring cohort", "settings": {"arrival": "half"}}]}
    )

    name: ShortText = ""
    settings: AnalysisSettings = AnalysisSettings()
    folder: str | None = Field(default=None, max_length=1000)
    """A folder on the server, within one that the administrator has allowed."""
    patient_from_subfolder: bool = False
    """Whether the name of the top-level subfolder of each recording is its patient code."""
    recording_ids: list[Id] = Field(default=[], max_length=50_000)
    """Stored recordings to analyse again. Their verdicts are kept."""
    separate_files: bool = False
    """Whether each file is a separate night, even if it continues another."""
    team: TeamName | None = None
    """The team of the nights that the batch imports. Members of that team see the batch."""

    def stored_request(self) -> dict[str, Any]:
        """The request as its batch stores it. A repeated request is matched against this."""
        request = self.model_dump(mode="json", exclude={"name"})
        for later_field in ("separate_files", "team"):
            if not request[later_field]:
                del request[later_field]  # so that the batches of earlier releases are found again
        return request | {"recording_ids": sorted(set(self.recording_ids))}


def submit_batch(lab: Lab, actor: Actor, new: NewBatch) -> Batch:
    """Make a batch and queue its jobs.

    If the batch exists, this adds the new files of its folder, and analyses again those of its
    nights that now have other settings.
    """
    actor.require(UserRole.TECHNOLOGIST)
    if new.team:
        team_for_new_night(actor, new.team)
    if new.folder is not None and actor.teams is not None:
        raise ForbiddenError(
            "The server's folders may contain the nights of any team, so an account that is "
            "limited to teams cannot import them. Upload the files, or ask an administrator."
        )
    survey = (
        None
        if new.folder is None
        else survey_folder(lab, Path(new.folder), join=not new.separate_files)
    )
    recording_ids, request = sorted(set(new.recording_ids)), new.stored_request()
    with lab.database.writing(alone=True) as session:
        batch = open_batch(session, actor, JobKind.ANALYSIS, new.name, request)
        known = set(session.scalars(list_nights(session, actor, Purpose.LIST).ids))
        if unknown := set(recording_ids) - known:
            raise no_such_night(min(unknown))
        # A night of the batch may have been moved to another team since.
        members = {each: key for each, key in member_keys(session, batch).items() if each in known}
        keys = {each: f"recording {each}" for each in recording_ids} | members
    # Each transaction takes only some nights, because reviewers cannot save while it runs.
    for some_keys in _in_parts(keys):
        with lab.database.writing(alone=True) as session:
            _queue_members(session, actor, batch_row(session, actor, batch.id), some_keys)
    if survey is not None:
        parts = [replace(survey, nights=nights, refusals={}) for nights in _in_parts(survey.nights)]
        for part in (*parts, replace(survey, nights={})):
            with lab.database.writing(alone=True) as session:
                queue_imports(lab, session, actor, batch_row(session, actor, batch.id), part)
    return get_batch(lab, actor, batch.id)


def _in_parts(nights: dict[Any, Any]) -> Iterator[dict[Any, Any]]:
    items = list(nights.items())
    for first in range(0, len(items), _NIGHTS_AT_ONCE):
        yield dict(items[first : first + _NIGHTS_AT_ONCE])


def _queue_members(session: Session, actor: Actor, batch: BatchRow, keys: dict[int, str]) -> None:
    """Queue the jobs of stored nights. A signed night shows as a failed job until reopened."""
    names, signed = set(), {}
    for recording_id, key in sorted(keys.items()):
        row = open_night(session, actor, recording_id, Purpose.MANAGE)
        # The refusal outlives the night, so it does not hold the night's name.
        names.add(name := numbered_name(row.id))
        try:
            if queue_member(session, actor, batch, row, key):
                audit.record(
                    session, actor, AuditAction.CHANGED, "new analysis", recording_id=row.id
                )
        except SignedOffError as error:
            signed[name] = error
    clear_refusals(session, batch.id, names - signed.keys())
    record_refusals(session, actor, batch.id, signed)
