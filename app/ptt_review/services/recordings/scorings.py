"""The scorings of a stored night.

The files are kept. Whenever one is added or set aside, or a label gets a meaning, all are read
again and the night's events are brought in line, so the result never depends on the order of steps.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.errors import InputError, NotFoundError
from ptt_review.formats.file_names import piece_named_by
from ptt_review.formats.piece_scorings import read_night_scoring
from ptt_review.formats.recording import Recording
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.files import open_signals
from ptt_review.services.nights.parts import load_label_map, load_marks
from ptt_review.services.nights.state import record_change
from ptt_review.services.recordings.deidentify import deidentify_scorings
from ptt_review.services.recordings.partial_copies import set_aside_replaced
from ptt_review.services.recordings.requests import queue_analysis
from ptt_review.services.recordings.scored import take_scorings
from ptt_review.services.recordings.stored_files import hold, placing
from ptt_review.services.review.segments import refresh
from ptt_review.store.files import ReceivedFile
from ptt_review.store.postponing import write_briefly, writing_briefly
from ptt_review.store.tables.accounts import AuditAction, NightChange
from ptt_review.store.tables.recordings import RecordingRow, ScoringRow
from ptt_review.vocabulary import UserRole


def add_scorings(lab: Lab, actor: Actor, recording_id: int, files: Sequence[ReceivedFile]) -> None:
    """Add scoring files to a night, all or none. A file that it already has is ignored."""
    with adding_scorings(lab, actor, recording_id, files):
        pass


@contextmanager
def adding_scorings(
    lab: Lab, actor: Actor, recording_id: int, files: Sequence[ReceivedFile]
) -> Iterator[tuple[Session, RecordingRow]]:
    """Add scorings like `add_scorings`, and let the caller write more in the same transaction."""
    actor.require(UserRole.TECHNOLOGIST)
    with lab.database.reading() as session:
        recording = open_signals(lab, open_night(session, actor, recording_id, Purpose.LIST))
        label_map = load_label_map(session)
    _, refusals = check_scorings(lab, recording, files, label_map)
    for refusal in refusals.values():
        raise refusal

    def add(session: Session) -> RecordingRow:
        row = open_night(session, actor, recording_id, Purpose.CHANGE)
        if added := insert_scorings(session, row, recording, files):
            set_aside_replaced(lab, session, row, added)
            record_change(session, actor, row, NightChange.SCORING, "scoring", AuditAction.UPLOADED)
            rescore(lab, session, actor, row)
        return row

    with lab.files.scratch() as scratch:
        if lab.config.deidentify:
            files = deidentify_scorings(lab, scratch, recording, files)
        with placing(lab, files), writing_briefly(lab.database, add) as transaction:
            yield transaction


def use_scoring(lab: Lab, actor: Actor, recording_id: int, scoring_id: int, *, use: bool) -> None:
    """Set a scoring aside, or use it again. Reviewed events are kept in both cases."""

    def switch(session: Session) -> None:
        row = open_night(session, actor, recording_id, Purpose.CHANGE)
        scoring = session.get(ScoringRow, scoring_id)
        if scoring is None or scoring.recording_id != recording_id:
            raise NotFoundError(f"Recording {recording_id} has no scoring {scoring_id}.")
        scoring.in_use = use
        detail = f"scoring {scoring_id} {'used' if use else 'set aside'}"
        record_change(session, actor, row, NightChange.SCORING, detail)
        rescore(lab, session, actor, row)

    write_briefly(lab.database, switch)


def check_scorings(
    lab: Lab, recording: Recording, files: Sequence[ReceivedFile], label_map: Mapping[str, str]
) -> tuple[tuple[ReceivedFile, ...], dict[str, InputError]]:
    """Return the files that can be read against a recording, and why each other one cannot."""
    readable, refusals = [], {}
    for file in files:
        try:
            read_night_scoring(
                file.path,
                recording,
                name=file.name,
                label_map=label_map,
                limits=lab.config.limits,
            )
        except InputError as error:
            refusals[file.name] = error
        else:
            readable.append(file)
    return tuple(readable), refusals


def insert_scorings(
    session: Session, row: RecordingRow, recording: Recording, files: Sequence[ReceivedFile]
) -> list[str]:
    """List stored files as scorings of a night. Return the names of those that were new to it."""
    pieces, added = [piece.name for piece in recording.pieces], []
    for file in files:
        is_new = hold(session, row.id, file)
        if not is_new and (place := piece_named_by(file.name, pieces)) is not None:
            # Scorings for two files of one night can be byte-identical.
            same = select(ScoringRow.name).filter_by(recording_id=row.id, sha256=file.sha256)
            places = {piece_named_by(name, pieces) for name in session.scalars(same)}
            is_new = bool(places) and places.isdisjoint({place, None})
        if is_new:
            session.add(ScoringRow(recording_id=row.id, sha256=file.sha256, name=file.name))
            added.append(file.name)
    return added


def rescore(lab: Lab, session: Session, actor: Actor, row: RecordingRow) -> None:
    """Apply the scorings of a locked night, and request proposals if it is left unscored."""
    was_scored, marks = row.scored, load_marks(session, row.id)
    take_scorings(lab, session, row)
    refresh(lab, session, row)
    # The arousals are the only part of a scoring that proposals depend on.
    if not row.scored and (was_scored or marks != load_marks(session, row.id)):
        queue_analysis(session, actor, row)
