"""A night: its files, channels, scorings and analyses."""

from datetime import date, datetime, time
from typing import Any

from sqlalchemy import JSON, BigInteger, ForeignKey, false, text
from sqlalchemy.orm import Mapped, mapped_column

from ptt_review.store.tables.base import Base, CreatedAt, Numbered, RecordingId
from ptt_review.vocabulary import ChannelRole, MarkKind, Position, Stage


class RecordingRow(Numbered):
    """An uploaded night. Whoever changes anything that belongs to it locks this row first."""

    __tablename__ = "recordings"

    # Two teams may each have a night of the same file, since neither may learn of the other's.
    sha256: Mapped[str] = mapped_column(index=True)
    # The file that waveforms are read from: the upload itself, unless that had to be converted.
    signals_sha256: Mapped[str]
    # The other files, if the recorder cut the night into several.
    continuation_sha256s: Mapped[list[Any] | None]
    name: Mapped[str]
    patient_code: Mapped[str] = mapped_column(index=True)
    # A night without a team is seen only by the accounts that are not limited to teams.
    team: Mapped[str | None] = mapped_column(index=True)
    format: Mapped[str]
    origin: Mapped[str]
    start_date: Mapped[date | None]
    start_time: Mapped[time | None]
    duration_s: Mapped[float]
    recorded: Mapped[list[Any]]
    created_by: Mapped[str]
    created_at: Mapped[CreatedAt]

    montage_signature: Mapped[str]
    # These four columns hold the state at upload. They apply only until the night has an analysis.
    montage: Mapped[dict[str, Any]]
    channel_answers: Mapped[dict[str, Any]]
    channel_questions: Mapped[dict[str, Any]]
    settings: Mapped[dict[str, Any]]
    # The warnings, keyed by the step that raised them, so that repeating a step replaces its own.
    # The steps of the analysis in use replace those of the same name here.
    notices: Mapped[dict[str, Any]]

    # The analysis in use. It points back here, so a foreign key would make a cycle.
    analysis_id: Mapped[int | None]
    # Releases up to 0.2.0 wrote this. Nothing reads it.
    job_id: Mapped[int | None]

    # These bounds come from the scorings in use.
    lights_off_s: Mapped[float | None]
    lights_on_s: Mapped[float | None]
    analysis_start_s: Mapped[float | None]
    analysis_stop_s: Mapped[float | None]
    # Entries that are not understood and may be breathing events. Empty, as the bounds and the
    # positions are, if release 0.1.0 read the scorings; a new analysis then reads them again.
    possible_events: Mapped[int | None]

    # A reviewer's setting for PAP: when it began, or that there was none. Without one, the signals
    # decide.
    pap_start_s: Mapped[float | None]
    without_pap: Mapped[bool] = mapped_column(server_default=false())

    # The `READING_VERSION` that all its suggestions come from.
    reading_version: Mapped[int] = mapped_column(server_default="1")
    # The revision goes up with every change to the night.
    revision: Mapped[int] = mapped_column(default=0)
    scored: Mapped[bool] = mapped_column(default=False)
    event_count: Mapped[int] = mapped_column(default=0)
    reviewed_count: Mapped[int] = mapped_column(default=0)
    selected_count: Mapped[int] = mapped_column(default=0)
    # These figures are copied from the findings for the list of recordings. The basis is empty
    # until they are calculated.
    ahi: Mapped[float | None]
    ahi_basis: Mapped[str | None]
    ahi_is_partial: Mapped[bool] = mapped_column(server_default=false())
    central_share: Mapped[float | None]
    central_share_with_ptt: Mapped[float | None]
    pap_extent: Mapped[str | None]
    # The verdict of the PTT reliability test in the last stored findings. The test is too slow to
    # repeat after every edit.
    ptt_reliability: Mapped[str | None]

    # The details of the referral.
    study_type: Mapped[str | None]
    indication: Mapped[str | None]
    referrer: Mapped[str | None]
    height_cm: Mapped[float | None]
    weight_kg: Mapped[float | None]

    assigned_to: Mapped[str | None]
    # The parts of the report that the reviewer has entered.
    interpretation: Mapped[str] = mapped_column(server_default=text("''"), deferred=True)
    example_event_ids: Mapped[list[Any] | None]
    # The earlier night for the report. It is used only while it exists and has the same patient.
    earlier_night_id: Mapped[int | None] = mapped_column(index=True)
    # These columns describe the current signed report. While there is one, the night cannot be
    # changed.
    signed_by: Mapped[str | None]
    signed_at: Mapped[datetime | None]


