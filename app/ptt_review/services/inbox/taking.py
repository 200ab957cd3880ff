"""The job that stores a night or a late scoring from the inbox.

One transaction stores the night, marks its files as imported, and replaces this job by the night's
analysis. So a file is imported exactly once, even if a process is killed at any moment.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

from sqlalchemy import delete, exists, select, update
from sqlalchemy.orm import Session

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import ConflictError, InputError, SignedOffError
from ptt_review.formats.deidentify import name_hash
from ptt_review.formats.file_names import title_words
from ptt_review.formats.night_files import NightFiles
from ptt_review.services import audit
from ptt_review.services.access import Purpose, list_nights, open_night, require_unsigned
from ptt_review.services.cohorts.uploads import assemble_upload
from ptt_review.services.inbox.files import (
    INBOX,
    INBOX_AWAY,
    InboxFile,
    current_stamp,
    list_inbox,
    team_of,
    title_hash,
)
from ptt_review.services.lab import Lab
from ptt_review.services.nights.state import record_change
from ptt_review.services.queueing.lease import LeasedJob
from ptt_review.services.recordings.deidentify import scoring_name, storable_errors
from ptt_review.services.recordings.ingest import StoredNight, check_night, storing
from ptt_review.services.recordings.partial_copies import COMPLETED
from ptt_review.services.recordings.requests import queue_analysis
from ptt_review.services.recordings.scorings import adding_scorings, rescore
from ptt_review.store.files import ReceivedFile, Scratch
from ptt_review.store.tables.accounts import AuditAction, AuditRow, NightChange
from ptt_review.store.tables.folders import InboxFileRow
from ptt_review.store.tables.jobs import JobRow
from ptt_review.store.tables.recordings import RecordingRow, ScoringRow
from ptt_review.store.tables.rounds import RoundEventRow
from ptt_review.store.tables.variables import NightValueRow

# The copy in the scratch folder of each file of the inbox.
type _Copies = Mapping[InboxFile, ReceivedFile]


def run_inbox_job(lab: Lab, job: LeasedJob) -> None:
    """Copy the job's files, if they are still as the watcher saw them, and store them."""
    present = {file.stamp: file for file in list_inbox(lab)[0]}
    if not present.keys() >= set(job.payload["stamps"]):
        raise _changed()
    files = [present[stamp] for stamp in job.payload["stamps"]]
    with storable_errors(lab, [file.name for file in files]), lab.files.scratch() as scratch:
        copies = {file: _copy(lab, scratch, file) for file in files}
        if "files" in job.payload:
            names = NightFiles(**job.payload["files"]).renamed(lambda stamp: present[stamp].name)
            _take_night(lab, job, scratch, names, copies)
        else:
            _take_scoring(lab, job, copies)


def _copy(lab: Lab, scratch: Scratch, file: InboxFile) -> ReceivedFile:
    try:
        copy = scratch.copy(file.path, limit_bytes=lab.config.limits.recording_bytes)
        if current_stamp(file.name, file.path) != file.stamp:
            raise _changed()
    except OSError as error:
        raise InputError(
            f"{file.name} could not be copied from the inbox: {error.strerror}. It is tried again "
            "every minute.",
            code=INBOX_AWAY,
        ) from error
    return replace(copy, name=file.name)


def _changed() -> InputError:
    return InputError(
        "The file changed or left the inbox before it could be copied. It will be imported when it "
        "is in the inbox and complete.",
        code=INBOX_AWAY,
    )


def _take_night(
    lab: Lab, job: LeasedJob, scratch: Scratch, names: NightFiles, copies: _Copies
) -> None:
    signals = {file: copy for file, copy in copies.items() if file.name not in names.scorings}
    with lab.database.reading() as session:
        _refuse_if_deleted(session, names, signals)
    by_name = {file.name: copy for file, copy in copies.items()}
    night = check_night(lab, scratch, replace(assemble_upload(names, by_name, ""), may_grow=True))
    # A scoring that is refused stays new, and so fails in a job of its own.
    scorings = {
        file: copy
        for file, copy in copies.items()
        if file not in signals and file.name not in night.refusals
    }
    # A file in a team's folder is stored as a member of that team would store it.
    team = team_of(lab, names.recording)
    actor = replace(job.actor, teams=frozenset({team})) if team else job.actor
    with storing(lab, actor, night, AnalysisSettings()) as stored:
        session, row = stored.session, stored.row
        key = _remove_job(session, job)
        _absorb_parts(stored, names, signals)
        if COMPLETED in stored.notices and lab.config.deidentify:
            # The night's scorings were cut to the length of the shorter night when they were
            # rewritten.
            _forget_scorings(session, row.id)
        _use_newest_versions(lab, session, row, scorings)
        _note_taken(session, row.id, signals, are_signals=True)
        _note_taken(session, row.id, scorings, are_signals=False)
        if stored.outdated or not stored.duplicate:
            require_unsigned(row)
            queue_analysis(session, job.actor, row, batch_id=job.batch_id, key=key)


