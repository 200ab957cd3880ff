"""Importing a night. Everything is checked first, and then all or nothing is stored."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace

from sqlalchemy.orm import Session

from ptt_review.analysis.pipeline import require_signals
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.analysis.traces.sources import forget_summaries
from ptt_review.errors import InputError, Notice
from ptt_review.formats.consecutive import open_files
from ptt_review.formats.convert import convert_recording, needs_conversion
from ptt_review.formats.montage import (
    ChannelChoice,
    Montage,
    answer_by_label,
    choice_label,
    find_montage,
    montage_signature,
    pulse_role,
)
from ptt_review.formats.night_files import night_key
from ptt_review.formats.recording import Recording
from ptt_review.formats.scoring.merge import EMBEDDED_NAME
from ptt_review.services import audit
from ptt_review.services.access import Purpose, list_nights, open_night, require_unsigned
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.choices import dump_choices, dump_questions
from ptt_review.services.nights.earlier_releases import ends_early
from ptt_review.services.nights.filing import OnOtherPatient, file_night, require_usable_code
from ptt_review.services.nights.parts import load_label_map, load_night, load_scorings
from ptt_review.services.nights.state import record_change
from ptt_review.services.nights.teams import team_for_new_night
from ptt_review.services.nights.warnings import set_notices
from ptt_review.services.queueing.queue import OUTSIDE_TEAM
from ptt_review.services.recordings import scorings
from ptt_review.services.recordings.deidentify import (
    deidentify_scorings,
    deidentify_signals,
    with_lost_notices,
)
from ptt_review.services.recordings.partial_copies import (
    COMPLETED,
    HAS_WHOLE_FILE,
    complete_night,
    find_copy,
    set_aside_replaced,
)
from ptt_review.services.recordings.pieces import piece_notices
from ptt_review.services.recordings.remembered import remembered_channels
from ptt_review.services.recordings.requests import AnalysisRequest, job_that_meets, queue_analysis
from ptt_review.services.recordings.scored import take_scorings
from ptt_review.services.recordings.stored_files import hold, placing, remove_unheld
from ptt_review.services.review.segments import refresh
from ptt_review.shapes import View
from ptt_review.store.files import ReceivedFile, Scratch, hash_file
from ptt_review.store.postponing import writing_briefly
from ptt_review.store.tables.accounts import AuditAction, NightChange
from ptt_review.store.tables.recordings import ChannelRow, RecordingRow, ScoringRow
from ptt_review.vocabulary import ChannelRole, Polarity, UserRole


@dataclass(frozen=True)
class Upload:
    """The files of one night, in a scratch folder, and the options that were sent with them."""

    file: ReceivedFile
    scorings: tuple[ReceivedFile, ...] = ()
    companions: tuple[ReceivedFile, ...] = ()
    patient_code: str = ""
    labels: Mapping[ChannelRole, str] = field(default_factory=dict)
    continuations: tuple[ReceivedFile, ...] = ()
    polarity: Polarity | None = None
    on_other_patient: OnOtherPatient = OnOtherPatient.WARN
    team: str | None = None
    # The hash of the original files, if these files are de-identified copies.
    identity: str = ""
    # Whether a stored night that these files continue is extended, although it was complete.
    may_grow: bool = False
    # Whether the upload is refused if its night is stored outside `team`. A batch needs this,
    # because its sender sees no warnings of single uploads.
    requires_team: bool = False


class AcceptedRecording(View):
    """A recording that is stored, and the job that analyses it."""

    id: int
    job_id: int
    duplicate: bool
    """Whether the same file was already stored. Its verdicts are kept; new scorings are added."""
    warnings: list[Notice]
    """The warnings about this upload. `GET /recordings/{recording_id}` has all of the night's."""
    added_scorings: tuple[str, ...] = ()
    """The names of the scorings that the night did not have before."""


