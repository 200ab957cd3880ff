"""Loading the parts of a stored night, for the other services."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from functools import lru_cache, partial
from typing import Any, NamedTuple

from pydantic import TypeAdapter
from sqlalchemy import select
from sqlalchemy.orm import Session, object_session

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import ConflictError, NotFoundError, Notice, SignedOffError, StorageError
from ptt_review.events.arousals import amend_arousals
from ptt_review.events.night import Night, prepare_night
from ptt_review.formats.consecutive import open_night
from ptt_review.formats.montage import ChannelChoice
from ptt_review.formats.recording import Recording
from ptt_review.services.lab import Lab
from ptt_review.signals.beats import Measurement
from ptt_review.store.measurements import unpack_measurement
from ptt_review.store.postponing import outside
from ptt_review.store.tables.events import RegionPurpose, RegionRow
from ptt_review.store.tables.recordings import (
    AnalysisRow,
    FileRow,
    MarkRow,
    PositionRow,
    RecordingRow,
    StageRow,
)
from ptt_review.vocabulary import Bounds, ChannelRole, Mark, PositionRun, Span, StageRun

# About as many nights as a lab's reviewers have open at once.
_CACHED_NIGHTS = 24
_ANSWERS = TypeAdapter(dict[ChannelRole, ChannelChoice | None])


class _FileVersion(NamedTuple):
    """What changes when a stored file is damaged or mended, so that it is then opened anew."""

    size_bytes: int
    changed_ns: int
    inode: int


# Files that were written after their night was stored, and whose hashes have since been checked.
_found_sound: set[tuple[str, _FileVersion]] = set()


def recording_row(
    session: Session, recording_id: int, *, lock: bool = False, even_if_signed: bool = False
) -> RecordingRow:
    """Fetch a recording. Take the ``lock`` before changing it or anything that belongs to it.

    A signed night refuses the lock. ``even_if_signed`` is for what its report does not rest on.
    """
    row = session.get(RecordingRow, recording_id, with_for_update=lock or None)
    if row is None:
        raise NotFoundError(f"There is no recording {recording_id}. It may have been deleted.")
    if lock and not even_if_signed:
        require_unsigned(row)
    return row


def require_unsigned(recording: RecordingRow) -> None:
    """Refuse to change a locked night that is signed."""
    if recording.signed_at is not None:
        raise SignedOffError(
            f"{recording.signed_by} has signed the report of recording {recording.id}, so the "
            "night cannot be changed. Reopen it on its Report page first."
        )


def analysis_row(session: Session, recording: RecordingRow) -> AnalysisRow:
    """Fetch the current analysis of a recording that must have one."""
    if recording.analysis_id is None:
        raise ConflictError(
            "This recording has not been analysed yet. Wait for its job, or see why that failed.",
            code="not_analysed",
        )
    return session.get_one(AnalysisRow, recording.analysis_id)


def settings_in_force(session: Session, recording: RecordingRow) -> AnalysisSettings:
    """The settings of the current analysis."""
    return AnalysisSettings.model_validate(analysis_row(session, recording).settings)


def open_signals(lab: Lab, recording: RecordingRow, *, verified: bool = False) -> Recording:
    """Open the stored file or files that hold a recording's waveforms.

    Their sizes are always checked, and once the hash of one that has been written to since. Only
    reading them whole finds what a disk has changed by itself: ``verified`` does, for work whose
    results are kept.
    """
    hashes = (recording.signals_sha256, *(recording.continuation_sha256s or ()))
    try:
        found = [lab.files.path(sha256).stat() for sha256 in hashes]
    except FileNotFoundError:
        raise _unsound(recording.id, "is missing from the data folder", "file_missing") from None
    versions = tuple(_FileVersion(each.st_size, each.st_mtime_ns, each.st_ino) for each in found)
    for file in zip(hashes, versions, strict=True):
        sha256, version = file
        is_rewritten = version.changed_ns / 1e9 > recording.created_at.timestamp()
        if verified or (is_rewritten and file not in _found_sound):
            check = partial(verify_file, lab, recording.id, sha256)
            outside(object_session(recording), file, check)
            _found_sound.add(file)
    return _open_unchanging(lab, recording.id, hashes, versions)


def verify_file(lab: Lab, recording_id: int, sha256: str) -> None:
    """Refuse a file of a recording that is not as it was stored."""
    if damage := lab.files.damage(sha256):
        code = "file_damaged" if lab.files.path(sha256).exists() else "file_missing"
        raise _unsound(recording_id, damage, code)


def load_night(
    lab: Lab, session: Session, recording: RecordingRow, *, analysis_id: int | None = None
) -> Night:
    """The beats of the current analysis or another, with the artefacts that reviewers marked."""
    analysis_id = analysis_id or analysis_row(session, recording).id
    return _prepare_unchanging(lab, analysis_id, load_artefacts(session, recording.id))


def load_measurement(session: Session, analysis_id: int) -> Measurement:
    """An analysis as it was stored. Unlike `load_night`, this pushes nothing out of the cache."""
    archive = session.scalar(select(AnalysisRow.measurement).filter_by(id=analysis_id))
    if archive is None:
        raise NotFoundError("The recording has just been deleted.")
    return unpack_measurement(archive)


def load_artefacts(session: Session, recording_id: int) -> tuple[Span, ...]:
    """The regions that reviewers marked as artefact."""
    return _load_regions(session, recording_id, RegionPurpose.ARTEFACT)


def _load_regions(session: Session, recording_id: int, purpose: RegionPurpose) -> tuple[Span, ...]:
    query = (
        select(RegionRow.start_s, RegionRow.end_s)
        .filter_by(recording_id=recording_id, purpose=purpose, removed_at=None)
        .order_by(RegionRow.start_s)
    )
    return tuple(Span(*row) for row in session.execute(query))


def load_stages(session: Session, recording_id: int) -> list[StageRun]:
    """The hypnogram, in time order."""
    query = select(StageRow.onset_s, StageRow.duration_s, StageRow.stage)
    query = query.filter_by(recording_id=recording_id).order_by(StageRow.onset_s)
    return [StageRun(*row) for row in session.execute(query)]


def load_positions(session: Session, recording_id: int) -> list[PositionRun]:
    """The scored body positions, in time order."""
    query = select(PositionRow.onset_s, PositionRow.duration_s, PositionRow.position)
    query = query.filter_by(recording_id=recording_id).order_by(PositionRow.onset_s)
    return [PositionRun(*row) for row in session.execute(query)]


def load_bounds(recording: RecordingRow) -> Bounds:
    """Lights off and on, and the start and stop of the lab's analysis."""
    return Bounds(*(getattr(recording, each.name) for each in fields(Bounds)))


