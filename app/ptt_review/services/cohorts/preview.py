"""What a batch of stored nights would do, so that the user can be told before starting it."""

import json
from collections import Counter
from dataclasses import dataclass

from sqlalchemy import Text, cast, select
from sqlalchemy.orm import Session

from ptt_review import __version__
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.services.access import Purpose, list_nights, open_night
from ptt_review.services.cohorts.members import is_served, member_keys
from ptt_review.services.cohorts.submit import NewBatch
from ptt_review.services.lab import Actor, Lab
from ptt_review.store.tables.jobs import BatchRow, JobKind
from ptt_review.store.tables.recordings import AnalysisRow, RecordingRow


@dataclass(frozen=True)
class Preview:
    """What starting a batch would do, as numbers of nights.

    Attributes
    ----------
    queued
        The nights that would get a job. The last four attributes count only among these.
    signed
        The nights that would be left as they are, because they are signed.
    repeated
        The nights that would get no job, because the same batch was started before.
    analysed
        The nights whose analysis would be replaced.
    changes
        The nights in which a setting would change, by its name and its present value.
    """

    queued: int
    signed: int
    repeated: int
    analysed: int
    reviewed: int
    of_other_versions: int
    changes: dict[tuple[str, object], int]


def preview_batch(lab: Lab, actor: Actor, new: NewBatch) -> Preview:
    """Say what `submit_batch` would do to the stored nights of this request."""
    stored = cast(AnalysisRow.settings, Text).label("settings")
    query = select(
        RecordingRow.id,
        RecordingRow.signed_at,
        RecordingRow.reviewed_count,
        AnalysisRow.version,
        stored,
    ).outerjoin(AnalysisRow, AnalysisRow.id == RecordingRow.analysis_id)
    with lab.database.reading() as session:
        wanted = list_nights(session, actor, Purpose.LIST, RecordingRow.is_among(new.recording_ids))
        nights = session.execute(query.where(wanted.condition)).all()
        repeated = _already_served(session, actor, new, {night.id for night in nights})
    queued = [night for night in nights if night.id not in repeated and not night.signed_at]
    analysed = [night for night in queued if night.version is not None]
    changes: Counter[tuple[str, object]] = Counter()
    for text, count in Counter(night.settings for night in analysed).items():
        for name, value in AnalysisSettings.model_validate(json.loads(text)):
            is_kept = name == "age_years" and new.settings.age_years is None
            if value != getattr(new.settings, name) and not is_kept:
                changes[name, value] += count
    return Preview(
        queued=len(queued),
        signed=len(nights) - len(queued) - len(repeated),
        repeated=len(repeated),
        analysed=len(analysed),
        reviewed=sum(night.reviewed_count > 0 for night in analysed),
        of_other_versions=sum(night.version != __version__ for night in analysed),
        changes=dict(changes),
    )


def _already_served(session: Session, actor: Actor, new: NewBatch, among: set[int]) -> set[int]:
    """Find the nights to which an earlier batch with the same request would give no new job."""
    namesakes = select(BatchRow).filter_by(
        created_by=actor.name, kind=JobKind.ANALYSIS, name=new.name
    )
    request = new.stored_request()
    return {
        recording_id
        for batch in session.scalars(namesakes).all()
        if batch.request == request
        for recording_id, key in member_keys(session, batch).items()
        if recording_id in among
        and is_served(session, batch, open_night(session, actor, recording_id, Purpose.LIST), key)
    }