def _take_scoring(lab: Lab, job: LeasedJob, copies: _Copies) -> None:
    night_id, piece = job.payload["night_id"], job.payload["piece"]
    ((file, copy),) = copies.items()
    with lab.database.reading() as session:
        is_unchanged = _versions(session, night_id, file)[-1:] == [copy.sha256]
        if not (is_unchanged or _existing(session, [night_id])):
            raise _deleted(file.name, night_id)
    if is_unchanged:
        with lab.database.writing() as session:
            _remove_job(session, job)
            _note_taken(session, night_id, copies, are_signals=False)
        return
    if lab.config.deidentify:  # the night's files have lost their names, but are numbered
        copy = replace(copy, name="The scoring" if piece is None else f"Scoring {piece + 1}")
    try:
        with adding_scorings(lab, job.actor, night_id, [copy]) as (session, row):
            _remove_job(session, job)
            _use_newest_versions(lab, session, row, copies)
            _note_taken(session, night_id, copies, are_signals=False)
    except SignedOffError as error:
        raise SignedOffError(f"{error} Then choose Retry, to add this scoring.") from error


def _remove_job(session: Session, job: LeasedJob) -> str | None:
    """Delete the job, and return its key. A night's last job must be its analysis."""
    job.finish(session)
    return session.scalar(delete(JobRow).filter_by(id=job.id).returning(JobRow.key))


def _note_taken(session: Session, night_id: int, copies: _Copies, *, are_signals: bool) -> None:
    session.execute(delete(InboxFileRow).where(InboxFileRow.stamp.in_([f.stamp for f in copies])))
    for file, copy in copies.items():
        title = title_hash(file.folder, title_words(file.name))
        session.add(
            InboxFileRow(
                stamp=file.stamp,
                name_sha256=name_hash(file.name),
                title_sha256=title if are_signals else None,
                sha256=copy.sha256,
                night_id=night_id,
            )
        )


def _refuse_if_deleted(session: Session, names: NightFiles, signals: _Copies) -> None:
    """Recognise a deleted night by its content, since its files may have been touched or moved."""
    hashes = [copy.sha256 for copy in signals.values()]
    if names.companions:  # The BrainVision headers of different nights can be byte-identical.
        hashes = [max(signals.values(), key=lambda copy: copy.size_bytes).sha256]
    query = select(InboxFileRow.night_id).where(InboxFileRow.sha256.in_(hashes))
    earlier = set(session.scalars(query))
    if gone := earlier - _existing(session, earlier):
        raise _deleted(names.recording, min(gone))


def _existing(session: Session, night_ids: Collection[int]) -> set[int]:
    nights = list_nights(session, INBOX, Purpose.LIST, RecordingRow.is_among(night_ids))
    return set(session.scalars(nights.ids))


def _deleted(name: str, night_id: int) -> InputError:
    return InputError(
        f"{name} belongs to recording {night_id}, which was deleted, so it was not imported. If "
        "you need the night again, upload it on the Recordings page.",
        code="night_deleted",
    )


def _absorb_parts(stored: StoredNight, names: NightFiles, signals: _Copies) -> None:
    """Remove the nights that were made from this night's later files while one was missing."""
    session, stamps = stored.session, [file.stamp for file in signals]
    query = select(InboxFileRow.night_id).where(InboxFileRow.stamp.in_(stamps))
    for part_id in sorted(_existing(session, set(session.scalars(query)) - {stored.row.id})):
        open_night(session, INBOX, part_id, Purpose.MANAGE)
        by_people = exists().where(
            AuditRow.recording_id == part_id,
            AuditRow.change.is_not(None),
            AuditRow.user_name != INBOX.name,
        )
        in_round = exists().where(RoundEventRow.recording_id == part_id)
        has_values = exists().where(NightValueRow.recording_id == part_id)
        if session.scalar(select(by_people | in_round | has_values)):
            raise ConflictError(
                f"{names.recording} and recording {part_id} are parts of one night, but someone "
                f"has worked on recording {part_id} already. To join them, upload all the night's "
                f"files together on the Recordings page, then delete recording {part_id}.",
                code="piece_of_night",
            )
        session.execute(delete(RecordingRow).filter_by(id=part_id))
        detail = f"recording, now a part of recording {stored.row.id}"
        audit.record(session, INBOX, AuditAction.DELETED, detail, recording_id=part_id)
        _forget_scorings(session, part_id)
        session.execute(
            update(InboxFileRow).filter_by(night_id=part_id).values(night_id=stored.row.id)
        )


def _forget_scorings(session: Session, night_id: int) -> None:
    """Mark the scorings of a night as new, so that the watcher adds them again."""
    session.execute(delete(InboxFileRow).filter_by(night_id=night_id, title_sha256=None))


def _versions(session: Session, night_id: int, file: InboxFile) -> list[str]:
    """The hashes of the files that a night has imported under this name, the oldest first."""
    query = select(InboxFileRow.sha256).filter_by(
        night_id=night_id, name_sha256=name_hash(file.name)
    )
    return list(session.scalars(query.order_by(InboxFileRow.id)))


def _use_newest_versions(lab: Lab, session: Session, row: RecordingRow, copies: _Copies) -> None:
    """Let a scoring that was overwritten in the inbox replace its earlier versions."""
    wanted: dict[str, bool] = {}
    for file, copy in copies.items():
        if (versions := _versions(session, row.id, file)) and versions[-1] != copy.sha256:
            wanted |= dict.fromkeys(versions, False) | {copy.sha256: True}
    changed = False
    for scoring in session.scalars(select(ScoringRow).filter_by(recording_id=row.id)).all():
        for sha256, in_use in wanted.items():
            if scoring.sha256 == sha256 or scoring.name.startswith(scoring_name(sha256)):
                changed |= scoring.in_use != in_use
                scoring.in_use = in_use
    if changed:
        require_unsigned(row)
        record_change(session, INBOX, row, NightChange.SCORING, "scoring replaced in the inbox")
        rescore(lab, session, INBOX, row)