def load_marks(session: Session, recording_id: int) -> list[Mark]:
    """The arousals and desaturations in time order: as scored, with the reviewers' amendments."""
    query = select(MarkRow.onset_s, MarkRow.duration_s, MarkRow.kind)
    query = query.filter_by(recording_id=recording_id).order_by(MarkRow.onset_s)
    return amend_arousals(
        [Mark(*row) for row in session.execute(query)],
        added=_load_regions(session, recording_id, RegionPurpose.AROUSAL),
        removed=_load_regions(session, recording_id, RegionPurpose.NO_AROUSAL),
    )


def set_notices(recording: RecordingRow, step: str, notices: tuple[Notice, ...]) -> None:
    """Replace the warnings that one step raised."""
    recording.notices = recording.notices | {step: [asdict(notice) for notice in notices]}


def dump_choices(choices: Mapping[ChannelRole, ChannelChoice | None]) -> dict[str, Any]:
    """Channel choices as they are stored. None says that no channel has the role."""
    return {role.value: choice and asdict(choice) for role, choice in choices.items()}


def load_answers(stored: Mapping[str, Any]) -> dict[ChannelRole, ChannelChoice | None]:
    """Read what `dump_choices` wrote."""
    return _ANSWERS.validate_python(stored)


def load_montage(stored: Mapping[str, Any]) -> dict[ChannelRole, ChannelChoice]:
    """The channels in use, from the ``montage`` column of a recording or an analysis."""
    return {role: choice for role, choice in load_answers(stored).items() if choice}


def _unsound(recording_id: int, damage: str, code: str) -> StorageError:
    return StorageError(
        f"A file of recording {recording_id} {damage}. Upload it again or restore a backup; the "
        "verdicts are safe. 'ptt-review verify' checks the whole lab.",
        code=code,
    )


@lru_cache(maxsize=_CACHED_NIGHTS)
def _open_unchanging(
    lab: Lab, recording_id: int, hashes: tuple[str, ...], versions: tuple[_FileVersion, ...]
) -> Recording:
    query = select(FileRow.sha256, FileRow.size_bytes).where(FileRow.sha256.in_(hashes))
    with lab.database.reading() as session:
        stored_bytes = dict(session.execute(query).all())
    for sha256, version in zip(hashes, versions, strict=True):
        # A night that is just being stored has no row to be seen yet.
        if (size_bytes := stored_bytes.get(sha256, version.size_bytes)) != version.size_bytes:
            damage = f"holds {version.size_bytes:,} bytes, where {size_bytes:,} were stored"
            raise _unsound(recording_id, damage, "file_damaged")
    return open_night([("The recording", lab.files.path(h)) for h in hashes], lab.config.limits)


@lru_cache(maxsize=_CACHED_NIGHTS)
def _prepare_unchanging(lab: Lab, analysis_id: int, artefacts: tuple[Span, ...]) -> Night:
    with lab.database.reading() as session:
        measurement = load_measurement(session, analysis_id)
    return prepare_night(measurement, artefacts)


def forget_cached() -> None:
    """Drop what this process holds in memory of any night."""
    _open_unchanging.cache_clear()
    _prepare_unchanging.cache_clear()