class FileRow(Numbered):
    """A recording's reference to a stored file. A file without any reference is removed."""

    __tablename__ = "files"

    recording_id: Mapped[RecordingId]
    sha256: Mapped[str] = mapped_column(index=True)
    name: Mapped[str]
    size_bytes: Mapped[int] = mapped_column(BigInteger)


class ChannelRow(Numbered):
    """A signal of a recording."""

    __tablename__ = "channels"

    recording_id: Mapped[RecordingId]
    index: Mapped[int]
    label: Mapped[str]
    unit: Mapped[str]
    hz: Mapped[float]
    calibrated: Mapped[bool]
    # The role at upload. Each analysis stores its own roles.
    role: Mapped[ChannelRole | None]


class ScoringRow(Numbered):
    """A scoring file or, without a hash, the annotations inside the recording."""

    __tablename__ = "scorings"

    recording_id: Mapped[RecordingId]
    sha256: Mapped[str | None]
    name: Mapped[str]
    in_use: Mapped[bool] = mapped_column(default=True)
    # Seconds that a reviewer has added to all its times.
    shift_s: Mapped[float] = mapped_column(server_default="0")
    format: Mapped[str] = mapped_column(default="")
    # Empty where the file does not score breathing, which is not the same as none found.
    event_count: Mapped[int | None]
    has_stages: Mapped[bool] = mapped_column(default=False)
    unknown_labels: Mapped[dict[str, Any]] = mapped_column(default=dict)
    # For the key of every label in it, the lab's meaning with which it was read, or null for none.
    # Empty if a release up to 0.2.0 read it.
    label_meanings: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True))
    created_at: Mapped[CreatedAt]


class StageRow(Numbered):
    """A run of one sleep stage."""

    __tablename__ = "stages"

    recording_id: Mapped[RecordingId]
    onset_s: Mapped[float]
    duration_s: Mapped[float]
    stage: Mapped[Stage]


class PositionRow(Numbered):
    """A run of one body position."""

    __tablename__ = "positions"

    recording_id: Mapped[RecordingId]
    onset_s: Mapped[float]
    duration_s: Mapped[float]
    position: Mapped[Position]


class MarkRow(Numbered):
    """A scored arousal or desaturation."""

    __tablename__ = "marks"

    recording_id: Mapped[RecordingId]
    onset_s: Mapped[float]
    duration_s: Mapped[float]
    kind: Mapped[MarkKind]


class AnalysisRow(Numbered):
    """One run of the signal work, with all that is needed to repeat it. It never changes."""

    __tablename__ = "analyses"

    recording_id: Mapped[RecordingId]
    version: Mapped[str]
    settings: Mapped[dict[str, Any]]
    montage: Mapped[dict[str, Any]]
    beat_count: Mapped[int]
    valid_beat_count: Mapped[int]
    median_ptt_ms: Mapped[float | None]
    created_at: Mapped[CreatedAt]
    # Release 0.2.0 wrote this. A migration has copied it to `AnalysisNotesRow`.
    set_aside: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)
    # See store/measurements.py.
    measurement: Mapped[bytes] = mapped_column(deferred=True)


class AnalysisNotesRow(Base):
    """The rest of an analysis: how its channels were chosen, its warnings and its proposals.

    It has its own table because SQLite reads through all the beats to reach a column after them.
    """

    __tablename__ = "analysis_notes"

    analysis_id: Mapped[int] = mapped_column(
        ForeignKey("analyses.id", ondelete="CASCADE"), primary_key=True
    )
    channel_answers: Mapped[dict[str, Any]]
    channel_questions: Mapped[dict[str, Any]]
    channel_roles: Mapped[list[Any]]
    # By step: "channels", "analysis" and "proposals".
    notices: Mapped[dict[str, Any]]
    # Empty if the night had a scoring, so that the analysis did not look for events.
    proposal_count: Mapped[int | None]
    proposals: Mapped[list[Any]] = mapped_column(deferred=True)


class FiguresRow(Base):
    """A night's findings at one revision. It can be deleted at any time, and is then made anew."""

    __tablename__ = "figures"

    recording_id: Mapped[int] = mapped_column(
        ForeignKey("recordings.id", ondelete="CASCADE"), primary_key=True
    )
    revision: Mapped[int]
    # The version of ptt-review that worked them out.
    version: Mapped[str]
    findings: Mapped[dict[str, Any]]
