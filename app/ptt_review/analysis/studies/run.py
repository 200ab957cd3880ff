"""Running a study, on one recording or across several."""

from collections.abc import Sequence

from ptt_review.analysis.studies.aortic_opening import study_aortic_opening
from ptt_review.analysis.studies.catalogue import StudyRequest
from ptt_review.analysis.studies.load_response import study_load_response
from ptt_review.analysis.studies.names import Study
from ptt_review.analysis.studies.periods import (
    check_pooled_length,
    choose_periods,
    match_periods,
)
from ptt_review.analysis.studies.pleth_pressure import study_pleth_pressure
from ptt_review.analysis.studies.pressure_models import ValidatedPressureModel
from ptt_review.analysis.studies.pressure_surge import study_pressure_surge
from ptt_review.analysis.studies.pressure_swings import study_pressure_swings
from ptt_review.analysis.studies.report import StudyReport, StudyTables, Table
from ptt_review.analysis.studies.sequences import study_sequences
from ptt_review.analysis.studies.studied import StudiedRecording
from ptt_review.analysis.studies.subjects import (
    Subject,
    across_subjects,
    attributed,
    unlike_notices,
)
from ptt_review.errors import ConflictError, Notice, PttReviewError
from ptt_review.formats.recording import Origin
from ptt_review.vocabulary import ChannelRole

# The tables that are also given across subjects. `load-response` has such tables of its own.
_POOLED_TABLES = {
    Study.SEQUENCES: ("summary", "paper-tests"),
    Study.PLETH_PRESSURE: ("model-errors", "validation-errors", "model-rmse", "validation-rmse"),
    Study.AORTIC_OPENING: ("summary", "power", "agreement"),
    Study.PRESSURE_SURGE: ("summary",),
}


def study_recordings(
    study: Study,
    request: StudyRequest,
    recording: StudiedRecording,
    others: Sequence[StudiedRecording] = (),
    models: Sequence[ValidatedPressureModel] = (),
) -> StudyReport:
    """Run a study. ``models`` are the patient's, the newest first, for ``pressure-swings``."""
    recording.require_channels_of(study)
    duration_s = recording.signals.clock.duration_s
    periods, notices = (
        choose_periods(request.period, recording.offered, study, duration_s)
        if study.takes_periods
        else ([], [])
    )
    subjects = [Subject(recording, periods)]
    if study is Study.PRESSURE_SWINGS:
        findings = study_pressure_swings(recording, models, request.model_id)
    else:
        subjects += [
            Subject(each, match_periods(periods, each.offered, each.signals.clock.duration_s))
            for each in others
        ]
        if study is Study.LOAD_RESPONSE:
            # This study lists every recording in its own tables, so none can be dropped.
            for each in others:
                each.require_channels_of(study)
            findings = study_load_response(subjects)
            notices += unlike_notices(subjects, ChannelRole.MASK_PRESSURE)
        else:
            findings, subjects = _study_each(study, subjects, request)
            notices += unlike_notices(subjects, ChannelRole.PLETH)
    doubts = (
        (each.recording.id, notice)
        for each in subjects
        for notice in each.recording.doubts(study, each.periods)
    )
    origins = (each.recording.signals.origin for each in subjects)
    return StudyReport(
        study=study,
        recording_id=recording.id,
        origin=next((each for each in origins if each is not Origin.RECORDED), Origin.RECORDED),
        periods=periods,
        warnings=[*notices, *attributed(doubts, recording.id), *findings.notices],
        tables=findings.tables,
    )


def _study_each(
    study: Study, subjects: Sequence[Subject], request: StudyRequest
) -> tuple[StudyTables, list[Subject]]:
    """The tables of the first recording and across all, and the recordings that could be used."""
    check_pooled_length([period for each in subjects for period in each.periods])
    first, *others = subjects
    own = _study_one(study, first, request)
    notices = [(first.recording.id, notice) for notice in own.notices]
    kept, pooled = [first], [_to_pool(study, own)]
    for subject in others:
        try:
            found = _study_one(study, subject, request)
        except PttReviewError as error:
            notices.append((subject.recording.id, Notice("subject_left_out", f"Left out. {error}")))
            continue
        notices += [(subject.recording.id, notice) for notice in found.notices]
        kept.append(subject)
        pooled.append(_to_pool(study, found))
    tables = list(own.tables)
    for alike in zip(*pooled, strict=True) if len(kept) > 1 else ():
        tables += across_subjects(kept, alike)
    return StudyTables(tables, attributed(notices, first.recording.id)), kept


def _to_pool(study: Study, findings: StudyTables) -> list[Table]:
    return [table for table in findings.tables if table.name in _POOLED_TABLES[study]]


def _study_one(study: Study, subject: Subject, request: StudyRequest) -> StudyTables:
    recording, periods = subject.recording, subject.periods
    if study.takes_periods and not periods:
        raise ConflictError("It has no period with one of these labels. Mark some in the viewer.")
    match study:
        case Study.SEQUENCES:
            return study_sequences(recording, periods, request)
        case Study.PLETH_PRESSURE:
            return study_pleth_pressure(recording, periods)
        case Study.AORTIC_OPENING:
            return study_aortic_opening(recording, periods, request)
        case _:
            return study_pressure_surge(recording, request.pulse)
