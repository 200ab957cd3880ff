"""Adding uploaded nights to a batch."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import InputError, PttReviewError, SignedOffError
from ptt_review.formats.identity import read_identity
from ptt_review.formats.night_files import NightFiles, SortedFiles, night_key, sort_into_nights
from ptt_review.services.cohorts.members import queue_member
from ptt_review.services.cohorts.refusals import clear_refusals, nightless_refusals, record_refusals
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.filing import filing_question, require_usable_code
from ptt_review.services.nights.teams import team_for_new_night
from ptt_review.services.queueing.batches import Batch, batch_row, get_batch
from ptt_review.services.recordings.deidentify import storable_name, storable_refusals
from ptt_review.services.recordings.ingest import Upload, check_night, storing
from ptt_review.store.files import ReceivedFile, Scratch
from ptt_review.store.tables.jobs import BatchRow, JobKind
from ptt_review.vocabulary import UserRole


def plan_upload(
    actor: Actor,
    files: Sequence[ReceivedFile],
    *,
    join: bool = True,
    sizes: Mapping[str, int] | None = None,
) -> SortedFiles:
    """Group files into nights. The start of each file is enough, given their full ``sizes``."""
    actor.require(UserRole.TECHNOLOGIST)
    if twice := [name for name, count in Counter(f.name for f in files).items() if count > 1]:
        raise InputError(f"Two files are named {twice[0]}. Send them separately, or rename one.")
    return sort_into_nights({file.name: file.path for file in files}, join=join, sizes=sizes)


def question_about_code(
    lab: Lab, actor: Actor, files: Sequence[ReceivedFile], plan: SortedFiles, patient_code: str
) -> str:
    """The question to ask before the planned nights get one patient code. Empty if not needed."""
    if not patient_code:
        return ""
    paths = {file.name: file.path for file in files}
    headers = [read_identity(paths[night.recording]) for night in plan.nights]
    with lab.database.reading() as session:
        require_usable_code(session, actor, patient_code)
        return filing_question(lab, session, patient_code, headers)


def upload_to_batch(
    lab: Lab,
    actor: Actor,
    batch_id: int,
    scratch: Scratch,
    files: Sequence[ReceivedFile],
    *,
    patient_code: str = "",
) -> Batch:
    """Pair files by name and queue each night. A bad file does not affect the others."""
    actor.require(UserRole.TECHNOLOGIST)
    with lab.database.reading() as session:
        batch = batch_row(session, actor, batch_id)
    if batch.kind is not JobKind.ANALYSIS:
        raise InputError(
            f"Batch {batch_id} is a {batch.kind}, so recordings cannot be added to it."
        )
    sorted_files = plan_upload(actor, files, join=not batch.request.get("separate_files"))
    if not (sorted_files.nights or sorted_files.unpaired):
        raise InputError("None of these files is a recording or a scoring. Check their names.")
    team = team_for_new_night(actor, batch.request.get("team"))
    by_subfolder = batch.request["patient_from_subfolder"]
    by_name = {file.name: file for file in files}
    refusals: dict[str, PttReviewError] = {**nightless_refusals(sorted_files.unpaired)}
    for names in sorted_files.nights:
        code = patient_code or (names.subfolder if by_subfolder else "")
        upload = replace(assemble_upload(names, by_name, code), team=team, requires_team=True)
        try:
            refusals |= _add_night(lab, actor, batch, scratch, upload)
        except (InputError, SignedOffError) as error:
            refusals[names.recording] = error
    with lab.database.writing(alone=True) as session:
        taken = by_name.keys() - refusals.keys()
        clear_refusals(session, batch_id, (storable_name(lab, name) for name in taken))
        record_refusals(session, actor, batch_id, storable_refusals(lab, refusals, by_name))
    return get_batch(lab, actor, batch_id)


def assemble_upload(names: NightFiles, files: dict[str, ReceivedFile], patient_code: str) -> Upload:
    """Put the files of one night together."""
    return Upload(
        file=files[names.recording],
        scorings=tuple(files[name] for name in names.scorings),
        companions=tuple(files[name] for name in names.companions),
        continuations=tuple(files[name] for name in names.continuations),
        patient_code=patient_code,
    )


def _add_night(
    lab: Lab, actor: Actor, batch: BatchRow, scratch: Scratch, upload: Upload
) -> dict[str, InputError]:
    files = (upload.file, *upload.continuations, *upload.scorings, *upload.companions)
    key = night_key(file.sha256 for file in files)
    night = check_night(lab, scratch, upload)
    settings = AnalysisSettings.model_validate(batch.request["settings"])
    with storing(lab, actor, night, settings) as stored:
        queue_member(stored.session, actor, batch, stored.row, key)
    return night.refusals