@dataclass(frozen=True)
class CheckedNight:
    """An upload that has passed the checks, without the scorings that failed them."""

    upload: Upload
    signals_file: ReceivedFile
    recording: Recording
    answers: dict[ChannelRole, ChannelChoice | None]
    montage: Montage
    notices: tuple[Notice, ...]
    scorings: tuple[ReceivedFile, ...]
    refusals: dict[str, InputError]


@dataclass(frozen=True)
class StoredNight:
    """A night in the transaction that stores it."""

    session: Session
    row: RecordingRow
    duplicate: bool
    # Whether a stored night needs a new analysis, because its scoring changed or its file was
    # repaired.
    outdated: bool
    notices: tuple[Notice, ...]
    added_scorings: list[str]


def add_recording(
    lab: Lab,
    actor: Actor,
    scratch: Scratch,
    upload: Upload,
    settings: AnalysisSettings | None = None,
) -> AcceptedRecording:
    """Store a night and queue its analysis. Sending it again makes no duplicate of either."""
    actor.require(UserRole.TECHNOLOGIST)
    night = check_night(lab, scratch, upload)
    for refusal in night.refusals.values():
        raise refusal
    named = {role: night.answers[role] for role in night.upload.labels}
    request = AnalysisRequest(settings=settings, montage=named, remember=False)
    with storing(lab, actor, night, settings or AnalysisSettings()) as stored:
        row = stored.row
        job = job_that_meets(stored.session, row, request)
        if job is None or stored.outdated:
            require_unsigned(row)
            job = queue_analysis(stored.session, actor, row, request)
        return AcceptedRecording(
            id=row.id,
            job_id=job.id,
            duplicate=stored.duplicate,
            warnings=list(stored.notices),
            added_scorings=tuple(stored.added_scorings),
        )


def check_night(lab: Lab, scratch: Scratch, upload: Upload) -> CheckedNight:
    """Read an upload as far as is needed to know that it can be analysed.

    In a lab that de-identifies its nights, the result holds the de-identified copies.
    """
    night = _read_night(lab, scratch, upload)
    if not lab.config.deidentify:
        return night
    identity, recording = _identity(upload), night.recording
    files = (night.signals_file, *upload.continuations)
    copies = deidentify_signals(lab, scratch, recording, files, identity)
    names = {name: copy.name for name, copy in copies.items()}
    scored = deidentify_scorings(lab, scratch, recording, night.scorings, names, embedded=True)
    first, *later = copies.values()
    upload = replace(night.upload, file=first, continuations=tuple(later), companions=())
    copy = _read_night(lab, scratch, replace(upload, scorings=scored, identity=identity))
    notices = with_lost_notices(copy.recording, night.notices, recording, names)
    return replace(copy, notices=notices, refusals=night.refusals | copy.refusals)


def _read_night(lab: Lab, scratch: Scratch, upload: Upload) -> CheckedNight:
    name, limits = upload.file.name, lab.config.limits
    signals_file = upload.file
    notices: tuple[Notice, ...] = ()
    if needs_conversion(upload.file.path) and not upload.continuations:
        target = scratch.new_path()
        companions = {file.name: file.path for file in upload.companions}
        notices = convert_recording(
            upload.file.path, target, name=name, companions=companions, limits=limits
        )
        signals_file = hash_file(target, f"{name} (converted)")
    elif upload.companions:
        raise InputError(
            f"{name} needs no companion files; only a BrainVision header does. Send scoring files "
            "in the field 'scoring'."
        )
    others = [(file.name, file.path) for file in upload.continuations]
    recording = open_files([(name, signals_file.path), *others], limits)

    with lab.database.reading() as session:
        answers = remembered_channels(session, montage_signature(recording))
        label_map = load_label_map(session)
    answers |= {role: answer_by_label(recording, text) for role, text in upload.labels.items()}
    montage = find_montage(recording, answers)
    require_signals(recording, montage, name=name)
    if upload.polarity and (pulse := pulse_role(montage.used)):
        # A polarity refers to one channel, so giving it also counts as choosing that channel.
        answers[pulse] = montage.used[pulse] = replace(
            montage.used[pulse], polarity=upload.polarity
        )
        named = {**upload.labels, pulse: choice_label(recording, montage.used[pulse])}
        upload = replace(upload, labels=named)

    readable, refusals = scorings.check_scorings(lab, recording, upload.scorings, label_map)
    notices += recording.notices
    return CheckedNight(
        upload, signals_file, recording, answers, montage, notices, readable, refusals
    )


