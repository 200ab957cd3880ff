"""Keeping a half-copied file and the whole file from becoming two nights.

A file that is truncated is accepted, because labs have recordings that exist in no other form. If
the whole file comes later, it takes the place of the short one in the same night.
"""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from ptt_review.errors import Notice
from ptt_review.formats.completeness import is_partial_copy
from ptt_review.formats.montage import montage_signature
from ptt_review.formats.scoring.merge import EMBEDDED_NAME
from ptt_review.services.access import Purpose, list_nights, require_unsigned
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.parts import load_scorings
from ptt_review.services.nights.warnings import set_notices
from ptt_review.store.postponing import outside
from ptt_review.store.tables.recordings import FileRow, RecordingRow, ScoringRow

if TYPE_CHECKING:
    from ptt_review.services.recordings.ingest import CheckedNight

COMPLETED = Notice(
    "night_completed",
    "Only a part of this night was stored before. It now has all of its signals and is analysed "
    "again. Its verdicts are kept.",
)
HAS_WHOLE_FILE = Notice(
    "partial_copy",
    "This file is an incomplete copy of a night that is already stored in full, so nothing was "
    "added. Add any new scoring on that night's overview.",
)


class Copy(NamedTuple):
    """A stored night with the same signals as a new one: fewer if ``is_partial``, else more."""

    recording_id: int
    is_partial: bool


def find_copy(lab: Lab, session: Session, actor: Actor, night: CheckedNight) -> Copy | None:
    """Find a stored night that a new night completes, or is an incomplete copy of.

    The new night's files must be in the folder of stored files already.
    """
    clock, may_grow = night.recording.clock, night.upload.may_grow
    alike = select(RecordingRow.id, RecordingRow.signals_sha256, RecordingRow.continuation_sha256s)
    alike = alike.filter_by(
        montage_signature=montage_signature(night.recording),
        start_date=clock.start_date,
        start_time=clock.start_time,
    )
    alike = alike.where(list_nights(session, actor, Purpose.LIST).condition)
    stored = {
        night_id: (first, *(later or ()))
        for night_id, first, later in session.execute(alike.order_by(RecordingRow.id.desc()))
    }
    new = [lab.files.path(f.sha256) for f in (night.signals_file, *night.upload.continuations)]

    def compare() -> Copy | None:
        for night_id, hashes in stored.items():
            old = [lab.files.path(sha256) for sha256 in hashes]
            if _is_part_of(old, new, may_grow=may_grow):
                return Copy(night_id, is_partial=True)
            if _is_part_of(new, old, may_grow=False):
                return Copy(night_id, is_partial=False)
        return None

    return outside(session, ("copies", *stored.items()), compare) if stored else None


def complete_night(session: Session, row: RecordingRow, night: CheckedNight, identity: str) -> None:
    """Give a locked night its complete files. The caller must hold them and reread scorings."""
    require_unsigned(row)
    former = [row.signals_sha256, *(row.continuation_sha256s or ())]
    session.execute(
        delete(FileRow).filter_by(recording_id=row.id).where(FileRow.sha256.in_(former))
    )
    recording = night.recording
    row.sha256, row.signals_sha256 = identity, night.signals_file.sha256
    row.continuation_sha256s = [file.sha256 for file in night.upload.continuations]
    row.duration_s = recording.clock.duration_s
    row.recorded = [list(span) for span in recording.recorded]
    set_notices(row, "file", night.notices)
    embedded = select(ScoringRow.id).filter_by(recording_id=row.id, sha256=None)
    if recording.annotations and not session.scalar(embedded):
        session.add(ScoringRow(recording_id=row.id, sha256=None, name=EMBEDDED_NAME))


def set_aside_replaced(
    lab: Lab,
    session: Session,
    row: RecordingRow,
    added: Collection[str],
) -> set[str]:
    """Set aside each scoring that is an unfinished copy of one just added, and return the names.

    A de-identified scoring is named after the content of its original, so there the name is enough.
    """
    newest: dict[str, str] = {}
    replaced = set()
    for scoring in reversed(load_scorings(session, row.id) if added else ()):
        if scoring.name not in added or scoring.sha256 is None:
            continue
        whole = newest.setdefault(scoring.name, scoring.sha256)
        if whole != scoring.sha256 and (
            lab.config.deidentify or _begins(lab.files.path(scoring.sha256), lab.files.path(whole))
        ):
            scoring.in_use = False
            replaced.add(scoring.name)
    return replaced


def _is_part_of(part: Sequence[Path], whole: Sequence[Path], *, may_grow: bool) -> bool:
    """Whether the files of one night are the first files of another, some of them unfinished."""
    differing = [pair for pair in zip(part, whole, strict=False) if pair[0] != pair[1]]
    if len(part) > len(whole) or not (differing or (may_grow and len(part) < len(whole))):
        return False
    try:
        return all(is_partial_copy(*pair, may_grow=may_grow) for pair in differing)
    except FileNotFoundError:  # a lost file is reported where its night is opened
        return False


def _begins(part: Path, whole: Path) -> bool:
    return part.exists() and whole.read_bytes().startswith(part.read_bytes().rstrip(b"\0"))