@contextmanager
def storing(
    lab: Lab, actor: Actor, night: CheckedNight, settings: AnalysisSettings
) -> Iterator[StoredNight]:
    """Store a checked night. The caller gives it its job within the same transaction.

    A new night uses the given ``settings`` until it is analysed.
    """
    upload = night.upload
    recording_files = (upload.file, night.signals_file, *upload.companions, *upload.continuations)
    team = team_for_new_night(actor, upload.team)

    def store(session: Session) -> StoredNight:
        require_usable_code(session, actor, upload.patient_code)
        known_id, completed = _stored_before(session, actor, upload, team), False
        if known_id is None and (copy := find_copy(lab, session, actor, night)):
            row = open_night(session, actor, copy.recording_id, Purpose.MANAGE)
            team_notices = _check_team(row, team, upload)
            if not copy.is_partial:
                return StoredNight(session, row, True, False, (HAS_WHOLE_FILE, *team_notices), [])
            known_id, completed = row.id, True
            complete_night(session, row, night, _identity(upload))
        if known_id is None:
            row = _insert_recording(session, actor, night, settings, team)
        else:
            # Sending the same files again changes nothing, so it may also repair the files of a
            # signed night.
            row = open_night(session, actor, known_id, Purpose.MANAGE)
        duplicate, was_scored = known_id is not None, row.scored
        change, notices = None, _check_team(row, team, upload)
        if upload.patient_code not in ("", row.patient_code):
            require_unsigned(row)
            change = NightChange.PATIENT
            notices += _take_patient_code(lab, session, row, upload)
        for file in recording_files:
            hold(session, row.id, file)
        earlier = [each.name for each in load_scorings(session, row.id) if each.sha256]
        added = scorings.insert_scorings(session, row, night.recording, night.scorings)
        replaced = set_aside_replaced(lab, session, row, added)
        notices += _scoring_added(added, [name for name in earlier if name not in replaced])
        notices += (COMPLETED,) * completed
        if added or completed or not duplicate:
            require_unsigned(row)
            take_scorings(lab, session, row)
            refresh(lab, session, row)
            change = NightChange.SCORING
        detail = "recording, again" if duplicate else "recording"
        if change:
            record_change(session, actor, row, change, detail, AuditAction.UPLOADED)
        else:
            audit.record(session, actor, AuditAction.UPLOADED, detail, recording_id=row.id)
        outdated = completed or was_scored != row.scored or _is_cut_short(lab, session, row)
        return StoredNight(session, row, duplicate, outdated, notices, added)

    with (
        placing(lab, recording_files + night.scorings) as moved_in,
        writing_briefly(lab.database, store) as (_, stored),
    ):
        yield stored
    if stored.duplicate and moved_in:
        forget_summaries()  # they may come from a file that has now been repaired
        remove_unheld(lab)  # this is an incomplete copy of a file that is stored in full


def _stored_before(session: Session, actor: Actor, upload: Upload, team: str | None) -> int | None:
    """Find the night that already has these files, among the nights that the actor may see."""
    same = list_nights(session, actor, Purpose.LIST, RecordingRow.sha256 == _identity(upload))
    of_other_team = RecordingRow.team.is_distinct_from(team)
    return session.scalar(same.ids.order_by(of_other_team, RecordingRow.id).limit(1))


def _check_team(row: RecordingRow, team: str | None, upload: Upload) -> tuple[Notice, ...]:
    """Warn about a night that is stored outside the team of an upload, or refuse the upload."""
    if team in (None, row.team):
        return ()
    stored = f"in the team {row.team}" if row.team else "without a team"
    remedy = f"To move it to {team}, select it on the Recordings page and choose Team."
    if upload.requires_team:
        raise InputError(
            f"This night was not imported, because it is already stored as recording {row.id}, "
            f"{stored}. {remedy} Then retry this job, or upload the night again.",
            code=OUTSIDE_TEAM,
        )
    message = f"This night was stored before, {stored}, and was not moved. {remedy}"
    return (Notice("team_kept", message),)


def _scoring_added(added: Sequence[str], earlier: Sequence[str]) -> tuple[Notice, ...]:
    if not (added and earlier):
        return ()
    message = (
        f"This night was stored before. It now also has the scoring {', '.join(added)}, so its "
        f"indices may have changed. The events of the earlier {', '.join(earlier)} still count. "
        "If the new scoring is a correction, set the earlier one aside on the night's overview."
    )
    return (Notice("scoring_added", message),)


def _is_cut_short(lab: Lab, session: Session, row: RecordingRow) -> bool:
    return bool(row.analysis_id) and ends_early(
        load_night(lab, session, row).measurement, row.duration_s
    )


def _identity(upload: Upload) -> str:
    # The BrainVision headers of different nights can be byte-identical.
    hashes = [file.sha256 for file in (upload.file, *upload.companions, *upload.continuations)]
    return upload.identity or (night_key(hashes) if len(hashes) > 1 else hashes[0])


def _take_patient_code(
    lab: Lab, session: Session, row: RecordingRow, upload: Upload
) -> tuple[Notice, ...]:
    """Give a night the code that it came with, or warn if it has another."""
    if not row.patient_code:
        return file_night(lab, session, row, upload.patient_code, upload.on_other_patient)
    message = (
        f"The same file is already stored under the patient code {row.patient_code}, which is "
        f"kept, and was sent again under {upload.patient_code}. Check which patient the night "
        "belongs to, then save its patient code."
    )
    notices = (Notice("other_patient_code", message),)
    # The sender of a batch gets no response for each night, so the night keeps the warning too.
    set_notices(row, "patient", notices)
    return notices


def _insert_recording(
    session: Session,
    actor: Actor,
    night: CheckedNight,
    settings: AnalysisSettings,
    team: str | None,
) -> RecordingRow:
    recording = night.recording
    row = RecordingRow(
        sha256=_identity(night.upload),
        signals_sha256=night.signals_file.sha256,
        continuation_sha256s=[file.sha256 for file in night.upload.continuations],
        name=night.upload.file.name,
        patient_code="",
        team=team,
        format=recording.format,
        origin=recording.origin,
        start_date=recording.clock.start_date,
        start_time=recording.clock.start_time,
        duration_s=recording.clock.duration_s,
        recorded=[list(span) for span in recording.recorded],
        created_by=actor.name,
        montage_signature=montage_signature(recording),
        montage=dump_choices(night.montage.used),
        channel_answers=dump_choices(night.answers),
        channel_questions=dump_questions(night.montage),
        settings=settings.model_dump(mode="json"),
        notices={},
    )
    session.add(row)
    session.flush()
    set_notices(
        row, "file", night.notices + piece_notices(session, actor, row, night.upload.patient_code)
    )
    set_notices(row, "channels", night.montage.notices)
    session.add_all(
        ChannelRow(recording_id=row.id, role=role, **asdict(channel))
        for channel, role in zip(recording.channels, night.montage.roles, strict=True)
    )
    if recording.annotations:
        session.add(ScoringRow(recording_id=row.id, sha256=None, name=EMBEDDED_NAME))
    return row
